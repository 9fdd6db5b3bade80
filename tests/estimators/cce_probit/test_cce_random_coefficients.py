"""The integral against quadrature, the fit against direct maximisation, and known parameters."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import firmfin as ff
from firmfin.coverage.cce_probit.panels import draw_panel
from firmfin.errors import ConvergenceWarning, FirmfinWarning
from firmfin.estimators.cce_probit.dependence import pooled_test
from firmfin.estimators.cce_probit.mixed_fit import Likelihood
from firmfin.estimators.cce_probit.mixed_model import build_model
from firmfin.estimators.cce_probit.propagation import Integrator
from firmfin.estimators.cce_probit.regressors import build_regressors
from firmfin.estimators.common.design import prepare_panel

pytestmark = pytest.mark.filterwarnings("error")
KEYS = {"entity": "firm", "time": "period"}


def draw(seed=0, **design):
    return draw_panel(np.random.default_rng(seed), **design)


def fit(data, formula="y ~ x1 + x2", **options):
    return ff.cce_probit(formula, data, method="random_coefficients", **KEYS, **options)


def model_of(data, formula, averages):
    regressors = build_regressors(prepare_panel(formula, data, **KEYS), [], averages)
    return build_model(regressors, np.ones(len(data), bool))


def by_quadrature(outcome, design, starts, means, root, order=40):
    """Each unit's log likelihood, posterior mean and summed effects, for two coefficients."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(order)
    grid = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2) @ root.T
    index = (design * means.repeat(np.diff(starts), axis=0)).sum(axis=1)[:, None] + design @ grid.T
    mass = np.exp(
        np.add.reduceat(special.log_ndtr((2 * outcome[:, None] - 1) * index), starts[:-1])
    )
    mass *= np.outer(weights, weights).ravel() / (2 * np.pi)
    posterior = mass / mass.sum(axis=1, keepdims=True)
    density = posterior * np.add.reduceat(stats.norm.pdf(index), starts[:-1])
    effects = density @ grid + density.sum(axis=1, keepdims=True) * means
    return np.log(mass.sum(axis=1)), means + posterior @ grid, effects


DATA, _ = draw(units=60, periods=40, intercept=-1.0, spells=[1, 20, 40], level_sd=1.0, observed=0.3)


def test_the_integral_agrees_with_quadrature():
    rng = np.random.default_rng(0)
    starts = np.cumsum([0, *rng.integers(1, 50, 70)])
    design = np.column_stack([np.ones(starts[-1]), rng.normal(size=starts[-1])])
    outcome = 1.0 * (design @ [-1.5, 0.5] + rng.normal(size=starts[-1]) > 0)
    means, root = rng.normal([-1.5, 0.5], 0.2, (70, 2)), np.array([[0.4, 0.0], [0.1, 0.2]])
    found = Integrator(outcome, design, starts).integrate(means, root @ root.T, tolerance=1e-9)
    likelihoods, posterior_means, effects = by_quadrature(outcome, design, starts, means, root)
    # The method is an approximation: these are its errors, not those of rounding.
    assert found.log_likelihood == pytest.approx(likelihoods.sum(), abs=2e-3 * 70)
    assert_allclose(found.means, posterior_means, atol=2e-4)
    assert_allclose(found.effects.sum(axis=0), effects.sum(axis=0), rtol=2e-3)


def test_the_integral_of_a_single_row_is_exact():
    design, means, covariance = (
        np.array([[1.0, 2.0]]),
        np.array([[-1.0, -3.0]]),
        np.diag([0.5, 2.0]),
    )
    found = Integrator(np.ones(1), design, np.arange(2)).integrate(
        means, covariance, tolerance=1e-9
    )
    assert found.log_likelihood == pytest.approx(stats.norm.logcdf(-7 / np.sqrt(9.5)), abs=1e-12)


def test_the_score_is_the_likelihoods_derivative():
    likelihood = Likelihood(model_of(DATA, "y ~ x1 + x2", "within"))
    point = likelihood.start() + np.random.default_rng(0).normal(0, 0.05, len(likelihood.start()))
    steps = 1e-4 * np.eye(len(point))
    slopes = [
        (likelihood.evaluate(point + s) - likelihood.evaluate(point - s)) / 2e-4 for s in steps
    ]
    likelihood.evaluate(point)
    assert_allclose(likelihood.score(), slopes, atol=1e-3)
    assert_allclose(likelihood.unit_scores().sum(axis=0), likelihood.score(), atol=1e-9)


def test_the_fit_agrees_with_maximum_likelihood_by_quadrature():
    data, _ = draw(units=60, periods=15, intercept=-0.8, slope_sd=0.3, shocks=0)
    model = model_of(data, "y ~ x1", False)

    def loss(parameters):
        means = (model.traits * parameters[3:]) @ np.eye(2)[model.owners]
        root = np.array([[parameters[0], 0.0], parameters[1:3]])
        return -by_quadrature(model.outcome, model.design, model.starts, means, root, 10)[0].sum()

    best = optimize.minimize(loss, np.r_[0.3, 0, 0.3, np.zeros(len(model.owners))], tol=1e-3)
    slope = best.x[3:][model.owners == 1][0] * model.restore[0, 1, 1]
    result = fit(data, "y ~ x1", averages=False)
    assert result.params["x1"] == pytest.approx(slope, abs=0.02 * result.bse["x1"])
    assert result.facts().statistics["Log likelihood"] == pytest.approx(-best.fun, abs=0.1)


