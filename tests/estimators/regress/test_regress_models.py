"""Effects, instruments, random effects and bad input."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

import firmfin as ff
from firmfin.estimators.common.clusters.effects import Effects
from firmfin.estimators.common.clusters.groups import Groups
from firmfin.estimators.regress import regress

KEYS = {"entity": "firm", "time": "year"}
quietly = pytest.mark.filterwarnings("ignore::firmfin.FirmfinWarning")


def test_it_recovers_known_slopes(simulate):
    data = simulate(1500)
    for formula, truth in [
        ("y ~ x | firm + industry^year", [1]),
        ("y_iv ~ x | firm + year | w ~ z + z2", [-0.5, 1]),
    ]:
        fit = regress(formula, data)
        assert (abs(fit.params - truth) < 3.5 * fit.bse).all()
        assert (fit.bse < 0.02).all()


@pytest.mark.parametrize("levels", [(60, 5, 9), (500, 400)], ids=["direct", "iterative"])
def test_effects_are_removed_as_by_dummies(levels):
    generator = np.random.default_rng(0)
    sets = [Groups.of(generator.integers(count, size=1200)) for count in levels]
    weights, values = generator.uniform(0.1, 9, 1200), generator.normal(size=(1200, 2)) * [1, 1e9]
    effects, root = Effects(sets, weights), np.sqrt(weights)[:, None]
    assert effects._is_small == (len(levels) == 3)
    dummies = effects.dummies().toarray() * root
    expected = values * root - dummies @ np.linalg.lstsq(dummies, values * root)[0]
    np.testing.assert_allclose((effects.remove(values) - expected) / [1, 1e9], 0, atol=1e-8)


def test_an_effect_inside_another_changes_nothing(simulate):
    data = simulate(30)
    assert regress("y ~ x | firm + industry", data).params["x"] == pytest.approx(
        regress("y ~ x | firm", data).params["x"]
    )


@quietly
@given(seed=st.integers(0, 99), power=st.integers(-9, 9))
def test_row_order_and_scale_do_not_matter(simulate, seed, power):
    data, formula = simulate(12, seed=seed), "y_iv ~ x | firm + year | w ~ z + z2"
    scaled = data.iloc[::-1].copy()
    scaled[["w", "z", "weight"]] *= 10.0**power
    fit, other = (regress(formula, frame, weights="weight") for frame in (data, scaled))
    np.testing.assert_allclose(other.pvalues, fit.pvalues, rtol=1e-5)
    np.testing.assert_allclose(other.instrument_strength, fit.instrument_strength, rtol=1e-5)


def test_singletons_are_dropped_in_turn_and_counted(simulate):
    data = simulate(10)
    chain = data.iloc[:2].assign(firm=99, year=[2001, 1900])
    fit = regress("y ~ x | firm + year", pd.concat([data, chain]), entity="firm")
    assert fit.dropped[["rows", "units"]].to_numpy().tolist() == [[2, 1]]
    assert fit.facts().clusters == {"firm": 10}


@quietly
def test_two_endogenous_regressors_equal_plm(small, from_r):
    fit, expected = (
        regress("y ~ x1 | firm | w1 + w2 ~ z1 + z2 + z3", small, cov="iid"),
        from_r["iv"],
    )
    np.testing.assert_allclose([fit.params, fit.bse], [expected["coef"], expected["se"]])
    tests = fit.endogeneity.statistic, fit.overidentification.statistic
    np.testing.assert_allclose(
        [*fit.instrument_strength["f_statistic"], *tests], expected["diagnostics"]
    )
    first = regress("w2 ~ x1 + z1 + z2 + z3 | firm", small, cov="iid")
    pd.testing.assert_frame_equal(fit.first_stages["w2"].tidy(), first.tidy())


def test_hansens_j_is_the_two_step_criterion(simulate):
    data = simulate(150)
    fit = regress("y_iv ~ x | w ~ z + z2", data, cluster="firm")
    x, z = (
        data.assign(one=1.0)[names].to_numpy()
        for names in (["w", "one", "x"], ["one", "x", "z", "z2"])
    )
    y = data["y_iv"].to_numpy()
    moments = (
        pd.DataFrame(z * (y - x @ fit.params.to_numpy())[:, None])
        .groupby(data["firm"].to_numpy())
        .sum()
    )
    root = np.linalg.inv(np.linalg.cholesky(moments.T @ moments))
    criterion = np.linalg.lstsq(root @ z.T @ x, root @ z.T @ y)[1][0]
    assert fit.overidentification.statistic == pytest.approx(criterion)


def test_regressors_that_share_their_instruments_are_weak(simulate):
    data = simulate(100)
    data["twin"] = data["z"] + data["z2"] + np.random.default_rng(1).normal(size=len(data))
    with pytest.warns(ff.FirmfinWarning, match="weak.*anderson_rubin=True"):
        fit = regress("y_iv ~ x | firm | w + twin ~ z + z2", data)
    assert (fit.instrument_strength["f_statistic"] > 100).all()
    robust = regress("y_iv ~ x | firm | w + twin ~ z + z2", data, anderson_rubin=True)
    assert robust.conf_int().loc["w"].tolist() == [-np.inf, np.inf]


def test_anderson_rubin_limits_are_where_the_instruments_turn_significant(simulate):
    data = simulate(60, strength=0.2)
    fit = regress("y_iv ~ x | firm + year | w ~ z + z2", data, anderson_rubin=True)
    for limit in fit.conf_int().loc["w"]:
        net = data.assign(y=data["y_iv"] - limit * data["w"])
        test = regress("y ~ x + z + z2 | firm + year", net).wald_test("z, z2")
        assert test.p_value == pytest.approx(0.05, abs=1e-6)


def test_random_effects_are_gls_and_mundlak_tells_when_they_fail(simulate):
    data = simulate(300).assign(y=lambda d: d["z"] + 2 * d["effect"] + d["u"])
    fit = regress("y ~ z", data, **KEYS, random_effects=True, cov="iid")
    assert (fit.sigma_effect, fit.sigma_error) == pytest.approx((2, 1), rel=0.1)
    same_firm = data["firm"].to_numpy()[:, None] == data["firm"].to_numpy()
    omega = fit.sigma_error**2 * np.eye(len(data)) + fit.sigma_effect**2 * same_firm
    gls = smf.gls("y ~ z", data, sigma=omega).fit()
    np.testing.assert_allclose([fit.params, fit.bse], [gls.params, gls.bse])
    with pytest.warns(ff.FirmfinWarning, match="Mundlak"):
        fit = regress("y ~ x + z + industry | year", data, **KEYS, random_effects=True)
    assert fit.mundlak.df == 2


def test_a_collinear_term_is_named_and_dropped(simulate):
    with pytest.warns(ff.FirmfinWarning, match="'twice' is collinear with 'x'"):
        fit = regress("y ~ x + twice | firm", simulate(20).assign(twice=lambda d: 2 * d["x"]))
    assert list(fit.params.index) == ["x"]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x + effect | firm", {}, "'effect' does not vary once firm effects"),
        ("y ~ x + C(industry) | firm", {}, r"'C\(industry\)' does not vary"),
        ("effect ~ x | firm", {}, "outcome 'effect' does not vary"),
        ("y ~ 1 | firm", {}, "no regressor"),
        ("y ~ x | firm^year", {}, "singleton"),
        ("y ~ 1 | w + x ~ z", {}, "needs an instrument"),
        ("y ~ x | w ~ x", {}, "needs an instrument"),
        ("y ~ w | w ~ z", {}, "is instrumented"),
        ("y ~ x", {"cov": "CRV1"}, "needs clusters"),
        ("y ~ x", {"cov": "crv"}, "Did you mean 'CRV1'"),
        ("y ~ x", {"cov": "iid", "cluster": "firm"}, "uses no clusters"),
        ("y ~ x", {"cov": "DK"}, "several periods"),
        ("y ~ x", {"cov": "wild", "cluster": ["firm", "year"]}, "one set of clusters"),
        ("y ~ x", {"cluster": "frim"}, "Did you mean 'firm'"),
        ("y ~ x", {"weights": "z"}, "negative in row"),
        ("y ~ x", {"random_effects": True}, "need units"),
        ("y ~ x | firm", {"random_effects": True, **KEYS}, "has random effects"),
        ("y ~ x", {"anderson_rubin": True}, "needs instruments"),
    ],
)
def test_bad_input_is_explained(simulate, formula, options, message):
    with pytest.raises(ff.InputError, match=message):
        regress(formula, simulate(14), **options)
