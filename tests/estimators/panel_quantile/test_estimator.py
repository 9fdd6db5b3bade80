import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import special

from firmfin.errors import ConvergenceWarning, FirmfinWarning, InputError
from firmfin.estimators.panel_quantile import regression


@pytest.mark.parametrize("design", ["chamberlain", "mundlak"])
def test_recovers_known_slopes(fit, simulate, design):
    result = fit(simulate(4000, 3), tau=[0.1, 0.5, 0.9], design=design)
    for tau in result.quantiles:
        at = result.at(tau)
        gaps = at.params[["x1", "x2"]] - [1 + 0.3 * special.ndtri(tau), -1]
        assert (gaps.abs() < 3 * at.bse[["x1", "x2"]]).all()
        assert (at.bse[["x1", "x2"]] < 0.02).all()


def test_correction_removes_most_of_the_bias_from_a_large_effect(fit, simulate):
    data, truth = simulate(20_000, 2, effect=0.3), 1 + 0.3 * special.ndtri(0.1)
    plain, corrected = fit(data, tau=0.1), fit(data, tau=0.1, correction="extrapolation")
    bias = plain.params["x1"] - truth
    assert bias > 4 * plain.bse["x1"]
    assert abs(corrected.params["x1"] - truth) < bias / 2
    assert 'method="location_scale"' in plain.notes[0]


def test_nothing_is_corrected_without_a_random_effect(fit, simulate):
    data = simulate(200, 2)
    data["y"] += np.random.default_rng(1).normal(size=200).repeat(2) * np.tile([1, -1], 200)
    corrected = fit(data, tau=0.2, correction="extrapolation")
    pd.testing.assert_series_equal(corrected.params, fit(data, tau=0.2).params)
    assert "nothing was corrected" in corrected.notes[0]


@pytest.mark.parametrize("factor", [1e-8, 10, 1e9])
@pytest.mark.parametrize(
    "options", [{}, {"sigma": 0}, {"cov": "paper"}, {"correction": "extrapolation"}], ids=str
)
def test_rescaling_the_outcome_rescales_the_estimates(fit, reference_panel, factor, options):
    plain = fit(tau=0.2, **options)
    scaled = fit(reference_panel.assign(y=factor * reference_panel["y"]), tau=0.2, **options)
    np.testing.assert_allclose(scaled.params / factor, plain.params, rtol=1e-8)
    np.testing.assert_allclose(scaled.bse / factor, plain.bse, rtol=1e-6)


def test_the_papers_loss_is_not_scale_free(fit, reference_panel):
    with pytest.warns(FirmfinWarning, match="nearer to least squares"):
        scaled = fit(reference_panel.assign(y=100 * reference_panel["y"]), tau=0.2, sigma=30)
    assert abs(scaled.params["x1"] / 100 - fit(tau=0.2, sigma=0.3).params["x1"]) > 0.05


def test_a_regressors_level_and_scale_do_not_matter(fit, reference_panel):
    moved = fit(reference_panel.assign(x1=1e9 * (reference_panel["x1"] + 2000)), tau=0.2)
    np.testing.assert_allclose(moved.params[1:] * [1e9, 1], fit(tau=0.2).params[1:], rtol=1e-8)


def test_negating_the_outcome_mirrors_the_quantile(fit, reference_panel):
    mirrored = fit(reference_panel.assign(y=-reference_panel["y"]), tau=0.8)
    np.testing.assert_allclose(-mirrored.params, fit(tau=0.2).params, atol=1e-8)


def test_row_order_does_not_matter(fit, reference_panel):
    options = {"tau": [0.2, 0.7], "cov": "bootstrap", "draws": 10}
    shuffled = fit(reference_panel.sample(frac=1, random_state=0), **options)
    pd.testing.assert_frame_equal(shuffled.tidy(), fit(**options).tidy(), check_exact=True)


def test_the_bandwidth_rule(fit, reference_panel):
    wide = reference_panel.pivot(index="firm", columns="year", values=["x1", "x2"]).to_numpy()
    data = reference_panel.assign(**dict(zip("abcd", wide.repeat(2, axis=0).T, strict=True)))
    residuals = smf.ols("y ~ x1 + x2 + a + b + c + d", data).fit().resid
    spread = min(residuals.std(), np.subtract(*residuals.quantile([0.75, 0.25])) / 1.349)
    assert fit().sigma == pytest.approx(spread * ((7 + np.log(602)) / 602) ** 0.4)


