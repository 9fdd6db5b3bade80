"""Estimators and data tools for research on how firms finance investment.

Each name is imported on first use, so ``import firmfin`` loads no numerical library.
"""

import ast
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from firmfin.moved import MovedModules

__version__ = "0.2.0"
sys.meta_path.insert(0, MovedModules())

_MODULE_OF = {
    alias.name: str(statement.module)
    for statement in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'firmfin' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_MODULE_OF[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
