import fcntl
import os
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from sandbox import PLANTED, ROOT, Sandbox, firm_panel

USER = "zquux"


class Author(Sandbox):
    """A work folder that this checkout runs, with R and LaTeX where they are installed."""

    def __init__(self, folder):
        super().__init__(ROOT, folder)

    def environment(self):
        kept = {k: v for k, v in os.environ.items() if k != "FIRMFIN_DATA_DIR"}
        return kept | {"PYTHONPATH": str(ROOT / "src"), "LOGNAME": USER}


def write_project(folder, data):
    shutil.copytree(Path(__file__).with_name("project"), folder)
    data.mkdir()
    footnote = "Source: a random number generator,,,,\n"  # Its warning names the file.
    (data / "panel.csv").write_text(firm_panel().to_csv(index=False) + footnote)
    ratings = pd.DataFrame({"firm": range(30), "rating": float(PLANTED)})
    ratings.to_parquet(data / "funda.parquet")
    for year in (2000, 2001):
        (data / f"scores_{year}.csv").write_text(f"year,score\n{year},{PLANTED}\n")


@pytest.fixture(scope="session")
def author(tmp_path_factory):
    """A project, run and archived, that tests never change. Parallel workers share it."""
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    base = tmp_path_factory.getbasetemp()
    base = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "author's_home"
    base.mkdir(exist_ok=True)
    work = Author(base / "Zoë & co_1")
    work.data, work.zip = base / "vendor data", base / "package.zip"
    with (base / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not work.folder.exists():
            write_project(work.folder, work.data)
            work.call("run", "--data-dir", work.data)
            (base / "said.txt").write_text(work.call("archive", work.zip))
    work.user = USER
    work.said = (base / "said.txt").read_text()
    return work


@pytest.fixture(scope="session")
def files(author):
    with zipfile.ZipFile(author.zip) as package:
        return {name: package.read(name) for name in package.namelist()}


@pytest.fixture
def copy(author, tmp_path):
    """The finished project, moved to another folder."""
    return Author(shutil.copytree(author.folder, tmp_path / "moved"))


@pytest.fixture(scope="session")
def replicator(author, tmp_path_factory):
    """The unzipped package after one command, and after the same one with the withheld files."""
    work = Author(tmp_path_factory.mktemp("replicator").resolve())
    with zipfile.ZipFile(author.zip) as package:
        results = ("reports/", "data/derived/", "logs/")
        package.extractall(
            work.folder, [n for n in package.namelist() if not n.startswith(results)]
        )
    environment = work.environment() | {"PYTHONPATH": str(work.folder / "vendor/firmfin/src")}
    work.environment = lambda: environment
    work.first = work.call("run")
    work.without_data = tmp_path_factory.mktemp("without").resolve()
    shutil.copytree(work.reports, work.without_data / "reports")
    shutil.copytree(author.data, work.raw, dirs_exist_ok=True)
    work.second = work.call("run")
    return work
