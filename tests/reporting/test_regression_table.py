import csv
import io
import zipfile
from dataclasses import dataclass, replace

import docx
import numpy as np
import pandas as pd
import pytest

from firmfin.errors import InputError
from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.results import Result
from firmfin.formatting import format_number, format_p_value
from firmfin.imports import source_digests
from firmfin.reporting.exhibits import Number
from firmfin.reporting.labels import Labels
from firmfin.reporting.layout import lay_out
from firmfin.reporting.library import regression_table
from firmfin.reporting.paging import parts
from firmfin.reporting.precision import decimals_needed, sized
from firmfin.reporting.writing import table_file

FACTS = Facts(
    outcome="ik",
    effects=("gvkey",),
    errors="clustered by gvkey",
    units=50,
    clusters={"gvkey": 50},
    statistics={"R²": 0.3141},
)
LABELS = {"ik": "Investment", "gvkey": "Firm", "q": {"text": "Tobin's Q", "latex": "Tobin's $Q$"}}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Known(Result):
    known: Facts

    def facts(self):
        return self.known


def fit(terms=None, *, notes=(), converged=True, **facts):
    terms = terms or {"q": (0.5, 0.1), "cf": (0.1, 0.2)}
    names, (values, errors) = list(terms), np.array(list(terms.values()), float).T
    return Known(
        params=pd.Series(values, names),
        cov=pd.DataFrame(np.diag(errors**2), names, names),
        nobs=1200,
        notes=notes,
        converged=converged,
        known=replace(FACTS, **facts),
    )


def shown(table):
    lines = (line for line in lay_out(table.table).lines if line.entries)
    return [[e.text + e.fraction + e.marks for e in line.entries] for line in lines]


def headings(table):
    return [[(h.text, h.span) for h in row if h.text] for row in table.table.headings]


def test_a_table_says_what_each_column_is():
    other = fit(outcome="debt", effects=("gvkey", "sic^year"), errors="robust", clusters={})
    table = regression_table({"OLS": [fit(), fit()], "Debt": other}, labels=LABELS)
    assert headings(table) == [
        [("OLS", 2), ("Debt", 1)],
        [("Dependent variable", 1), ("Investment", 2), ("debt", 1)],
        [("(1)", 1), ("(2)", 1), ("(3)", 1)],
    ]
    assert [[row[0], row[1], row[3]] for row in shown(table)] == [
        ["Tobin's Q", "0.500***", "0.500***"],
        ["", "(0.100)", "(0.100)"],
        ["cf", "0.100", "0.100"],
        ["", "(0.200)", "(0.200)"],
        ["Firm effects", "Yes", "Yes"],
        ["sic × year effects", "No", "Yes"],
        ["Observations", "1,200", "1,200"],
        ["Units", "50", "50"],
        ["Clusters (firm)", "50", ""],
        ["R²", "0.314", "0.314"],
    ]
    assert table.table.notes[0] == (
        "Standard errors, in parentheses, are clustered by firm in (1) and (2); robust in (3)."
    )


def test_terms_are_chosen_ordered_scaled_and_folded_into_controls():
    terms = {
        "Intercept": (1, 1),
        "q": (0.5, 0.1),
        "s[T.2]": (1, 1),
        "age": (1, 1),
        "cf": (2e-5, 1e-5),
    }
    table = regression_table(
        [fit(), fit(terms), fit({"age": (1, 1)})],
        order="cf",
        drop="Inter*",
        controls={"Controls": ["s", "age"]},
        scale={"cf": 1000},
        digits={"q": 1},
        below="statistic",
        stars=[0.001],
        statistics=["r2", "N"],
        rows={"Since": [1990, 2000, None]},
    )
    assert shown(table) == [
        ["cf", "100.00", "0.020", ""],
        ["", "(0.50)", "(2.00)", ""],
        ["q", "0.5*", "0.5*", ""],
        ["", "(5.00)", "(5.00)", ""],
        ["Since", "1990", "2000", ""],
        ["Controls", "No", "Yes", "Some"],
        ["gvkey effects", "Yes", "Yes", "Yes"],
        ["R²", "0.314", "0.314", "0.314"],
        ["Observations", "1,200", "1,200", "1,200"],
    ]
    assert "Estimates for cf are multiplied by 1,000." in table.table.notes
    assert "* marks significance at 0.1%." in table.table.notes


