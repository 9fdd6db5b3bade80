"""Direct effects, robust intervals, and what a fit says of itself."""

import warnings

import numpy as np
import pandas as pd
import pytest
from estimators.pstr import dense
from estimators.pstr.dense import FORMULA, KEYS, simulate
from numpy.testing import assert_allclose

import firmfin as ff
from firmfin.coverage.pstr import panels
from firmfin.estimators.pstr.criterion import concentrate
from firmfin.estimators.pstr.grid import ssr_at_each
from firmfin.estimators.pstr.region import Region
from firmfin.estimators.pstr.sample import prepare_sample

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")

MODEL = {**KEYS, "transition": "size", "non_switching": "debt"}


def firms(seed, **design):
    return panels.draw_panel(seed, lambda q: dense.logistic(q, 3, [0.3]), **design)


def test_a_direct_effect_is_warned_of_and_the_controlled_test_keeps_its_size():
    def run(seed, direct, **options):
        data = firms(seed, direct=direct)
        table = ff.pstr_homogeneity("invest_null ~ cash", data, draws=0, **MODEL, **options)
        return table["hac_p"][0] < 0.05, bool(table.attrs["notes"])

    with pytest.warns(ff.FirmfinWarning, match="'size' may have a direct.*direct_effect=True"):
        run(0, -0.02)
    misled, controlled, sound = (
        np.mean([run(seed, direct, direct_effect=control) for seed in range(20)], axis=0)
        for direct, control in ((-0.02, False), (-0.02, True), (0, False))
    )
    assert misled.min() >= 0.8 and controlled.max() <= 0.15 and sound.max() <= 0.15


def test_the_controlled_test_equals_a_regression_with_a_cubic():
    data = simulate(keep=0.8)
    table = ff.pstr_homogeneity(FORMULA, data, **KEYS, transition=["s", "q"], direct_effect=True)
    x = data[["x1", "x2"]].to_numpy()
    for row in table.itertuples():
        q = data[row.transition] - data[row.transition].mean()
        null = np.hstack([dense.dummies(data, years=False), x, np.vander(q, 4)[:, :3]])
        tested = dense.times_powers(x, q, range(1, row.order + 1))
        assert_allclose([row.lm, row.hac], dense.lm_and_hac(data["y"], null, tested, data["firm"]))


@pytest.mark.parametrize(("effect", "advice"), [("size", "size"), ("size**2", "size + I(size**2)")])
def test_a_fit_names_the_terms_that_end_its_warning(effect, advice):
    data = firms(1, shift=1).eval(f"invest = invest + 0.05 * {effect}")
    fit = ff.pstr("invest ~ cash", data, **MODEL)
    for notes in (fit.notes, fit.test_remaining_heterogeneity(draws=0).attrs["notes"]):
        assert f"Add {advice} to non_switching." in " ".join(notes)
    again = ff.pstr("invest ~ cash", data, **MODEL | {"non_switching": ["debt", advice]})
    assert not again.notes and abs(again.params["cash:g"] - 1) < 3 * again.bse["cash:g"]


def test_the_cycle_says_what_it_chose_and_why_without_a_warning():
    with warnings.catch_warnings(action="error"):
        cycle = ff.pstr_cycle(FORMULA, simulate(), **KEYS, transition=["s", "q"])
    statistics = cycle.facts().statistics
    assert (statistics["Candidates"], statistics["Transitions"]) == ("s, q", "g(q), m=1")
    assert statistics["Homogeneity p-value"] == 0.001
    assert statistics["Remaining heterogeneity p-value, r = 1"] > 0.0125
    (note,) = cycle.notes
    assert (
        "chose q, which rejects constant slopes most strongly (WCB p = 0.001, level 0.025)" in note
    )
    assert "no further transition" in note


def test_a_cycle_that_controls_for_direct_effects_finds_no_false_transition():
    data = firms(0, direct=-0.03)
    misled = ff.pstr_cycle("invest_null ~ cash", data, **MODEL)
    assert misled.transitions and "direct_effect=True" in " ".join(misled.notes)
    assert not ff.pstr_cycle("invest_null ~ cash", data, direct_effect=True, **MODEL).transitions


