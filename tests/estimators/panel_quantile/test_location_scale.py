import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from firmfin.coverage.panel_quantile.designs import GRID
from firmfin.coverage.panel_quantile.draw import Design
from firmfin.coverage.panel_quantile.replicate import replicate
from firmfin.errors import ConvergenceWarning, FirmfinWarning
from firmfin.estimators.panel_quantile.location_scale import maximise
from firmfin.estimators.panel_quantile.location_scale.knots import SPLIT
from firmfin.estimators.panel_quantile.location_scale.model import FLOOR, Model
from firmfin.tasks.monte_carlo import replication_seeds

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")
TAUS = [0.1, 0.5, 0.9]
KNOTS = SPLIT.scores


@pytest.fixture
def likelihood(fit):
    def call(data, formula="y ~ x + d", **options):
        return fit(data, formula, **{"method": "location_scale", "tau": TAUS, **options})

    return call


@pytest.fixture(scope="module")
def small():
    return Design(firms=150, effect=0.5, rho=0.3, gaps=0.1).draw(0)


@pytest.fixture(scope="module")
def tiny():
    """Two units, one with a gap, at parameters that use every part of the model."""
    generator = np.random.default_rng(0)
    x = generator.normal(size=(6, 1))
    model = Model(
        y=generator.normal(size=6),
        location=x,
        spread=x,
        shape=x,
        elapsed=np.array([0, 1, 2, 1, 0, 1]),
        starts=np.array([0, 4, 6]),
        is_serial=True,
    )
    logs = 0.15 * KNOTS + 0.1 * np.cos(3 * KNOTS)
    theta = np.array([0.3, 0.2, 0.1, 0.1, -0.1, *logs, 0.5, 2.0])
    return model, model.evaluate(theta, 512, np.array([[0.0, 1.0], [0.0, 1.0]]))


def test_the_likelihood_against_scipys_densities(tiny):
    model, point = tiny
    beta, gamma, side, skew, tails, *logs, _, _ = point.theta
    rho, freedom = np.tanh(0.5), 2 + np.exp(2.0)
    scores, effects = np.linspace(-200, 200, 80_001), np.linspace(-30, 30, 12_001)
    expected = 0.0
    for rows, years in (([0, 1, 2, 3], [0, 1, 3, 4]), ([4, 5], [0, 1])):
        z, jacobian = [], 1.0
        for y, (x,) in zip(model.y[rows], model.location[rows], strict=True):
            spread = 1 + x * (gamma + [side, skew, tails] @ SPLIT.profiles[:3])
            slope = np.interp(scores, KNOTS, np.hypot(spread * np.exp(logs), FLOOR))
            quantile = integrate.cumulative_trapezoid(slope, scores, initial=0)
            z.append(np.interp(y - beta * x - effects, quantile - quantile[40_000], scores))
            jacobian /= np.interp(z[-1], scores, slope)
        law = stats.multivariate_t(shape=rho ** abs(np.subtract.outer(years, years)), df=freedom)
        expected += np.log(integrate.trapezoid(law.pdf(np.transpose(z)) * jacobian, effects))
    away = point.theta - model.start
    assert point.value + away @ model.penalty @ away / 2 == pytest.approx(expected, abs=1e-3)


def test_the_gradient_against_differences(tiny):
    model, point = tiny

    def value(shift):
        return model.evaluate(point.theta + shift, point.nodes, point.places, moves=0).value

    differences = [(value(h) - value(-h)) / 2e-7 for h in 1e-7 * np.eye(len(point.theta))]
    np.testing.assert_allclose(model.gradient(point), differences, atol=1e-4)
    of_penalty = model.penalty @ (point.theta - model.start)
    np.testing.assert_allclose(model.scores(point).sum(axis=0) - of_penalty, differences, atol=1e-4)


@pytest.mark.parametrize(
    "design",
    [
        {"errors": "skewed", "rho": 0.5},
        {"errors": "heavy", "effect_shape": "skewed"},
        {"years": (2, 2), "span": 2, "firms": 4000},
    ],
    ids=str,
)
def test_recovers_the_slopes_that_the_pooled_fit_misses(fit, likelihood, design):
    law = Design(**{"firms": 1500, "effect": 0.7, **design})
    data, truth = law.draw(0), np.array([law.true_slope(tau) for tau in TAUS])

    def distances(result):
        return np.abs((result.params.xs("x", level=1) - truth) / result.bse.xs("x", level=1))

    result = likelihood(data)
    assert result.converged
    assert distances(result).max() < 3
    assert result.bse.max() < 0.05
    assert result.rho == pytest.approx(law.rho, abs=0.05)
    assert distances(fit(data, "y ~ x + d", tau=TAUS, design="mundlak")).max() > 3


def test_any_firm_effect_leaves_the_fit_as_it_was(likelihood, small):
    effect = 100 * small.groupby("firm")["x"].transform("max") ** 3
    moved = likelihood(small.assign(y=small["y"] + effect))
    pd.testing.assert_frame_equal(moved.tidy(), likelihood(small).tidy(), rtol=1e-5)


