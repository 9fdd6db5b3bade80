import numpy as np
import pandas as pd
import pytest
from estimators.pstr.dense import FORMULA, KEYS, simulate

import firmfin as ff
from firmfin.estimators.pstr import pstr_cycle

DATA = simulate()
ENTRY_POINTS = [ff.pstr_homogeneity, ff.pstr, pstr_cycle]


def call(function, data=DATA, formula=FORMULA, **options):
    return function(formula, data, **(KEYS | {"transition": "q"} | options))


@pytest.mark.parametrize("function", ENTRY_POINTS)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": DATA.assign(q=0.1)}, "transition variable 'q' is constant"),
        ({"formula": "y ~ I(firm / 7)"}, "No regressor is left"),
        ({"data": DATA.assign(y=DATA["firm"] / 7)}, "explain 'y' exactly"),
        ({"data": DATA.assign(y=DATA["x1"] / 3)}, "explain 'y' exactly"),
        ({"data": DATA.query("year == 2000")}, "two periods of 'year'"),
        ({"data": DATA.query("year < 2002 and firm < 4")}, "Too few periods of 'year'"),
        ({"data": DATA.query("firm == 0")}, "'firm' has only one usable unit"),
        ({"data": pd.concat([DATA, DATA.tail(1)])}, "Duplicate keys.*firm=59, year=2007"),
        ({"data": DATA.assign(q=np.where(DATA.index == 5, np.inf, DATA["q"]))}, "'q'.*row 5"),
        ({"data": DATA.assign(q="high")}, "'q' must hold finite numbers"),
        ({"data": DATA.assign(q=np.nan)}, "'q' is missing"),
        ({"data": DATA.to_numpy()}, "must be a pandas DataFrame"),
        ({"formula": "y ~ 1"}, "no regressor"),
        ({"transition": "Q"}, "Did you mean 'q'"),
        ({"transition": "y"}, "'y' is the outcome"),
        ({"transition": []}, "transition must be a column name"),
        ({"non_switching": "x2"}, "'x2' is in both"),
        ({"non_switching": "y ~ z"}, "non_switching lists terms"),
        ({"time_effects": "no"}, "time_effects must be True or False"),
    ],
)
def test_bad_data_are_refused_by_name(function, arguments, message):
    with pytest.raises(ff.InputError, match=message):
        call(function, **arguments)


@pytest.mark.parametrize("function", ENTRY_POINTS)
@pytest.mark.parametrize("others", [{"formula": FORMULA + " + w"}, {"non_switching": "w"}], ids=str)
@pytest.mark.parametrize(
    ("w", "message"),
    [
        ("2e6 * x1 + firm", "'w' is collinear with 'x1' once"),
        ("firm / 7", "'w' does not vary"),
        ("year / 7", "'w' does not vary once firm and year effects"),
    ],
)
def test_a_redundant_regressor_is_named_and_dropped(function, others, w, message):
    with pytest.warns(ff.FirmfinWarning, match=message):
        found = call(function, DATA.eval(f"w = {w}"), time_effects=True, **others)
    tables = [found, call(function, time_effects=True)]
    if function is not ff.pstr_homogeneity:
        tables = [fit.tidy().join(fit.predict(DATA.eval(f"w = {w}"))) for fit in tables]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (ff.pstr_homogeneity, {"order": 0}, "order must be a whole number of at least 1"),
        (ff.pstr_homogeneity, {"draws": 9.5}, "draws must be a whole number"),
        (ff.pstr_homogeneity, {"seed": -1}, "seed must be a whole number"),
        (ff.pstr_homogeneity, {"formula": "y ~ x1", "non_switching": "x1:q"}, "nothing to test"),
        (ff.pstr, {"order": 3}, "order must be a whole number from 1 to 2"),
        (ff.pstr, {"order": [1, 2]}, "order has 2 entries but transition has 1"),
        (ff.pstr, {"at": {"gamma": -1, "c": [1]}}, "gamma above zero"),
        (ff.pstr, {"at": {"gamma": 1}}, "at must be like"),
        (ff.pstr, {"at": {"gamma": 1, "c": [3, 4]}}, "2 values of c, but order is 1"),
        (ff.pstr, {"c_bounds": [4, 3]}, "c_bounds must be 'range', 'none' or"),
        (ff.pstr, {"gamma_bounds": [0, 3]}, "gamma_bounds must be positive"),
        (ff.pstr, {"data": DATA.assign(q=DATA["q"] > 3)}, "'q' has only 2 distinct values"),
        (ff.pstr, {"data": DATA.assign(c1=DATA["z"]), "non_switching": "c1"}, "'c1' also names"),
        (ff.pstr, {"intervals": "robst"}, "Did you mean 'robust'"),
        (pstr_cycle, {"test": "wbc"}, "Unknown test 'wbc'"),
        (pstr_cycle, {"alpha": 5}, "alpha must lie between 0 and 1"),
        (pstr_cycle, {"draws": 99}, "Set draws to at least 160"),
    ],
)
def test_bad_options_are_refused(function, arguments, message):
    with pytest.raises(ff.InputError, match=message):
        call(function, **arguments)


def test_missing_values_and_singletons_are_dropped_and_counted():
    data = DATA.astype({"x1": "Float64"})
    data.loc[data.index[1:8], "x1"] = pd.NA
    data.loc[[20, 30], "q"] = np.nan
    before, clean = data.copy(), DATA.drop(index=[*range(8), 20, 30])
    fit, tests = call(ff.pstr, data), call(ff.pstr_homogeneity, data)

    assert fit.dropped.to_numpy().tolist() == [
        ["missing x1, q", 9, 0],
        ["only one complete row for its firm", 1, 1],
    ]
    assert fit.nobs == len(clean) and tests.attrs["dropped"] == fit.dropped.to_dict("records")
    assert fit.tidy().equals(call(ff.pstr, clean).tidy())
    assert tests.equals(call(ff.pstr_homogeneity, clean))
    assert data.equals(before)


def test_a_later_candidate_must_cover_the_rows_of_the_fit():
    fit = call(ff.pstr, DATA.assign(s=DATA["s"].mask(DATA.index < 3)))
    with pytest.raises(ff.InputError, match="'s' is missing in 3 rows of the fit"):
        fit.test_remaining_heterogeneity("s")


def test_too_few_firms_for_clustering_warn():
    few = simulate(firms=5, periods=40)
    with pytest.warns(ff.FirmfinWarning, match="'firm' has 5 units, too few for a HAC test"):
        assert call(ff.pstr_homogeneity, few)["hac"].isna().tolist() == [False, False, True]
    with pytest.warns(ff.ConvergenceWarning, match="too few for clustered standard errors"):
        call(ff.pstr, few)