def test_robust_intervals_cover_where_the_transition_is_weak():
    truth = [0.1, -0.05, 0.1, 3, 0.3]

    def covers(seed, intervals):
        fit = ff.pstr(
            "invest ~ cash", firms(seed, shift=0.1), intervals=intervals, starts=1, **MODEL
        )
        assert ("intervals='robust'" in " ".join(fit.notes)) <= (intervals == "wald")
        return (fit.conf_int()[0] <= truth) & (truth <= fit.conf_int()[1])

    wald, auto = (np.mean([covers(s, kind) for s in range(10)], 0) for kind in ("wald", "auto"))
    assert wald.min() <= 0.6 and auto.min() >= 0.8


@pytest.mark.parametrize("c", [[3.5], [2.8, 4.2]])
def test_robust_intervals_are_about_twice_as_wide_where_wald_intervals_hold(c):
    data = simulate([("q", 3.0, c, (1, -1))], firms=300)
    options = {**KEYS, "transition": "q", "order": len(c)}
    auto, robust = (ff.pstr(FORMULA, data, intervals=i, **options) for i in ("auto", "robust"))
    assert auto.intervals == "wald" and auto.cov.equals(robust.cov)
    ratio = np.ptp(robust.conf_int(), axis=1) / np.ptp(auto.conf_int(), axis=1)
    assert ratio.min() > 1 and ratio.max() < 3
    assert_allclose(robust.regimes()[["conf_low", "conf_high"]][:2], robust.conf_int()[:2])
    assert (robust.pvalues[:4] < 1e-6).all() and robust.pvalues[4:].isna().all()


def test_a_warning_of_flatness_agrees_with_the_table(real_file):
    data = pd.read_csv(real_file("EmplUK.csv"))
    formula = "log(emp) ~ log(wage) + log(capital)"
    fit = ff.pstr(formula, data, **KEYS, transition="capital", intervals="wald")
    assert fit.bse["c1"] < 1 and not any("flat in c1" in note for note in fit.notes)
    assert any("'c1' rest in effect on as few as 1 of the 140 units" in n for n in fit.notes)


@pytest.mark.parametrize(("order", "time_effects"), [(1, True), (2, False)])
def test_the_grid_equals_a_fit_at_each_point(order, time_effects):
    options = {"variables": ["q"], "non_switching": "z", "time_effects": time_effects}
    sample = prepare_sample(FORMULA, simulate(keep=0.8), **KEYS, **options)
    points = [*Region.of("q", sample.q["q"], order, "auto", "range").grid(sample.q["q"]).values()]
    one_by_one = np.array([concentrate(sample, [point]).ssr for point in points])
    gaps = np.abs(ssr_at_each(sample, points, sample.linear) / one_by_one - 1)
    # A steep transition at the edge moves one row, and the two differ on what is redundant there.
    assert np.quantile(gaps, 0.95) < 1e-9 and gaps.max() < 0.02


def test_lags_and_text_periods_give_the_fit_of_columns_made_by_hand():
    data = simulate(periods=12, keep=0.9).eval("year = year - 1999")
    before = data.assign(year=data["year"] + 1)[["firm", "year", "q", "z"]]
    by_hand = data.drop(columns=["q", "z"]).merge(before)
    spelled = data.assign(year="2016m" + data["year"].astype(str))
    at = {"at": {"gamma": 4, "c": 3.5}, "time_effects": True, **KEYS}
    one = ff.pstr(FORMULA, by_hand, transition="q", non_switching="z", **at)
    other = ff.pstr(FORMULA, spelled, transition="lag(q)", non_switching="lag(z)", **at)
    assert_allclose(one.params, other.params)
    assert_allclose(one.test_constancy(draws=0)["lm"], other.test_constancy(draws=0)["lm"])
    tests = one.test_remaining_heterogeneity("z"), other.test_remaining_heterogeneity("lag(z)")
    assert_allclose(*(table["lm"] for table in tests))
    assert_allclose(other.predict(spelled)[other.resid.index], other.fittedvalues)