def test_errors_agree_with_the_spread_over_samples():
    fits = [
        fit(draw(seed, units=80, periods=20, intercept=-0.7)[0], "y ~ x1") for seed in range(60)
    ]
    slopes, errors = np.array([(each.params["x1"], each.bse["x1"]) for each in fits]).T
    assert errors.mean() == pytest.approx(slopes.std(ddof=1), rel=0.25)


def test_known_parameters_are_recovered_with_rare_events_entry_exit_and_an_observed_factor():
    design = {"intercept": -2.3, "spells": [4, 50, 120], "level_sd": 1.0, "tie": 0.3, "gaps": 0.1}
    data, effect = draw(units=1500, periods=120, observed=0.3, **design)
    result = fit(data, common="d")
    assert result.converged and result.nobs == len(data) and result.excluded.empty
    assert (result.unit_details["events"] == 0).mean() > 0.2
    assert result.bse["x1"] < 0.025 and abs(result.params["x1"] + 0.5) < 3 * result.bse["x1"]
    found = result.marginal_effects.loc["x1"]
    assert abs(found["estimate"] - effect) < 3 * found["std_error"]


def test_unit_coefficients_of_the_original_columns_predict_the_outcomes():
    data, _ = draw(units=100, periods=60, level_sd=2.0, observed=0.5)
    data["d"] = 100 + 7 * data["d"]
    result = fit(data, common="d")
    means = data.groupby("period")[["x1", "x2"]].transform("mean").add_suffix("_bar")
    columns = data.join(means).assign(const=1.0)[result.units.columns]
    index = (columns * result.units.loc[data["firm"]].to_numpy()).sum(axis=1)
    gaps = (data["y"] - stats.norm.cdf(index)).groupby(pd.qcut(index, 5)).mean()
    assert gaps.abs().max() < 0.04
    assert_allclose(result.params, result.units.mean())


def test_serial_correlation_is_measured_and_taken_out_of_the_slopes():
    data, _ = draw(units=800, periods=80, error_persistence=0.5)
    with warnings.catch_warnings(action="ignore"):
        result = fit(data, "y ~ x1")
    assert "serially correlated (about 0.5)" in result.notes[0]
    assert abs(result.params["x1"] + 0.5) < 2 * result.bse["x1"]
    with pytest.warns(FirmfinWarning, match="Report .marginal_effects"):
        fit(draw(units=500, periods=15, error_persistence=0.8)[0])


def test_scale_labels_and_the_outcomes_sign_change_nothing_else():
    result = fit(DATA, common="d")
    changed = DATA.assign(x1=1e6 * (DATA["x1"] + 50), y=1 - DATA["y"], firm=-DATA["firm"])
    other = fit(changed.sample(frac=1, random_state=0), "y ~ x2 + x1", common="d")
    terms, scales = ["x1", "x2", "d"], [1e6, 1, 1]
    assert_allclose(-other.params[terms] * scales, result.params[terms], atol=1e-5)
    assert_allclose(other.bse[terms] * scales, result.bse[terms], rtol=5e-3)


def test_a_group_is_refitted_and_its_counts_add_up():
    result = fit(DATA, min_periods=5)
    group = result.for_units(range(45))
    assert group.units.index.union(group.excluded.index).tolist() == list(range(45))
    assert group.nobs + group.dropped["rows"].sum() == len(DATA)
    assert group.resid.notna().sum(axis=None) == group.nobs
    assert (group.unit_bse > 0).all(axis=None)
    assert group.params["x1"] != result.units.loc[group.units.index, "x1"].mean()


def test_a_dummy_that_is_constant_for_most_units_is_estimated():
    data, _ = draw(units=200, periods=30)
    data["treated"] = (data["firm"] < 60) & (data["period"] >= 5 + data["firm"] // 3)
    result = fit(data, "y ~ x1 + treated")
    assert result.n_units == 200 and abs(result.tvalues.iloc[1]) < 3 and result.bse.iloc[1] < 0.2
    with pytest.warns(ConvergenceWarning, match="predict the outcome perfectly"):
        fit(data.assign(y=data["y"].where(~data["treated"], 0)), "y ~ x1 + treated")


def test_doubtful_fits_say_so():
    with pytest.warns(ConvergenceWarning, match="did not converge in 2 iterations"):
        assert not fit(DATA, max_iterations=2).converged
    with pytest.warns(FirmfinWarning) as caught:
        fit(draw(units=30, periods=30, intercept=-2.3)[0])
    assert any("rarer outcome occurs only" in str(item.message) for item in caught)
    with pytest.warns(FirmfinWarning) as caught:
        fit(DATA.assign(y=DATA["x2"] > 0), max_iterations=100)
    assert any("predict the outcome perfectly" in str(item.message) for item in caught)


def test_the_pooled_test_is_its_sum_over_pairs():
    residuals = np.random.default_rng(0).normal(size=(6, 9))
    residuals[0, :5] = residuals[1, 5:] = np.nan
    first, second = np.triu_indices(6, 1)
    products = residuals[first] * residuals[second]
    test = pooled_test(residuals)
    assert test.statistic == pytest.approx(np.nansum(products) / np.sqrt(np.nansum(products**2)))
    assert test.pairs == 14
