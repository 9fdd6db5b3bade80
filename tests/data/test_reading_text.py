import bz2
import gzip
import io
import json
import lzma
import pickle
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from firmfin.data.formats import files, limits
from firmfin.data.reading import read_table
from firmfin.errors import FirmfinWarning, InputError

CLEAN = """gvkey,conm,datadate,at,ib
001004,AAR,2016-03-31,1234.5,-3.25
038881,"Société Générale, SA",2016-12-31,20.125,
012141,Total,2017-06-30,7,0.5
"""
EXPECTED = pd.DataFrame(
    {
        "gvkey": pd.array(["001004", "038881", "012141"], "str"),
        "conm": pd.array(["AAR", "Société Générale, SA", "Total"], "str"),
        "datadate": np.array(["2016-03-31", "2016-12-31", "2017-06-30"], "datetime64[us]"),
        "at": [1234.5, 20.125, 7.0],
        "ib": [-3.25, np.nan, 0.5],
    }
)
HEADER, *ROWS = CLEAN.splitlines()
TABS = EXPECTED.to_csv(sep="\t", index=False)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


SAME_TABLE = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": TABS.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line break": CLEAN.rstrip(),
    "tabs": TABS,
    "bars": EXPECTED.to_csv(sep="|", index=False),
    "spaces": EXPECTED.to_csv(sep=" ", index=False, na_rep="NA"),
    "decimal commas": EXPECTED.to_csv(sep=";", decimal=",", index=False),
    "declared delimiter": "sep=;\n" + EXPECTED.to_csv(sep=";", index=False),
    "all quoted": EXPECTED.to_csv(index=False, quoting=1),
    "space after commas": CLEAN.replace(",", ", ").replace(",  SA", ", SA"),
    "stray spaces": CLEAN.replace("AAR", "\xa0AAR ").replace("at,ib", "at , ib"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "title": "Firms, 2016 and 2017\n\n" + CLEAN,
    "padded title": "Firms,,,,\n,,,,\n" + CLEAN,
    "export details": "Source:,Compustat\nRows:,3\n" + CLEAN,
    "group names": "Firm,,,Accounts,\n" + CLEAN,
    "comments": "# made by a script, on a Monday, by us, for you, today\n" + CLEAN,
    "empty rows": "\n".join([HEADER, "", ROWS[0], "   ", ROWS[1], ",,,,", ROWS[2], "", ""]),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in rows only": HEADER + "\n" + "".join(row + ",\n" for row in ROWS),
    "trailing delimiter in header only": "\n".join([HEADER + ",", *ROWS]),
    "repeated header": "\n".join([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
    "lost zeros": CLEAN.replace("001004", "1004").replace("038881", "38881.0"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"a/firms.csv": CLEAN, "README.txt": "Hi", "__MACOSX/._firms.csv": "x"}),
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
@pytest.mark.filterwarnings("error")
def test_ordinary_files_give_the_same_table(read, content):
    pd.testing.assert_frame_equal(read(content), EXPECTED, check_exact=True)


@pytest.mark.parametrize("form", ["crlf", "cr", "utf-16", "empty rows", "space after commas"])
def test_rows_may_straddle_blocks(read, monkeypatch, form):
    content = SAME_TABLE[form]
    encoding = "utf-16" if isinstance(content, bytes) else "utf-8"
    text = content.decode(encoding) if isinstance(content, bytes) else content
    header, *rows = text.replace("AAR", '"A\nA""R"' if "\r" not in text else "AAR").splitlines(True)
    long = (header + "".join(rows) * 40).encode(encoding)
    whole = read(long)
    monkeypatch.setattr(files, "BLOCK_BYTES", 499)
    assert len(whole) == 120
    pd.testing.assert_frame_equal(read(long), whole)


def test_a_code_page_is_guessed_aloud_or_given(read):
    with pytest.warns(FirmfinWarning, match="cp1252.*Société.*encoding option"):
        pd.testing.assert_frame_equal(read(CLEAN.encode("cp1252")), EXPECTED)
    for name, code_page in (("Œuvres – “à” São João", "cp1252"), ("Сбербанк России", "cp1251")):
        with pytest.warns(FirmfinWarning, match=code_page):
            assert read(f"name,x\n{name},1\n".encode(code_page))["name"][0] == name
    polish = "name,x\nŁódź,1\n"
    assert read(polish.encode("cp1250"), encoding="cp1250")["name"][0] == "Łódź"
    with pytest.raises(InputError, match="Line 3 is not valid utf-8"):
        read(CLEAN.encode("cp1252"), encoding="utf-8")


def test_one_late_byte_of_a_code_page_is_found(read, monkeypatch):
    monkeypatch.setattr(files, "BLOCK_BYTES", 200)
    content = ("name,x\nNestlé,1\n" + "plain,2\n" * 200).encode() + "Müller,3\n".encode("cp1252")
    with pytest.warns(FirmfinWarning, match="Müller"):
        assert list(read(content)["name"].iloc[[0, -1]]) == ["Nestlé", "Müller"]


@pytest.mark.parametrize(
    "footer", ["Source: Compustat, via WRDS", "\nAll figures in millions,,,,", "Total,,,1261.625,"]
)
def test_a_note_or_total_below_the_table_is_left_out_aloud(read, footer):
    with pytest.warns(FirmfinWarning, match="left out"):
        pd.testing.assert_frame_equal(read(CLEAN + footer), EXPECTED)


def test_a_firm_called_total_stays(read):
    with pytest.warns(FirmfinWarning, match="read as data"):
        assert len(read("issuer,amount\nEni,5\nShell,7\nTotal,4\n")) == 3


@pytest.mark.parametrize("last", ["Acme Holdings Inc", "11 March 2016"])
@pytest.mark.filterwarnings("error")
def test_a_last_row_with_only_a_key_stays(read, last):
    assert len(read(f"key,x\n{last},1\n{last},\n")) == 2


def test_stray_quotes_cannot_swallow_a_row_in_a_column_that_is_not_read(read):
    with pytest.raises(InputError, match="Row 2 has a cell that runs on"):
        read('a,b,c\n1,"x,3\n2,y",4\n5,z,6\n', columns=["a", "c"])
    assert list(read('a,b,c\n1,5" disk,3\n2,"two\nlines",4\n')["b"]) == ['5" disk', "two\nlines"]


def test_r_row_names_and_a_pandas_index_shift_nothing(read):
    assert list(read('"a" "b"\n"1" 5 6\n"2" 7 8\n', name="r.txt")["a"]) == [5, 7]
    assert list(read(",a,b\n0,5,6\n1,7,8\n").columns) == ["column_1", "a", "b"]


def test_two_columns_under_export_details(read):
    with pytest.warns(FirmfinWarning, match="Row 4 was taken as the header"):
        data = read("Series,DFF\nUnits,Percent\n\nDATE,DFF\n2016-01-04,0.36\n2016-01-05,.\n")
    assert list(data.columns) == ["DATE", "DFF"]
    assert data["DFF"].isna().tolist() == [False, True]


def test_one_column_and_wide_tables(read):
    assert list(read("x\n1,5\n2,25\n")["x"]) == [1.5, 2.25]
    assert list(read("name\nAcme Inc\nBeta Ltd\n")["name"]) == ["Acme Inc", "Beta Ltd"]
    assert list(read("firm,2015,2016\na,1.5,2\nb,3,4\n").columns) == ["firm", "2015", "2016"]


def test_columns_match_in_any_case_and_come_back_as_asked(read):
    content = CLEAN.replace(HEADER, "GVKEY,Company Name,DataDate,AT,IB")
    data = read(
        content, columns=["at", "company_name"], optional=["sale", "ib"], text=["sale", "gvkey"]
    )
    assert list(data.columns) == ["at", "company_name", "ib", "gvkey"]
    assert list(read(content, identifiers=["gvkey"]).columns[:2]) == ["gvkey", "Company Name"]
    renamed = read(content, columns=["assets"], rename={"at": "assets", "absent": "x"})
    assert list(renamed["assets"]) == list(EXPECTED["at"])


REFUSED = {
    "Row 3 has 6 cells.*Put quotes": CLEAN.replace('"', ""),
    "Row 4 has 3 cells.*cut short": CLEAN[:-10],
    "Row 4 has 1 cell,": CLEAN[: CLEAN.index("141")],
    "Row 3 has 1 cell,": "\n".join([HEADER, ROWS[0], "Second part", *ROWS[1:]]),
    "Row 4 .*quotation mark": CLEAN.replace("Total", '"Total') + ROWS[0],
    "Row 2 has a cell that runs on": 'a,b\n1,"x\n2,y\n3,z\n',
    "Columns 4 and 5 are both named 'at'": CLEAN.replace(",ib", ",at"),
    "Row 1 holds values": "\n".join(ROWS),
    "header but no rows": HEADER,
    "is empty": "",
    "is empty. Export": "\n \n",
    "web page": "<!DOCTYPE html><html>",
    "is JSON": '[{"a": 1}]',
    "not text": bytes(range(32)) * 50,
    "damaged or cut short": gzip.compress(CLEAN.encode() * 50)[:-20],
    "several tables: 'a.csv', 'b.csv'.*member": zipped(**{"a.csv": CLEAN, "b.csv": CLEAN}),
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=list(REFUSED))
def test_a_broken_file_is_refused_with_its_name_and_the_cause(read, message, content):
    with pytest.raises(InputError, match=f"(?s)firms.csv: .*{message}"):
        read(content)


def test_a_zip_member_can_be_chosen(read):
    archive = zipped(**{"a.csv": "x,y\n1,2\n", "data/b.csv": CLEAN})
    pd.testing.assert_frame_equal(read(archive, name="both.zip", member="b.csv"), EXPECTED)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"date_ordr": "dmy"}, "Did you mean 'date_order'"),
        ({"date_order": "european"}, "date_order: .*'dmy'"),
        ({"encoding": "klingon"}, "Unknown encoding"),
        ({"encoding": "zlib"}, "Unknown encoding"),
        ({"delimiter": ";;"}, "one character"),
        ({"header_row": 40}, "Row 40 is empty"),
        ({"numeric": ["at"], "text": ["AT"]}, "both numeric and text"),
        ({"columns": ["gvkey", "datdate", "q"]}, "Did you mean 'datadate'.*Also absent: q"),
        ({"identifiers": ["firm"]}, "Unknown column 'firm'"),
    ],
)
def test_a_bad_option_is_explained(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **json.loads(json.dumps(options)))


