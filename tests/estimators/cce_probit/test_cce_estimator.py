"""Recovery of known parameters, invariances, exclusions and bad input."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import firmfin as ff
from firmfin.errors import ConvergenceWarning, FirmfinWarning, InputError

pytestmark = pytest.mark.filterwarnings("error", "ignore:The (slope|marginal effect) of")


def simulate(units=30, periods=60, *, loading=0.8, link="probit", seed=0):
    """Slopes of 0.5 and −0.5, and one shock that moves x1 and the outcome."""
    rng = np.random.default_rng(seed)
    shock, d = rng.normal(size=(2, periods))
    x1 = rng.normal(1, 0.2, (units, 1)) * shock + rng.normal(size=(units, periods))
    x2 = rng.normal(size=(units, periods))
    index = 0.5 * (x1 - x2) + 0.3 * d + loading * shock
    noise = rng.normal(size=x1.shape) if link == "probit" else rng.logistic(size=x1.shape)
    columns = {"y": (index + noise > 0).astype(int), "x1": x1, "x2": x2, "index": index}
    keys = pd.MultiIndex.from_product([range(units), range(periods)], names=["firm", "month"])
    data = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, keys)
    return data.reset_index().assign(d=np.tile(d, units))


DATA = simulate()


def fit(data=DATA, formula="y ~ x1 + x2", **options):
    return ff.cce_probit(formula, data, entity="firm", time="month", **{"common": "d", **options})


@pytest.mark.parametrize(("link", "density"), [("probit", stats.norm), ("logit", stats.logistic)])
def test_known_slopes_are_recovered_and_the_naive_estimator_is_biased(link, density):
    data = simulate(400, 150, link=link)
    result = fit(data, link=link)
    truth = pd.Series({"x1": 0.5, "x2": -0.5, "d": 0.3})
    assert ((result.params - truth) / result.bse).abs().max() < 3
    effect = 0.5 * density.pdf(data["index"]).mean()
    assert result.marginal_effects.loc["x1", "estimate"] == pytest.approx(effect, abs=0.006)
    naive = fit(data, link=link, averages=False)
    assert naive.params["x1"] > 0.7
    assert naive.cd_test().statistic > 50 > 5 > abs(result.cd_test().statistic)


def test_unit_errors_match_the_spread_of_unit_estimates():
    result = fit(simulate(400, 400, loading=0.3))
    assert result.unit_bse["x1"].mean() == pytest.approx(result.units["x1"].std(), rel=0.1)


def test_cd_is_near_standard_normal_without_common_shocks():
    samples = (simulate(loading=0, seed=seed) for seed in range(40))
    with warnings.catch_warnings(action="ignore"):
        values = np.array([fit(data).cd_test().statistic for data in samples])
    assert abs(values.mean()) < 0.5 and 0.7 < values.std() < 1.3


@settings(max_examples=5)
@given(seed=st.integers(0, 10**6))
def test_row_order_changes_nothing(seed):
    data = DATA.sample(frac=0.9, random_state=0)
    shuffled = data.sample(frac=1, random_state=seed)
    assert_frame_equal(fit(shuffled).units, fit(data).units, check_exact=True)


@given(power=st.integers(-12, 12), shift=st.floats(-1e4, 1e4))
def test_a_regressors_units_only_rescale_its_slope(power, shift):
    rescaled = fit(DATA.assign(x1=(DATA["x1"] + shift) * 10.0**power)).units
    assert_allclose(rescaled[["x1", "x2"]] * [10.0**power, 1], fit().units[["x1", "x2"]], atol=1e-7)


def test_swapping_the_outcomes_reverses_every_sign():
    assert_allclose(fit(DATA.assign(y=1 - DATA["y"])).units, -fit().units, atol=1e-12)


def test_a_boolean_outcome_and_text_keys_are_accepted():
    months = pd.period_range("2000-01", periods=60, freq="M")[DATA["month"]]
    data = DATA.assign(y=DATA["y"] == 1, firm="f" + DATA["firm"].astype(str), month=months)
    assert_allclose(fit(data).params, fit().params)
    assert_allclose(fit(formula="I(y > 0) ~ x1 + x2").params, fit().params)


def test_unusable_units_are_listed_with_their_reasons():
    data = DATA[(DATA["firm"] != 0) | (DATA["month"] < 29)].copy()
    firm = data["firm"]
    data.loc[firm == 1, "y"] = 0
    data.loc[firm == 2, "y"] = 1
    data.loc[firm == 3, "y"] = (data["month"] == 5).astype(int)
    data.loc[firm == 4, "x1"] = 7.0
    data.loc[firm == 5, "x2"] = 3 * data["x1"] - data["d"]
    data.loc[(firm == 6) & (data["month"] < 3), "x1"] = np.nan
    result = fit(data, min_events=2)
    assert result.excluded["reason"].to_dict() == {
        0: "fewer than 30 periods",
        1: "no event",
        2: "an event in every period",
        3: "fewer than 2 events",
        4: "x1 is constant or collinear",
        5: "x2 is constant or collinear",
    }
    assert result.converged and result.units.index.tolist() == list(range(6, 30))
    assert result.nobs + result.dropped["rows"].sum() == len(data)
    assert result.dropped["units"].sum() == 6 and "no event" in result.summary()


def test_excluded_units_still_count_in_the_averages():
    silent = DATA.assign(y=DATA["y"].where(DATA["firm"] > 9, 0))
    assert_frame_equal(fit(silent).units, fit().units.loc[10:], check_exact=True)


def test_a_unit_needs_more_periods_than_coefficients():
    result = fit(DATA[(DATA["firm"] != 0) | (DATA["month"] < 6)], min_periods=1)
    assert result.excluded.loc[0, "reason"] == "fewer than 7 periods"


def test_units_that_do_not_converge_are_excluded_with_a_warning():
    iterations = fit().unit_details["iterations"]
    limit = int(iterations.median())
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        result = fit(max_iterations=limit)
    assert not result.converged
    assert result.excluded.index.equals(iterations.index[iterations > limit])


def test_a_unit_that_dominates_the_mean_is_named():
    data = DATA.assign(x2=DATA["x2"].where(DATA["firm"] != 17, 1e-3 * DATA["x2"]))
    with pytest.warns(FirmfinWarning, match=r"'x2' is dominated by 1 unit \(17\)"):
        assert "dominated" in fit(data).summary()


def test_a_group_is_averaged_from_the_same_fits():
    result = fit()
    with pytest.warns(FirmfinWarning, match="only 7 units"):
        group = result.for_units(range(5, 12))
    assert_frame_equal(group.unit_bse, result.unit_bse.loc[5:11])
    assert_allclose(group.params, result.units.loc[5:11].mean())
    assert_allclose(group.bse, result.units.loc[5:11].sem())
    assert group.nobs + group.dropped["rows"].sum() == len(DATA)
    with pytest.raises(InputError, match="99 is not a firm"):
        result.for_units([1, 99])
    with pytest.raises(InputError, match="two usable units"):
        result.for_units([])


@pytest.mark.parametrize("method", ["mean_group", "random_coefficients"])
@pytest.mark.parametrize(
    ("changes", "lost", "same"),
    [
        ({"x2": DATA["x1"] + 1}, "x2", {"formula": "y ~ x1"}),
        ({"x2": DATA["firm"]}, "x2", {"formula": "y ~ x1"}),
        ({"d": 1.0}, "d", {"common": None}),
    ],
)
def test_a_redundant_term_is_dropped_and_named(method, changes, lost, same):
    with pytest.warns(FirmfinWarning, match=f"'{lost}' .* so it was dropped"):
        result = fit(DATA.assign(**changes), method=method)
    assert_allclose(result.params, fit(method=method, **same).params, atol=1e-6)


@pytest.mark.parametrize("dtype", [float, np.float32])
def test_the_average_of_a_regressor_centred_by_period_is_dropped(dtype):
    centred = DATA["x2"] - DATA.groupby("month")["x2"].transform("mean")
    with pytest.warns(FirmfinWarning, match="'x2_bar' does not vary"):
        result = fit(DATA.assign(x2=centred.astype(dtype)))
    assert result.params.index.tolist() == ["x1", "x2", "d", "const", "x1_bar"]


def test_facts_describe_the_fit():
    facts = fit(DATA.assign(y=DATA["y"].where(DATA["firm"] > 0, 0))).facts()
    assert (facts.outcome, facts.effects, facts.units) == ("y", ("firm",), 29)
    assert facts.statistics["Events"] == DATA["y"][DATA["firm"] > 0].sum()
    assert facts.statistics["Units excluded"] == 1


def test_results_are_shown_in_every_form():
    result = fit()
    assert result.tidy()["term"].tolist() == ["x1", "x2", "d", "const", "x1_bar", "x2_bar"]
    assert r"x1\_bar" in result.to_latex() and "Average marginal effects" in repr(result)
    assert len(result.plot().axes[0].get_yticks()) == 6
    assert sum(bar.get_height() for bar in result.plot_units("x2").axes[0].patches) == 30


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": DATA.assign(y=2 * DATA["y"] - 1)}, "'y' must be 0 or 1, but row .* has -1"),
        ({"data": DATA.assign(y=DATA["y"] / 2)}, "must be 0 or 1"),
        ({"data": DATA.assign(y="yes")}, "'y' must hold finite numbers"),
        ({"data": DATA.assign(y=0)}, r"0 of 30 can be used. Excluded: no event \(30\)"),
        ({"formula": "y ~ x2", "data": DATA.assign(x2=DATA["firm"])}, "'x2' does not vary"),
        ({"method": "random"}, "random_coefficients"),
        ({"averages": "yes"}, "averages must be True or False, or 'within'"),
        ({"method": "random_coefficients", "link": "logit"}, "for the probit only"),
        ({"method": "random_coefficients", "data": DATA.assign(y=0)}, "does not vary within any"),
        ({"method": "random_coefficients", "data": DATA.head(300)}, "need 8 usable units, but 5"),
        ({"data": DATA.assign(x1=np.inf)}, "'x1' must hold finite numbers"),
        ({"data": pd.concat([DATA, DATA.head(1)])}, "Duplicate keys"),
        ({"data": DATA[DATA["firm"] == 0], "averages": False}, "two usable units, but 1 of 1"),
        ({"min_periods": 61}, "fewer than 61 periods.*lower min_periods"),
        ({"min_periods": 2.5}, "min_periods must be a whole number"),
        ({"firth": "no"}, "firth must be True or False"),
        ({"link": "probti"}, "Did you mean 'probit'"),
        ({"common": ["dd"]}, "Did you mean 'd'"),
        ({"common": ["index"]}, "'index' is listed in common, but differs between units"),
        ({"formula": "y ~ x1 + d"}, "Two terms would be named 'd'"),
        ({"formula": "y ~ x1 + d", "common": None}, "'d' has one value per month"),
        ({"formula": "y ~ 1"}, "no regressor"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(**arguments)
