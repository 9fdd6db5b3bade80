import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import firmfin as ff
from firmfin.coverage.ordinal_rd.replicate import replicate
from firmfin.errors import ConvergenceError, FirmfinWarning, InputError
from firmfin.estimators.ordinal_rd import search_window, weighted_effect
from firmfin.estimators.ordinal_rd.bootstrap import resamples

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")


def numbers(result):
    return result.params["effect"], result.bse["effect"]


@pytest.mark.parametrize("estimand", ["ato", "att"])
@pytest.mark.parametrize("augmented", [True, False])
def test_recovers_a_known_effect(estimand, augmented):
    generator = np.random.default_rng(3)
    a, b, rating_error, noise = generator.standard_normal((4, 20_000))
    grade = np.searchsorted([-2.0, 0.0, 2.0], 1.5 * a - b + rating_error)
    data = pd.DataFrame({"a": a, "b": b, "grade": grade, "y": 3 * a + b - 2 * (grade >= 2) + noise})
    options = {"estimand": estimand, "augmented": augmented}
    estimate, error = numbers(
        ff.ordinal_rd("y ~ a + b", data, rating="grade", threshold=2, **options)
    )
    assert abs(estimate + 2) < 3.5 * error < 0.5


@pytest.mark.parametrize("estimand", ["ato", "att"])
def test_treatment_below_mirrors_treatment_above(fit, bonds, estimand):
    notches = bonds.assign(rating=ff.rating_notch(bonds["rating"]))
    below = fit(notches, threshold=10, treated="below", estimand=estimand, window="auto")
    above = fit(estimand=estimand, window="auto")
    assert below.window == above.window
    assert_allclose(numbers(below), numbers(above), rtol=1e-9)


def test_swapping_the_arms_reverses_the_ato(fit):
    estimate, error = numbers(fit())
    assert_allclose(numbers(fit(threshold="Ba1", treated="below")), (-estimate, error), rtol=1e-9)


def test_a_threshold_that_no_bond_holds_still_splits_the_scale(fit, bonds):
    gapped = bonds[bonds["rating"] != "BBB-"]
    assert numbers(fit(gapped)) == numbers(fit(gapped, threshold="BBB"))


def test_the_steps_alone_give_the_whole(fit, scored):
    whole = fit(formula="oas ~ cpn + mat", window="auto", estimand="att", balance=["cpn", "call"])
    window = search_window(scored, covariates=["cpn", "call"], estimand="att").window
    alone = weighted_effect("oas ~ cpn + mat", scored, window=window, estimand="att")
    assert window == whole.window
    assert alone.params["effect"] == pytest.approx(whole.params["effect"], rel=1e-12)


def test_known_propensities_give_robust_weighted_least_squares(scored):
    from statsmodels.regression.linear_model import WLS

    scored["issuer"] = scored.index // 4
    rows = scored.query("0.1 < propensity < 0.9")
    design = np.column_stack([np.ones(len(rows)), rows["treated"]])
    model = WLS(rows["oas"], design, weights=(rows["treated"] - rows["propensity"]).abs())
    by_issuer = {"groups": rows["issuer"], "use_correction": False}
    for cluster, peer in (
        (None, model.fit(cov_type="HC0")),
        ("issuer", model.fit(cov_type="cluster", cov_kwds=by_issuer)),
    ):
        ours = weighted_effect(
            "oas ~ 1", scored, window=(0.1, 0.9), augmented=False, cluster=cluster
        )
        assert_allclose(numbers(ours), (peer.params.iloc[1], peer.bse.iloc[1]), rtol=1e-10)


@pytest.mark.parametrize("variance", ["stacked", "supplement"])
def test_copies_of_a_bond_add_nothing_once_clustered(fit, bonds, variance):
    tripled = pd.concat([bonds] * 3)
    estimate, error = numbers(fit(variance=variance))
    assert_allclose(numbers(fit(tripled, variance=variance, cluster="bond_id")), (estimate, error))
    assert_allclose(numbers(fit(tripled, variance=variance)), (estimate, error / np.sqrt(3)))


def test_the_bootstrap_agrees_with_the_sandwich_in_a_fixed_window(fit, bonds):
    result = fit(variance="bootstrap", draws=300)
    assert result.bse["effect"] == pytest.approx(fit().bse["effect"], rel=0.15)
    assert result.draws["lower"].eq(0.1).all()
    clustered = fit(pd.concat([bonds] * 3), variance="bootstrap", draws=100, cluster="bond_id")
    assert clustered.bse["effect"] == pytest.approx(result.bse["effect"], rel=0.25)


