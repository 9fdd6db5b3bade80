"""No estimator's fit depends on how the same data are stored."""

import pickle
from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from firmfin.data.names import SELECTED
from firmfin.errors import FirmfinWarning
from firmfin.estimators.common.selection import NOT_SELECTED

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")

FIRMS, MONTHS = 40, 36
KEYS = {"entity": "firm", "time": "t"}
TERMS = "x + lag(z) + sector"
# By name: the module, the formula and the options.
ESTIMATORS = {
    "fixed_effects": ("fixed_effects", f"y ~ {TERMS}", {"time_effects": True}),
    "regress": ("regress", f"y ~ {TERMS} | firm + t", {"cluster": "firm"}),
    "dynamic_gmm": ("dynamic_gmm", "y ~ lag(y) + x", {"gmm": {"y": (2, 4)}, "collapse": True}),
    "pstr": ("pstr", f"y ~ {TERMS}", {"transition": "q", "time_effects": True}),
    "panel_threshold": ("panel_threshold", f"y ~ {TERMS}", {"threshold": "q"}),
    "panel_quantile": (
        "panel_quantile",
        f"y ~ {TERMS}",
        {"design": "mundlak", "time_effects": True},
    ),
    "cce_probit": ("cce_probit", "event ~ x + lag(z)", {"min_periods": 20}),
    "ordered_probit": ("ordinal_rd", f"grade ~ {TERMS}", {}),
    "ordinal_rd": ("ordinal_rd", f"y ~ {TERMS}", {"rating": "grade", "threshold": 2}),
}


def firms():
    """Unbalanced, with gaps and missing cells. `x` holds whole numbers, and `t` counts months."""
    rng = np.random.default_rng(0)
    firm, t = np.divmod(np.arange(FIRMS * MONTHS), MONTHS)
    x, z, q, e, u = rng.normal(size=(5, len(firm)))
    data = pd.DataFrame(
        {
            "firm": firm,
            "t": t + 1,
            "x": np.round(100 * x).astype(int),
            "z": np.where(rng.random(len(firm)) < 0.03, np.nan, z),
            "q": q,
            "sector": rng.choice(["a", "b"], len(firm)),
            "y": x * (1 + 1 / (1 + np.exp(-3 * q))) + np.sin(firm) + np.cos(t) + 0.5 * e,
            "event": 0.5 * x + u > 0,
            "grade": np.searchsorted([-1, 0, 1], x + u),
        }
    )
    return data[rng.random(len(data)) > 0.04]


def months(data):
    return pd.PeriodIndex.from_ordinals(data["t"] + 551, freq="M").to_series(index=data.index)


def last_saturdays(data):
    """The Saturday nearest each month's end, as in a 52/53-week year."""
    ends = months(data).dt.end_time.dt.normalize()
    return ends + pd.to_timedelta((8 - ends.dt.day_of_week) % 7 - 3, "D")


CHANGES = {
    "row order": lambda d: d.sample(frac=1, random_state=1),
    "a repeated index": lambda d: d.set_axis(np.zeros(len(d), int)),
    "unused columns": lambda d: d.assign(lag=np.nan, log="text", **{"x.y": np.inf}),
    "nullable": lambda d: d.convert_dtypes(),
    "Arrow": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda d: d.astype(object),
    "categorical": lambda d: d.astype(dict.fromkeys(["firm", "t", "sector", "grade"], "category")),
    "small integers": lambda d: d.astype({"firm": "uint8", "t": "int8", "x": "int16"}),
    "Polars": lambda d: pytest.importorskip("polars").from_pandas(d),
    "keys as text": lambda d: d.astype({"firm": str, "t": str}),
    "2016m1": lambda d: d.assign(t=[f"{m.year}m{m.month}" for m in months(d)]),
    "201601": lambda d: d.assign(t=months(d).dt.year * 100 + months(d).dt.month),
    "periods": lambda d: d.assign(t=months(d)),
    "dates": lambda d: d.assign(t=months(d).dt.end_time.dt.date),
    "52/53 weeks": lambda d: d.assign(t=last_saturdays(d)),
}


def fitted(name, data, x="x"):
    module, formula, options = ESTIMATORS[name]
    estimator = getattr(import_module(f"firmfin.estimators.{module}"), name)
    return estimator(formula.replace(" x", f" {x}"), data, **KEYS, **options)


@cache
def plain(name):
    return fitted(name, firms())


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_fit_does_not_depend_on_storage(name, change):
    fit, expected = fitted(name, CHANGES[change](firms())), plain(name)
    assert fit.nobs == expected.nobs
    assert fit.dropped.equals(expected.dropped)
    assert_allclose(fit.params, expected.params, rtol=1e-6, atol=1e-9)
    assert_allclose(fit.bse, expected.bse, rtol=1e-5)


@pytest.mark.parametrize("factor", [10**9, 1e-9])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_columns_units_only_scale_its_slope(name, factor):
    data = firms()
    fit, expected = fitted(name, data.assign(x=data["x"] * factor)), plain(name)
    assert_allclose(fit.tvalues, expected.tvalues, rtol=1e-5, atol=1e-7)
    ratios = (expected.params / fit.params).to_numpy()
    assert (np.isclose(ratios, 1, rtol=1e-4) | np.isclose(ratios / factor, 1, rtol=1e-4)).all()


@pytest.mark.parametrize("name", ESTIMATORS)
def test_rows_and_units_add_up(name):
    data = firms()
    data = data[(data["firm"] != 1) | (data["t"] == 5)]
    data.loc[data["firm"] == 2, "x"] = np.nan
    fit = fitted(name, data)
    assert fit.nobs + fit.dropped["rows"].sum() == len(data)
    assert fit.facts().units + fit.dropped["units"].sum() == FIRMS


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_result_can_be_pickled(name):
    assert pickle.loads(pickle.dumps(plain(name))).summary() == plain(name).summary()


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_collinear_term_is_named_and_changes_nothing(name):
    data = firms()
    data["x2"] = (data["x"] / 7).astype("float32")
    with pytest.warns(FirmfinWarning, match="'x2'"):
        fit = fitted(name, data, x="x + x2")
    assert any("'x2'" in note for note in fit.notes)
    assert_allclose(fit.params, plain(name).params, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_chosen_rows_keep_their_lags(name):
    data = firms()
    data = data.assign(**{SELECTED: data["t"] > 6})
    fit = fitted(name, data)
    unchosen = fit.dropped["reason"].str.startswith(NOT_SELECTED)
    assert fit.dropped["rows"][unchosen].sum() == (data["t"] <= 6).sum()
    assert fit.nobs + fit.dropped["rows"].sum() == len(data)
    filtered = fitted(name, data[data[SELECTED]])
    lost = [
        f.dropped["rows"][f.dropped["reason"].str.startswith("missing")] for f in (fit, filtered)
    ]
    assert lost[0].sum() < lost[1].sum()
