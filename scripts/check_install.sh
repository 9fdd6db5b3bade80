#!/usr/bin/env bash
# Install firmfin from a wheel, and from this clone's git URL, which gives its last commit. With
# each, build and archive a new project outside the clone. Needs uv.
set -euo pipefail
clone=$(cd "$(dirname "$0")/.." && pwd)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH FIRMFIN_DATA_DIR

uv build --quiet --wheel --out-dir dist "$clone"
uv venv --quiet --python 3.11 venv
for source in "$(echo dist/*.whl)" "firmfin @ git+file://$clone"; do
  echo "From $source"
  uv pip install --quiet --python venv --reinstall-package firmfin "$source"
  rm -rf project
  venv/bin/firmfin new project
  venv/bin/firmfin run --workdir project
  test -s project/reports/exhibits/results.tex
  venv/bin/firmfin archive package.zip --workdir project
  venv/bin/firmfin verify package.zip --rerun
done