def test_a_bootstrap_draw_repeats_every_step(fit, bonds):
    options = {"window": "auto", "estimand": "att"}
    draws = fit(variance="bootstrap", cluster="bond_id", draws=4, seed=5, **options).draws
    rows = resamples(np.arange(600), np.random.default_rng(5))
    for draw in draws.itertuples():
        again = fit(bonds.iloc[next(rows)], **options)
        assert (draw.lower, draw.upper) == again.window
        assert draw.estimate == pytest.approx(again.params["effect"], rel=1e-9)
    assert draws["upper"].nunique() > 1


def test_draws_with_no_balanced_window_or_no_estimate_are_reported(fit, bonds):
    strict = fit(window="auto", critical_value=0.9, variance="bootstrap", draws=20)
    assert f"{strict.draws['fell_back'].sum()} of 20 bootstrap draws had no balanced" in str(strict)

    def with_rare(count):
        rare = {f"rare{j}": bonds.index == row for j, row in enumerate(middle[:count])}
        return fit(bonds.assign(**rare), rating_model=" + ".join(["cpn", *rare]), **options)

    middle = bonds.index[bonds["rating"] == "BB"]
    options = {"variance": "bootstrap", "draws": 40, "balance": ["cpn"]}
    with pytest.warns(FirmfinWarning, match="of 40 bootstrap draws gave no estimate"):
        assert len(with_rare(1).draws) < 40
    with pytest.raises(ConvergenceError, match="the ordered probit has no maximum"):
        with_rare(6)


@pytest.mark.parametrize("cluster", [None, "issuer"])
def test_row_order_does_not_move_the_bootstrap(fit, bonds, cluster):
    bonds["issuer"] = bonds.index // 3
    options = {"window": "auto", "variance": "bootstrap", "draws": 10, "cluster": cluster}
    shuffled = bonds.sample(frac=1, random_state=0).reset_index(drop=True)
    assert_allclose(numbers(fit(shuffled, **options)), numbers(fit(bonds, **options)), rtol=1e-9)


def test_every_row_is_accounted_for(fit, bonds):
    bonds.loc[:2, "prof"] = np.nan
    bonds.loc[3:9, "rating"] = ["NR", None, "WR", None, None, None, None]
    bonds.loc[10:39, "oas"] = np.nan
    for unrated in ("drop", "control"):
        result = fit(bonds, unrated=unrated)
        assert list(result.dropped["rows"][:3]) == [3, 7, 30]
        assert result.nobs + result.dropped["rows"].sum() == 600
        assert result.probit.nobs == 590
        assert result.rows["in_window"].sum() == result.nobs
        assert not result.rows.loc[10:39, "in_window"].any()


def test_unrated_controls_enter_the_control_regression_alone(fit, bonds):
    controls = bonds[ff.rating_notch(bonds["rating"]) > 10].index
    bonds.loc[controls[:40], "rating"] = "NR"
    kept, dropped = (fit(bonds, "oas ~ cpn", unrated=how) for how in ("control", "drop"))
    expected = np.polyfit(bonds.loc[controls, "cpn"], bonds.loc[controls, "oas"], 1)[::-1]
    assert_allclose(kept.outcome_coefficients["control"], expected)
    assert_allclose(kept.outcome_coefficients["treated"], dropped.outcome_coefficients["treated"])
    assert kept.rows.equals(dropped.rows)


def test_propensities_of_zero_or_one_stay_out(fit, scored):
    scored.loc[scored["rating"] == "A", "size"] += 20
    result = fit(scored, window=(0, 1), estimand="att", rating_model="cpn + size", balance=["mat"])
    certain = (result.rows["propensity"] == 1).sum()
    assert certain and result.dropped.to_numpy().tolist() == [
        ["a propensity of 0 or 1", certain, certain]
    ]
    assert np.isfinite(numbers(result)).all()
    scored.loc[scored["treated"].idxmin(), "propensity"] = 1 - 1e-9
    with pytest.warns(FirmfinWarning, match="control rows count as 1.0"):
        weighted_effect("oas ~ cpn", scored, estimand="att")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": (0.4, 0.6)}, "small: 22 treated and 14 control"),
        ({"estimand": "att"}, r"not balanced.* call \(-2.54\)"),
        ({"cluster": "call"}, "only 2 clusters"),
    ],
)
def test_cautions_are_warned_and_kept(fit, options, message):
    with pytest.warns(FirmfinWarning, match=message) as caught:
        result = fit(**options)
    assert str(caught[0].message) in result.summary() and caught[0].filename.endswith("conftest.py")


