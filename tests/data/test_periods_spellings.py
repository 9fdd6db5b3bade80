"""A period is the same however it is spelled: in lags, in balancing and as a join's key."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from firmfin.data.cleaning import merge, panel_lag
from firmfin.data.periods_calendar import read_calendar
from firmfin.data.steps import apply_steps


@pytest.mark.parametrize(
    "labels",
    [
        ["FQ32015", "FQ42015", "FQ12016", "FQ32016"],
        ["3Q99", "4Q99", "1Q00", "3Q00"],
        ["Q3 FY15", "Q4 FY15", "Q1 FY16", "Q3 FY16"],
        ["H1 2015", "H2 2015", "H1 2016", "H1 2017"],
        ["1998/99", "1999/00", "2000/01", "2002/03"],
        ["2007-08", "2008-09", "2009-10", "2011-12"],
    ],
)
def test_three_periods_and_a_gap(labels):
    data = pd.DataFrame({"t": labels, "x": [1, 2, 3, 4]})
    assert_array_equal(panel_lag(data, "x", entity=None, time="t"), [np.nan, 1, 2, np.nan])


@pytest.mark.parametrize(
    ("times", "advice"),
    [([98, 99, 0, 1], "four digits"), ([201503, 201504, 201601, 201604], "2015Q3")],
)
def test_numbers_with_two_readings_say_which_was_taken(times, advice):
    assert advice in read_calendar(pd.DataFrame({"t": times}), "t", np.zeros(4, int)).note


@pytest.mark.parametrize(
    ("time", "ends", "bounds"),
    [
        ("t", ["2015-12-31", "2016-12-31", "2016-01-02", "2016-12-31", "2016-12-31"], {}),
        ("yearly(t)", ["2015-12-31", "2016-12-31", "2015-06-30", "2016-06-30", "2016-09-30"], {}),
        ("fiscal(t)", ["2015-12", "2016-12", "2016-03", "2017-03", "2016-09"], {"first": 2015}),
        ("t", ["FY2015", "FY2016", "FY2015", "FY2016", "FY2016"], {"last": "FY2016"}),
    ],
)
def test_balance_counts_periods(time, ends, bounds):
    data = pd.DataFrame({"firm": list("aabbc"), "t": ends})
    kept = apply_steps(data, [{"balance": bounds}], entity="firm", time=time)
    assert list(kept["firm"]) == list("aabb")


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (["2016m01", "2016m10"], ["2016m1", "2016m10"]),
        ([201601, 201610], ["2016m1", "2016m10"]),
        (["2016-01-31", "2016-02-29"], ["2016-01-31", "2016-2-29"]),
        (["01/02/2016", "01/03/2016"], ["01/02/2016", "01/03/2016"]),
        (pd.PeriodIndex(["2016-02", "2016-06"], "M"), pd.PeriodIndex(["2016Q1", "2016Q2"], "Q")),
        (np.float32([2016.1, 2016.25]), [2016.1, 2016.25]),
    ],
)
def test_every_spelling_of_a_key_finds_its_record(ours, theirs):
    joined = merge(pd.DataFrame({"t": ours}), pd.DataFrame({"t": theirs, "v": [1, 2]}), "t")
    assert list(joined["v"]) == [1, 2]


def test_numbers_among_text_are_the_same_identifiers():
    ours = pd.DataFrame({"gvkey": [1004, "001004"], "year": [2002, 2001]})
    theirs = pd.DataFrame({"gvkey": [1004, "001004"], "year": [2001, 2002], "v": [1, 2]})
    assert list(merge(ours, theirs, ["gvkey", "year"])["v"]) == [2, 1]


@pytest.mark.parametrize("end", [201603, "2016m3", "2016-03", "2016Q1", pd.Period("2016-03")])
def test_a_span_holds_all_of_its_last_month(end):
    days = pd.DataFrame({"day": pd.to_datetime(["2016-03-31", "2016-04-01"])})
    spans = pd.DataFrame({"start": ["2015-01-01"], "end": [end], "v": [1]})
    assert_array_equal(merge(days, spans, within=("day", "start", "end"))["v"], [1, np.nan])
