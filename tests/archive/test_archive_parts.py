"""Licences, names, traces of the machine and the comparison of formats, each on its own."""

import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from PIL import Image

from firmfin.archive.citation import split_name
from firmfin.archive.comparison import compare_rows, compare_shown, csv_rows, shown_text
from firmfin.archive.licences import lacks_text, licence_text, spdx_name, standard_licences
from firmfin.archive.machine import Machine
from firmfin.archive.traces import cleaned_result, holds_folder, pdf_text
from firmfin.reporting.exhibits import Block, Number, Table
from firmfin.reporting.writing import table_file

WORK = Path("/home/zquux/my_paper & more")


@pytest.fixture
def machine(monkeypatch):
    monkeypatch.setenv("LOGNAME", "zquux")
    monkeypatch.setenv("HOME", "/home/zquux")
    monkeypatch.setattr("socket.gethostname", lambda: "node7.example.org")
    return Machine(WORK, [Path("/mnt/vendor/wrds")])


@pytest.mark.parametrize(
    ("statement", "names"),
    [
        ("Apache 2.0.", ["Apache-2.0"]),
        ("Apache License, Version 2.0", ["Apache-2.0"]),
        ("GPL-3.", ["GPL-3.0"]),
        ("GPLv3", ["GPL-3.0"]),
        ("GNU General Public License v2", ["GPL-2.0"]),
        ("GPL-2.0-or-later", ["GPL-2.0"]),
        ("cc by-sa 4.0", ["CC-BY-SA-4.0"]),
        ("Creative Commons Attribution-NonCommercial 4.0 International", ["CC-BY-NC-4.0"]),
        ("CC-BY-4.0 for the text; the MIT licence for the code", ["CC-BY-4.0", "MIT"]),
        ("MIT", ["MIT"]),
        ("CC0", ["CC0-1.0"]),
        ("BSD-3-Clause", ["BSD-3-Clause"]),
        ("Collected at MIT; public domain.", []),
    ],
)
def test_a_licence_is_known_by_its_usual_spellings(statement, names):
    assert standard_licences(statement) == names
    assert not lacks_text(statement)


@pytest.mark.parametrize(
    "statement",
    [
        "LGPL-3.0",
        "GNU Lesser General Public License v3",
        "CC BY 3.0",
        "CC-BY-ND-4.0",
        "EUPL-1.2",
        "GPL",
    ],
)
def test_a_kindred_licence_is_never_given_the_wrong_text(statement):
    assert standard_licences(statement) == []
    assert lacks_text(statement)


def test_catalogue_names_and_copyright_lines():
    assert [spdx_name(x) for x in ("cc-by-4.0", "CC BY 4.0", "Mine.")] == ["CC-BY-4.0"] * 2 + [None]
    assert "Copyright (c) 2026 A. Author\n" in licence_text("MIT", holders="A. Author", year="2026")


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("A. B. Author", ("Author", "A. B.")),
        ("Ada de la Test", ("de la Test", "Ada")),
        ("Test Case, Ada", ("Test Case", "Ada")),
        ("Ada", ("Ada", "")),
    ],
)
def test_names_split_into_family_and_given(name, parts):
    assert split_name(name) == parts


@pytest.mark.parametrize(
    ("text", "cleaned"),
    [
        (f"{WORK}/data/raw/a.csv: row 2", "data/raw/a.csv: row 2"),
        (f"in '{WORK}'.", "in '.'."),
        ("/mnt/vendor/wrds/funda.csv", "data/raw/funda.csv"),
        ("read /scratch/job_12/tmp/x.csv", "read .../x.csv"),
        ("/old/o'hara/My papers/x.py and /Users/zquux", ".../x.py and .../USER"),
        ("read /old/x.csv into data/derived", "read .../x.csv into data/derived"),
        ("/home/zquux/old place/draft/x.py", ".../x.py"),
        ("Serial number: 1\n  Licensed to: A. Author\n" + " " * 15 + "A Place\n. do x", ". do x"),
        ("zquux@node7, zquux@node7.example.org", "USER@HOST, USER@HOST"),
        ("cf / at, (a)/b/c and https://example.org/a/b.csv", None),
    ],
)
def test_a_message_loses_folders_and_names_only(machine, text, cleaned):
    assert machine.message(text) == (cleaned or text)