def test_units_order_and_the_spacing_of_periods_do_not_matter(likelihood, small):
    changed = small.assign(y=-1e6 * small["y"], x=1e-3 * small["x"] + 5, year=5 * small["year"])
    found, plain = likelihood(changed.sample(frac=1, random_state=0)), likelihood(small)
    for tau, mirrored in zip(TAUS, reversed(TAUS), strict=True):
        np.testing.assert_allclose(found.at(mirrored).params / [-1e9, -1e6], plain.at(tau).params)
        np.testing.assert_allclose(found.at(mirrored).bse / [1e9, 1e6], plain.at(tau).bse, 1e-4)


def test_the_result(likelihood, small):
    data = small[(small["firm"] > 2) | ~small["firm"].duplicated()]
    result, singles = likelihood(data, time_effects=True), 3
    assert result.dropped[["rows", "units"]].to_numpy().tolist() == [[singles, singles]]
    assert (result.nobs, result.n_units) == (len(data) - singles, 150 - singles)
    assert result.terms == ["x", "d"]
    assert result.nuisance["term"].nunique() == 7
    assert result.wald_across("x")["p_value"].item() < 0.001
    assert len(result.plot().axes) == 2
    overall = result.specification.set_index("assumption")["p_value"]["all"]
    assert result.at(0.1).facts().statistics["Specification test p-value"] == overall
    assert "location-scale" in result.summary()


def test_a_slope_that_is_the_same_at_every_quantile_can_be_tested(likelihood, small):
    result = likelihood(small, tau=np.linspace(0.1, 0.9, 9))
    assert result.wald_across("d")["p_value"].item() > 0.01
    assert result.wald_across("x")["p_value"].item() < 0.001
    assert result.wald("d = 0.5", joint=True)["p_value"].item() > 0.01
    assert result.wald("d = 0.4", joint=True)["p_value"].item() < 0.001


def broken(assumption):
    data = Design(effect=0.35, response="upper" if assumption == "shape" else "both").draw(0)
    noise = pd.Series(np.random.default_rng(1).normal(0, 0.5, len(data)))
    if assumption == "linearity":
        data["y"] += 0.5 * data["x"] ** 2
    if assumption == "dependence":
        data["y"] += noise + noise.groupby(data["firm"]).shift(2).fillna(noise.shift(99)).fillna(0)
    if assumption == "exogeneity":
        data["y"] += 0.2 * data.groupby("firm")["d"].shift(-1).fillna(0)
    return data


@pytest.mark.parametrize("assumption", ["shape", "linearity", "dependence", "exogeneity"])
def test_the_specification_test_names_the_assumption_that_fails(likelihood, assumption):
    with pytest.warns(FirmfinWarning, match="specification test rejects"):
        p_values = likelihood(broken(assumption)).specification.set_index("assumption")["p_value"]
    assert p_values.drop("all").idxmin() == assumption


def test_shapes_mend_the_tail_that_location_and_scale_miss(likelihood):
    data = Design(firms=1000, effect=0.35, response="upper").draw(0)
    plain, shaped = likelihood(data), likelihood(data, method="location_scale_shape")
    assert 'method="location_scale_shape"' in plain.notes[0]
    assert abs(plain.params[0.1, "x"] - 1) > 2 * plain.bse[0.1, "x"]
    for tau in (0.1, 0.5):  # The path has a kink at the median.
        assert abs(shaped.params[tau, "x"] - 1) < 2 * shaped.bse[tau, "x"]


def test_non_convergence_is_reported(likelihood, small, monkeypatch):
    monkeypatch.setattr(maximise, "MAX_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="maximum was not reached"):
        assert not likelihood(small).converged


def test_a_mass_of_tied_outcomes_warns(likelihood, small):
    with pytest.warns(FirmfinWarning, match="30% of the outcomes share one value"):
        likelihood(small.assign(y=small["y"].clip(small["y"].quantile(0.3))))


def test_a_wild_outlier_warns(likelihood, small):
    with pytest.warns(FirmfinWarning, match="Winsorise"):
        likelihood(small.assign(y=small["y"].mask(small.index == 3, 1e6)))


def test_errors_that_act_like_a_unit_effect_warn(likelihood):
    with pytest.warns(FirmfinWarning, match="can hardly be told from the unit effect"):
        likelihood(Design(firms=200, rho=0.98).draw(0))


def test_the_grids_truth_is_the_slope_of_the_quantile(fit):
    law = Design(firms=6000, errors="skewed", volatility=0.45, response="upper")
    result = fit(law.draw(0), "y ~ x + d", tau=0.9, design="mundlak")
    assert abs(result.params["x"] - law.true_slope(0.9)) < 3 * result.bse["x"] < 0.07


def test_a_slice_of_the_grid():
    found = replicate(replication_seeds(2, 0, 8), **GRID.designs["Firm effect"])
    assert set(found) == {
        f"{name}_{part}" for name in GRID.quantities for part in ("default", "warned", "remedy")
    }
    assert found["slope_90_warned"].all()
    assert found["slope_90_remedy"].sum() <= 2


def test_a_kink_at_the_median_is_allowed_for_however_many_firms(likelihood):
    data = Design(firms=8000, effect=0.35, response="upper").draw(0)
    shaped = likelihood(data, method="location_scale_shape")
    low, high = shaped.at(0.5).conf_int().loc["x"]
    # The true path's slope jumps by 0.3 there, which the knots at ±0.25 round off by about 0.02.
    assert low < 1 < high
    assert 0.01 < shaped.bse[0.5, "x"] < 0.04
