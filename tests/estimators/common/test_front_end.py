import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from firmfin.data.names import SELECTED
from firmfin.errors import InputError
from firmfin.estimators.common.design import prepare_panel
from firmfin.estimators.common.formula_syntax import has_lags, named_columns, split_parts
from firmfin.estimators.common.rank import without_noise
from firmfin.estimators.common.selection import select_rows


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    firm, year = np.divmod(np.arange(240), 6)
    frame = pd.DataFrame(rng.normal(size=(240, 3)), columns=["y", "x", "z"])
    return frame.assign(firm=firm, year=2001 + year, share=rng.uniform(0.1, 0.9, 240))


def panel_of(formula, data, time="year", **options):
    return prepare_panel(formula, data, entity="firm", time=time, **options)


@pytest.mark.parametrize(
    ("terms", "arithmetic"),
    [
        ("x - z", lambda d: d.x - d.z),
        ("x/z", lambda d: d.x / d.z),
        ("(x + z)**2", lambda d: (d.x + d.z) ** 2),
        ("z + x - z", lambda d: d.x - d.z),
    ],
)
def test_an_operator_with_two_meanings_warns_and_both_spellings_work(data, terms, arithmetic):
    panel = panel_of(f"y ~ {terms}", data)
    [note] = panel.notes
    as_terms, as_number = re.search(r"Write (.+) after the ~ .* or (I\(.+\)) for", note).groups()
    kept = panel_of(f"y ~ {as_terms}", data)
    assert (kept.names, kept.notes) == (panel.names, ())
    assert_allclose(panel_of(f"y ~ {as_number}", data).x[:, 0], arithmetic(data))


@pytest.mark.parametrize(
    ("terms", "advice"),
    [
        ("(x - 1)^2", r"I\(\(x - 1\)\*\*2\)"),
        ("x/100", r"I\(x / 100\)"),
        ("x*(1 - share)", r"inside I\(\)"),
        ("x > 0", r"I\(x > 0\)"),
        ("L2.x", r"write lag\(x, 2\)"),
        ("x##z", r"a\*b"),
        ("lag(x, 1:2)", r"lag\(x\) \+ lag\(x, 2\)"),
        ("lag(x, 6)", "a gap has no lag"),
        ("lgo(x)", "Did you mean 'log'"),
    ],
)
def test_a_refusal_gives_the_spelling(data, terms, advice):
    with pytest.raises(InputError, match=advice):
        panel_of(f"y ~ {terms}", data)


@pytest.mark.parametrize("name", ["a.b", "a b", "x~y|z", "lambda", "1st", "R&D (%)", "it's", "C"])
def test_any_name_works_between_backticks_and_only_used_columns_drop_rows(data, name):
    data = data.assign(a=np.nan, **{name: data["x"]})
    panel = panel_of(f"`{name}` ~ C(year):`{name}` + I(`{name}`**2) + lag(`{name}`)", data)
    assert len(panel.y) == 200 and panel.outcome == name
    assert_allclose(panel.x[:, -2], panel.y**2)


def test_text_that_spells_numbers_never_gets_a_slope_without_a_word(data):
    def fitted(terms, codes):
        panel = panel_of(f"y ~ {terms}", data.assign(sic=codes * 80))
        return panel.names, len(panel.notes)

    assert fitted("sic", ["0100", "2834", "6020"]) == (("sic[T.2834]", "sic[T.6020]"), 1)
    assert fitted("sic", ["9", "10", "20"]) == (("sic",), 1)
    assert fitted("I(sic)", ["9", "10", "20"]) == (("I(sic)",), 0)
    assert fitted("C(sic)", ["9", "10", "20"]) == (("C(sic)[T.10.0]", "C(sic)[T.20.0]"), 0)
    assert fitted("C(sic)", ["10", "20", "3A"]) == (("C(sic)[T.20]", "C(sic)[T.3A]"), 0)
    with pytest.raises(InputError, match=r"write C\(sic\)"):
        fitted("sic", ["10", "20", "3A"])


def test_the_log_of_zero_drops_its_row_with_a_caution(data):
    panel = panel_of("y ~ log(year - 2001)", data)
    assert panel.dropped.to_numpy().tolist() == [["log(year - 2001) is undefined", 40, 0]]
    assert "in 40 of the rows" in panel.notes[0]
    assert len(panel_of("y ~ lag(1 / (year - 2001))", data).y) == 160


def test_a_span_of_time_is_in_days_and_periods_are_a_trend(data):
    data["end"] = pd.to_datetime(data["year"].astype(str))
    data["period"] = data["end"].dt.to_period("Y")
    panel = panel_of("y ~ diff(end) + I(end - lag(end)) + period", data)
    assert panel.x[:2].tolist() == [[365, 365, 32], [365, 365, 33]]


def test_whole_numbers_do_not_overflow(data):
    data["at"] = np.arange(240) * 10**8 + 1
    data["small"] = np.int8(100)
    panel = panel_of("y ~ I(at**2) + at:I(at) + I(small * small)", data)
    assert_allclose(panel.x[-1], [2.39e10**2, 2.39e10**2, 1e4])