@pytest.mark.parametrize("suffix", ["tex", "html", "csv", "docx"])
def test_a_table_loses_the_folder_in_every_format(machine, suffix, tmp_path):
    def written(file):
        rows = [[file, "zquux", Number(1.5)]]
        return table_file(
            Table(id="t", label="", caption="", header=[["", "", ""]], blocks=[Block(rows)]), suffix
        )

    (path := tmp_path / f"t.{suffix}").write_bytes(written(f"{WORK}/a.csv"))
    shown = shown_text(cleaned_result(path, machine), suffix)
    assert "a.csv" in shown and "home" not in shown
    assert "zquux" in shown  # A cell that equals the user's name may be data.


def test_pictures_lose_their_metadata_or_stay_out(machine, tmp_path):
    figure = Figure(figsize=(6, 1))
    figure.text(0, 0.5, "A figure")
    for suffix in ("pdf", "png"):
        path = tmp_path / f"figure.{suffix}"
        figure.savefig(path, metadata={"Author": "zquux", "Title": f"{WORK}/fig.do"})
        assert b"zquux" in path.read_bytes()
        assert b"zquux" not in cleaned_result(path, machine)
    assert (
        Image.open(io.BytesIO(cleaned_result(path, machine))).tobytes()
        == Image.open(path).tobytes()
    )
    if pdf_text(b"") is not None:
        assert "A figure" in pdf_text(cleaned_result(tmp_path / "figure.pdf", machine))
        figure.text(0, 0.1, "/home/zquux/x.csv")
        figure.savefig(tmp_path / "shown.pdf")
        assert cleaned_result(tmp_path / "shown.pdf", machine) is None


def test_stored_tables_and_raw_files_are_searched(machine, tmp_path):
    path = tmp_path / "data.parquet"
    frame = pd.DataFrame({"ratio": ["a/b", None], "kind": pd.Categorical(["x", "y"])})
    frame.to_parquet(path)
    assert cleaned_result(path, machine) == path
    frame.assign(kind=pd.Categorical([f"{WORK}/a.csv"] * 2)).to_parquet(path)
    assert cleaned_result(path, machine) is None
    frame.attrs["problems"] = {"x": "/elsewhere/raw/a.csv: row 2"}
    frame.to_parquet(path)
    assert cleaned_result(path, machine) is None
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", '<absPath url="/home/zquux/Desktop/"/>')
    (tmp_path / "other.csv").write_text("/home/zquuxy/a,https://example.org/home/zquux")
    assert holds_folder(tmp_path / "book.xlsx", machine)
    assert not holds_folder(tmp_path / "other.csv", machine)


def problems(archived, rebuilt, shown, suffix, style):
    """Of a table with one simulated cell, whose `suffix` file shows `shown`."""

    def file(value, suffix):
        cell = Number(value, 2, style=style, brackets=True, stars=int(value > 0))
        rows = [["mean", cell, Number(3.25)]]
        notes = ["From 1,000 draws."]
        table = Table(
            id="t", label="", caption="", header=[["", "a", "b"]], blocks=[Block(rows)], notes=notes
        )
        return table_file(table, suffix)

    values = compare_rows(*(csv_rows(file(v, "csv")) for v in (archived, rebuilt)), {"2,2": 1e9})
    return compare_shown(*(shown_text(file(v, suffix), suffix) for v in (shown, rebuilt)), values)


@given(
    values=st.tuples(*[st.floats(-1e5, 1e5).filter(lambda value: abs(value) > 1e-6)] * 2),
    suffix=st.sampled_from(["tex", "html", "docx"]),
    style=st.sampled_from(["fixed", "scientific", "grouped", "power", "p_value", "bounded"]),
)
def test_a_format_may_show_its_own_value_and_no_other(values, suffix, style):
    archived, rebuilt = values
    assert problems(archived, rebuilt, archived, suffix, style) == []
    assert problems(archived, rebuilt, 2 * max(map(abs, values)) + 7, suffix, style)
