import csv
import io

import pytest

from firmfin.errors import FirmfinError
from firmfin.reporting.checks import Check, Trials
from firmfin.reporting.document import Grid, Title, document_markdown
from firmfin.reporting.exhibits import Block, Heading, Number, Table
from firmfin.reporting.layout import lay_out
from firmfin.reporting.pdf import compile_pdf
from firmfin.reporting.render import csv_text, render, table_csv
from firmfin.reporting.scorecard import score_tables
from firmfin.reporting.storage import exhibits_from_json, exhibits_json

LABELS = ["S&P's_50%", "<b>", "=1+1", r"\input{x} #1 $ ~^", "[1em] a--b", "*é χ² β̂₁ 漢"]


def awkward_table(rows=LABELS, columns=2):
    numbers = [Number(-12.346, stars=2), Number(3e-9, 3, style="p_value")] * (columns // 2)
    return Table(
        id="t",
        label="Table 1",
        caption=" ".join(LABELS),
        header=[["", Heading(LABELS[0], columns)], [LABELS[2], *[LABELS[1]] * columns]],
        blocks=[Block([[label, *numbers] for label in rows], LABELS[3])],
        notes=LABELS,
    )


@pytest.fixture
def pdf_text(printed):
    def compile_alone(table, packages):
        body = render("table.tex", layout=lay_out(table), reference="x:t")
        return printed(body, rf"\usepackage{{{packages}}}")

    return compile_alone


def test_labels_stay_text_in_latex_with_booktabs_alone(pdf_text):
    text = pdf_text(awkward_table(), "booktabs")
    for fragment in ("S&P", "50%", "<b>", "=1+1", "input{x} #1 $", "[1em] a--b", "[U+6F22]"):
        assert fragment in text


def test_a_long_wide_table_stays_on_its_pages(pdf_text):
    text = pdf_text(awkward_table([f"row{n}x" for n in range(90)], columns=24), "booktabs,graphicx")
    assert "continued" in text
    assert all(f"row{n}x" in text for n in range(90))
    assert text.count(".35") == 90 * 12


def test_a_latex_failure_names_its_cause(pdf_text):
    with pytest.raises(FirmfinError, match="Undefined control sequence"):
        compile_pdf(r"\nosuchcommand", "pdflatex")


def test_labels_stay_text_in_html_csv_and_markdown():
    page = render("table.html", layout=lay_out(awkward_table()))
    assert "<b>" not in page
    assert "&lt;b&gt;" in page
    rows = list(csv.reader(io.StringIO(table_csv(awkward_table()))))
    assert [row[1] for row in rows[:4]] == ["'=1+1", "S&P's_50%", "<b>", "'=1+1"]
    assert rows[1][2:] == ["-12.346", "3e-09"]
    markdown = document_markdown([Title("<b>"), Grid(["a|b"], [["_x_ my_file"]], [1])])
    assert markdown == "## \\<b\\>\n\n| a\\|b |\n| --- |\n| \\_x\\_ my_file |\n"


def test_an_unbounded_limit_stays_a_number_in_csv():
    assert csv_text([["-inf", "-inf+1", -float("inf")]]) == "-inf,'-inf+1,-inf\n"


def test_numbers_meet_at_the_decimal_point_and_misses_are_marked():
    check = Check("1", "", "r", "c", "rate", trials=Trials(100, 100, 100))
    rows = [["r", Number(-112.5, 1, brackets=True)], ["s", Number(50, check=check)]]
    table = Table(id="t", label="", caption="", header=[["", ""]], blocks=[Block(rows)])
    assert exhibits_from_json(exhibits_json([table]))[0].blocks == table.blocks
    score = score_tables([table], {check.key: "5.0"}, smoke=False)[0]
    layout = lay_out(table, {check.key: score}, with_print=True)
    cells = [(e.text, e.fraction, e.marks) for line in layout.lines for e in line.entries[1:]]
    assert cells == [("(−112", ".5)", ""), ("50", ".00", ""), ("5", ".0", "×")]
    assert layout.notes[0].startswith("Root mean square z against the print: 7.")


def test_rows_of_different_widths_are_refused():
    with pytest.raises(ValueError, match="differ in width"):
        Table(id="t", label="", caption="", header=[["a"]], blocks=[Block([["a", "b"]])])
