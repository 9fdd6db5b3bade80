import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

import firmfin as ff
from firmfin.estimators.regress import regress


def simulate(firms, seed=0):
    generator = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([range(firms), range(6)], names=["firm", "year"])
    data = pd.DataFrame(generator.normal(size=(len(index), 3)), index, ["x1", "x2", "y"])
    data = data.reset_index()
    effect = generator.normal(size=firms)[data["firm"]]
    data["x1"] += effect + 0.3 * data["year"]
    data["y"] += data["x1"] - 0.5 * data["x2"] + 2 * effect + data["year"]
    return data.sample(frac=0.9, random_state=seed)


def fit(data, formula="y ~ x1 + x2"):
    return ff.fixed_effects(formula, data, entity="firm", time="year", time_effects=True)


def test_it_agrees_with_the_dummy_variable_regression():
    data = simulate(25)
    clusters = {"groups": data["firm"], "use_correction": False}
    dummies = smf.ols("y ~ x1 + x2 + C(firm) + C(year)", data).fit(
        cov_type="cluster", cov_kwds=clusters
    )
    result = fit(data)
    correction = 25 / 24 * (len(data) - 1) / (len(data) - 7)
    np.testing.assert_allclose(result.params, dummies.params[["x1", "x2"]], rtol=1e-9)
    np.testing.assert_allclose(result.bse, dummies.bse[["x1", "x2"]] * correction**0.5, rtol=1e-8)


def test_it_recovers_known_slopes():
    result = fit(simulate(2000))
    assert (abs(result.params - [1, -0.5]) < 3.5 * result.bse).all()
    assert (result.bse < 0.02).all()


@pytest.mark.filterwarnings("ignore::firmfin.FirmfinWarning")
@given(seed=st.integers(0, 99), power=st.integers(-9, 9))
def test_row_order_and_scale_do_not_matter(seed, power):
    data = simulate(8, seed)
    other = fit(data.iloc[::-1].assign(x1=lambda d: d["x1"] * 10.0**power))
    np.testing.assert_allclose(other.tvalues, fit(data).tvalues, rtol=1e-7)


def test_singletons_are_counted_and_absorbed_columns_are_named():
    data = simulate(40)
    lone = pd.concat([data, data.iloc[:1].assign(firm=99)])
    assert fit(lone).dropped.to_numpy().tolist() == [["the unit has one row", 1, 1]]
    with pytest.warns(ff.FirmfinWarning, match="'size' does not vary"):
        fit(data.assign(size=data["firm"] * 0.1), "y ~ x1 + size")
    with pytest.warns(ff.FirmfinWarning, match="'trend' does not vary"):
        fit(data.assign(trend=data["year"]), "y ~ x1 + trend")


def test_many_firms_keep_normal_quantiles_and_no_warning():
    result = fit(simulate(100))
    assert not result.notes
    np.testing.assert_allclose(result.conf_int()[1], result.params + 1.959963985 * result.bse)
    assert result.facts().effects == ("firm", "year")


def test_few_firms_warn_and_name_cr2():
    data = simulate(8)
    with pytest.warns(ff.FirmfinWarning, match="few or unequal.*cov='CR2'"):
        default = fit(data)
    keys = {"entity": "firm", "time": "year"}
    mended = ff.fixed_effects("y ~ x1 + x2", data, **keys, time_effects=True, cov="CR2")
    assert not mended.notes
    pd.testing.assert_series_equal(mended.params, default.params)
    pd.testing.assert_frame_equal(mended.tidy(), regress("y ~ x1 + x2 | firm + year", data).tidy())


def test_an_error_that_is_rounding_noise_is_missing():
    with pytest.warns(ff.FirmfinWarning, match="No standard error"):
        assert fit(simulate(2), "y ~ x1").bse.isna().all()


def test_redundant_dummies_and_unlinked_periods_leave_the_slope():
    data = simulate(60).assign(sector=lambda d: d["firm"] % 3)
    expected = regress("y ~ x1 | firm + sector^year", data).params["x1"]
    with pytest.warns(ff.FirmfinWarning, match="redundant"):
        assert fit(data, "y ~ x1 + C(sector):C(year)").params["x1"] == pytest.approx(expected)
    with pytest.warns(ff.FirmfinWarning, match="redundant"):
        apart = fit(data.assign(year=data["year"] + 6 * data["sector"]), "y ~ x1")
    assert apart.params["x1"] == pytest.approx(expected)
