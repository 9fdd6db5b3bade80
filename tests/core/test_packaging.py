import ast
import json
import re
import runpy
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
import typer
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from sandbox import Sandbox

import firmfin
from firmfin.cli.commands import app
from firmfin.pipeline.planning.config import load_config

ROOT = Path(__file__).parents[2]


def pins(lock):
    lines = re.findall(r"^(\S+==.*?) \\$", (ROOT / lock).read_text(), re.MULTILINE)
    return [Requirement(line) for line in lines]


def test_the_conda_environment_has_the_locked_versions():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    *listed, project = environment["dependencies"][-1]["pip"]
    assert [Requirement(line) for line in listed] == pins("requirements.lock")
    assert project == "--editable ."


def test_the_locks_satisfy_the_project_and_hold_no_address():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert project["version"] == firmfin.__version__
    for wanted in map(Requirement, project["dependencies"]):
        locked = [pin for pin in pins("requirements.lock") if pin.name == wanted.name]
        versions = [next(iter(pin.specifier)).version for pin in locked]
        assert versions and (any if wanted.marker else all)(v in wanted.specifier for v in versions)
    for lock in ("requirements.lock", "requirements-dev.lock"):
        assert "://" not in (ROOT / lock).read_text()


def test_every_imported_package_is_declared_with_a_lower_bound():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    bounded = {Requirement(line).name for line in declared if ">=" in line}
    imported = {
        name
        for path in (ROOT / "src").rglob("*.py")
        for name in re.findall(
            r"^ *(?:from (\w+)[\w.]* import|import (\w+)[\w.]*(?: as \w+)?$)",
            path.read_text(),
            re.MULTILINE,
        )
        for name in filter(None, name)
    } - {*sys.stdlib_module_names, "firmfin"}
    # Each of these comes with a declared package, at the version which that one needs.
    imported -= {"cycler", "llvmlite", "markupsafe", "pydantic_core"}
    distributions = metadata.packages_distributions()
    owners = {name: set(map(canonicalize_name, distributions[name])) for name in imported}
    assert [
        name for name in imported if not owners[name] & bounded and "snakemake" not in name
    ] == []


def test_a_wheel_builds_and_archives_a_new_project_in_an_empty_folder(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed/src")
        shipped = {name for name in wheel.namelist() if name.startswith("firmfin/")}
    work = Sandbox(tmp_path / "installed", tmp_path / "empty")
    work.folder.mkdir()

    work.call("init", "starter")
    assert "was left as it is" in work.call("init", "starter", status=1)
    config = work.folder / "starter/config/config.yaml"
    example = re.search(r"^# studies:\n(#  .*\n)+", config.read_text(), re.MULTILINE).group()
    config.write_text(config.read_text() + re.sub(r"^# ", "", example, flags=re.MULTILINE))
    variants = load_config(work.folder / "starter").studies["my_study"].expanded()
    assert set(variants) == {"baseline", "no_year_effects", "upper=0.95", "upper=0.975"}

    work.call("new", ".")
    work.run()
    assert "Log market value" in (work.reports / "exhibits/results.tex").read_text()
    work.call("archive", "out.zip")
    with zipfile.ZipFile(work.folder / "out.zip") as archive:
        archived = set(archive.namelist())
    # So the wheel can be built again from the archive, with nothing missing.
    wanted = {
        "vendor/firmfin/" + f"src/{name}".replace("src/firmfin/_project/", "") for name in shipped
    }
    assert wanted - archived == set()


@pytest.fixture(scope="module")
def replicate():
    return runpy.run_path(str(ROOT / "replicate"))


LINUX = {
    "version": "3.12",
    "kind": "CPython",
    "system": "Linux",
    "machine": "x86_64",
    "release": "2.36",
}


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({}, "^$"),
        ({"system": "Darwin", "machine": "x86_64", "release": "15.1.1"}, "^$"),
        ({"version": "3.14"}, "this is Python 3.14.*Python 3.11 to 3.13"),
        ({"version": "3.9"}, "this is Python 3.9"),
        ({"version": "3.13", "kind": "free-threaded"}, "free-threaded"),
        ({"release": "2.17"}, "need glibc 2.28 or later, and this has glibc 2.17"),
        ({"release": ""}, "this has no glibc"),
        ({"system": "Darwin", "machine": "arm64", "release": "12.7"}, "this has macOS 12.7"),
        ({"machine": "ppc64le"}, "not built for Linux on ppc64le"),
    ],
)
def test_replicate_says_what_is_wrong_with_a_system(replicate, change, problem):
    assert re.search(problem, replicate["problem_with"](LINUX | change))


def test_replicate_passes_over_an_unsupported_python_and_a_dead_shim(
    replicate, tmp_path, monkeypatch
):
    choose = replicate["choose_python"]
    monkeypatch.setitem(choose.__globals__, "describe_python", lambda: LINUX | {"version": "3.14"})
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SystemExit, match=r"this is Python 3\.14"):
        choose()
    for version, body in (("3.13", "exit 127"), ("3.12", f"echo '{json.dumps(LINUX)}'")):
        (tmp_path / f"python{version}").write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / f"python{version}").chmod(0o755)
    assert choose() == str(tmp_path / "python3.12")


def test_replicate_starts_on_old_pythons_and_agrees_with_the_commands_and_the_manual(replicate):
    ast.parse((ROOT / "replicate").read_text(), feature_version=(3, 6))
    assert set(replicate["COMMANDS"]) == set(typer.main.get_command(app).commands)
    page, (first, *_, last) = (ROOT / "docs/install.md").read_text(), replicate["PYTHONS"]
    assert f"CPython {first} to {last}" in page
    for (system, machine), oldest in replicate["OLDEST"].items():
        assert re.search(rf"\| {system.replace('Darwin', 'macOS')}.*{machine}.* {oldest}", page)
