"""Which firmfin modules a module imports, and digests of their source.

Snakemake and numba both miss an edit to an imported helper, so both are keyed on these digests.
"""

import ast
import hashlib
import re
from functools import cache
from pathlib import Path

from firmfin.moved import current_name

PACKAGE_FOLDER = Path(__file__).parent

# Finding the statements first and parsing only those is ten times faster than parsing the file.
_IMPORT_STATEMENT = re.compile(
    r"^[ \t]*(from firmfin[\w.]* import (?:\([^)]*\)|[\w, *]+)|import firmfin[\w.]*)", re.MULTILINE
)


@cache
def module_file(module: str) -> Path | None:
    """The source of a firmfin module, or None if the name is not a module."""
    base = PACKAGE_FOLDER.joinpath(*module.split(".")[1:])
    candidates = (base / "__init__.py", base.with_name(base.name + ".py"))
    return next((path for path in candidates if path.is_file()), None)


@cache
def _source(module: str) -> bytes:
    path = module_file(module)
    return path.read_bytes() if path else b""


@cache
def direct_imports(module: str) -> frozenset[str]:
    """Firmfin modules that `module` imports by absolute name, inside functions too."""
    names = set()
    for statement in _IMPORT_STATEMENT.findall(_source(module).decode()):
        node = ast.parse(statement).body[0]
        if isinstance(node, ast.ImportFrom):
            names.add(str(node.module))
            names.update(f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
    return frozenset(name for name in map(current_name, names) if module_file(name))


@cache
def source_digests(module: str) -> dict[str, str]:
    """A digest for `module` and for each firmfin module it imports, directly or not.

    A parent package counts only where it is imported by name: one that merely re-exports
    its modules cannot change what a sibling computes.
    """
    found: set[str] = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting.extend(direct_imports(name))
    return {name: hashlib.sha256(_source(name)).hexdigest()[:16] for name in sorted(found)}
