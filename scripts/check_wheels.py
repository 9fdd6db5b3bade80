"""Check that both locks install with no compiler on each Python and system that ./replicate takes.

It asks the package index through uv, and installs nothing. scripts/update_locks.py runs it.
"""

import os
import runpy
import subprocess
import sys
from itertools import product
from pathlib import Path

ROOT = Path(__file__).parents[1]
REPLICATE = runpy.run_path(str(ROOT / "replicate"))


def missing_wheel(python: str, system: str, machine: str, oldest: str) -> str:
    """uv's account of the first package that has none."""
    target = "apple-darwin" if system == "Darwin" else f"manylinux_{oldest.replace('.', '_')}"
    command = ["uv", "pip", "compile", "--quiet", "--no-deps", *REPLICATE["NO_COMPILER"]]
    command += ["--python-version", python]
    command += ["--python-platform", f"{machine.replace('arm64', 'aarch64')}-{target}"]
    done = subprocess.run(
        [*command, "requirements.lock", "requirements-dev.lock"],
        cwd=ROOT,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": oldest},
        capture_output=True,
        text=True,
    )
    return (" ".join(done.stderr.split()) or "uv failed.") if done.returncode else ""


def main() -> int:
    failed = False
    for (place, oldest), python in product(REPLICATE["OLDEST"].items(), REPLICATE["PYTHONS"]):
        problem = missing_wheel(python, *place, oldest)
        print(f"Python {python}, {' '.join(place)}, from {oldest}: {problem or 'ok'}", flush=True)
        failed |= bool(problem)
    if failed:
        print("Pin a version that has the wheel, or narrow replicate and docs/install.md.")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
