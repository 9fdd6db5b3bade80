"""The fields of a task that runs a script. Nothing here executes it."""

import re
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any

import firmfin
from firmfin.errors import InputError, unknown_name
from firmfin.projects.scripts.config import Scripted
from firmfin.projects.scripts.helpers import needs_of
from firmfin.projects.scripts.interpreters import R_DRIVER, versions
from firmfin.tasks.declarations import Source


def script_fields(
    spec: Scripted, root: Path, seed: int, raw_source: Callable[[str], Source | None]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The `script` parameter of a task, and the task's further keywords.

    `raw_source` gives the source behind a path, if it is data and so may be private.
    """
    script = spec.script_file
    _require_file(script, root)
    depends = [name for pattern in spec.depends for name in _expanded(pattern, root)]
    needs = needs_of(script, root, depends)
    parameter = {
        "file": script,
        "function": spec.script_function,
        "language": spec.language,
        "command": spec.command,
        "exchange": spec.exchange,
        "options": spec.options,
        "files": needs.files,
        "seed": seed % (2**31 - 1),  # R and Stata take no larger one.
    }
    uses_driver = spec.language == "r"
    driver = (
        {"firmfin's R driver": sha256(R_DRIVER.read_bytes()).hexdigest()[:16]}
        if uses_driver
        else {}
    )
    fields = {
        "files": {name: root / name for name in needs.files},
        "versions": versions(spec, needs.packages, root) | driver,
        "sources": [source for name in needs.files if (source := raw_source(name))],
        "also_runs": _own_modules(needs.files, root) if "firmfin" in needs.packages else [],
        "seconds": 10.0,
    }
    return parameter, fields | spec.resources()


def _require_file(name: str, root: Path) -> None:
    if not (root / name).is_file():
        folder = Path(name).parent
        others = [(folder / path.name).as_posix() for path in sorted((root / folder).glob("*.*"))]
        advice = unknown_name("file", name, others) if others else f"Cannot find {name}."
        raise InputError(f"{advice} Paths start at the project's root.")


def _expanded(pattern: str, root: Path) -> list[str]:
    if (root / pattern).is_file():
        return [pattern]
    found = (root / pattern).rglob("*") if (root / pattern).is_dir() else root.glob(pattern)
    files = [p for p in sorted(found) if p.is_file() and "__pycache__" not in p.parts]
    if not files:
        _require_file(pattern, root)
    return [path.relative_to(root).as_posix() for path in files]


def _own_modules(files: list[str], root: Path) -> list[str]:
    """firmfin's modules that the Python files name, directly or by a public name."""
    text = " ".join((root / n).read_text(errors="replace") for n in files if n.endswith(".py"))
    words = set(re.findall(r"\w+", text))
    public = vars(firmfin)["_MODULE_OF"]
    named = {module for name, module in public.items() if name in words}
    return sorted(named | set(re.findall(r"\b(?:from|import) (firmfin(?:\.\w+)+)", text)))
