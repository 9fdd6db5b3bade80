"""Inputs that could be misread in silence, and parts of a file that must not stop a read."""

import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from firmfin.data.formats import files
from firmfin.data.reading import read_table
from firmfin.errors import FirmfinWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")

FIXTURES = Path(__file__).with_name("fixtures")
TABLE = "firm,x,y\na,1.5,2.5\nb,3.5,4.5\nc,5.5,6.5\n"


@pytest.mark.parametrize(
    "name", ["mandate", "candidate", "sales_to_date", "grant_date_fair_value", "lt_dt"]
)
def test_a_name_does_not_turn_amounts_into_dates(read_column, name):
    assert list(read_column([50123, 75234, 30345], name=name)) == [50123, 75234, 30345]


def test_day_counts_under_a_dates_name_are_read_aloud(read_column):
    assert read_column([50000, 75000], name="maturity").dtype == np.int64
    assert read_column([25_000_000, 30_500_000], name="maturity").dtype == np.int64
    with pytest.warns(FirmfinWarning, match="named like a date"):
        assert read_column([42439, 42440], name="maturity")[0] == pd.Timestamp("2016-03-10")


@pytest.mark.parametrize("day", ["42439", "20160310", "2016-03-10"])
@pytest.mark.parametrize("odd", ["0", "00/01/1900"])
def test_day_zero_is_missing(read_column, day, odd):
    dates = read_column([day, day, odd], name="issue_date")
    assert dates.tolist() == [pd.Timestamp("2016-03-10")] * 2 + [pd.NaT]


def test_one_odd_cell_changes_no_type_in_silence(read_column):
    with pytest.raises(InputError, match="row 4: -1 is not a date"):
        read_column([42439, 42440, -1], name="issue_date")
    assert list(read_column(["1.5", "0100", "1234567890123456"])) == [1.5, 100, 1234567890123456]
    for cells in (["12", "3456", "007"], ["TRUE", "FALSE", "yes"], ["100000", "200000", "3O0000"]):
        with pytest.warns(FirmfinWarning, match=f"read as text, because of '{cells[2]}' in row 4"):
            assert list(read_column(cells)) == cells


def test_an_odd_column_can_be_kept_as_written(read):
    with pytest.warns(FirmfinWarning, match="'oops' is not a number.*kept as it is written"):
        data = read(TABLE.replace("3.5", "oops"), odd_columns="text")
    assert data.iloc[1].tolist() == ["b", "oops", 4.5]
    with pytest.raises(InputError, match="'oops'"):
        read(TABLE.replace("3.5", "oops"), odd_columns="text", numeric=["x"])


def test_marks_are_missing_and_counted_in_identifiers(read):
    marks = ["$$ER: 4502,NO DATA", "(Invalid Identifier)", "#N/A N/A", "#REF!", "-", "#ERROR"]
    marks += ["Unable to resolve all requested identifiers.", "NULL"]
    rows = "".join(f'"{cell}",1\n' for cell in [*marks, "A1"])
    with pytest.warns(FirmfinWarning, match=r"8 cells .* in 'firm' \(8\)"):
        data = read("firm,x\n" + rows, identifiers=["firm"])
    assert data["firm"].count() == 1
    assert read("gvkey,linkenddt\n1,20160310\n2,E\n3,.E\n")["linkenddt"].count() == 1


def test_industry_codes_keep_their_length(read_column):
    assert list(read_column(["64.10", "01.11", "64.1"], name="nace")) == ["64.10", "01.11", "64.1"]
    assert list(read_column(["0641", "641"], name="nace", identifiers=["nace"])) == ["0641", "641"]


@pytest.mark.parametrize("late", ["NA", "NaN", "1,234.5", "oops"])
def test_a_late_cell_is_checked_like_an_early_one(read, monkeypatch, late):
    monkeypatch.setattr(files, "BLOCK_BYTES", 1000)
    text = "firm,x\n" + "a,1.5\n" * 400 + f'b,"{late}"\n'
    if late == "oops":
        with pytest.raises(InputError, match="row 402: 'oops'"):
            read(text)
        return
    data = read(text)
    assert data["x"].fillna(1234.5).tolist() == [1.5] * 400 + [1234.5]
    assert ("notes" in data.attrs) == late.startswith("N")


