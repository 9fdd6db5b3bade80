"""`firmfin new`, through the command line and through Snakemake."""

import json
import os
from pathlib import Path

import jsonschema
import pytest
from sandbox import ROOT, Sandbox

from firmfin.pipeline.planning.schema import config_schema
from firmfin.pipeline.planning.yaml_files import read_yaml


class Installed(Sandbox):
    def environment(self):
        return os.environ | {"PYTHONPATH": str(ROOT / "src")}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    work = Installed(ROOT, tmp_path_factory.mktemp("new"))
    work.call("new", ".")
    work.run()
    return work


@pytest.fixture
def work(first, tmp_path):
    return Installed(ROOT, first.copy(tmp_path / "copy").folder)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_report_speaks_of_the_project_alone(first):
    page = (first.reports / "index.html").read_text()
    assert "eleven US firms" in page
    assert not [word for word in ("pstr", "Boneva", "five papers", "pecking") if word in page]
    assert "220 of 220 rows matched" in first.output
    assert "was left as it is" in first.call("new", ".", status=1)


def test_an_edit_to_a_script_reruns_only_what_depends_on_it(work):
    edit(work.folder / "scripts/volatility.py", ".std()", ".var()")
    edit(work.folder / "config/config.yaml", "  trend:", "  investment:")
    edit(work.folder / "paper/main.tex", "exhibits/trend", "exhibits/investment")
    ran = work.run()
    assert [job for job in ran if job.startswith(("source", "estimate"))] == ["estimate/main/risk"]
    assert not list(work.reports.glob("exhibits/trend.*"))


def test_a_users_snakefile_adds_a_rule_and_any_exhibit_is_a_target(work):
    (work.folder / "Snakefile").write_text(
        "import firmfin\ninclude: firmfin.snakefile()\n"
        "rule all:\n    input: 'copy.parquet', 'reports/exhibits/sample.csv'\n"
        "rule copy:\n    input: 'data/derived/datasets/firms.parquet'\n"
        "    output: 'copy.parquet'\n    shell: 'cp {input} {output}'\n"
    )
    edit(work.raw / "grunfeld.csv", "317.6", "9317.6")
    os.utime(work.raw / "grunfeld.csv", (1e9, 1e9))
    before = work.results()
    work.call("--cores", "2", "--config", "mine=1", module="snakemake")
    dataset = work.folder / "data/derived/datasets/firms.parquet"
    assert (work.folder / "copy.parquet").read_bytes() == dataset.read_bytes()
    changed = {name for name, content in work.results().items() if content != before[name]}
    assert {Path(name).stem for name in changed} == {"sample"}
    assert "9317.6" in (work.reports / "exhibits/sample.csv").read_text()


CONFIGS = [*ROOT.glob("config/**/config.yaml"), *ROOT.glob("examples/*/config/config.yaml")]


def test_the_schema_accepts_every_shipped_config_and_refuses_a_slip():
    validator = jsonschema.Draft202012Validator(json.loads(config_schema()))
    for path in CONFIGS:
        validator.validate(read_yaml(path))
    assert not validator.is_valid({"datasets": {"a": {"clean": [{"merge": {"kees": ["x"]}}]}}})
    assert not validator.is_valid({"studies": {"a": {"estimator": "regres"}}})
