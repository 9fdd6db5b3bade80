"""The application reads the export in each form that WRDS writes, and the tidy file alike."""

import re
import sqlite3

import pandas as pd
import pytest

from firmfin.data.reading import read_table
from firmfin.papers.panel_quantile import compustat, estimates, paper, sample, stand_in
from firmfin.tasks.declarations import Context

LABELS = {
    "gvkey": "Global Company Key",
    "datadate": "Data Date",
    "fyear": "Data Year - Fiscal",
    "indfmt": "Industry Format",
    "consol": "Level of Consolidation - Company Annual Descriptor",
    "datafmt": "Data Format",
    "at": "Assets - Total",
    "ppent": "Property, Plant and Equipment - Total (Net)",
    "prcc_f": "Price Close - Annual - Fiscal",
}


@pytest.fixture(scope="module")
def export():
    rows = stand_in.export(1, firms=70)
    return rows[rows["fyear"].isna() | (rows["fyear"] % 5 < 2)]  # The sample's years, and lags.


@pytest.fixture(scope="module")
def run(settings):
    task = paper.application_exhibits(settings.application, Context("smoke", 1))
    fit = task.inputs["fits"]["baseline"]
    sampling = fit.inputs["data"].task
    options = {"tau": [0.5], "design": "mundlak", "sigma": "auto", "cov": "cluster"}

    def from_file(path):
        raw = read_table(path, **sampling.inputs["raw"].file.read)
        data = sample.build(raw, **sampling.params)["data"]
        return estimates.fit(data, controls=fit.params["controls"], options=options)["estimates"]

    return from_file


@pytest.fixture(scope="module")
def expected(export, run, tmp_path_factory):
    tidy = export.query("indfmt == 'INDL' and datafmt == 'STD' and consol == 'C'")
    path = tmp_path_factory.mktemp("tidy") / "compustat_annual.csv"
    tidy.drop(columns=["indfmt", "datafmt", "consol", "conm", "costat"]).to_csv(path, index=False)
    return run(path)


def dated(rows, pattern=None):
    dates = pd.to_datetime(rows["datadate"])
    return rows.assign(datadate=dates.dt.strftime(pattern) if pattern else dates)


def described(rows):
    return rows.rename(columns=lambda name: f"({name}) {LABELS.get(name, 'Another Item')}")


FORMS = {
    "csv": lambda rows, path: rows.to_csv(path, index=False),
    "csv.gz": lambda rows, path: dated(rows, "%Y%m%d").to_csv(path, index=False),
    "txt": lambda rows, path: (
        dated(rows, "%m/%d/%Y").rename(columns=str.upper).to_csv(path, sep="\t", index=False)
    ),
    "xlsx": lambda rows, path: described(dated(rows)).to_excel(path, index=False),
    "dta": lambda rows, path: (
        dated(rows)
        .astype({"fyear": float})
        .to_stata(path, write_index=False, convert_dates={"datadate": "td"})
    ),
}


@pytest.mark.parametrize("suffix", FORMS)
def test_the_raw_export_gives_the_tidy_files_estimates(export, run, expected, suffix, tmp_path):
    assert export.duplicated(["gvkey", "datadate"]).any()
    path = tmp_path / f"compustat_annual.{suffix}"
    FORMS[suffix](export, path)
    pd.testing.assert_frame_equal(run(path), expected)


def test_the_query_gives_the_same_estimates(export, run, expected, tmp_path):
    database = sqlite3.connect(":memory:")
    export.drop(columns=["fic", "sic"]).to_sql("funda", database)
    export[["gvkey", "fic", "sic"]].drop_duplicates().to_sql("company", database)
    fetched = pd.read_sql(compustat.QUERY.replace("comp.", ""), database)
    database.close()
    fetched.to_parquet(tmp_path / "compustat_annual.parquet")
    pd.testing.assert_frame_equal(run(tmp_path / "compustat_annual.parquet"), expected)


def test_the_manual_asks_for_every_column_that_is_read(settings, request):
    page = (request.config.rootpath / "docs/papers/panel_quantile.md").read_text("utf-8")
    asked = set(re.findall(r"`(\w+)`", page.partition("| Identifying")[2].partition("\n\n")[0]))
    read = compustat.extract(settings.application.expanded().values()).file.read
    assert asked == {*read["columns"], *read["optional"]}