@pytest.mark.parametrize(
    "below",
    [
        "\nCopyright 2019 Some One\n",
        "\nData from A, B, C and D, in millions\nPrinted today\n",
        "\nAnnual figures\nyear,total\n2015,3\n2016,4\n",
        "\nsector,mean,sd,n\nbanks,1,2,3\n",
    ],
)
def test_what_follows_the_table_is_left_out_aloud(read, below):
    with pytest.warns(FirmfinWarning, match="Row 6.*left out"):
        assert read(TABLE + below).equals(read(TABLE))


def test_a_long_panels_keys_keep_their_rows(read):
    firms = np.repeat(np.random.default_rng(0).integers(0, 50, 900), 4)
    rows = "".join(f"{firm or ''},{firm}\n" for firm in firms)
    data = read("gvkey,n\n" + rows)
    assert data["gvkey"].fillna("000000").tolist() == [f"{firm:06}" for firm in firms]
    assert data["n"].tolist() == firms.tolist()


def test_gaps_between_records_end_nothing(read):
    assert len(read(TABLE + "\nd,,\ne,7,8\n\nf,NA,9\n")) == 6


@pytest.mark.parametrize(
    ("text", "advice", "options"),
    [
        (TABLE.replace("y\n", "y\n,USD,USD\n"), r"skip_rows option to \[2\]", {"skip_rows": [2]}),
        (TABLE + "end,of\n", "last_row option to 4", {"last_row": 4}),
        (TABLE + "checked,by,me\n", "last_row option to 4", {"last_row": 4}),
    ],
)
def test_the_error_suggests_the_option_that_works(read, text, advice, options):
    with pytest.raises(InputError, match=advice):
        read(text)
    assert read(text, **options).equals(read(TABLE))


def test_two_rows_of_headings(read):
    text = ",Debt,,Equity,\nfirm,book,market,book,market\na,1,2,3,4\n"
    with pytest.raises(InputError, match=r"header_row option to \[1, 2\]"):
        read(text)
    names = ["firm", "Debt book", "Debt market", "Equity book", "Equity market"]
    assert list(read(text, header_row=[1, 2])) == names


@pytest.mark.parametrize("suffix", ["parquet", "dta"])
def test_a_stored_order_survives(tmp_path, suffix):
    levels, path = ["BBB", "A", "AA"], tmp_path / f"a.{suffix}"
    ranked = pd.Categorical(["AA", "BBB", None, "A"], levels, ordered=True)
    frame = pd.DataFrame({"rating": ranked, "encoded": pd.Categorical(["B", "A", "AA", "A"])})
    frame["grade"] = pd.Categorical(["B", "A", "D", "C"], ordered=True)
    frame.to_parquet(path) if suffix == "parquet" else frame.to_stata(path, write_index=False)
    data = read_table(path)
    assert data["rating"].cat.ordered
    assert list(data["rating"].cat.categories) == levels
    assert list(data["rating"].cat.codes) == [2, 0, -1, 1]
    assert data["encoded"].dtype == "str"
    assert list(read_table(path, identifiers=["encoded"])["encoded"]) == ["B", "A", "AA", "A"]
    assert data["grade"].cat.ordered and list(data["grade"].cat.codes) == [1, 0, 3, 2]


def test_stata_codes_and_dates(tmp_path):
    path = tmp_path / "a.dta"
    counts = {"%-td": 20523, "%tm": 674, "%tq": 224, "%th": 113, "%tw": 2913, "%tC": 1773187226e3}
    days = ["2016-03-10", "2016-03-01", "2016-01-01", "2016-07-01", "2016-01-08", "2016-03-10"]
    formats = {f"d{n}": form for n, form in enumerate(counts)}
    frame = pd.DataFrame({name: [counts[form], np.nan] for name, form in formats.items()})
    labels = {"year": {1: "2015", 2: "2016"}}
    frame["year"] = [1, 2]
    pyreadstat.write_dta(frame, path, variable_format=formats, variable_value_labels=labels)
    data = read_table(path, numeric=["year"])
    assert data.iloc[0].tolist() == [*map(pd.Timestamp, days), 2015]
    assert data.iloc[1].count() == 1


