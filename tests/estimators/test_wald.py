import numpy as np
import pandas as pd
import pytest
from scipy import stats

import firmfin as ff
from firmfin.estimators.common.results import Result
from firmfin.estimators.common.wald import restrictions

TERMS = ["q", "lag(q)", "lag(q, 2)", "q:cf", "cash flow"]


def result(**fields):
    params, cov = pd.Series([1.0, 2, 3, 4, 5], TERMS), np.diag([1, 4, 1, 1, np.nan])
    return Result(params=params, cov=pd.DataFrame(cov, TERMS, TERMS), nobs=9, **fields)


@pytest.mark.parametrize(
    ("text", "matrix", "values"),
    [
        ("q = lag(q), lag(q,2) = 0", [[1, -1, 0, 0, 0], [0, 0, 1, 0, 0]], [0, 0]),
        ("2 * q:cf + `cash flow` = -1e-3", [[0, 0, 0, 2, 1]], [-0.001]),
        (["q", "cash flow = 1"], [[1, 0, 0, 0, 0], [0, 0, 0, 0, 1]], [0, 1]),
    ],
)
def test_terms_are_read_as_they_are_named(text, matrix, values):
    assert [part.tolist() for part in restrictions(text, TERMS)] == [matrix, values]


def test_text_and_matrix_give_the_chi_squared_test():
    for test in result().wald_test("q, lag(q) = -2"), result().wald_test(np.eye(5)[:2], [0, -2]):
        assert (test.statistic, test.df) == (pytest.approx(5), 2)
        assert test.p_value == pytest.approx(stats.chi2.sf(5, 2))


def test_finite_degrees_of_freedom_give_an_f_test():
    fit = result(df_t=7.0)
    assert fit.wald_test("q, lag(q) = -2").p_value == pytest.approx(stats.f.sf(2.5, 2, 7))
    assert fit.wald_test("lag(q)").p_value == pytest.approx(fit.pvalues["lag(q)"])


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        ("lag(q, 3) = 0", r"Did you mean 'lag\(q, 2\)'"),
        ("q = lag(q) = 0", "one equals sign"),
        ("q = 0, 2 * q = 1", "nothing new"),
        ("q * lag(q) = 1", "Cannot read"),
        ("cash flow", "singular"),
        ([[1, 0]], "5 columns"),
    ],
)
def test_bad_hypotheses_are_explained(hypothesis, message):
    with pytest.raises(ff.InputError, match=message):
        result().wald_test(hypothesis)