def test_iteration_ends_at_zero_in_the_papers_design(fit):
    result = fit(tau=0.2, sigma="iterate")
    assert result.sigma == 0
    pd.testing.assert_series_equal(result.params, fit(tau=0.2, sigma=0).params)


@pytest.mark.parametrize(("design", "share"), [("chamberlain", 1.0), ("mundlak", 0.7)])
def test_least_squares_is_the_two_way_within_estimator(fit, simulate, design, share):
    data = simulate(60, 4).sample(frac=share, random_state=0)
    within = smf.ols("y ~ x1 + x2 + C(year) + C(firm)", data).fit(
        cov_type="cluster", cov_kwds={"groups": data["firm"], "use_correction": False}
    )
    ols = fit(data, design=design, time_effects=True).ols
    ours, theirs = ["x1", "x2", "year=2003"], ["x1", "x2", "C(year)[T.2003]"]
    np.testing.assert_allclose(ols.params[ours], within.params[theirs])
    np.testing.assert_allclose(ols.bse[ours], within.bse[theirs])


def test_redundant_projection_columns_are_left_out_with_a_note(fit, simulate):
    data = simulate(100, 3).assign(rate=lambda d: (d["year"] - 2000) ** 2)
    result = fit(data, "y ~ x1 + rate")
    assert "rate@2000, rate@2001, rate@2002" in result.notes[0]
    assert result.nuisance["term"].tolist() == ["x1@2000", "x1@2001", "x1@2002"]


def test_missing_rows_are_counted(fit, reference_panel):
    data = reference_panel.assign(x2=reference_panel["x2"].mask(reference_panel.index < 3))
    result = fit(data, design="mundlak")
    assert (result.nobs, result.n_units) == (599, 300)
    assert result.dropped.to_numpy().tolist() == [["missing x2", 3, 1]]
    with pytest.raises(InputError, match=r'firm=2 in year=1.*missing x2.*design="mundlak"'):
        fit(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tau": 0}, "strictly between 0 and 1"),
        ({"tau": [0.5, 1]}, "strictly between 0 and 1"),
        ({"tau": np.nan}, "strictly between 0 and 1"),
        ({"tau": "0.5"}, "strictly between 0 and 1"),
        ({"tau": []}, "tau is empty"),
        ({"tau": [0.5, 0.5]}, "repeats"),
        ({"sigma": -1}, "0 or more"),
        ({"sigma": None}, "0 or more"),
        ({"sigma": "best"}, '"auto", "iterate"'),
        ({"design": "mundlack"}, "Did you mean 'mundlak'"),
        ({"cov": "clustered"}, "Did you mean 'cluster'"),
        ({"correction": True}, "extrapolation"),
        ({"correction": "extrapolation", "sigma": 0.1}, "Leave sigma out"),
        ({"method": "location-scale"}, "Did you mean 'location_scale'"),
        ({"method": "location_scale", "sigma": 0, "cov": "paper"}, "Leave out sigma and cov"),
        ({"draws": 1}, "draws must be a whole number"),
        ({"time_effects": "no"}, "time_effects"),
    ],
)
def test_bad_options(fit, options, message):
    with pytest.raises(InputError, match=message):
        fit(**options)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ I(2 * firm)", {}, "No regressor is left"),
        ("I(x1 + firm) ~ x1", {"method": "location_scale"}, "explain the outcome exactly"),
        ("y ~ 1", {}, "no regressor"),
        ("I(2 * x1) ~ x1", {}, "explain the outcome exactly"),
    ],
)
def test_bad_models(fit, formula, options, message):
    with pytest.raises(InputError, match=message):
        fit(formula=formula, **options)


@pytest.mark.parametrize("method", ["pooled", "location_scale"])
@pytest.mark.parametrize("term", ["I(2 * firm)", "I(x1 + firm)", "I(year - firm)"])
def test_a_term_that_the_effects_explain_is_dropped_and_named(fit, term, method):
    with pytest.warns(FirmfinWarning) as caught:
        result = fit(formula=f"y ~ x1 + {term}", time_effects=True, method=method)
    assert str(caught[0].message) == result.notes[0]
    assert result.notes[0].startswith(repr(term))
    alone = fit(formula="y ~ x1", time_effects=True, method=method)
    pd.testing.assert_series_equal(result.params, alone.params)


