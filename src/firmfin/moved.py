"""Modules that a release had elsewhere. Importing the old name gives the module of today."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_PLANNING = ("config", "download", "freshness", "graph", "plan", "sources", "summaries")
_RUNNING = ("job", "journal", "lock", "preloader", "run", "scheduler", "workflow")
MOVED = {
    "papers.tasks": "tasks.declarations",
    **{f"papers.{name}": f"tasks.{name}" for name in ("monte_carlo", "seeds", "slugs")},
    "pipeline.archive": "archive",
    "pipeline.cli": "cli.commands",
    **{f"pipeline.{name}": f"cli.{name}" for name in ("status", "terminal", "work_folder")},
    **{f"pipeline.{name}": f"pipeline.planning.{name}" for name in _PLANNING},
    **{f"pipeline.{name}": f"pipeline.running.{name}" for name in _RUNNING},
    **{f"pipeline.{name}": f"pipeline.stages.{name}" for name in ("artifacts", "scoring")},
    "studies": "projects.studies",
}


def current_name(module: str) -> str:
    """The name that `module`, or the package that holds it, has today."""
    for old, new in MOVED.items():
        if f"{module}.".startswith(f"firmfin.{old}."):
            return f"firmfin.{new}{module.removeprefix(f'firmfin.{old}')}"
    return module


class MovedModules:
    """A finder and loader, for `sys.meta_path`."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if not name.startswith("firmfin.") or current_name(name) == name:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # An import returns whatever then stands under its name.
        sys.modules[module.__name__] = import_module(current_name(module.__name__))
