"""The kernels against plain NumPy, SciPy's optimiser and the library's own tests."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit

from firmfin.estimators.common.streams import new_stream
from firmfin.estimators.pstr import pstr, pstr_homogeneity
from firmfin.papers.pstr.monte_carlo import evaluation, homogeneity, panels
from firmfin.papers.pstr.monte_carlo.columns import fit_linear
from firmfin.papers.pstr.monte_carlo.criterion import evaluate
from firmfin.papers.pstr.monte_carlo.fit import COLLINEAR, ON_BOUND, fit
from firmfin.papers.pstr.monte_carlo.panels import RESPONSE, X1, X2, Q, Y, Z
from firmfin.papers.pstr.monte_carlo.statistics import projected_statistics, raw_statistics
from firmfin.tasks.monte_carlo import replication_seeds

SWITCH = {"beta": 1, "gamma": 3, "c": [3.5]}
TWO_STEPS = [{"beta": 0.7, "gamma": 8, "c": [3]}, {"beta": 0.7, "gamma": 8, "c": [4]}]
DESIGN = {"firms": 70, "periods": 10, "heteroskedastic": True, "burn_in": 0}
ORDERS = (1, 2, 3)


def draw(seed, *, firms, **process):
    """A panel, and the stream as a replication finds it after drawing that panel."""
    stream = new_stream(np.uint64(seed))
    panel = np.zeros((panels.ROWS, process["periods"], firms))
    panels.draw_panel(stream, panels.make_process(**process), panel)
    return panel, stream


def signs(stream, shape, *, by_firm):
    out = np.zeros(shape)
    panels.flip_signs(stream, np.ones(shape), by_firm, out, np.zeros(shape))
    return out


def within(*columns):
    return np.column_stack([(column - column.mean(axis=0)).ravel() for column in columns])


def residual(target, regressors):
    return target - regressors @ np.linalg.lstsq(regressors, target)[0]


def powers(columns, variable, order):
    return within(*(x * variable**power for power in range(1, order + 1) for x in columns))


def lm(u, null, tested, *, projected=True):
    rest = residual(tested, null)
    u = residual(u, null) if projected else u
    score = tested.T @ u
    return score @ np.linalg.solve(rest.T @ rest, score) / np.mean(u**2)


def regression(panel, y, at):
    """The columns x and x·g, the null regressors and the residual at (ln γ, c)."""
    x1, x2, q = panel[[X1, X2, Q]]
    g = expit(np.exp(at[0]) * (q - at[1]))
    columns = [x1, x2, x1 * g, x2 * g]
    slopes = np.linalg.lstsq(within(*columns), within(y)[:, 0])[0]
    steepness = (slopes[2] * x1 + slopes[3] * x2) * g * (1 - g)
    u = within(y)[:, 0] - within(*columns) @ slopes
    return columns, within(*columns, steepness * (q - at[1]), steepness), u


def mean_square(at, panel, y):
    return np.mean(regression(panel, y, at)[2] ** 2)


def scipy_fit(panel, y, start):
    bounds = [(value - 2, value + 2) for value in start]
    options = {"maxcor": 5, "gtol": 0}
    return minimize(
        mean_square, start, (panel, y), "L-BFGS-B", jac="3-point", bounds=bounds, options=options
    )


def kernel_fit(panel, start):
    fit_linear(panel, np.zeros_like(panel[:2]))
    return fit(panel, start, np.zeros_like(panel[:5]))


def as_frame(panel):
    period, firm = np.indices(panel[Y].shape)
    columns = {"firm": firm, "t": period, "x1": panel[X1], "x2": panel[X2], "q": panel[Q]}
    columns["y"] = panel[Y] + 10 * np.sin(firm)
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def ordered(results, name):
    return [results[f"{name}{order}"][0] for order in ORDERS]


def test_variables_follow_the_autoregression_from_zero():
    design = {**DESIGN, "firms": 20_000, "transitions": [], "second_variable": True}
    variables = draw(1, **design)[0][[X1, X2, Q, Z]]
    before = np.concatenate([np.zeros_like(variables[:, :1]), variables[:, :-1]], axis=1)
    shocks = variables - np.array([0.5, 0.4, 0.3, 0.3])[:, None, None] * before
    assert shocks[:, 0].mean(axis=1) == pytest.approx([0.2, 0.2, 2.45, 2.45], abs=0.015)
    assert np.cov(shocks.reshape(4, -1)) == pytest.approx(0.1 + 0.2 * np.eye(4), abs=0.004)


def test_a_burn_in_starts_from_the_stationary_distribution():
    panel, _ = draw(1, **{**DESIGN, "firms": 20_000, "burn_in": 20}, transitions=[])
    assert panel[Q, 0].mean() == pytest.approx(3.5, abs=0.015)
    assert panel[X1, 0].var() == pytest.approx(0.3 / (1 - 0.5**2), abs=0.015)


@pytest.mark.parametrize(("clock", "unit"), [("periods", 10), ("fraction", 1)])
def test_the_response_adds_the_transitions_and_the_change(clock, unit):
    transitions = [SWITCH, {"beta": -0.7, "gamma": 4, "c": [3, 4]}]
    change = {"beta": 0.7, "gamma": 4, "c": [0.3, 0.7], "clock": clock}
    panel, _ = draw(2, **DESIGN, transitions=transitions, change=change)
    plain, _ = draw(2, **DESIGN, transitions=[])
    q, share = panel[Q], np.arange(1, 11)[:, None] / 10
    slope = 1 + expit(3 * (q - 3.5)) - 0.7 * expit(4 * (q - 3) * (q - 4))
    slope *= 1 + 0.7 * expit(4 * unit**2 * (share - 0.3) * (share - 0.7))
    assert panel[Y] - plain[Y] == pytest.approx((slope - 1) * (panel[X1] + panel[X2]))


def test_heteroskedasticity_is_a_standard_normal_slope_per_firm():
    design = {**DESIGN, "firms": 5000, "transitions": []}
    varied, _ = draw(3, **design)
    plain, _ = draw(3, **{**design, "heteroskedastic": False})
    x, extra = plain[[X1, X2]].T, (varied[Y] - plain[Y]).T[..., None]
    slopes = np.linalg.pinv(x) @ extra
    assert np.allclose(x @ slopes, extra)
    assert np.cov(slopes[..., 0].T) == pytest.approx(np.eye(2), abs=0.07)
    assert np.var(plain[Y] - plain[X1] - plain[X2]) == pytest.approx(1, abs=0.025)


def test_signs_are_fair_and_shared_within_a_firm_only_when_clustered():
    stream = new_stream(np.uint64(4))
    by_firm, by_row = (signs(stream, (5, 10_000), by_firm=choice) for choice in (True, False))
    assert (by_firm == by_firm[0]).all()
    assert set(np.unique(by_row)) == {-1, 1}
    assert np.abs(by_row @ by_row.T / 10_000 - np.eye(5)).max() < 0.04
    assert abs(np.mean(by_firm[0, 1:] * by_firm[0, :-1])) < 0.04


@pytest.mark.parametrize("seed", range(3))
def test_homogeneity_statistics_equal_a_refit_of_each_response(seed):
    design = {**DESIGN, "transitions": [SWITCH]}
    results = homogeneity.simulate(np.array([seed], np.uint64), **design, all_tests=True)
    panel, stream = draw(seed, **design)
    x, null = panel[[X1, X2]], within(*panel[[X1, X2]])
    u = residual(within(panel[Y])[:, 0], null).reshape(panel[Y].shape)
    responses = {"lm": panel[Y]}
    for name in ("wcb", "wb"):
        responses[name] = panel[Y] - u + signs(stream, u.shape, by_firm=name == "wcb") * u
    for name, y in responses.items():
        expected = [lm(within(y)[:, 0], null, powers(x, panel[Q], order)) for order in ORDERS]
        assert ordered(results, name) == pytest.approx(expected, rel=1e-6)
    options = {"entity": "firm", "time": "t", "transition": "q", "draws": 0}
    for name, y in (responses | {"hac": panel[Y]}).items():
        library = pstr_homogeneity("y ~ x1 + x2", as_frame(panel).assign(y=y.ravel()), **options)
        expected = library["hac" if name == "hac" else "lm"].tolist()
        assert ordered(results, name) == pytest.approx(expected, rel=1e-6)


def test_the_criterion_and_its_gradient_equal_least_squares():
    panel, _ = draw(5, **DESIGN, transitions=[SWITCH])
    fit_linear(panel, np.zeros_like(panel[:2]))
    point = evaluate(panel, (1.0, 3.0), (0.5, 0.2), np.sum(panel[RESPONSE] ** 2))
    assert point.value == pytest.approx(mean_square((1.5, 3.2), panel, panel[Y]), rel=1e-12)
    gradient = approx_fprime([1.5, 3.2], mean_square, 1e-7, panel, panel[Y])
    assert point.gradient == pytest.approx(gradient, abs=1e-6)


def test_the_search_ends_where_scipy_does():
    """On small panels with several minima, where a different line search may now and then part."""
    start, agreed, bounded = (np.log(8), 3.0), 0, 0
    for seed in range(60):
        panel, _ = draw(seed, **{**DESIGN, "firms": 20, "periods": 5}, transitions=TWO_STEPS)
        estimate, ending = kernel_fit(panel, start)
        gap = mean_square(estimate, panel, panel[Y]) - scipy_fit(panel, panel[Y], start).fun
        agreed += abs(gap) < 1e-6
        bounded += ending == ON_BOUND
        assert np.abs(np.subtract(estimate, start)).max() <= 2 + 1e-12
    assert agreed >= 54
    assert 0 < bounded < 60


def test_the_search_recovers_the_transition():
    design = {**DESIGN, "firms": 5000, "heteroskedastic": False}
    (log_gamma, c), _ = kernel_fit(draw(6, **design, transitions=[SWITCH])[0], (2.0, 3.0))
    assert np.exp(log_gamma) == pytest.approx(3, abs=0.3)
    assert c == pytest.approx(3.5, abs=0.05)


def test_a_transition_outside_the_data_is_reported_as_collinear():
    panel, _ = draw(6, **DESIGN, transitions=[SWITCH])
    assert kernel_fit(panel, (5.0, 30.0))[1] == COLLINEAR


@pytest.mark.parametrize("score", ["raw", "projected"])
@pytest.mark.parametrize(
    ("against", "columns"), [("time", "x_and_xg"), ("second", "x_and_xg"), ("same", "x")]
)
def test_evaluation_statistics_equal_a_plain_computation(against, columns, score):
    design = {**DESIGN, "transitions": [SWITCH]}
    results = evaluation.simulate(
        np.array([7], np.uint64), **design, against=against, columns=columns, score=score
    )
    assert results["redraws"][0] == 0
    panel, stream = draw(7, **design, second_variable=against == "second")
    z = {"time": np.arange(1, 11)[:, None] / 10, "second": panel[Z], "same": panel[Q]}[against]
    y, at, interacted = panel[Y].copy(), (np.log(3), 3.5), None
    for name in ("lm", "wcb"):
        panel[Y] = y
        at, _ = kernel_fit(panel, at)
        own, null, u = regression(panel, y, at)
        if interacted is None or score == "projected":
            interacted = own[:2] if columns == "x" else own
        tested = [powers(interacted, z, order) for order in ORDERS]
        expected = [lm(u, null, each, projected=score == "projected") for each in tested]
        assert ordered(results, name) == pytest.approx(expected, rel=1e-4)
        sound = [lm(u, null, powers(own[:2], z, order)) for order in ORDERS]
        sound = [np.nan] * 3 if against == "time" else sound
        assert ordered(results, f"sound_{name}") == pytest.approx(sound, rel=1e-4, nan_ok=True)
        y = y + (signs(stream, y.shape, by_firm=True) - 1) * u.reshape(y.shape)


def test_the_sound_test_is_the_librarys_on_the_first_sample_even_when_that_is_redrawn():
    design = {**DESIGN, "transitions": TWO_STEPS}
    seeds = replication_seeds(8, 0, 12)
    results = evaluation.simulate(seeds, **design, against="same", columns="x_and_xg", score="raw")
    assert 0 < np.count_nonzero(results["redraws"]) < 12
    for row, seed in enumerate(seeds):
        panel, _ = draw(seed, **design)
        (log_gamma, c), _ = kernel_fit(panel, (np.log(8), 3.0))
        at = {"gamma": np.exp(log_gamma), "c": [c]}
        model = pstr("y ~ x1 + x2", as_frame(panel), entity="firm", time="t", transition="q", at=at)
        expected = model.test_remaining_heterogeneity(draws=0)["lm"].tolist()
        assert [results[f"sound_lm{m}"][row] for m in ORDERS] == pytest.approx(expected, rel=1e-3)


def test_a_redundant_column_is_passed_over_or_fails_the_authors_statistic():
    columns = np.random.default_rng(9).normal(size=(50, 5))
    columns[:, 2] = 0
    gram, places, out = columns.T @ columns, np.arange(5), np.zeros(3)
    assert not raw_statistics(gram, places, 1, 50, out)
    projected_statistics(gram, places, 1, 50, out)
    u, null = columns[:, 4], columns[:, :1]
    first, both = lm(u, null, columns[:, [1]]), lm(u, null, columns[:, [1, 3]])
    assert out == pytest.approx([first, first, both])


@pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")
@pytest.mark.parametrize("against", ["time", "second", "same"])
@pytest.mark.parametrize("seed", range(3))
def test_a_replication_and_its_draw_equal_the_librarys_own_fits_and_tests(against, seed):
    """Each side finds its own γ and c within the authors' bounds, by its own stopping rule."""
    design = {**DESIGN, "firms": 160, "heteroskedastic": False, "transitions": [SWITCH]}
    columns = "x_and_xg" if against == "time" else "x"
    results = evaluation.simulate(
        np.array([seed], np.uint64), **design, against=against, columns=columns, score="projected"
    )
    panel, stream = draw(seed, **design, second_variable=against == "second")
    data = as_frame(panel).assign(second=panel[Z].ravel(), same=panel[Q].ravel())
    gamma, c, reach = 3, 3.5, np.array([-2, 2])
    for name in ("lm", "wcb"):
        bounds = {"gamma_bounds": gamma * np.exp(reach), "c_bounds": c + reach}
        model = pstr("y ~ x1 + x2", data, entity="firm", time="t", transition="q", **bounds)
        gamma, c = model.params[["gamma", "c1"]]
        if against == "time":
            table = model.test_constancy(draws=0)
        else:
            table = model.test_remaining_heterogeneity(against, draws=0)
        assert ordered(results, name) == pytest.approx(table["lm"].tolist(), rel=1e-3, abs=1e-3)
        data["y"] += (
            signs(stream, panel[Y].shape, by_firm=True).ravel() - 1
        ) * model.resid.sort_index()
