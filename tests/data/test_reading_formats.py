import datetime
import decimal
import gzip
import io
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from firmfin.data.reading import read_table
from firmfin.errors import FirmfinWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")

FIRMS = pd.DataFrame(
    {
        "gvkey": [1004, 38881, 12141],
        "conm": ["AAR", "Nestle", None],
        "datadate": pd.to_datetime(["2016-03-31", None, "2017-06-30"]),
        "fyear": [2015, 2016, 2017],
        "at": [1234.5, np.nan, 0.0],
    }
)
EXPECTED = FIRMS.assign(gvkey=["001004", "038881", "012141"]).astype(
    {"gvkey": "str", "conm": "str", "datadate": "datetime64[us]"}
)
WITH_DAYS = FIRMS.assign(datadate=FIRMS["datadate"].dt.date.where(FIRMS["datadate"].notna(), None))
WRITERS = {
    "xlsx": lambda path: FIRMS.to_excel(path, index=False, startrow=2, startcol=1),
    "parquet": lambda path: FIRMS.set_axis([7, 3, 5]).to_parquet(path),
    "dta": lambda path: FIRMS.to_stata(path, write_index=False, convert_dates={"datadate": "td"}),
    "118.dta": lambda path: pyreadstat.write_dta(WITH_DAYS, path, version=15),
    "xpt": lambda path: pyreadstat.write_xport(WITH_DAYS, path, file_format_version=5),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_gives_the_same_table(read, tmp_path, suffix):
    path = tmp_path / f"firms.{suffix}"
    WRITERS[suffix](path)
    data = read_table(path)
    pd.testing.assert_frame_equal(data, EXPECTED, check_exact=True)
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(data.to_parquet())), EXPECTED)
    packed = read(gzip.compress(path.read_bytes()), name=f"{path.name}.gz", columns=["AT", "gvkey"])
    pd.testing.assert_frame_equal(packed, EXPECTED[["at", "gvkey"]].rename(columns={"at": "AT"}))


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_file_cut_short_is_refused(read, tmp_path, suffix):
    path = tmp_path / f"firms.{suffix}"
    WRITERS[suffix](path)
    content = path.read_bytes()
    with pytest.raises(InputError, match="cut short"):
        read(content[: len(content) // 2], name=path.name)


@pytest.mark.parametrize("name", ["firms.rds", "firms.rda"])
def test_files_written_by_r(name):
    member = {"member": "firms"} if name.endswith("rda") else {}
    data = read_table(Path(__file__).with_name(name), **member)
    pd.testing.assert_frame_equal(data[EXPECTED.columns], EXPECTED, check_exact=True)
    assert data["rating"].fillna("").tolist() == ["BBB", "", "A"]
    assert data["staff"].fillna(-1).tolist() == [5, -1, 7]
    assert data["listed"].tolist() == [True, pd.NA, False]
    assert data["filed"][0] == pd.Timestamp("2016-03-31 23:30")


@pytest.mark.parametrize("name", ["firms.sas7bdat", "firms.xls", "firms.ods"])
def test_files_written_by_haven_and_libreoffice(read, name):
    content = Path(__file__).with_name(name).read_bytes()
    pd.testing.assert_frame_equal(read(content, name=name), EXPECTED, check_exact=True)
    packed = read(gzip.compress(content), name=f"{name}.gz", columns=["at", "datadate"])
    pd.testing.assert_frame_equal(packed, EXPECTED[["at", "datadate"]])
    with pytest.raises(InputError, match="cut short"):
        read(content[: len(content) * 3 // 4], name=name)


def test_an_rda_with_two_frames_asks_which():
    with pytest.raises(InputError, match=r"several tables: 'firms', 'other'.*member"):
        read_table(Path(__file__).with_name("firms.rda"))


def test_stata_labels_years_and_extended_missing_values(tmp_path):
    path = tmp_path / "firms.dta"
    stored = pd.DataFrame(
        {"rating": [2, 1], "score": [1, 5], "year": [2015, 2016], "x": [1.5, "a"]}
    )
    pyreadstat.write_dta(
        stored,
        path,
        variable_value_labels={"rating": {1: "A", 2: "BBB"}, "score": {1: "lowest"}},
        variable_format={"year": "%ty"},
        missing_user_values={"x": ["a"]},
    )
    expected = {"rating": ["BBB", "A"], "score": [1, 5], "year": [2015, 2016], "x": [1.5, -1]}
    assert read_table(path).fillna(-1).to_dict("list") == expected
    assert list(read_table(path, numeric=["rating"])["rating"]) == [2, 1]


def test_parquet_types(tmp_path):
    path = tmp_path / "firms.parquet"
    stored = pd.DataFrame(
        {
            "firm": pd.array([2**60 + 1, None], "Int64"),
            "month": pd.period_range("2016-03", periods=2, freq="M"),
            "sector": pd.Categorical(["a", None]),
            "price": [decimal.Decimal("1.10"), None],
            "day": [datetime.date(2016, 3, 10), None],
            "stamp": pd.to_datetime(["2016-03-10 23:00", None]).tz_localize("America/New_York"),
            "code": ["12", "13"],
            "nothing": [None, None],
        }
    )
    stored.set_index("firm").to_parquet(path)
    assert read_table(path).iloc[0].drop("nothing").to_dict() == {
        "firm": str(2**60 + 1),
        "month": pd.Timestamp("2016-03-01"),
        "sector": "a",
        "price": 1.1,
        "day": pd.Timestamp("2016-03-10"),
        "stamp": pd.Timestamp("2016-03-10 23:00"),
        "code": "12",
    }
    assert list(read_table(path, numeric=["code", "nothing"])["code"]) == [12, 13]
    stored.assign(lists=[[1], [2]]).to_parquet(path)
    with pytest.warns(FirmfinWarning, match="'lists' holds lists.*left out"):
        assert list(read_table(path)) == list(stored)
    with pytest.raises(InputError, match="'lists' holds lists"):
        read_table(path, columns=["lists"])


def test_a_sheet_may_mix_numbers_and_text(read, workbook):
    rows = [["a", "b", "cusip"], [1.234, "1,5", 37833100], ["2,5", "#N/A N/A", "12345E108"]]
    data = read(workbook(data=rows), name="firms.xlsx")
    assert data.fillna(-1).to_dict("list") == {
        "a": [1.234, 2.5],
        "b": [1.5, -1],
        "cusip": ["037833100", "12345E108"],
    }


@pytest.mark.parametrize(
    ("cell", "message"),
    [("#N/A Requesting Data...", "unfinished"), (1.2345e112, "turned into a number")],
)
def test_a_sheets_bad_cell_is_named_by_its_row(read, workbook, cell, message):
    rows = [["Bonds"], [], ["cusip", "x"], ["037833100", 1], [cell, 2]]
    with pytest.raises(InputError, match=f"'cusip', row 5: .*{message}"):
        read(workbook(data=rows), name="bonds.xlsx")


@pytest.mark.parametrize("error", ["#REF!", "#NAME?", "#VALUE!"])
def test_a_broken_formula_does_not_pass_for_a_missing_value(read, workbook, error):
    rows = [[], [None, "a", "b"], [None, 1, 2], [None, "#N/A", 4], [None, "#DIV/0!", error]]
    book = workbook(notes=[["#REF!"]], data=[*rows, [None, 5, 6]])
    with pytest.raises(InputError, match=f"'b', row 5: '{re.escape(error)}' is not a number"):
        read(book, name="book.xlsx")
    data = read(book, name="book.xlsx", missing=[error])
    assert data.fillna(-1).to_dict("list") == {"a": [1, -1, -1, 5], "b": [2, 4, -1, 6]}


def test_the_sheet_is_the_only_table_that_fits_or_is_asked_for(read, workbook):
    book = workbook(notes=[["Read me"]], bonds=[["a", "b"], [1, 2]], firms=[["a", "c"], [3, 4]])
    with pytest.raises(InputError, match=r"several tables: 'bonds', 'firms'.*sheet option"):
        read(book, name="book.xlsx")
    assert read(book, name="book.xlsx", sheet="Firms")["a"][0] == 3
    assert read(book, name="book.xlsx", columns=["a", "b"])["a"][0] == 1
    with pytest.raises(InputError, match="Did you mean 'bonds'"):
        read(book, name="book.xlsx", sheet="bond")


def test_a_stray_cell_in_the_far_corner_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD10000"] = "x"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="XFD10000"):
        read_table(tmp_path / "book.xlsx")