def test_rows_are_chosen_after_lags_and_all_are_counted(data):
    data[SELECTED] = (data["year"] >= 2004) & (data["firm"] > 0)
    data = data.drop(index=8)
    panel = panel_of("y ~ lag(x)", data)
    assert panel.dropped.to_numpy().tolist() == [
        ["outside the chosen rows", 122, 1],
        ["missing lag(x)", 1, 0],
    ]
    assert_allclose(panel.x[:, 0], data["x"][panel.rows.index - 1])
    assert len(panel.selection.source.everywhere("lag(x)")) == len(data)


@pytest.mark.parametrize(
    "stored",
    [
        lambda v: v.astype("float32"),
        lambda v: v.astype("float32").astype(float),
        lambda v: v.map(lambda number: float(f"{number:.7g}")),
    ],
)
def test_rank_is_judged_at_the_stored_precision(data, stored):
    founded = np.random.default_rng(1).uniform(1950, 2000, 40)[data["firm"]]
    made = {"rest": 1 - data["share"], "age": data["year"] - founded, "share": data["share"]}
    made["close"] = data["share"] + 1e-4 * data["z"]
    made["date"] = data["year"] + data["share"]
    data = data.assign(**{name: stored(values) for name, values in made.items()})
    panel = panel_of("y ~ share + rest + age + close", data).identified(time_effects=True)
    assert panel.names == ("share", "close")
    assert "'rest' is collinear with 'share'" in panel.notes[0] and "'age'" in panel.notes[1]
    # A square shares its base's rounding, so little of it need be left.
    assert not panel_of("y ~ date + I(date**2)", data).identified().notes


def test_rank_is_judged_on_the_final_rows_and_dummies_are_counted(data):
    data["sector"] = np.where(data["firm"] == 0, "a", np.where(data["firm"] % 2, "b", "c"))
    panel = panel_of("y ~ x + C(sector):C(year)", data)
    panel = panel.keep(panel.unit > 0, "first firm").identified()
    assert len(panel.names) == 1 + 2 * 5
    assert panel.notes == (
        "1 of the 11 dummies of C(sector):C(year) were redundant, and were dropped.",
    )
    macro = panel_of("y ~ I(year**2) + C(year)", data).identified()
    assert macro.notes[0].startswith("'I(year ** 2)' is collinear with 'C(year)'")


def test_fiscal_year_ends_have_two_readings(data):
    month = np.where(data["firm"] % 4, 12, 3)
    data["end"] = pd.to_datetime({"year": data["year"], "month": month, "day": 31})
    by_month = panel_of("y ~ x", data, "end")
    assert not by_month.notes and len(by_month.time_dummies().names) == 10
    assert 'time="yearly(end)"' in by_month.identified(time_effects=True).notes[0]
    by_year = panel_of("y ~ lag(x)", data, "yearly(end)").identified(time_effects=True)
    assert not by_year.notes and (by_year.period == panel_of("y ~ lag(x)", data).period).all()
    assert by_year.periods_of(data.head(3)).tolist() == [-1, 0, 1]
    assert len(panel_of("y ~ x", data, "fiscal(end)").periods) == 7


def test_a_panel_can_be_pickled(data):
    panel = panel_of("exp(y) ~ lag(x > 0) + C(year, Sum) + poly(z, 2)", data).identified()
    copy = pickle.loads(pickle.dumps(panel))
    assert_allclose(copy.selection.matrix(copy.terms).values, panel.x)


def test_a_trend_counts_periods_that_no_row_has(data):
    assert panel_of("y ~ x", data[data["year"] != 2003]).trend[:5].tolist() == [1, 2, 4, 5, 6]


def test_keys_matter_only_to_lags_outside_a_panel(data):
    twice = pd.concat([data, data])
    rows = select_rows(twice, entity="firm", time="year", terms=["x"], groups=["firm^year"])
    assert len(rows) == 480 and rows.groups("firm^year")[1] == 240
    with pytest.raises(InputError, match="Duplicate keys"):
        select_rows(twice, entity="firm", time="year", terms=["lag(x)"])
    with pytest.raises(InputError, match="Give entity and time"):
        select_rows(data, terms=["lag(x)"])


def test_a_formulas_parts_and_columns_come_from_its_text():
    formula = "y - a.b ~ log(`p|q`) + C(g, Sum) + d.dt.year | f + s^t | w ~ lag(z, k=2)"
    assert named_columns(formula) == ["y", "a.b", "p|q", "g", "d", "f", "s", "t", "w", "z"]
    parts = split_parts(formula)
    assert (parts.effects, parts.endogenous) == (("f", "s^t"), "w")
    assert has_lags(formula) and not has_lags("y ~ lag + `diff(x)`")


def test_a_standard_error_that_is_rounding_is_missing():
    cov = pd.DataFrame(np.diag([1.0, 1e-30, 1e20]), list("abc"), list("abc"))
    cleaned, notes = without_noise(cov, np.ones(3))
    assert cleaned.notna().sum().sum() == 1 and "'b'" in notes[0] and "'c'" in notes[1]
