"""Write both lock files with uv, and environment.yml from the first. Then check their wheels.

Existing pins are kept. Arguments go to `uv pip compile`, as in `--upgrade-package numpy`.
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
COMPILE = ["uv", "pip", "compile", "--quiet", "--universal", "--generate-hashes"]
COMPILE += ["--python-version", "3.11", "--no-header", "--no-annotate", *sys.argv[1:]]
ENVIRONMENT = """\
# The versions of requirements.lock, for conda. Written by scripts/update_locks.py.
name: firmfin
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
"""


def main() -> None:
    for arguments in (
        ["pyproject.toml", "--extra", "slurm", "--group", "build", "-o", "requirements.lock"],
        ["--group", "dev", "-c", "requirements.lock", "-o", "requirements-dev.lock"],
    ):
        subprocess.run([*COMPILE, *arguments], cwd=ROOT, check=True)
    pins = re.findall(r"^(\S+==.*?) \\$", (ROOT / "requirements.lock").read_text(), re.MULTILINE)
    lines = [f"      - {line}\n" for line in (*pins, "--editable .")]
    (ROOT / "environment.yml").write_text(ENVIRONMENT + "".join(lines))
    sys.exit(subprocess.run([sys.executable, ROOT / "scripts/check_wheels.py"]).returncode)


if __name__ == "__main__":
    main()
