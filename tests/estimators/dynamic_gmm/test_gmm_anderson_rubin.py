import numpy as np
import pytest
from scipy import optimize, stats

import firmfin as ff
from firmfin.coverage.dynamic_gmm.replicate import draw_panel

KEYS = {"entity": "firm", "time": "year", "collapse": True, "anderson_rubin": True}


def panel(seed=0, **design):
    design = {"firms": 300, "years": 6, "persistence": 0.5, "feedback": 0.0} | design
    return draw_panel(np.random.default_rng(seed), **design)


def hotelling_p(data, persistence):
    """From wide arrays: lags 2 and 3 of y and the change in x, against the change in the error."""
    y, x = (data.pivot(index="firm", columns="year", values=name).to_numpy() for name in "yx")
    dy, dx = np.diff(y)[:, 1:], np.diff(x)[:, 1:]
    instruments = np.stack([y[:, :-2], np.pad(y[:, :-3], ((0, 0), (1, 0))), dx])

    def t_squared(slope):
        errors = dy - persistence * np.diff(y)[:, :-1] - slope * dx
        moments = (instruments * errors).sum(axis=2)
        mean = moments.mean(axis=1)
        return len(y) * mean @ np.linalg.solve(np.cov(moments), mean)

    least, units = optimize.minimize_scalar(t_squared, bounds=(-2, 2)).fun, len(y)
    return stats.f.sf(least * (units - 2) / (2 * (units - 1)), 2, units - 2)


def test_it_equals_hotellings_test_minimised_over_the_other_slope():
    data = panel()
    data["y"] -= data.groupby("year")["y"].transform("mean")
    fit = ff.dynamic_gmm("y ~ lag(y) + x", data, gmm={"y": (2, 3)}, time_effects=False, **KEYS)
    assert fit.pvalues["lag(y)"] == pytest.approx(hotelling_p(data, 0.0), rel=1e-4)
    for limit in fit.conf_int().loc["lag(y)"]:
        assert hotelling_p(data, limit) == pytest.approx(0.05, rel=1e-4)
    assert "Anderson-Rubin" in fit.facts().errors


def test_estimates_and_exogenous_terms_are_unchanged():
    robust = ff.dynamic_gmm("y ~ lag(y) + x", panel(), **KEYS)
    plain = ff.dynamic_gmm("y ~ lag(y) + x", panel(), **KEYS | {"anderson_rubin": False})
    assert robust.params.equals(plain.params)
    assert robust.conf_int().loc["x"].equals(plain.conf_int().loc["x"])
    low, high = robust.conf_int().loc["lag(y)"]
    assert 0.2 < low < 0.5 < high < 0.8


def test_the_warning_names_it_and_useless_instruments_give_no_bound():
    data = panel(persistence=0.99, effects=100.0)
    with pytest.warns(ff.FirmfinWarning, match="anderson_rubin=True"):
        ff.dynamic_gmm("y ~ lag(y) + x", data, entity="firm", time="year")
    limits = ff.dynamic_gmm("y ~ lag(y) + x", data, **KEYS).conf_int().loc["lag(y)"]
    assert np.isinf(limits).any()


def test_more_instruments_than_units_are_refused():
    with pytest.raises(ff.InputError, match=r"too few to test .* collapse=True"):
        ff.dynamic_gmm("y ~ lag(y) + x", panel(firms=30, years=12), **KEYS | {"collapse": False})
