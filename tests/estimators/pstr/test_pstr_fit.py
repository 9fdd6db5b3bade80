import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from estimators.pstr import dense
from estimators.pstr.dense import FORMULA, KEYS, logistic, simulate
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import firmfin as ff
from firmfin.estimators.pstr import search
from firmfin.estimators.pstr.transition import Transition

# A direct effect is reported by chance in a few of many samples, and where a model is wrong.
pytestmark = pytest.mark.filterwarnings(
    "error::firmfin.errors.FirmfinWarning", "ignore:.*direct effect"
)

DESIGNS = {
    "m=1": dense.ONE,
    "m=2": (("q", 3.0, [2.8, 4.2], (0.9, 0.9)),),
    "one variable twice": (("q", 6.0, [2.9], (1, 1)), ("q", 6.0, [4.1], (-1, 1))),
    "two variables": (("q", 3.0, [2.8, 4.2], (1, 1)), ("s", 3.0, [0.2], (-1, 1))),
}


def fit(data, formula=FORMULA, **options):
    return ff.pstr(formula, data, **KEYS, **{"transition": "q", **options})


def specification(design):
    return {"transition": [t[0] for t in design], "order": [len(t[2]) for t in design]}


def mean_function(data, design):
    """The model with z and year dummies, as a function of all its parameters."""
    x, years = data[["x1", "x2"]].to_numpy(), pd.get_dummies(data["year"], drop_first=True)

    def mean(params):
        total, shapes = data[["x1", "x2", "z"]] @ params[:3], list(params[3 + 2 * len(design) :])
        for j, (variable, _, c, _) in enumerate(design):
            gamma, *locations = (shapes.pop(0) for _ in range(1 + len(c)))
            total += x @ params[3 + 2 * j : 5 + 2 * j] * logistic(data[variable], gamma, locations)
        return (total + years.to_numpy(float) @ shapes).to_numpy()

    return mean


def true_params(design):
    shifts = [value for *_, shift in design for value in shift]
    return np.array([1, 1, 0.5, *shifts, *(v for _, gamma, c, _ in design for v in (gamma, *c))])


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_agrees_with_generic_least_squares_and_a_numerical_sandwich(design):
    data = simulate(design, firms=50, keep=0.8, noise=0.1)
    ours = fit(
        data, "y_full ~ x1 + x2", non_switching=["z"], time_effects=True, **specification(design)
    )
    mean, firm = mean_function(data, design), pd.factorize(data["firm"])[0]

    def residual(params):
        gap = data["y_full"].to_numpy() - mean(params)
        return gap - (np.bincount(firm, gap) / np.bincount(firm))[firm]

    start = np.concatenate([true_params(design), np.zeros(7)])
    theirs = least_squares(residual, start, xtol=1e-14, ftol=1e-14, gtol=1e-14)
    years = ours.period_effects().iloc[1:]
    assert ours.converged
    assert ours.ssr == pytest.approx(2 * theirs.cost, rel=1e-9)
    assert_allclose([*ours.params, *years["estimate"]], theirs.x, rtol=1e-4, atol=1e-6)
    assert_allclose(ours.resid, theirs.fun, atol=1e-5)
    assert (np.abs(ours.params - true_params(design)) < 4 * ours.bse).all()

    hessian = dense.jacobian(lambda p: dense.jacobian(residual, p).T @ residual(p), theirs.x, 1e-4)
    scores = pd.DataFrame(theirs.jac * theirs.fun[:, None]).groupby(firm).sum().to_numpy()
    errors = np.linalg.norm(np.linalg.solve(hessian, scores.T), axis=1)
    assert_allclose([*ours.bse, *years["std_error"]], errors, rtol=1e-3)


def test_parameter_names():
    design = DESIGNS["two variables"]
    at = [{"gamma": 3, "c": [4.2, 2.8]}, {"gamma": 3, "c": 0.2}]
    both = fit(simulate(design), at=at, **specification(design))
    assert " ".join(both.params.index) == (
        "x1 x2 x1:g1 x2:g1 x1:g2 x2:g2 gamma_g1 c1_g1 c2_g1 gamma_g2 c1_g2"
    )
    assert both.params["gamma_g1":].tolist() == [3, 2.8, 4.2, 3, 0.2]


@pytest.mark.parametrize("c", [[3.5], [2.8, 4.2]])
def test_a_single_switching_regressor(c):
    data = simulate([("q", 3.0, c, (1.0, 0.0))], firms=150)
    result = fit(data, "y ~ x1", non_switching="x2", order=len(c))
    assert list(result.params.index) == ["x1", "x2", "x1:g", "gamma", "c1", "c2"][: 4 + len(c)]
    assert (np.abs(result.params - [1, 1, 1, 3, *c]) < 4 * result.bse).all()


def test_data_without_noise_give_the_exact_parameters():
    with pytest.warns(ff.FirmfinWarning, match="zero up to rounding"):
        result = fit(simulate(noise=0))
    assert result.converged
    assert_allclose(result.params, [1, 1, 0.7, -0.7, 4, 3.5], rtol=1e-6)


def test_intervals_cover_the_truth():
    truth = np.array([1, 1, 0.7, -0.7, 4, 3.5])
    limits = [fit(simulate(firms=120, seed=seed), starts=1).conf_int(0.2) for seed in range(40)]
    assert 0.68 < np.mean([(limit[0] < truth) & (truth < limit[1]) for limit in limits]) < 0.9


