"""Formulas agree with cleaning expressions and with R, and keep the released names of terms."""

import pickle
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from firmfin.data.expression_syntax import FUNCTIONS
from firmfin.data.expressions import evaluate
from firmfin.errors import InputError
from firmfin.estimators.common.design import prepare_panel
from firmfin.estimators.common.selection import select_rows

KEYS = {"entity": "firm", "time": "year"}


@pytest.fixture(scope="module")
def firms():
    rng, n = np.random.default_rng(1), 120
    days = pd.Series(pd.Timestamp("2015-06-01") + pd.to_timedelta(rng.permutation(n) * 5, "D"))
    data = pd.DataFrame(rng.normal(size=(n, 3)), columns=["x", "z", "y"])
    return data.assign(
        firm=np.arange(n) // 6,
        year=2001 + np.arange(n) % 6,
        at=rng.lognormal(size=n),
        k=rng.integers(-5, 9, n),
        m=rng.integers(1, 4, n),
        gaps=data["z"].mask(rng.random(n) < 0.2),
        g=rng.choice(list("abc"), n),
        sic=rng.choice(["0100", "2834", "6020"], n),
        cusip=rng.choice(["001004", "1E5", "100000", "12345X108"], n),
        rating=rng.choice(["AAA", "BBB-", "B"], n),
        grade=pd.Categorical(rng.choice(list("abc"), n), list("cab"), ordered=True),
        level=pd.Categorical(rng.integers(1, 4, n)),
        day=days,
        us=days.dt.strftime("%m/%d/%Y"),
        tm=[f"{day.year}m{day.month}" for day in days],
        ymd=days.dt.strftime("%Y%m%d").astype(int),
    )


def in_formula(data, expression):
    rows = select_rows(data, **KEYS, outcome=f"I({expression})")
    values = np.full(len(data), np.nan)
    values[rows.at] = rows.outcome(f"I({expression})")[0]
    return values


ONE_ARGUMENT = "abs ceil exp floor log log2 log10 log1p sqrt sign asinh"
STATISTICS = "mean median sum sd min max count"
SHARED = [
    *(f"{name}(k / 2)" for name in ONE_ARGUMENT.split()),
    *(f"x - {name}(gaps{by})" for name in STATISTICS.split() for by in ("", ", by=[g, 'm']")),
    *(f"x {sign} k" for sign in ("+", "-", "*", "/", "//", "%", "^", "<", ">=", "!=", "~=")),
    *("quantile(gaps, 0.25)", "ntile(lag(x), 3, by=year)", "mean(x, weights=at)", "max(x, gaps)"),
    *("coalesce(x / k, 0)", "missing(log(k))", "where(gaps > 0, x, 1)", "diff(x, 2)", "diff(day)"),
    *("us > '2016-01-01'", "tm >= '2016m10'", "day >= '2016m3'", "ymd > '2016-01-01'", "us == day"),
    *("day in ['2015-06-06']", "day > 20160101", "day - '2015-01-01'", "year(day + 30)"),
    *("quarter(tm)", "month(add_months(us, 6))", "month_end(day) - month_start(day)"),
    *("grade > 'a'", "where(x > 0, grade, 'a') > 'a'", "level == '2'", "cusip == 100000"),
    *("sic >= '2000'", "substr(sic, 1, 2) == '28'", "notch(rating) <= notch('BBB-')"),
]


@pytest.mark.parametrize("expression", SHARED)
def test_a_formula_computes_what_cleaning_does(firms, expression):
    expected = evaluate(firms, expression, **KEYS)
    assert expected.abs().sum() > 0
    assert_allclose(in_formula(firms, expression), expected)


def test_every_cleaning_function_is_compared():
    assert [name for name in FUNCTIONS if f"{name}(" not in " ".join(SHARED)] == []


def test_dates_as_text_compare_as_dates(firms):
    assert_allclose(in_formula(firms, "us > '2016-01-01'"), firms["day"] > "2016-01-01")
    assert_allclose(in_formula(firms, "tm >= '2016m10'"), firms["day"] >= "2016-10-01")


def test_ratings_are_not_compared_by_alphabet(firms):
    with pytest.raises(InputError, match="notch"):
        in_formula(firms, "rating >= 'BBB-'")


FROM_R = [
    *("m * k %% 3", "(m * k) %% 3", "at / m %/% 1 %% 5", "-k %% 3 * m", "z + m %in% c(1, 2)"),
    *("z * year %in% 2002:2004", "!year %in% c(2001, 2003:2004)", "ifelse(x > 0, z, NA)"),
    *("gaps * (z > median(z))", "x - mean(gaps, na.rm=TRUE)", "x > quantile(x, probs=0.75)"),
    *("as.integer(3 * x)", "round(x, digits=1)", "pnorm(x)", "as.numeric(as.Date(day))"),
]
FACTORS = ['relevel(factor(g), ref="b")', "interaction(g, m)", "cut(x, c(-Inf, 0, 1, Inf))"]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_spellings_from_r_give_its_values(firms, tmp_path):
    firms.to_csv(tmp_path / "d.csv", index=False)
    code = [f"as.numeric({e})" for e in FROM_R] + [f"model.matrix(~{e})[, -1]" for e in FACTORS]
    script = f"write.csv(with(read.csv('d.csv'), cbind({', '.join(code)})), 'r.csv')"
    (tmp_path / "s.R").write_text(script)
    subprocess.run(["Rscript", "s.R"], cwd=tmp_path, check=True)
    ours = [in_formula(firms, expression) for expression in FROM_R]
    ours += [select_rows(firms, terms=[term]).matrix(term).values for term in FACTORS]
    assert_allclose(np.column_stack(ours), pd.read_csv(tmp_path / "r.csv", index_col=0), atol=1e-12)


@pytest.mark.parametrize(
    ("term", "levels"),
    [
        ("C(sic)", ["2834.0", "6020.0"]),
        ("C(sic, Treatment(2834))", ["100.0", "6020.0"]),
        ("C(sic, Treatment('2834'))", ["0100", "6020"]),
        ("C(sic, levels=[6020, 100, 2834])", ["100", "2834"]),
        ("C(end)", ["2016-12-31"]),
    ],
)
def test_the_names_of_dummies(firms, term, levels):
    data = firms.assign(end=pd.to_datetime((2015 + firms["m"] % 2).astype(str) + "-12-31").dt.date)
    names = prepare_panel(f"y ~ {term}", data, **KEYS).names
    assert names == tuple(f"{term}[T.{level}]" for level in levels)


def test_spellings_from_pandas(firms):
    assert_allclose(in_formula(firms, "sic.isin([2834])"), firms["sic"] == "2834")
    assert_allclose(in_formula(firms, "(x > 0) ^ (z > 0)"), (firms["x"] > 0) ^ (firms["z"] > 0))


def test_a_pickle_holds_no_unused_column(firms):
    panel = prepare_panel("y ~ lag(x) + g", firms.assign(director="J. Doe"), **KEYS)
    stored = pickle.dumps(panel)
    assert b"J. Doe" not in stored
    assert pickle.loads(stored).rows.equals(panel.rows)
    assert "director" in panel.selection.source.data
