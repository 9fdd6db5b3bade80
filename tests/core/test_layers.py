"""Imports go one way, as docs/architecture.md sets out."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from importlib import import_module

import pytest

import firmfin
from firmfin.imports import PACKAGE_FOLDER, direct_imports, module_file
from firmfin.moved import MOVED
from firmfin.pipeline.planning.plan import Plan, Request

PATHS = [path.relative_to(PACKAGE_FOLDER.parent) for path in PACKAGE_FOLDER.rglob("*.py")]
MODULES = sorted(".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in PATHS)
SHARED = ("errors", "escaping", "formatting", "imports", "jit", "moved", "settings")
LAYERS = ("__main__", "cli", "archive", "pipeline", "projects", "coverage", "papers", "tasks")
LAYERS += ("estimators", "reporting", "data")


def paper_of(module):
    parts = module.split(".")
    is_paper = len(parts) > 2 and (PACKAGE_FOLDER / "papers" / parts[2] / "paper.py").exists()
    return parts[2] if parts[1:2] == ["papers"] and is_paper else None


def is_allowed(module, imported):
    layer = module.split(".")[1]
    if imported == "firmfin":  # Digests cannot follow its lazy names; only planning reads it.
        return layer in ("cli", "archive", "pipeline") or module.endswith("scripts.plan")
    if paper_of(imported) not in (None, paper_of(module)):
        return False
    below = LAYERS[LAYERS.index(layer) :] if layer in LAYERS else ()
    return imported.split(".")[1] in (*below, *SHARED)


def test_every_import_follows_the_layers():
    breaches = [
        f"{module} imports {imported}"
        for module in MODULES[1:]
        for imported in direct_imports(module)
        if not is_allowed(module, imported)
    ]
    assert breaches == []


def circle_in(imports):
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_no_modules_import_each_other_in_a_circle():
    # A package imports its own modules, which may name it to reach their siblings.
    imports = {
        module: {name for name in direct_imports(module) if not module.startswith(f"{name}.")}
        for module in MODULES
    }
    assert circle_in(imports) == []
    imports["firmfin.errors"] = {"firmfin.settings"}
    assert "firmfin.settings" in circle_in(imports)


@pytest.mark.parametrize("old", [*MOVED, "studies.plan", "pipeline.archive.build"])
def test_a_released_module_name_gives_the_module_of_today(old):
    module = import_module(f"firmfin.{old}")
    assert module.__name__ != f"firmfin.{old}"
    assert module is import_module(module.__name__)


@pytest.mark.parametrize(
    ("module", "imported"),
    [
        ("firmfin.estimators.pstr", "firmfin.tasks.declarations"),
        ("firmfin.reporting.render", "firmfin.pipeline.files"),
        ("firmfin.papers.pstr.paper", "firmfin.papers.ordinal_rd.paper"),
        ("firmfin.papers.pstr.paper", "firmfin"),
    ],
)
def test_the_check_refuses_a_breach(module, imported):
    assert not is_allowed(module, imported)


def test_the_quick_scan_finds_every_import_that_a_full_parse_does():
    for module in MODULES:
        parsed = set()
        for node in ast.walk(ast.parse(module_file(module).read_text())):
            if isinstance(node, ast.ImportFrom):
                parsed |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Import):
                parsed |= {alias.name for alias in node.names}
        assert parsed & set(MODULES) <= direct_imports(module), module


def test_only_exhibits_and_reports_can_reach_the_printed_numbers(tmp_path):
    jobs = Plan(Request(tmp_path, overrides={"offline": True})).jobs().values()
    computing = [job for job in jobs if job.stage in ("sample", "estimate", "simulation")]
    assert computing
    assert [job.id for job in computing if "firmfin.reporting.scorecard" in job.code] == []


def test_importing_and_planning_load_no_numerical_library(tmp_path):
    script = (
        "import sys, pathlib, firmfin\n"
        "from firmfin.pipeline.planning.plan import Plan, Request\n"
        "assert Plan(Request(pathlib.Path.cwd(), overrides={'offline': True})).jobs()\n"
        "print([m for m in ('numpy', 'pandas', 'numba', 'scipy') if m in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.stdout.strip() == b"[]", done.stderr


def test_every_public_name_resolves():
    assert all(callable(getattr(firmfin, name)) for name in firmfin.__all__)
    assert not hasattr(firmfin, "no_such_name")