@pytest.mark.filterwarnings("error")
def test_a_sound_fit_warns_of_nothing_and_reports_itself(fit):
    result = fit(**json.loads('{"window": "auto", "balance": ["cpn", "mat"], "step": 0.02}'))
    assert not result.notes
    assert result.tidy()["term"].tolist() == ["effect"] and "effect" in result.to_latex()
    assert "rating from BBB- to A" in result.summary()
    assert len(result.plot().axes) == 3 and result.probit.plot_propensity("BBB-").axes
    assert len(fit().plot_windows().axes) == 1


def test_other_windows_match_fresh_fits(fit):
    table = fit(window="auto").by_window([(0.2, 0.9), (0.5, 0.501)], variance="supplement")
    fresh = fit(window=(0.2, 0.9), variance="supplement")
    found = table.loc[0, ["estimate", "std_error", "p_value"]].astype(float)
    assert_allclose(found, [*numbers(fresh), fresh.pvalues["effect"]])
    assert np.isnan(table.loc[1, "estimate"]) and not table.loc[1, "balanced"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": "IG"}, "'IG' is not a category of 'rating'. Choose from: B, B\\+"),
        ({"threshold": 10}, "not a category"),
        ({"threshold": "AA"}, "treated arm is empty"),
        ({"threshold": "B"}, "control arm is empty"),
        ({"treated": "over"}, "treated side"),
        ({"window": (0.5, 0.501)}, "each arm needs at least 2"),
        ({"window": (0.9, 0.1)}, "lower < upper"),
        ({"window": 0.3}, "two propensities"),
        ({"window": "01"}, "two propensities"),
        ({"window": "auto", "critical_value": 0.01}, "No window is balanced"),
        ({"estimand": "ate"}, "Unknown estimand"),
        ({"augmented": "no"}, "True or False"),
        ({"augmented": False, "variance": "supplement"}, "only for the augmented"),
        ({"variance": "cluster"}, "name the column in cluster="),
        ({"variance": "bootstrap", "draws": 1}, "draws must be"),
        ({"cluster": ["call", "mat"]}, "name of one column"),
        ({"rating": "ratng"}, "Did you mean 'rating'"),
        ({"rating_model": "rating ~ cpn"}, "must be terms"),
        ({"rating_model": "cpn + oas"}, "cannot also be a covariate"),
        ({"formula": "oas ~ 1", "rating_model": None}, "needs a covariate"),
    ],
)
def test_bad_input_says_what_to_change(fit, options, message):
    with pytest.raises(InputError, match=message):
        fit(**options)


def test_a_term_that_one_arm_cannot_identify_is_dropped_there(fit, bonds):
    bonds["top"] = (bonds["rating"] == "A").astype(float)
    with pytest.warns(FirmfinWarning, match="'top' does not vary among the control rows"):
        result = fit(bonds, "oas ~ cpn + top", estimand="att", balance=["cpn"])
    plain = fit(bonds, "oas ~ cpn", estimand="att", balance=["cpn"])
    assert_allclose(numbers(result), numbers(plain))
    assert np.isnan(result.outcome_coefficients.loc["top", "control"])


def test_units_add_up_with_and_without_an_entity(fit, bonds):
    result = fit()
    assert result.dropped["units"].equals(result.dropped["rows"])
    result = fit(bonds.assign(firm=bonds.index // 3), entity="firm", cluster="firm")
    facts = result.facts()
    in_window = (result.rows.index[result.rows["in_window"]] // 3).nunique()
    assert facts.units == facts.clusters["firm"] == in_window == 200 - result.dropped["units"].sum()
    assert facts.outcome == "oas" and facts.errors.endswith("clustered by firm")


def test_an_exact_fit_has_no_standard_error(fit, bonds):
    with pytest.warns(FirmfinWarning, match="zero up to rounding"):
        assert fit(bonds.assign(oas=3 * bonds["cpn"]), "oas ~ cpn").bse.isna().all()


@pytest.mark.parametrize("correlation", [0.0, 0.5])
def test_clustering_is_advised_only_where_errors_are_correlated(correlation):
    results = replicate(
        np.arange(12, dtype=np.uint64), issuers=150, bonds=4, correlation=correlation
    )
    assert np.nanmean(results["ato_warned"]) == pytest.approx(float(correlation > 0), abs=0.2)