def test_a_missing_file_suggests_its_neighbour(read, tmp_path):
    read(CLEAN)
    with pytest.raises(InputError, match=r"No such file. Did you mean 'firms.csv'"):
        read_table(tmp_path / "frims.csv")
    with pytest.raises(InputError, match="folder"):
        read_table(tmp_path)


@pytest.mark.parametrize("name", ["firms.pkl", "firms.csv", "firms.rda"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_pickle_is_refused_under_any_name(read, name, pack):
    with pytest.raises(InputError, match="pickle"):
        read(pack(pickle.dumps(EXPECTED)), name=name)


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("FILE_BYTES", 100, CLEAN, "is more than"),
        ("FILE_BYTES", 5000, gzip.compress(CLEAN.encode() * 100), "unpacks to more than"),
        ("EXPANSION_CHECKED_FROM", 1000, gzip.compress(b"1,2\n" * 10**6), "250 times"),
        ("EXPANSION_CHECKED_FROM", 1000, zipped(**{"a.csv": "1,2\n" * 10**6}), "250 times"),
        ("COLUMNS", 4, CLEAN, "5 columns"),
        ("CELLS", 10, CLEAN, "columns option"),
        ("LINE_BYTES", 50, "x" * 100, "row is longer"),
    ],
    ids=["size", "unpacked", "gzip ratio", "zip ratio", "columns", "cells", "line"],
)
def test_limits(read, monkeypatch, limit, value, content, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read(content)


def test_reading_a_csv_leaves_it_alone_and_loads_no_other_reader(tmp_path):
    path = tmp_path / "firms.csv"
    path.write_text(CLEAN, "utf-8")
    before = path.stat().st_mtime_ns
    script = (
        "import sys, firmfin.data.step_config, firmfin.data.read_options\n"
        "assert not {'pandas', 'numpy'} & set(sys.modules)\n"
        "import firmfin; firmfin.read_table(sys.argv[1])\n"
        "assert not {'rdata', 'python_calamine', 'charset_normalizer', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)
    assert (list(tmp_path.iterdir()), path.stat().st_mtime_ns) == ([path], before)
    assert path.read_text("utf-8") == CLEAN


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(st.integers(0, len(CLEAN)), st.integers(0, 6), st.text(',;\t"\n\r #.-0aé\0', max_size=4))
@pytest.mark.filterwarnings("ignore")
def test_a_damaged_file_gives_a_storable_table_or_a_message(read, start, cut, inserted):
    try:
        data = read(CLEAN[:start] + inserted + CLEAN[start + cut :])
    except InputError as error:
        assert "firms.csv" in str(error)
    else:
        pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(data.to_parquet())), data)


@pytest.mark.parametrize("name", ["DFF.csv", "TREAST.csv", "corporate_rating.csv", "hansen99.csv"])
@pytest.mark.filterwarnings("error")
def test_real_files_agree_with_pandas(real_file, name):
    data = read_table(real_file(name))
    plain, written = pd.read_csv(real_file(name)), pd.read_csv(real_file(name), dtype=object)
    for column, values in plain.items():
        if column.lower() == "date":
            values = pd.to_datetime(values).astype("datetime64[us]")
        elif column == "cusip":
            values = values.astype("str").str.zfill(6)
        elif values.dtype == float:  # pandas 3.0 can miss the nearest float; Python does not.
            values = written[column].map(float)
        pd.testing.assert_series_equal(data[column], values, check_dtype=False, check_exact=True)
