"""Agreement with R (brglm2 and lm, in reference.json), statsmodels and direct formulas."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special

from firmfin.errors import ConvergenceWarning
from firmfin.estimators.cce_probit import cce_probit
from firmfin.estimators.cce_probit.dependence import cd_test

FOLDER = Path(__file__).parent
REFERENCE = json.loads((FOLDER / "reference.json").read_text())
PANEL = pd.read_csv(FOLDER / "panel.csv")
TERMS = ["x1", "x2", "d", "const", "x1_bar", "x2_bar"]
pytestmark = pytest.mark.filterwarnings("ignore:The (mean|slope|marginal effect|CD test)")


def fit(**options):
    return cce_probit("y ~ x1 + x2", PANEL, entity="unit", time="period", common=["d"], **options)


def unit_data(unit):
    means = PANEL.groupby("period")[["x1", "x2"]].transform("mean").add_suffix("_bar")
    rows = PANEL.join(means).assign(const=1.0)[PANEL["unit"] == unit]
    return rows["y"], rows[TERMS]


@pytest.mark.parametrize(
    ("name", "options", "tolerance"),
    [
        ("ccemg_probit", {}, 1e-6),
        ("naive_probit", {"averages": False}, 1e-6),
        ("linear_probability", {"link": "linear"}, 1e-9),
    ],
)
def test_coefficients_agree_with_r(name, options, tolerance):
    result, expected = fit(**options), REFERENCE[name]
    terms = result.params.index
    assert set(terms) == set(expected["mean_group"]["estimate"])
    assert (result.nobs, result.n_units) == (REFERENCE["n_rows"], REFERENCE["n_units"])
    units = pd.DataFrame([unit["coef"] for unit in expected["units"]])
    assert_allclose(result.units, units[terms], rtol=0, atol=tolerance)
    for ours, theirs in ((result.params, "estimate"), (result.bse, "std_error")):
        values = pd.Series(expected["mean_group"][theirs])[terms]
        assert_allclose(ours, values, rtol=0, atol=tolerance)


@pytest.mark.parametrize(("name", "averages"), [("ccemg_probit", True), ("naive_probit", False)])
def test_marginal_effects_agree_with_r(name, averages):
    result, expected = fit(averages=averages), REFERENCE[name]
    effects = pd.DataFrame(expected["average_marginal_effect"])[["estimate", "std_error"]]
    assert_allclose(result.marginal_effects[effects.columns], effects, rtol=0, atol=1e-6)
    units = pd.DataFrame([unit["ame"] for unit in expected["units"]])
    assert_allclose(result.unit_marginal_effects, units, rtol=0, atol=1e-6)


def test_the_adjustment_is_not_the_jeffreys_penalty():
    jeffreys = REFERENCE["jeffreys_contrast"]["mean_group"]["estimate"]["x1"]
    assert abs(fit().params["x1"] - jeffreys) > 0.05


@pytest.mark.parametrize(("link", "model"), [("probit", sm.Probit), ("logit", sm.Logit)])
def test_maximum_likelihood_agrees_with_statsmodels(link, model):
    with pytest.warns(ConvergenceWarning, match="Excluded 8 units .* separated"):
        result = fit(link=link, firth=False)
    assert result.excluded.index.tolist() == REFERENCE["separated_units"]
    for unit in result.units.index:
        peer = model(*unit_data(unit)).fit(disp=False, tol=1e-12, cov_type="HC0")
        assert_allclose(result.units.loc[unit], peer.params, atol=1e-8)
        assert_allclose(result.unit_bse.loc[unit], peer.bse, rtol=1e-7)
        effects = peer.params[:2] * peer.model.pdf(peer.fittedvalues).mean()
        assert_allclose(result.unit_marginal_effects.loc[unit], effects, atol=1e-8)
        with np.errstate(invalid="ignore"):  # statsmodels has 0/0 at a perfect prediction.
            residuals = peer.resid_generalized.fillna(0)
        assert_allclose(result.resid.loc[unit].dropna(), residuals, atol=1e-7)


def test_linear_unit_errors_are_whites():
    result = fit(link="linear")
    assert_allclose(result.unit_bse.loc[5], sm.OLS(*unit_data(5)).fit(cov_type="HC0").bse)
    assert_allclose(result.marginal_effects["estimate"], result.params[:2])


@pytest.mark.parametrize("unit", [1, *REFERENCE["separated_units"]])
def test_firths_logit_maximises_the_jeffreys_penalised_likelihood(unit):
    """For the logit, unlike the probit, the two are the same."""
    y, z = (np.asarray(values) for values in unit_data(unit))

    def objective(theta):
        p = special.expit(z @ theta)
        penalty = np.linalg.slogdet((z.T * p * (1 - p)) @ z)[1] / 2
        return special.log_expit((2 * y - 1) * (z @ theta)).sum() + penalty

    theta = fit(link="logit").units.loc[unit].to_numpy()
    above, below = (
        np.array([objective(theta + step) for step in size * np.eye(6)]) for size in (1e-5, -1e-5)
    )
    assert_allclose((above - below) / 2e-5, 0, atol=1e-6)
    assert (above + below < 2 * objective(theta)).all()


def test_cd_is_the_scaled_sum_of_pairwise_correlations():
    result = fit()
    terms = []
    for first, second in combinations(result.resid.to_numpy(), 2):
        shared = np.isfinite(first + second)
        if shared.sum() >= 4:
            terms.append((np.corrcoef(first[shared], second[shared])[0, 1], shared.sum()))
    correlations, periods = np.array(terms).T
    test = result.cd_test()
    assert test.pairs == len(terms) < 40 * 39 / 2
    assert test.mean_correlation == pytest.approx(correlations.mean())
    assert test.statistic == pytest.approx(correlations @ np.sqrt(periods / len(terms)))


def test_cd_of_many_units_has_the_balanced_closed_form():
    residuals = np.random.default_rng(0).normal(size=(600, 20))
    total = np.triu(np.corrcoef(residuals), 1).sum()
    assert cd_test(residuals).statistic == pytest.approx(total * np.sqrt(2 * 20 / (600 * 599)))