@pytest.mark.parametrize(("year", "missing"), [(2000, "const, year=2001"), (2002, "year=2002")])
def test_a_period_of_two_rows_gives_no_standard_error(fit, simulate, year, missing):
    data = simulate(300, 4).query("year != @year or firm < 2")
    with pytest.warns(FirmfinWarning, match=f"standard error for {missing}"):
        result = fit(data, design="mundlak", time_effects=True)
    errors = pd.concat([result.bse, result.nuisance.set_index("term")["std_error"]])
    assert errors[missing.split(", ")].isna().all()
    assert errors[["x1", "x2"]].between(0.01, 0.1).all()
    assert result.wald("x1 = x2")["p_value"].item() < 1e-6


def test_a_category_of_two_rows_gives_no_huge_standard_error(fit, simulate):
    data = simulate(1000, 4).assign(rare=lambda d: 1.0 * (d.index < 2))
    data.loc[:1, "y"] += [3, -3]
    with pytest.warns(FirmfinWarning, match="standard error for rare"):
        assert np.isnan(fit(data, "y ~ x1 + x2 + rare", design="mundlak").bse["rare"])


def test_facts(fit):
    facts = fit(tau=[0.2, 0.8], time_effects=True).at(0.2).facts()
    assert (facts.outcome, facts.effects, facts.units) == ("y", ("firm", "year"), 301)
    assert (facts.errors, facts.clusters) == ("clustered by firm", {"firm": 301})
    assert facts.statistics["τ"] == 0.2


def test_bad_panels(fit, simulate):
    with pytest.raises(InputError, match=r'81 columns.*only 40 units.*design="mundlak"'):
        fit(simulate(40, 40))
    with pytest.raises(InputError, match="two periods or more"):
        fit(simulate(40, 1))
    with pytest.raises(InputError, match=r'balanced panel.*cov="cluster"'):
        fit(simulate(40, 3).iloc[1:], design="mundlak", cov="paper")


def test_an_outlier_that_inflates_the_bandwidth_warns(fit, reference_panel):
    data = reference_panel.assign(y=reference_panel["y"].mask(reference_panel.index == 0, 1e7))
    with pytest.warns(FirmfinWarning, match="outliers or tied values"):
        fit(data)
    robust = fit(data, sigma=0, cov="bootstrap", draws=20)
    assert robust.converged
    assert not robust.notes
    np.testing.assert_allclose(robust.params, fit(sigma=0).params, atol=0.05)


def test_thin_samples_warn(fit, simulate):
    with pytest.warns(FirmfinWarning, match="fewer rows lie beyond the quantile"):
        fit(tau=0.005)
    with pytest.warns(FirmfinWarning, match="only 10 units"):
        fit(simulate(10, 40), design="mundlak")


@pytest.mark.parametrize("sigma", ["auto", 0, "iterate"])
def test_non_convergence_is_reported(fit, monkeypatch, sigma):
    monkeypatch.setattr(regression, "MAX_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="did not converge at tau = 0.2"):
        result = fit(tau=[0.2], sigma=sigma)
    assert not result.converged
    assert "Converged: NO" in result.summary()
    assert re.search("Converged.*NO", result.to_latex())


def test_memory_is_linear_in_rows(fit, simulate):
    def peak(firms):
        data = simulate(firms, 5)
        tracemalloc.start()
        fit(data, tau=[0.2, 0.8], sigma=0, time_effects=True)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    fit(sigma=0)
    assert peak(5000) < 11 * peak(500)


@pytest.mark.filterwarnings("ignore:Missing constructor")
@pytest.mark.parametrize("sigma", ["auto", 0.001])
def test_converges_on_a_real_unbalanced_panel(fit, real_file, sigma):
    from firmfin.data.reading import read_table

    data = read_table(real_file("invest1993.rda")).rename(columns={"cusip": "firm"})
    result = fit(
        data, "inva ~ cfa + vala + debta", design="mundlak", time_effects=True, sigma=sigma
    )
    assert result.converged
    assert result.nobs == 27_566
    assert result.tvalues["cfa"] > 3
