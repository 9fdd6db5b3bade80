import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from firmfin.errors import InputError
from firmfin.estimators.common import linalg, streams
from firmfin.estimators.common.design import prepare_panel, require_full_rank
from firmfin.estimators.common.results import Result


def test_the_stream_is_xoshiro256_plus_plus():
    # By hand from the state (1, 2, 3, 4): rotl(1 + 4, 23) + 1, then rotl(7 + rotl(6, 45), 23) + 7.
    state = np.array([1, 2, 3, 4], np.uint64)
    assert [streams.random_bits(state) for _ in range(2)] == [41943041, 58720359]


def test_normal_draws_are_normal_in_the_body_and_the_tails():
    draws = np.empty(2_000_000)
    streams.fill_normal(streams.new_stream(np.uint64(1)), draws)
    edges = np.r_[-np.inf, np.linspace(-4.2, 4.2, 85), np.inf]
    expected = np.diff(stats.norm.cdf(edges)) * draws.size
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 1e-3
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 4 / np.sqrt(draws.size)


def test_filling_gives_the_same_draws_as_drawing_one_by_one():
    filled, single = (streams.new_stream(np.uint64(2)) for _ in range(2))
    draws = np.empty(20_000)
    streams.fill_normal(filled, draws)
    assert draws.tolist() == [streams.normal(single) for _ in draws]
    assert (filled == single).all()


def test_neighbouring_seeds_give_unrelated_uniforms():
    first = [streams.uniform(streams.new_stream(np.uint64(seed))) for seed in range(5000)]
    assert stats.kstest(first, "uniform").pvalue > 1e-3


def test_cholesky_solves_and_detects_a_singular_block():
    columns = np.random.default_rng(0).normal(size=(9, 4))
    matrix, vector = columns.T @ columns, np.arange(4.0)
    factor, solution = matrix.copy(), vector.copy()
    assert linalg.cholesky(factor, 4, 1e-12)
    linalg.solve_cholesky(factor, solution, 4)
    np.testing.assert_allclose(matrix @ solution, vector, atol=1e-12)
    assert not linalg.cholesky(np.ones((2, 2)), 2, 1e-12)


PANEL = pd.DataFrame(
    {"firm": list("bbaac"), "year": [2, 1, 2, 1, 1], "y": [4, 3, 2, 1, None], "x": [1, 2, 3, 4, 5]}
)


def test_a_panel_is_sorted_and_its_losses_are_counted():
    panel = prepare_panel("y ~ center(x) + I(x**2)", PANEL, entity="firm", time="year")
    assert panel.y.tolist() == [1, 2, 3, 4]
    assert prepare_panel("y ~ center(x)", PANEL, entity="firm", time="year").x[0] == 1.5
    assert panel.x[:, 1].tolist() == [16, 9, 4, 1]
    assert panel.dropped.to_numpy().tolist() == [["missing y", 1, 1]]


def test_columns_may_share_a_name_with_a_formula_function():
    data = PANEL.assign(I=PANEL["y"], Q=PANEL["x"], C=2.0, scale=3.0)
    panel = prepare_panel("I ~ Q + I(Q**2) + log(C) + Q:scale", data, entity="firm", time="year")
    assert panel.y.tolist() == [1, 2, 3, 4]
    assert panel.x[0].tolist() == [4, 16, np.log(2), 12]


@pytest.mark.parametrize(
    ("formula", "changes", "message"),
    [
        ("y ~ xx", {}, "Did you mean 'x'"),
        ("y ~ Q", {}, "Unknown column 'Q'"),
        ("y ~ x | firm", {}, "has a part after"),
        ("y ~ x.shift(1)", {}, "Write lag"),
        ("y ~ x + x^2", {}, "Write a square as I"),
        ("y x", {}, "must have the form"),
        ("y ~ x +* 2", {}, "Cannot read the formula"),
        ("y ~ x", {"year": 1}, "Duplicate keys.*firm=b, year=1"),
        ("y ~ x", {"x": [1, np.inf, 3, 4, 5]}, "'x' must hold finite numbers, but row 1"),
        ("y ~ x", {"x": ["1", "2", "oops", "4", "5"]}, "row 2 has 'oops'"),
        ("y ~ log(x)", {"x": [np.inf, 2, 3, 4, 5]}, "row 0 has 'inf'"),
        ("y ~ x", {"x": np.nan}, "'x' is missing in 5 of 5"),
    ],
)
def test_bad_input_names_its_cause(formula, changes, message):
    with pytest.raises(InputError, match=message):
        prepare_panel(formula, PANEL.assign(**changes), entity="firm", time="year")


def test_the_rank_check_ignores_scale_and_names_the_partners():
    a, b = np.random.default_rng(0).normal(size=(2, 20))
    require_full_rank(np.c_[1e9 * a, 1e-9 * b], ["a", "b"])
    with pytest.raises(InputError, match="'c' is collinear with 'a'\\."):
        require_full_rank(np.c_[a, b, 1e6 * a], ["a", "b", "c"])


def test_a_result_speaks_statsmodels_and_keeps_text_as_text():
    names = ["S&P's_50%", "$x$"]
    cov = pd.DataFrame(np.diag([1.0, 4.0]), names, names)
    result = Result(params=pd.Series([1.96, -1.0], names), cov=cov, nobs=9, converged=False)
    assert result.pvalues.iloc[0] == pytest.approx(0.05, abs=1e-4)
    assert result.conf_int().iloc[1].tolist() == pytest.approx([-4.92, 2.92], abs=1e-3)
    assert r"S\&P's\_50\%" in result.to_latex()
    assert "Converged: NO" in result.summary()
    assert [label.get_text() for label in result.plot().axes[0].get_yticklabels()] == names
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.nobs = 1
