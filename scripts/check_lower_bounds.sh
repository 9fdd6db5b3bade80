#!/usr/bin/env bash
# Install every dependency at the lowest version that pyproject.toml allows, then build a new
# project, run the papers at smoke scale, and test. Needs uv.
#
#   scripts/check_lower_bounds.sh [PYTEST ARGUMENTS]
#
# PAPERS narrows the smoke run, and VENV names an environment to keep between calls.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
venv=${VENV:-$work/venv}
unset PYTHONPATH
export NUMBA_CACHE_DIR=$venv/kernels

uv venv --quiet --allow-existing --python 3.11 "$venv"
# Exact pins, since a resolver would quietly raise a bound that cannot be installed. The Slurm
# plugin stays out, as it would raise NumPy; scripts/check_slurm.sh runs it.
"$venv/bin/python" - >"$work/bounds.txt" <<'PYTHON'
import pathlib, re, tomllib

project = tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]
for line in project["dependencies"]:
    print(re.sub(r">=([\w.]+)[^;]*", r"==\1", line))
PYTHON
uv pip install --quiet --python "$venv" --requirement "$work/bounds.txt" \
  --group dev --group build --editable .

"$venv/bin/firmfin" new "$work/project"
"$venv/bin/firmfin" run --workdir "$work/project"
"$venv/bin/firmfin" archive "$work/project.zip" --workdir "$work/project"
# shellcheck disable=SC2086
"$venv/bin/firmfin" run --scale smoke --workdir "$work/papers" ${PAPERS:-}
"$venv/bin/python" -m pytest "$@"
