"""A mean group warns where its intervals mislead, by about the right amount, and not elsewhere."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import firmfin as ff
from firmfin.coverage.cce_probit.panels import draw_panel
from firmfin.errors import FirmfinWarning
from firmfin.estimators.cce_probit.regressors import period_effects
from firmfin.estimators.common.design import prepare_panel
from firmfin.formatting import format_number

KEYS = {"entity": "firm", "time": "period"}


def draw(seed=0, **design):
    return draw_panel(np.random.default_rng(seed), **design)


def fit(data, formula="y ~ x1 + x2", **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = ff.cce_probit(formula, data, **KEYS | options)
    assert all(issubclass(item.category, FirmfinWarning) for item in caught)
    assert {str(item.message) for item in caught} <= set(result.notes)
    return result, [str(item.message) for item in caught]


@pytest.mark.parametrize(
    ("subject", "cause", "design", "options"),
    [
        ("slope", "too few events", {"periods": 100, "intercept": -2.3}, {}),
        ("slope", "too few events", {"periods": 60}, {"firth": False}),
        ("slope", "serially correlated", {"periods": 80, "error_persistence": 0.5}, {}),
        ("marginal effect", "too few events", {"periods": 100, "intercept": -2.3}, {}),
    ],
)
def test_a_warning_gives_the_bias_its_cause_and_the_remedy(subject, cause, design, options):
    data, effect = draw(units=2000, **design)
    result, said = fit(data, **options)
    (note,) = (note for note in said if note.startswith(f"The {subject} of 'x1'"))
    is_slope = subject == "slope"
    estimate = result.params["x1"] if is_slope else result.marginal_effects["estimate"]["x1"]
    assert cause in note and 'method="random_coefficients"' in note
    assert f", {format_number(estimate)} (s.e." in note
    predicted = float(re.search(r"bias of (\S+),", note)[1])
    assert 0.5 < predicted / (estimate - (-0.5 if is_slope else effect)) < 2


def test_a_biased_marginal_effects_interval_reaches_to_the_truth():
    data, effect = draw(units=2000, periods=60)
    result, _ = fit(data)
    row = result.marginal_effects.loc["x1"]
    assert row["estimate"] == result.unit_marginal_effects["x1"].mean()
    assert abs(row["estimate"] - effect) > 4 * row["std_error"]
    assert row["conf_low"] < effect < row["conf_high"]
    assert any("which its interval and p-value allow for" in note for note in result.notes)


def test_long_panels_with_common_events_seldom_warn():
    assert sum(bool(fit(draw(seed, units=60, periods=300)[0])[1]) for seed in range(20)) <= 2


def test_maximum_likelihoods_marginal_effects_draw_no_warning():
    _, said = fit(draw(units=300, periods=100)[0], firth=False)
    assert not any(note.startswith("The marginal effect") for note in said)


def test_cd_warns_with_rare_events_only():
    with pytest.warns(FirmfinWarning, match="CD test .*random_coefficients"):
        fit(draw(units=50, periods=100, intercept=-2.3)[0])[0].cd_test()
    with warnings.catch_warnings(action="error"):
        fit(draw(units=50, periods=100)[0])[0].cd_test()


def test_within_averages_mend_entry_and_exit():
    data, _ = draw(units=400, periods=150, spells=[40, 80, 150], level_sd=10.0)
    plain, said = fit(data)
    within, _ = fit(data, averages="within")
    assert any(note.startswith("The slope of 'x1'") and "entry and exit" in note for note in said)
    assert abs(within.params["x1"] + 0.5) < 2.5 * within.bse["x1"] < abs(plain.params["x1"] + 0.5)


def test_period_effects_are_those_of_a_regression_on_dummies():
    data, _ = draw(units=30, periods=12, spells=[1, 6, 12], level_sd=3.0)
    panel = prepare_panel("y ~ x1", data, **KEYS)
    dummies = np.hstack([np.eye(len(panel.periods))[panel.period], np.eye(30)[panel.unit]])
    expected = np.linalg.lstsq(dummies, panel.x[:, 0])[0][: len(panel.periods)]
    assert_allclose(np.diff(period_effects(panel, panel.x[:, 0])), np.diff(expected), atol=1e-9)


def test_a_second_root_is_counted_and_can_be_chosen(real_file):
    one = pd.read_csv(real_file("tobinq_117043.csv"))
    data = pd.concat([one.assign(firm=1), one.assign(firm=2)])
    options = {"time": "year", "common": "qn_mean", "averages": False}
    first, said = fit(data, "y ~ qn", **options)
    assert first.params["qn"] == pytest.approx(0.028, abs=5e-4)
    assert first.unit_details["roots"].tolist() == [2, 2]
    assert any("root=\"likeliest\" the slope of 'qn' is 0.2389" in note for note in said)
    # R's brglm2, with type AS_mean.
    assert fit(data, "y ~ qn", root="likeliest", **options)[0].params["qn"] == pytest.approx(
        0.2389412
    )


def test_the_likeliest_root_solves_the_score_and_changes_only_the_counted_units():
    rng = np.random.default_rng(0)
    data = pd.MultiIndex.from_product([range(200), range(30)], names=list(KEYS.values()))
    data = data.to_frame(False).assign(x=rng.lognormal(size=6000))
    data["y"] = 0.3 * data["x"] + rng.normal(size=6000) > 0.5
    first, best = (fit(data, "y ~ x", averages=False, root=r)[0] for r in ("first", "likeliest"))
    several = first.unit_details["roots"] == 2
    moved = (first.units != best.units).any(axis=1)
    assert 0 < moved.sum() <= several.sum() == first.facts().statistics["Units with several roots"]
    assert several[moved].all()
    for firm in moved.index[moved]:
        z = np.column_stack([data["x"][data["firm"] == firm], np.ones(30)])
        index = z @ best.units.loc[firm].to_numpy()
        weight = np.exp(norm.logpdf(index) * 2 - norm.logcdf(index) - norm.logsf(index))
        hat = (np.linalg.qr(z * np.sqrt(weight)[:, None])[0] ** 2).sum(axis=1)
        assert_allclose(z.T @ (best.resid.loc[firm].to_numpy() - hat * index / 2), 0, atol=1e-6)
