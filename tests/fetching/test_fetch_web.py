import hashlib

import pytest

from firmfin.data.reading import read_table
from firmfin.errors import InputError
from firmfin.pipeline.fetching import fred
from firmfin.pipeline.fetching.vintages import fetches
from firmfin.pipeline.planning import download

SERIES = "/graph/fredgraph.csv?id="
DAILY = "observation_date,DFF\n2020-01-01,1.50\n2020-01-02,\n2020-01-03,-0.25\n"
TABLE = "firm,x\n1,2\n3,4\n"


def test_series_of_either_layout_are_joined_by_date(site, project, monkeypatch):
    site.pages[SERIES + "DFF"] = DAILY
    site.pages[SERIES + "GDP"] = "DATE,GDP\r\n2019-10-01,21000.1\r\n2020-01-01,.\r\n"
    monkeypatch.setenv("FRED_URL", site.address + "/")
    project.declare(rates={"fred": ["DFF", "gdp"]})
    assert "4 rows" in project.fetch()
    table = read_table(project.raw / "rates.csv")
    assert table["observation_date"].dt.day.tolist() == [1, 1, 2, 3]
    assert table["DFF"].fillna(9).tolist() == [9, 1.5, 9, -0.25]
    assert table["GDP"].fillna(9).tolist() == [21000.1, 9, 9, 9]
    assert [(f.query, f.rows) for f in fetches(project.folder)] == [("DFF,GDP", 4)]


@pytest.mark.parametrize(
    ("answer", "message", "requests"),
    [
        (404, "no series DFF", 1),
        (503, "answered 503", 3),
        ("<!DOCTYPE html><p>Sorry", "web page", 1),
        ("observation_date,DFF\n", "no observations", 1),
        ("observation_date,GDP\n2020-01-01,1\n", "not the series DFF", 1),
        (DAILY + "2020-01", "Line 5", 1),
        ("", "empty file", 1),
    ],
)
def test_a_bad_answer_leaves_the_earlier_file(site, project, answer, message, requests):
    site.pages[SERIES + "DFF"] = [DAILY, *[answer] * 3]
    project.declare(rates={"fred": {"series": "DFF", "address": site.address}})
    project.fetch()
    before = project.data()
    assert message in project.fetch(status=1)
    assert (project.data(), len(site.asked) - 1) == (before, requests)


def test_offline_leaves_the_default_address_alone(site, project, monkeypatch):
    monkeypatch.setattr(fred, "ADDRESS", site.address)
    project.declare(rates={"fred": ["DFF"]})
    assert "offline, so FRED was not tried" in project.fetch(status=1)
    assert site.asked == []


def test_offline_asks_only_a_host_that_counts_as_this_machine(site, project, monkeypatch):
    assert all(map(download.is_loopback, ["localhost", "127.0.0.1", "::1"]))
    assert not any(map(download.is_loopback, [None, "", "localhost.invalid", "192.0.2.1"]))
    monkeypatch.setattr(download, "is_loopback", lambda host: False)
    project.declare(panel={"url": f"{site.address}/p.csv"})
    assert "was not tried" in project.fetch(status=1)
    assert site.asked == []


def test_an_address_with_no_checksum_is_fetched_anew_after_retries(site, project):
    site.pages["/p.csv"] = [503, 429, TABLE, TABLE + "5,6\n"]
    project.declare(panel={"url": f"{site.address}/p.csv"}, lost={"url": f"{site.address}/q.csv"})
    assert "lost" not in project.fetch("panel")
    assert "404" in project.fetch(status=1)
    first, second = fetches(project.folder)
    assert (first.rows, second.rows) == (2, 3)
    assert (project.folder / second.replaced[0]).read_text() == TABLE
    (project.raw / "ordinary").touch()
    assert (project.raw / "panel.csv").stat().st_mode == (project.raw / "ordinary").stat().st_mode


def test_a_pinned_file_is_fetched_once(site, project):
    site.pages["/p.csv"] = ["other", TABLE]
    pinned = {"url": f"{site.address}/p.csv", "sha256": hashlib.sha256(TABLE.encode()).hexdigest()}
    project.declare(**{"panel.csv": pinned})
    assert "wrong checksum" in project.fetch(status=1)
    project.fetch()
    assert "here already" in project.fetch()
    assert len(site.asked) == 2


def test_a_file_that_would_hide_the_fetched_one_is_named(site, project, tmp_path, monkeypatch):
    site.pages["/p.csv"] = TABLE
    (tmp_path / "panel.csv").write_text("older")
    monkeypatch.setenv("FIRMFIN_DATA_DIR", str(tmp_path))
    project.declare(panel={"url": f"{site.address}/p.csv"})
    assert f"a run reads {tmp_path / 'panel.csv'} instead" in project.fetch()
    assert (tmp_path / "panel.csv").read_text() == "older"


def test_slips_in_names_are_explained(project):
    absent = {"wrds": {"query": "absent.sql"}}
    project.declare(funda=absent, own={}, bare={"wrds": {}}, **{"a.csv": absent, "../b": absent})
    with pytest.raises(InputError, match="Did you mean 'funda'"):
        project.fetch("fnda")
    with pytest.raises(InputError, match="nothing to fetch"):
        project.fetch("own")
    output = project.fetch(status=1)
    for message in ("Cannot find absent.sql", "no query", "a or a.parquet", "out of data/raw/"):
        assert message in output
