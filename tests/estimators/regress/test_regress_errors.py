"""Covariances and tests, against R, statsmodels and refits."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import firmfin as ff
from firmfin.estimators.regress import equal_slopes, regress

KEYS = {"entity": "firm", "time": "year"}


def test_cr2_and_its_tests_equal_clubsandwich(small, from_r):
    for case in from_r.index.unique("case").drop("iv"):
        (formula, cluster), expected = case.split("; "), from_r[case]
        fit = regress(formula, small, cluster=cluster)
        np.testing.assert_allclose(fit.bse[["x1", "x2"]], expected["se"], rtol=1e-8)
        np.testing.assert_allclose(fit.df_t[["x1", "x2"]], expected["df"], rtol=1e-8)
        test = fit.wald_test("x1 = 0, x2 = 0")
        assert (test.statistic, test.df_denominator) == pytest.approx(
            expected["f"] + expected["f_df"]
        )
        assert fit.wald_test("x2").p_value == pytest.approx(fit.pvalues["x2"])


def test_without_clusters_auto_is_hc2(small):
    expected = smf.ols("y ~ x1 + x2", small).fit(cov_type="HC2")
    np.testing.assert_allclose(regress("y ~ x1 + x2", small).bse, expected.bse)


def test_auto_is_crv1_with_many_equal_clusters(simulate):
    data = simulate(400)
    auto, plain = (regress("y ~ x | firm + year", data, cov=cov) for cov in ("auto", "CRV1"))
    pd.testing.assert_frame_equal(auto.tidy(), plain.tidy())


def test_average_leverage_is_close_where_it_stands_in(simulate):
    """Firm effects cross year clusters, and 260 of them are too many to take exactly."""
    data = simulate(260)
    exact = regress("y ~ x + C(firm) | year", data, cluster="year")
    fit = regress("y ~ x | firm + year", data, cluster="year")
    assert fit.bse["x"] == pytest.approx(exact.bse["x"], rel=0.02)
    assert fit.df_t["x"] == pytest.approx(exact.df_t["x"], rel=0.02)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("cov", ["iid", "HC1", "CRV1", "DK"])
def test_weighted_fits_equal_pyfixest(simulate, cov):
    import pyfixest

    data, formula = simulate(40, 12), "y ~ x + z | firm + industry^year"
    vcov = {"vcov": {"CRV1": "firm"} if cov == "CRV1" else cov}
    if cov == "DK":
        vcov["vcov_kwargs"] = {"time_id": "year", "panel_id": "firm", "lag": 2}
    peer = pyfixest.feols(formula, data, weights="weight", **vcov)
    fit = regress(formula, data, **KEYS, weights="weight", cov=cov, lags=2 if cov == "DK" else None)
    np.testing.assert_allclose(fit.params, peer.coef(), rtol=1e-6)
    np.testing.assert_allclose(fit.bse, peer.se(), rtol=1e-6)
    np.testing.assert_allclose(fit.conf_int(), peer.confint(), rtol=1e-5)
    assert (fit.rsquared, fit.rsquared_within) == pytest.approx((peer._r2, peer._r2_within))


def test_two_way_errors_are_never_below_one_way(simulate):
    for seed in range(8):
        data = simulate(20, 4, seed)
        one, other, both = (
            regress("y ~ x + z | firm + year", data, cluster=cluster).bse
            for cluster in ("firm", "year", ["firm", "year"])
        )
        assert (both >= np.maximum(one, other) * (1 - 1e-12)).all()


def test_the_wild_bootstrap_equals_refitting_each_draw(small):
    fit = regress("y ~ x1 + x2 | firm + year", small, cov="wild", draws=199, seed=3)
    (weights,) = fit._fit.bootstrap.weights()
    x = np.hstack([small[["x1", "x2"]], *(pd.get_dummies(small[key]) for key in ("firm", "year"))])
    solve, firm = np.linalg.pinv(x), small["firm"].to_numpy() - 1

    def wald(y, null):
        tested = solve[: len(null)]
        scores = np.eye(14)[firm].T @ (tested * (y - x @ (solve @ y))).T
        gap = tested @ y - null
        return gap @ np.linalg.solve(scores.T @ scores, gap)

    def p_value(*null):
        y, free = small["y"].to_numpy(), x[:, len(null) :]
        net = y - x[:, : len(null)] @ null
        residuals = net - free @ np.linalg.lstsq(free, net)[0]
        drawn = [wald(y + (draw[firm] - 1) * residuals, null) for draw in weights]
        return (1 + np.sum(drawn >= wald(y, null) * (1 - 1e-9))) / 200

    assert fit.pvalues["x1"] == p_value(0.0)
    assert fit.wald_test("x1 = 1, x2 = -1").p_value == p_value(1.0, -1.0)
    low, high = fit.conf_int().loc["x1"]
    assert max(p_value(low - 1e-4), p_value(high + 1e-4)) <= 0.05
    assert min(p_value(low + 1e-4), p_value(high - 1e-4)) > 0.05


def test_few_clusters_warn_under_crv1_only(small):
    with pytest.warns(ff.FirmfinWarning, match="few or unequal.*cov='auto'") as caught:
        fit = regress("y ~ x1 | firm", small, cov="CRV1")
    assert fit.notes == (str(caught[0].message),)
    assert not regress("y ~ x1 | firm", small).notes


def test_one_treated_firm_warns(simulate):
    data = simulate(30).assign(treated=lambda d: (d["firm"] == 0) & (d["year"] > 2003))
    with pytest.warns(ff.FirmfinWarning, match="One firm holds"):
        regress("y ~ treated | firm + year", data)


def test_common_shocks_warn_until_clustered_by_period(simulate):
    data = simulate(200, 20)
    assert not regress("y ~ x | firm + year", data, **KEYS).notes
    shocks = np.random.default_rng(1).normal(size=(2, 20))[:, data["year"] - 2000]
    data = data.assign(
        x=data["x"] + shocks[0] * data["effect"], y=data["u"] + shocks[1] * data["effect"]
    )
    with pytest.warns(ff.FirmfinWarning, match=r"year // 5.*, or \['firm', 'year'\]"):
        regress("y ~ x | firm + year", data, **KEYS)
    assert not regress("y ~ x | firm + year", data, **KEYS, cluster=["firm", "year"]).notes


def test_influence_sums_to_the_covariance(small):
    fit = regress("y ~ x1 + x2 | firm + year", small.iloc[::-1])
    sums = fit.influence.groupby(small["firm"]).sum()
    np.testing.assert_allclose(sums.T @ sums, fit.cov)


@pytest.mark.parametrize("cluster", ["firm", ["firm", "industry^year"]])
def test_equal_slopes_is_the_interacted_regression_when_firms_move(simulate, cluster):
    data = simulate(600, 30).assign(
        big=lambda d: d["z"] > 0, y=lambda d: d["y"] + d["x"] * d["effect"]
    )
    options = {"cluster": cluster, "cov": "CRV1"}
    fits = [regress("y ~ x", rows, **options) for _, rows in data.groupby("big")]
    joint = regress("y ~ x + I(x * big) | big", data, **options)
    assert equal_slopes(fits).std_error == pytest.approx(joint.bse.iloc[1], rel=2e-3)
    assert np.hypot(*(fit.bse["x"] for fit in fits)) > 1.5 * joint.bse.iloc[1]