def test_panels_state_what_they_do_not_share_and_cautions_name_their_column():
    weak = fit(outcome="debt", notes=("Few clusters",), converged=False)
    table = regression_table(panels={"Large": [fit(), fit()], "Small": [weak]}, keep="q")
    rows = shown(table)
    assert ["Panel B: Small"] in rows and ["Converged", "NO", ""] in rows
    assert [row for row in rows if row[0] == "Dependent variable"] == [
        ["Dependent variable", "ik", "ik"],
        ["Dependent variable", "debt", ""],
    ]
    assert table.table.notes[-1] == "In B(1): Few clusters."
    panels = [row[0] for row in csv.reader(io.StringIO(table.to_csv()))]
    assert set(panels[1:]) == {"Panel A: Large", "Panel B: Small"}


def test_an_effect_within_an_interaction_is_absorbed_and_a_long_entry_wraps(printed):
    method = {"Estimator": "Two-step difference GMM"}
    results = [fit(effects=("year",), statistics=method), fit(effects=("sic^year",))]
    table = regression_table(results, notes='Use method="x".')
    assert ["year effects", "Yes", "Absorbed"] in shown(table)
    assert "Two-step difference GMM  " in repr(table)
    text = printed(table.to_latex())
    assert "difference GMM" in text and "Two-step difference" not in text and "=“x”" in text


def test_stars_and_limits_are_the_fits_own():
    tidy = pd.DataFrame({"term": ["x"], "estimate": 5.0, "std_error": 0.1, "p_value": 0.5})
    table = regression_table(tidy.assign(conf_low=-np.inf, conf_high=7.0), below="conf_int")
    assert shown(table) == [["x", "5.000"], ["", "[−∞, 7.000]"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": "cff"}, "Did you mean 'cf'"),
        ({"scale": {"zz": 2}}, "under `scale`"),
        ({"drop": "*"}, "No term is left"),
        ({"rows": {"A": [1, 2]}}, "2 entries for 1 columns"),
        ({"stars": [10, 5]}, "between 0 and 1"),
        ({"digit": 2}, "Did you mean 'digits'"),
        ({"statistics": ["Observation"]}, "Did you mean 'Observations'"),
        ({"labels": {"q": {"latex": "$Q$"}}}, "needs `text`"),
    ],
)
def test_a_slip_in_the_options_is_named(options, message):
    with pytest.raises(InputError, match=message):
        regression_table(fit(), **options)


@pytest.mark.parametrize(
    ("pair", "options", "expected"),
    [
        ((3.02e-6, 4.6e-7), {}, ["3.02×10⁻⁶***", "(4.6×10⁻⁷)"]),
        ((0.0017, 0.00082), {}, ["0.00170**", "(0.00082)"]),
        ((-0.0002, 0.05), {}, ["−0.0002", "(0.050)"]),
        ((123456.7, 2345.6), {}, ["123,457***", "(2,346)"]),
        ((3e-4, 1e-4), {"digits": 2}, ["0.00030***", "(0.00010)"]),
        ((3e-7, 1e-7), {"digits": 8}, ["0.00000030***", "(0.00000010)"]),
    ],
)
def test_digits_suit_the_size(pair, options, expected):
    rows = shown(regression_table(fit({"x": pair}), **options))
    assert [rows[0][1], rows[1][1]] == expected


def test_no_estimate_reads_as_zero_or_is_rounded_by_much_of_its_error():
    def read(number):
        return float(Number(number.value, number.digits, style="scientific").text)

    rng = np.random.default_rng(0)
    for size, ratio in 10 ** rng.uniform([-14, -3], [11, 3], (3000, 2)):
        error = size / ratio
        for value in (-size, error):
            number = sized(value, decimals_needed(size, error))
            text = read(number) if number.style == "power" else float(number.text.replace(",", ""))
            assert text != 0 and abs(text - value) <= 0.051 * error
        assert float(format_number(size).replace(",", "")) == pytest.approx(size, rel=5.1e-4)


def test_numbers_in_messages():
    values = (0.0, 2001, 0.5, 1e-7, 314159.2, np.nan)
    assert list(map(format_number, values)) == ["0", "2001", "0.5", "1e-07", "314,159", "n/a"]
    assert format_number(1999.52, error=0.3) == "1999.52"
    assert list(map(format_p_value, (0.0312, 2e-9, 0))) == ["0.031", "2.0e-09", "<1e-300"]


