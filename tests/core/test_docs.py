"""The manual's examples run, and its links lead somewhere."""

import re
import warnings
from pathlib import Path

import pytest

from firmfin.pipeline.planning.config import load_config

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def name(value):
    return value.relative_to(ROOT).as_posix() if isinstance(value, Path) else ""


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    with warnings.catch_warnings(action="ignore"):
        for block in blocks(page, "python"):
            exec(compile(block, name(page), "exec"), namespace)
    assert len(namespace) > 1


CONFIGS = [
    (page, block)
    for page in PAGES
    for block in blocks(page, "yaml")
    if re.match(r"(#.*\n)*(studies|papers|sources|format):", block)
]


@pytest.mark.parametrize(("page", "block"), CONFIGS, ids=name)
def test_config_examples_load(page, block, tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(block)
    assert load_config(tmp_path).general.format == 1


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#\s]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
