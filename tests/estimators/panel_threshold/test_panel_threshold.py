import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from firmfin.data.reading import read_table
from firmfin.errors import FirmfinWarning, InputError
from firmfin.estimators.panel_threshold import panel_threshold
from firmfin.estimators.panel_threshold.bootstrap import null_responses
from firmfin.estimators.panel_threshold.candidates import Candidates
from firmfin.estimators.panel_threshold.search import Search
from firmfin.estimators.panel_threshold.within import Within
from firmfin.estimators.pstr.bootstrap import Bootstrap
from firmfin.estimators.regress import regress

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")

KEYS = {"entity": "firm", "time": "year", "threshold": "q"}
HANSEN = {"grid": 400, "drop_last": True, "cov": "white", "interval": "classical"}


def panel(seed=0, firms=25, years=6, *, steps=((0.3, 1.0),), noise=0.5, share=0.85, digits=1):
    """Unbalanced, with gaps, ties in q, and both kinds of effect."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(firms * years, 4)), columns=["x", "w", "z", "q"])
    data["firm"], data["year"] = np.divmod(np.arange(len(data)), years)
    data["x"] += 1
    data["q"] = data["q"].round(digits)
    slope = 1 + sum(size * (data["q"] >= place) for place, size in steps)
    data["y"] = slope * data["x"] + 0.5 * data["w"] - data["z"] + np.sin(data["firm"])
    data["y"] += rng.normal(0, noise, len(data))
    data = data.sample(frac=share, random_state=seed)
    return data[data.duplicated("firm", keep=False)]


def dense(data, thresholds, *, time_effects=False, drop_last=False):
    """The outcome and columns of a regression that removes no effect by algebra of ours."""
    data = data.sort_values(["firm", "year"])
    regime = sum(data["q"] >= value for value in thresholds)
    columns = [data[name] * (regime == j) for name in "xw" for j in range(len(thresholds) + 1)]
    table = pd.concat([data["y"], *columns, data["z"]], axis=1, ignore_index=True)
    if drop_last:
        table = (table - table.groupby(data["firm"]).transform("mean")).to_numpy()
        table = table[data.duplicated("firm", keep="last")]
    else:
        keys = ["firm", "year"][: 1 + time_effects]
        dummies = [pd.get_dummies(data[key], drop_first=key == "year") for key in keys]
        table = np.hstack([table, *dummies]).astype(float)
    return table[:, 0], table[:, 1:]


def brute_ssr(data, thresholds, **options):
    y, x = dense(data, thresholds, **options)
    return np.sum((y - x @ np.linalg.lstsq(x, y)[0]) ** 2)


def allowed(data, others, trim):
    def smallest(value):
        regime = sum(data["q"] >= each for each in [*others, value])
        return np.bincount(regime, minlength=len(others) + 2).min()

    return [value for value in np.unique(data["q"]) if smallest(value) >= trim * len(data)]


def fit_of(data, **options):
    options = {"non_switching": "z", "trim": 0.1, "draws": 0} | KEYS | options
    return panel_threshold("y ~ x + w", data, **options)


@pytest.mark.parametrize("options", [{}, {"time_effects": True}, {"drop_last": True}], ids=str)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_each_profile_equals_a_refit_at_every_observed_value(count, options):
    data = panel(count, steps=((-0.5, 0.6), (0.4, -0.8)))
    fit = fit_of(data, thresholds=count, interval="classical", **options)
    assert fit.ssr == pytest.approx(brute_ssr(data, fit.thresholds, **options), rel=1e-10)
    rank = data["firm"].nunique() + (5 if "time_effects" in options else 0)
    for number, estimate in enumerate(fit.thresholds, 1):
        others = [value for value in fit.thresholds if value != estimate]
        values = allowed(data, others, 0.1)
        ssr = np.array([brute_ssr(data, [*others, value], **options) for value in values])
        ratio = fit.likelihood_ratio(number)
        assert list(ratio.index) == values and values[ssr.argmin()] == estimate
        np.testing.assert_allclose(ratio, (len(data) - rank) * (ssr / fit.ssr - 1), atol=1e-7)


@pytest.mark.parametrize(("cov", "theirs"), [("classical", "nonrobust"), ("white", "HC0")])
def test_slopes_and_errors_equal_least_squares_with_dummies(cov, theirs):
    data = panel()
    fit = fit_of(data, cov=cov, time_effects=True)
    peer = sm.OLS(*dense(data, fit.thresholds, time_effects=True)).fit(cov_type=theirs)
    assert list(fit.params.index) == [
        *("x:regime1", "x:regime2", "w:regime1", "w:regime2", "z", "threshold1")
    ]
    np.testing.assert_allclose(fit.params[:5], peer.params[:5], rtol=1e-9)
    np.testing.assert_allclose(fit.bse[:5], peer.bse[:5], rtol=1e-9)
    np.testing.assert_allclose(fit.resid, peer.resid, atol=1e-10)


def test_clustered_errors_equal_those_of_regress_at_the_threshold():
    data = panel()
    fit = fit_of(data, time_effects=True)
    data["high"] = 1.0 * (data["q"] >= fit.thresholds[0])
    terms = "I(x * (1 - high)) + x:high + I(w * (1 - high)) + w:high + z"
    peer = regress(f"y ~ {terms} | firm + year", data, cluster="firm", cov="CR2")
    np.testing.assert_allclose(fit.conf_int()[:5], peer.conf_int(), rtol=1e-8)


def test_lags_serve_as_regressors_and_as_the_threshold_variable():
    data = panel(5, 60)
    before = data.assign(year=data["year"] + 1)[["firm", "year", "q", "z"]]
    by_hand = fit_of(data.drop(columns=["q", "z"]).merge(before))
    fit = fit_of(data, threshold="lag(q)", non_switching="lag(z)")
    np.testing.assert_allclose(fit.params, by_hand.params)
    assert fit.variable == "lag(q)" and fit.nobs + fit.dropped["rows"].sum() == len(data)


def test_two_thresholds_and_their_slopes_are_recovered():
    data = panel(1, 300, 8, steps=((-0.5, 0.5), (0.8, -1.0)), digits=9)
    with warnings.catch_warnings(action="error"):
        fit = fit_of(data, thresholds=2, draws=39)
    truth = [1, 1.5, 0.5, 0.5, 0.5, 0.5, -1, -0.5, 0.8]
    np.testing.assert_allclose(fit.params, truth, atol=0.08)
    limits = fit.conf_int(0.01)
    assert ((limits[0] < truth) & (truth <= limits[1])).all()
    assert fit.tests["p_value"].tolist() == [1 / 40] * 2
    with pytest.warns(FirmfinWarning, match="Threshold 3 is not significant.*thresholds=2"):
        fit_of(data, thresholds=3, draws=39)


def test_an_interval_holds_the_gap_below_a_sharp_estimate():
    fit = fit_of(panel(steps=((0.25, 1.0),), noise=0))
    assert fit.conf_int().loc["threshold1"].tolist() == [0.2, 0.3]


def test_a_robust_interval_follows_the_noise_at_the_threshold():
    data = panel(2, 400, 8, noise=0, digits=9)
    scale = np.where(data["q"].between(-0.1, 0.7), 3, 0.3)
    data["y"] += scale * np.random.default_rng(0).normal(size=len(data))
    ratios = [fit_of(data, interval=kind).likelihood_ratio() for kind in ("classical", "robust")]
    # Demeaning spreads a row's noise over its unit, so the ratio is a little under 9 / mean σ².
    assert 0.7 < (ratios[0] / ratios[1]).median() / (9 / np.mean(scale**2)) < 1.1


@pytest.mark.parametrize(
    ("scheme", "time_effects"), [*product(["wild", "resample"], [False, True])]
)
def test_a_bootstrap_draw_equals_a_fit_of_its_response(scheme, time_effects):
    data = panel(share=1).sort_values(["firm", "year"])
    options = {"time_effects": time_effects, "bootstrap": scheme}
    null = fit_of(data, **options)
    sample, q = null._sample, data["q"].to_numpy()
    within = Within(sample.effects, False)
    search = Search.of(sample.regressors, 2, q, within, Candidates.of(q, None), [0.1])
    residual = search.linear_residual(sample.panel.y)
    split = search.splits(residual, 1, refine=True)[-1]
    (drawn,) = null_responses(search, residual, split, Bootstrap(1, 5), scheme)

    generator, errors = np.random.default_rng([5, 1]), null.resid.to_numpy().reshape(25, 6)
    if scheme == "wild":
        errors = errors * np.where(generator.random((25, 1)) < 0.5, -1, 1)
    else:
        errors = errors[generator.integers(25, size=25)]
    response = data["y"] - null.resid + errors.ravel()
    np.testing.assert_allclose(drawn, search.linear_residual(response.to_numpy()), atol=1e-10)
    tests = fit_of(data, thresholds=2, draws=1, seed=5, **options).tests
    refit = fit_of(data.assign(y=response), thresholds=2, **options).tests
    assert tests["critical_5"][1] == pytest.approx(refit["f"][1], rel=1e-8)


def test_the_fit_ignores_row_order_units_and_monotone_changes_of_q():
    data = panel(3)
    changed = data.assign(x=data["x"] * 1e9, z=data["z"] * 1e-7, q=np.exp(data["q"]))[::-1]
    one, other = (fit_of(each, thresholds=2, draws=19) for each in (data, changed))
    np.testing.assert_allclose(np.exp(one.thresholds), other.thresholds)
    np.testing.assert_allclose(one.tvalues, other.tvalues, rtol=1e-8)
    pd.testing.assert_frame_equal(one.tests, other.tests, rtol=1e-8)


def test_a_direct_effect_is_reported_with_a_remedy_that_ends_the_warning():
    data = panel(4, 200, digits=9).eval("y = y + 0.3 * q")
    with pytest.warns(
        FirmfinWarning, match="'q' seems to have a direct effect.*Add q to non_switching"
    ):
        fit_of(data)
    assert not fit_of(data, non_switching="z + q").notes


def test_tables_and_plots_name_the_variable_and_the_interval():
    data = panel()
    fit = fit_of(data, draws=19, drop_last=True)
    statistics = fit.facts().statistics
    assert statistics["Threshold variable"] == "q"
    assert statistics["Threshold 1, 95% interval"] == "[0.2, 0.3]"
    assert statistics["Threshold test p-value, 0 against 1"] == 0.05
    assert fit.nobs + fit.dropped["rows"].sum() == len(data)
    assert "bootstrap p = 0.050" in fit.summary()
    assert (fit.regime_of_rows()["regime"] - (data["q"] >= 0.3) == 1).all()
    np.testing.assert_array_equal(fit.plot().axes[0].lines[0].get_ydata(), fit.likelihood_ratio())


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ("q = 1.0 * (q > 0)", {"thresholds": 2}, "Threshold 2 would leave a regime empty"),
        ("q = q", {"trim": 0.6}, "regime empty.*Lower trim"),
        ("w = 1.0 * (q > 5 * q.mean() + 1.5)", {}, "regime empty.*non_switching"),
        ("q = 1", {}, "'q' is constant"),
        ("x = firm\nw = firm", {}, "No regressor is left: 'x' does not vary"),
        ("firm = 10 * firm + year", {}, "more periods"),
        ("q = q", {"bootstrap": "resample", "draws": 9}, "Use bootstrap='wild'"),
        ("q = q", {"drop_last": True, "time_effects": True}, r"C\(year\)"),
        ("q = q", {"threshold": 2}, "goes in thresholds"),
        ("q = q", {"thresholds": 4}, "from 1 to 3"),
        ("q = q", {"thresholds": 2, "trim": [0.1]}, "Give one each"),
        ("threshold1 = z", {"non_switching": "threshold1"}, "Rename"),
    ],
)
def test_bad_input_names_its_cause(change, options, message):
    with pytest.raises(InputError, match=message):
        fit_of(panel().eval(change), **options)


def test_hansens_conventions_give_the_recomputed_figures(real_file):
    """The figures come from an independent program on Hansen's 565 firms, not from the print."""
    data = read_table(real_file("invest1993.rda")).query("1973 <= year <= 1987")
    complete = data.groupby("cusip")["year"].transform("size") == 15
    data = data[complete & ~data["cusip"].astype(int).isin([30700, 210360])]
    data = data.sort_values(["cusip", "year"])
    data[["q", "debt", "cf"]] = data.groupby("cusip")[["vala", "debta", "cfa"]].shift()
    model = {"entity": "cusip", "time": "year", "threshold": "debt", "draws": 0, **HANSEN}
    model |= {"non_switching": "q + I(q**2) + I(q**3) + debt + q:debt", "trim": [0.01, 0.01, 0.05]}
    two, three = (panel_threshold("inva ~ cf", data, thresholds=r, **model) for r in (2, 3))
    assert two.nobs == 7345
    ssr = [three.linear_ssr, *three.tests["ssr"]]
    np.testing.assert_allclose(ssr, [16.591220, 16.517795, 16.459979, 16.450614], atol=5e-7)
    np.testing.assert_allclose(three.tests["f"], [32.65, 25.80, 4.18], atol=5e-3)
    np.testing.assert_allclose(two.thresholds, [0.0157, 0.53616], atol=5e-6)
    limits = [[0.01392, 0.01806], [0.53049, 0.56287]]
    np.testing.assert_allclose(two.conf_int()[-2:], limits, atol=5e-6)
    np.testing.assert_allclose(two.params[:3], [0.063154, 0.097726, 0.039209], atol=5e-7)
    np.testing.assert_allclose(two.bse[:3], [0.013500, 0.010292, 0.031114], atol=5e-7)
