import numpy as np
import pandas as pd
import pytest

from firmfin.data.expression_syntax import expression_columns
from firmfin.data.expressions import evaluate, holds
from firmfin.errors import InputError

NAN = np.nan
DATA = pd.DataFrame(
    {
        "gvkey": ["001004", "001004", "001004"],
        "year": [2001, 2002, 2004],
        "x": [4.0, 0.0, NAN],
        "Total Assets": [8, 10, 12],
        "yield": [1.5, 2.5, 3.5],
        "cusip": ["030700", "12345E108", None],
        "rating": ["BBB-", "Ba1", "NR"],
        "issued": pd.to_datetime(["2016-03-10", "2017-01-01", None]),
    }
)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("(`Total Assets` - X) / 2 + -yield", [0.5, 2.5, NAN]),
        ("total_assets / x", [2, NAN, NAN]),
        ("-x^2 + 2^-1 * 4", [-14, 2, NAN]),
        ("x > 0 & year < 2003 | year == 2004", [1, 0, 1]),
        ("!missing(x) && x ~= 4", [0, 1, 0]),
        ("(!missing(x)) * ln(1.0e+00 + 0.00)", [0, 0, 0]),
        ("ifelse(gvkey == 001004, 100.05, 0)", [100.05] * 3),
        ("x - mean(x)", [2, -2, NAN]),
        ("count(x, by='gvkey') + count()", [5, 5, 5]),
        ("sum(x, by=[gvkey, year > 2002])", [4, 4, NAN]),
        ("max(x) + quantile(x, 1/4)", [5, 5, 5]),
        ("mean(x, weights=yield)", [1.5] * 3),
        ("max(issued) - month_end(issued)", [276, -30, NAN]),
        ("year(issued - x * 30) + (1 + issued - issued)", [2016, 2018, NAN]),
        ("add_months(month_end(issued), -1) - add_months(issued, 1)", [-41, -32, NAN]),
        ("'31may2016' > 2016-03-10", [1, 1, 1]),
        ("x ** 0", [1, 1, NAN]),
        ("9 ** 9 ** 9", [NAN] * 3),
        ("log(x) / log(2) + sqrt(abs(-x))", [4, NAN, NAN]),
        ("x > 0", [1, 0, NAN]),
        ("x != 0", [1, 0, NAN]),
        ("not x > 0", [0, 1, NAN]),
        ("x > 0 or year > 2003", [1, 0, 1]),
        ("x > 0 and year < 2003", [1, 0, 0]),
        ("2001 < year <= 2002", [0, 1, 0]),
        ("missing(x)", [0, 0, 1]),
        ("(x > 0) * 5", [5, 0, NAN]),
        ("coalesce(x, -1)", [4, 0, -1]),
        ("where(x > 0, 1, yield)", [1, 2.5, NAN]),
        ("max(x, 1, yield)", [4, 2.5, NAN]),
        ("lag(total_assets)", [NAN, 8, NAN]),
        ("diff(2 * yield, 2)", [NAN, NAN, 2]),
        ("lag(x > 0)", [NAN, 1, NAN]),
        ("gvkey == 1004", [1, 1, 1]),
        ("cusip not in [30700, 5]", [0, 1, NAN]),
        ("rating in ['NR', 'Ba1']", [0, 1, 1]),
        ("notch(rating) <= notch('BBB-')", [1, 0, NAN]),
        ("issued >= '2016-10-12'", [0, 1, NAN]),
        ("issued >= 2016-10-12", [0, 1, NAN]),
        ("issued - '2016-03-01'", [9, 306, NAN]),
        ("year(issued) * 100 + month(issued)", [201603, 201701, NAN]),
    ],
)
def test_values(expression, expected):
    values = evaluate(DATA, expression, entity="gvkey", time="year")
    np.testing.assert_allclose(values, expected, rtol=1e-15)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("x.mean()", "backticks"),
        ("print(x)", "Unknown function 'print'"),
        ("x[0]", "Only columns"),
        ("[x for x in year]", "Cannot read"),
        ("x = 1", "Compare with =="),
        ("x ^ 2 ^ 3", "Add parentheses"),
        ("!x == 1", "differently"),
        ("x %in% c(1, 2)", "Write x in"),
        ("x != .", "Write missing"),
        ("is.na(x)", "Write missing"),
        ("L.x > 0", "Write lag"),
        ("x#year", "for a product"),
        ("inrange(x, 1, 2)", "1 <= x <= 2"),
        ("mean(x, year)", "by=year"),
        ("max(x, 1, by=year)", "no named arguments"),
        ("quantile(x, 25)", "share from 0 to 1"),
        ("ntile(x, 0)", "number of groups"),
        ("log(x, 10)", "takes 1 argument"),
        ("lag(x, year)", "whole number"),
        ("lag(x)", "Name the time column"),
        ("yeild > 0", "Did you mean 'yield'"),
        ("rating > 'BB'", "compare notch"),
        ("rating == 1", "holds text"),
        ("issued > 2016", "date cannot be set against a number"),
        ("x", "'x' is not true or false"),
        ("-" * 500 + "x", "nested too deeply"),
    ],
)
def test_mistakes_are_explained(expression, message):
    with pytest.raises(InputError, match=message):
        holds(DATA, expression)


def test_columns_are_told_from_functions_and_text():
    assert expression_columns("year(d) == year and `a b` > yield or r == 'x'") == [
        "d",
        "year",
        "a b",
        "yield",
        "r",
    ]