def test_labels_reach_lags_levels_and_interactions():
    labels = Labels({**LABELS, "size": "Size", "size=3": "Large"})
    terms = ["lag(q, 2):cf", "diff(log(ik))", "C(size)[T.2]", "size[T.3]", "lag(cf)", "I(a^b)"]
    assert list(map(labels, terms)) == [
        "Tobin's Q (t−2) × cf",
        "Δ Log Investment",
        "Size = 2",
        "Large",
        "lag(cf)",
        "I(a^b)",
    ]
    assert labels.latex["Tobin's Q (t−2) × cf"] == r"Tobin's $Q$ ($t-2$) ${\times}$ cf"


def test_only_latex_labels_are_markup(printed):
    table = regression_table(
        {"50% & $x$": fit(notes=(r"\input{x}",))},
        labels={**LABELS, "cf": "$cf_t$"},
        title={"text": "T", "latex": r"The \emph{title}"},
    )
    text = printed(table.to_latex() + r"\ref{tab:results}" + fit().to_latex(digits=2))
    for fragment in ("Table 1: The title", "50% & $x$", "$cf", "input{x}", "Tobin’s Q", "(0.10)"):
        assert fragment in text
    assert r"\label{tab:results}" in table.to_latex() and "$Q$" not in table.to_html()


def test_a_long_and_wide_table_keeps_every_number_on_a_page(printed):
    results = [
        fit({f"x{row}": (row + column / 100, 0.777) for row in range(1, 31)})
        for column in range(20)
    ]
    table = regression_table(results, stars=False)
    text = printed(table.to_latex())
    assert text.count("(0.777)") == 600 and "30.190" in text and "continued" in text
    assert max(part.width for part in parts(lay_out(table.table), 160)) <= 160
    document = docx.Document(io.BytesIO(table_file(table.table, "docx")))
    assert document.sections[0].page_width > document.sections[0].page_height
    numbers = [cell.text for part in document.tables for cell in part.rows[1].cells[1:]]
    assert len(document.tables) > 1 and numbers == [f"({n})" for n in range(1, 21)]


def test_word_gets_a_real_table_with_the_same_bytes(tmp_path):
    table = regression_table({"<A> & \x07": [fit(), fit()]}, labels=LABELS, title="T")
    table.save(tmp_path / "t.docx")
    document = docx.Document(tmp_path / "t.docx")
    rows = [[cell.text for cell in row.cells] for row in document.tables[0].rows]
    assert rows[1] == ["", "<A> &  ", "<A> &  "] and rows[3:] == shown(table)
    assert document.tables[0].cell(3, 1).paragraphs[0].paragraph_format.tab_stops[0].alignment == 3
    assert document.core_properties.author == document.core_properties.last_modified_by == ""
    assert document.core_properties.modified.year == 1980
    assert {entry.date_time[0] for entry in zipfile.ZipFile(tmp_path / "t.docx").infolist()} == {
        1980
    }
    assert (tmp_path / "t.docx").read_bytes() == table_file(table.table, "docx")


def test_an_edit_to_the_tables_reruns_no_estimate():
    modules = source_digests("firmfin.estimators.common.results")
    assert [module for module in modules if ".reporting" in module] == []


def test_degrees_of_freedom_reach_p_values_limits_and_the_summary():
    result = replace(fit({"x": (2.228139, 1.0)}), df_t=10.0)
    assert result.pvalues["x"] == pytest.approx(0.05, abs=1e-6)
    assert result.conf_int().loc["x", 0] == pytest.approx(0, abs=1e-6)
    assert result.wald_test("x = 0").p_value == pytest.approx(0.05, abs=1e-6)
    assert " t " in result.summary()


def test_a_caution_that_differs_only_in_its_figures_is_given_once():
    results = [fit(notes=(f"Only {n} clusters for 'x1'.", f"'x{n}' is weak.")) for n in (3, 4, 5)]
    assert regression_table(results).table.notes[2:] == [
        "In (1): Only 3 clusters for 'x1'.",
        "Likewise in (2) and (3), with other figures.",
        "In (1): 'x3' is weak.",
        "In (2): 'x4' is weak.",
        "In (3): 'x5' is weak.",
    ]


def test_long_notes_get_a_page_of_their_own(printed):
    notes = ["Many words make a long note. " * 110, "Tobin's 'last' word."]
    terms = {f"x{row}": (1, 1) for row in range(12)}
    first, second = printed(regression_table(fit(terms), notes=notes).to_latex()).split("\f")[:2]
    assert "Observations" in first and "Tobin’s ‘last’ word" in " ".join(second.split())