def test_other_stored_values(tmp_path):
    frame = pd.DataFrame({"ticker": ["NA", "RY"]}, pd.RangeIndex(2015, 2017, name="year"))
    frame.to_parquet(tmp_path / "a.parquet")
    data = read_table(tmp_path / "a.parquet", identifiers=["ticker"])
    assert data.to_dict("list") == {"ticker": ["NA", "RY"], "year": [2015, 2016]}
    pyreadstat.write_xport(data, tmp_path / "a.xpt", file_format_version=8)
    assert read_table(tmp_path / "a.xpt").equals(data)


def test_an_r_workspace_of_everything():
    with pytest.warns(FirmfinWarning, match="holds lists or records"):
        data = read_table(FIXTURES / "workspace.RData", text=["row_names"])
    assert data.iloc[0].to_dict() == {
        "at": 1.5,
        "rating": "BBB",
        "size": "large",
        "filed": pd.Timestamp("2015-12-31 23:30"),
        "quarter": pd.Timestamp("2016-04-01"),
        "row_names": "Acme",
    }
    assert list(data["rating"].cat.categories) == ["BBB", "A", "AA"]
    assert data[["filed", "quarter"]].iloc[1].isna().all()


def ods_with(rows):
    """firms.ods, with the XML of further rows."""
    end, buffer = b"</table:table>", io.BytesIO()
    with (
        zipfile.ZipFile(FIXTURES.with_name("firms.ods")) as source,
        zipfile.ZipFile(buffer, "w") as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(end, rows + end))
    return buffer.getvalue()


def test_errors_in_an_ods_file_are_counted(read):
    row = (
        b'<table:table-row><table:table-cell table:formula="of:=NA()" office:value-type="string" '
        b'office:string-value="" calcext:value-type="error"><text:p>#N/A</text:p>'
        b"</table:table-cell></table:table-row>"
    )
    with pytest.warns(FirmfinWarning, match=r"'#N/A' \(1\); in 'gvkey'"):
        assert read(ods_with(row), name="a.ods")["gvkey"].count() == 3


def test_far_cells_and_formatting_stop_nothing(read):
    book = openpyxl.Workbook()
    for row in (["firm", "x"], [1, 2.5], [2, 3.5], [3, "=1+1"]):
        book.active.append(row)
    book.active["XFD1048576"].number_format = "0.0"
    book.active["CQ1048570"] = "x"
    book.save(buffer := io.BytesIO())
    data = read(buffer.getvalue(), name="a.xlsx")
    assert data.fillna(0).to_dict("list") == {"firm": [1, 2, 3], "x": [2.5, 3.5, 0]}
    assert "no stored result" in data.attrs["notes"][0]
    assert "CQ1048570" in data.attrs["notes"][1]


def test_a_far_cell_in_an_ods_file_is_left_out(read):
    far = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell/>'
        b'</table:table-row><table:table-row><table:table-cell table:number-columns-repeated="94"/>'
        b'<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    with pytest.warns(FirmfinWarning, match="Cell CQ1000005"):
        assert read(ods_with(far), name="a.ods").shape == (3, 5)


def test_a_workbook_from_sharepoint(read, workbook):
    buffer = io.BytesIO(workbook(data=[["firm", "x"], [1, 2.5]]))
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.writestr("[trash]/0000.dat", b"\xff" * 9)
    content = bytearray(buffer.getvalue())
    for member in archive.infolist():
        content[member.header_offset + 10] ^= 1
    assert list(read(bytes(content), name="a.xlsx")["x"]) == [2.5]


@pytest.mark.parametrize(
    "content",
    [
        "<html><table><tr><td colspan=3>All<tr><th>firm<th>x<th>y<tr><td>A&amp;B<td><td>2</table>",
        '<?xml version="1.0"?><Workbook><Worksheet ss:Name="a"><Table><Row><Cell><Data>firm</Data>'
        "</Cell><Cell><Data>x</Data></Cell><Cell><Data>y</Data></Cell></Row><Row><Cell><Data>"
        'A&amp;B</Data></Cell><Cell ss:Index="3"><Data>2</Data></Cell></Row></Table></Worksheet>',
    ],
)
def test_markup_named_xls(read, content):
    assert read(content, name="a.xls").fillna(0).iloc[0].tolist() == ["A&B", 0, 2]


def test_empty_rows_cannot_unfold_into_gigabytes(read):
    header = ",".join(f"x{n}" for n in range(2000))
    with pytest.raises(InputError, match="unfold into"):
        read(header + "\n" * 100_000)
