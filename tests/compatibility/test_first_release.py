"""What release 0.1.0 wrote, and what its manual showed, work with today's code.

The release is taken from the history, so a shallow clone skips these tests.
"""

import io
import json
import re
import shutil
import subprocess
import tarfile
import warnings
import zipfile
from importlib import import_module

import pytest
from sandbox import ROOT, STUDY, Sandbox

from firmfin.archive import manifest, rerun
from firmfin.errors import FirmfinError
from firmfin.pipeline.planning.config import load_config

RELEASE = "b1197f4"
TABLE = f"reports/studies/{STUDY}/table"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    done = shutil.which("git") and subprocess.run(
        ["git", "archive", RELEASE], cwd=ROOT, capture_output=True
    )
    if not done or done.returncode:
        pytest.skip(f"needs commit {RELEASE} in the history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def written(release, tmp_path_factory):
    """A work folder that the release ran and archived, on synthetic data."""
    work = Sandbox(release, tmp_path_factory.mktemp("released") / "work").fill()
    config = work.read_config() | {"sources": {"panel.csv": {"shareable": True}}}
    config["studies"][STUDY]["variants"] = {"years": {"options": {"time_effects": True}}}
    work.write_config(config)
    work.call("run", STUDY, "--cores", 1)
    work.call("archive", "out.zip")
    return work


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def manual(folder):
    return [folder / "README.md", *sorted((folder / "docs").rglob("*.md"))]


def test_its_work_folder_runs_to_the_same_estimates(written, tmp_path):
    work = written.copy(tmp_path / "work")
    work.environment = lambda: written.environment() | {"PYTHONPATH": str(ROOT / "src")}
    work.run(STUDY)
    old, new = (folder.table(f"studies/{STUDY}/estimates.csv") for folder in (written, work))
    assert [(r["variant"], r["term"]) for r in old] == [(r["variant"], r["term"]) for r in new]
    for column in ("estimate", "std_error"):
        assert [float(r[column]) for r in new] == pytest.approx(
            [float(r[column]) for r in old], rel=1e-9
        )
    assert written.results().keys() <= work.results().keys()


def test_its_archive_verifies_and_reruns(written, tmp_path, monkeypatch):
    path, folder = written.folder / "out.zip", (tmp_path / "rerun").resolve()
    monkeypatch.setenv("PATH", written.environment()["PATH"])
    with zipfile.ZipFile(path) as package:
        files = {name: package.read(name) for name in package.namelist()}
        assert manifest.check_manifest(path) == len(files) - 1
        assert manifest.read_description(package)["format"] == 1
        assert rerun.rebuild(package, folder, None) == []
        assert re.match(r"All \d+ numbers in 3 tables", rerun.compare_with(package, folder, []))

    files[f"{TABLE}.tex"] = re.sub(rb"&\.\d{3}", b"&.999", files[f"{TABLE}.tex"], count=1)
    description = json.loads(files["archive.json"]) | {"processor": "another"}
    manifest.write_zip(
        tmp_path / "edited.zip",
        {n: c for n, c in files.items() if n != manifest.MANIFEST}
        | {"archive.json": json.dumps(description).encode()},
    )
    with (
        zipfile.ZipFile(tmp_path / "edited.zip") as package,
        pytest.raises(FirmfinError, match=r"table\.tex: it shows '0\.999'"),
    ):
        rerun.compare_with(package, folder, [])


def test_its_configs_load(release, written, tmp_path):
    with zipfile.ZipFile(written.folder / "out.zip") as package:
        texts = [package.read("config/config.yaml").decode()]
    texts += [(release / "config" / name).read_text() for name in ("config.yaml", "starter.yaml")]
    shown = [block for page in manual(release) for block in blocks(page, "yaml")]
    texts += [text for text in shown if re.match(r"(#.*\n)*(studies|papers|sources|format):", text)]
    assert len(texts) > 5
    (tmp_path / "config").mkdir()
    for text in texts:
        (tmp_path / "config/config.yaml").write_text(text)
        assert load_config(tmp_path).general.format == 1


def test_the_modules_that_its_manual_names_import(release):
    text = "".join(page.read_text() for page in manual(release))
    named = set(re.findall(r"\bfirmfin(?:\.[a-z_]+){2,}", text))
    assert len(named) > 5
    for name in named:
        if "my_paper" not in name:
            assert import_module(name)


def test_its_python_examples_run(release, tmp_path, monkeypatch):
    """A page whose examples today's manual still has in full is run with that manual."""
    monkeypatch.chdir(tmp_path)
    today = [blocks(page, "python") for page in manual(ROOT)]
    pages = {page: blocks(page, "python") for page in manual(release) if blocks(page, "python")}
    assert len(pages) == 10
    for page, examples in pages.items():
        if not any(examples == kept[: len(examples)] for kept in today):
            namespace = {}
            with warnings.catch_warnings(action="ignore"):
                for example in examples:
                    exec(compile(example, f"{RELEASE}:{page.name}", "exec"), namespace)