def test_finds_the_deeper_of_two_basins():
    data = simulate([("q", 9.0, [2.6], (1.6, 0)), ("q", 9.0, [4.2], (-1.2, 0))])
    with warnings.catch_warnings(action="ignore", category=ff.ConvergenceWarning):
        low, high, best = (fit(data, c_bounds=c) for c in ([2, 3.3], [3.5, 5], "range"))
    assert 2.1 < low.params["c1"] < 3.2 and 3.6 < high.params["c1"] < 4.9
    assert low.ssr != pytest.approx(high.ssr)
    assert best.ssr == pytest.approx(min(low.ssr, high.ssr))


@settings(max_examples=6)
@given(seed=st.integers(0, 1000), scale=st.sampled_from([1e-6, 1e6]), order=st.sampled_from([1, 2]))
def test_row_order_and_units_do_not_matter(seed, scale, order):
    data = simulate(DESIGNS[f"m={order}"], noise=0.1)
    changed = data.sample(frac=1, random_state=seed)
    changed[["x1", "q"]] *= scale
    base, scaled = fit(data, order=order), fit(changed, order=order)
    units = np.array([1 / scale, 1, 1 / scale, 1, scale**-order, *[scale] * order])
    assert_allclose(scaled.params, base.params * units, rtol=1e-5)
    assert_allclose(scaled.bse, base.bse * units, rtol=1e-4)


@pytest.mark.parametrize("c", [(0.3,), (-0.5, 0.8)])
def test_transition_derivatives(c):
    q, point = np.linspace(-2, 2, 9), np.array([1.7, *c])

    def at(values):
        return Transition("q", values[0], tuple(values[1:]))

    assert_allclose(at(point)(q), logistic(q, 1.7, c))
    assert_allclose(at(point).gradient(q).T, dense.jacobian(lambda p: at(p)(q), point), atol=1e-8)
    second = dense.jacobian(lambda p: at(p).gradient(q).ravel(), point)
    assert_allclose(at(point).hessian(q).reshape(len(point), -1).T, second, atol=1e-7)


@pytest.mark.parametrize(
    ("design", "options", "message"),
    [
        ((), {}, "hardly improves the fit"),
        ([("q", 1e5, [3.5], (1, 1))], {}, "gamma = .* upper bound|flat in gamma"),
        (
            [("q", 0.002, [3.5], (900, 900))],
            {"gamma_bounds": [0.5, 9]},
            "gamma = 0.5 .* lower bound",
        ),
        (dense.ONE, {"c_bounds": [4, None]}, "c1 = 4 lies on its lower bound"),
        (dense.ONE, {"c_bounds": [20, 30]}, "not identified"),
        ((), {"order": 2}, "hardly improves the fit"),
    ],
)
def test_a_doubtful_optimum_warns(design, options, message):
    with pytest.warns(ff.ConvergenceWarning, match=message):
        result = fit(simulate(design), **options)
    assert all(note in result.summary() for note in result.notes)


def test_coinciding_locations_warn():
    data = simulate(())
    data["y"] += 8 * data["x1"] * logistic((data["q"] - 3.5) ** 2, 2.0, [-0.7])
    with pytest.warns(ff.ConvergenceWarning, match="c1 and c2 coincide"):
        fit(data, order=2)


def test_a_regime_made_of_outliers_warns():
    data = simulate(())
    data.loc[::100, "q"] += 9
    data.loc[::100, "y"] += 9 * data["x1"]
    with pytest.warns(ff.ConvergenceWarning, match="only 5 rows in one regime"):
        fit(data)


def test_lifted_bounds_reach_a_location_outside_the_data():
    data = simulate([("q", 1.0, [0.0], (40, 40))], noise=0.001)
    assert data["q"].min() > 0.5
    with pytest.warns(ff.ConvergenceWarning, match="lower bound"):
        fit(data)
    with pytest.warns(ff.ConvergenceWarning, match="extrapolation"):
        lifted = fit(data, c_bounds="none")
    assert lifted.converged
    assert_allclose(lifted.params[["gamma", "c1"]], [1, 0], atol=0.01)


def test_a_step_gets_the_errors_of_a_known_threshold():
    data = simulate()
    step = fit(data, at={"gamma": 1e12, "c": 3.5})
    x = data[["x1", "x2"]].to_numpy()
    columns = np.hstack([x, x * (data[["q"]].to_numpy() > 3.5), dense.dummies(data, years=False)])
    clustered = {"groups": data["firm"], "use_correction": False}
    expected = sm.OLS(data["y"], columns).fit(cov_type="cluster", cov_kwds=clustered)
    assert_allclose(step.bse, [*expected.bse[:4], np.nan, np.nan], rtol=1e-8)
    assert "not identified" in step.summary()


def test_running_out_of_iterations_is_not_silent(monkeypatch):
    monkeypatch.setattr(search, "MAX_ITERATIONS", 1)
    with pytest.warns(ff.ConvergenceWarning, match="not a minimum"):
        assert not fit(simulate(noise=0.05)).converged


def test_evaluating_at_the_estimate_gives_the_same_result():
    data = simulate()
    found = pickle.loads(pickle.dumps(fit(data)))
    again = fit(data, at={"gamma": found.params["gamma"], "c": [found.params["c1"]]})
    assert again.converged and not again.notes
    pd.testing.assert_frame_equal(again.tidy(), found.tidy())
