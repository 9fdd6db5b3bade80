"""The program that runs a script, and the versions that its result depends on."""

import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection, Sequence
from functools import cache
from hashlib import file_digest
from importlib import metadata
from pathlib import Path

from firmfin.errors import InputError
from firmfin.projects.scripts.config import Scripted

R_DRIVER = Path(__file__).with_name("driver.R")
STATA_PROGRAMS = ("stata-mp", "stata-se", "stata", "stata-be", "StataMP", "StataSE", "StataBE")
_R_VERSIONS = """
for (name in commandArgs(TRUE)) {
  found <- tryCatch(format(packageVersion(name)), error = function(e) "absent")
  cat("version", name, found, "\\n")
}
"""
_distributions = cache(metadata.packages_distributions)


def default_command(language: str) -> list[str]:
    if language == "r":
        return ["Rscript"]
    if language == "stata":
        return [next(filter(shutil.which, STATA_PROGRAMS), "stata")]
    return [sys.executable]


def versions(spec: Scripted, packages: Collection[str], root: Path) -> dict[str, str]:
    """Keys are ``Python``, ``Python package NAME``, ``R``, ``R package NAME`` or ``program``.

    A program other than R is never started here. Its bytes stand for its version.
    """
    if spec.language in ("function", "python") and not spec.command:
        found = dict(pair for package in sorted(packages) for pair in _python_versions(package))
        return {"Python": platform.python_version(), **found}
    program = (spec.command or default_command(spec.language))[0]
    if program == "{script}" or (root / program).is_file():
        return {}
    path = shutil.which(program)
    if path is None:
        remedy = "Install it, or name it with `command`."
        raise InputError(f"{spec.script} needs {program}, which is not on the PATH. {remedy}")
    if spec.language == "r" and not spec.command:
        return _r_versions(path, tuple(sorted(packages)))
    with Path(path).open("rb") as file:
        return {"program": file_digest(file, "sha256").hexdigest()[:16]}


@cache
def _python_versions(package: str) -> list[tuple[str, str]]:
    if package in sys.stdlib_module_names or package == "firmfin":
        return []
    try:
        return [(f"Python package {package}", metadata.version(package))]
    except metadata.PackageNotFoundError:  # Such as sklearn. This search is slow.
        names = sorted(set(_distributions().get(package, [])))
        return [(f"Python package {name}", metadata.version(name)) for name in names]


def _r_versions(rscript: str, packages: Sequence[str]) -> dict[str, str]:
    # In an empty folder, with no profile, R runs none of the project's code.
    with tempfile.TemporaryDirectory(prefix="firmfin-") as empty:
        (Path(empty) / "versions.R").write_text(_R_VERSIONS)
        options = ["--no-init-file", "--default-packages=utils"]
        done = subprocess.run(
            [rscript, *options, "versions.R", "base", *packages],
            cwd=empty,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
    found = re.findall(r"^version (\S+) (\S+)", done.stdout, re.MULTILINE)
    return {"R" if name == "base" else f"R package {name}": number for name, number in found}
