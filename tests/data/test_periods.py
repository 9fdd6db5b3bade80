import numpy as np
import pandas as pd
import pytest

from firmfin.data.periods_calendar import read_calendar
from firmfin.errors import InputError

ENDS = pd.to_datetime(["2015-12-31", "2016-12-31", "2018-12-31", "2019-12-31"])


def calendar_of(times, time="t", units=None):
    units = np.zeros(len(times), int) if units is None else np.array(units)
    return read_calendar(pd.DataFrame({"t": times}), time, units)


@pytest.mark.parametrize(
    "times",
    [
        ["8", "9", "11", "12"],
        ["2016m8", "2016m9", "2016m11", "2016m12"],
        ["2016w51", "2016w52", "2017w2", "2017w3"],
        ["2015-W52", "2015-W53", "2016-W02", "2016-W03"],
        ["2016h1", "2016h2", "2017h2", "2018h1"],
        ["FY98", "FY99", "FY01", "FY02"],
        ["wave 8", "wave 9", "wave 11", "wave 12"],
        [2016.5, 2016.75, 2017.25, 2017.5],
        pd.Categorical(
            ["one", "two", "four", "five"], ["one", "two", "three", "four", "five"], True
        ),
        pd.Series(ENDS.date).astype("date32[pyarrow]"),
        ENDS.date,
        ENDS.tz_localize("Asia/Tokyo"),
        ENDS.to_period("Y"),
        pd.to_datetime(["2014-12-28", "2016-01-03", "2017-12-31", "2018-12-30"]),
        pd.to_datetime(["2016-07-02", "2016-10-01", "2017-04-01", "2017-07-01"]),
        pd.to_datetime(["2017-07-01", "2017-09-30", "2018-03-31", "2018-06-30"]),
        pd.to_datetime(["2016-01-04", "2017-01-03", "2019-01-02", "2020-01-02"]),
        pd.to_datetime(["2016-06-30", "2016-12-31", "2017-12-31", "2018-06-30"]),
        pd.to_datetime(["2016-01-01", "2016-01-08", "2016-01-22", "2016-01-29"]),
    ],
)
def test_order_and_gaps_do_not_depend_on_the_spelling(times):
    calendar = calendar_of(pd.Series(times).iloc[[2, 0, 3, 1]])
    assert calendar.period.tolist() == [2, 0, 3, 1]
    assert calendar.positions.tolist() == [0, 1, 3, 4]
    assert calendar.earlier(1).tolist() == [-1, -1, 0, 1]


def test_a_52_week_year_shares_its_period_with_the_month_end():
    ends = pd.to_datetime(["2016-01-02", "2016-12-31", "2015-12-31", "2016-12-31"])
    calendar = calendar_of(ends, units=[0, 0, 1, 1])
    assert calendar.period.tolist() == [0, 1, 0, 1] and "one period" in calendar.note
    assert len(calendar_of(ends, "daily(t)", [0, 0, 1, 1]).labels) == 3
    assert calendar_of(ends, "yearly(t)", [0, 0, 1, 1]).labels.year.tolist() == [2015, 2016]


def test_trading_days_follow_each_other_unless_the_calendar_is_chosen():
    days = pd.to_datetime(["2016-01-07", "2016-01-08", "2016-01-11"])
    assert calendar_of(days).earlier(1).tolist() == [-1, 0, 1] and calendar_of(days).note
    assert calendar_of(days, "daily(t)").earlier(1).tolist() == [-1, 0, -1]


def test_labels_with_no_order_say_so_and_have_no_lags():
    calendar = calendar_of(["pre", "post"])
    assert "in the order post, pre" in calendar.note
    with pytest.raises(InputError, match="ordered categorical"):
        calendar.earlier(1)


def test_one_restated_row_does_not_make_annual_dates_daily():
    ends = pd.to_datetime([*(f"{year}-12-31" for year in range(2000, 2020)), "2019-12-30"])
    calendar = calendar_of(ends)
    assert (calendar.step, len(calendar.labels)) == (12, 21)
    with pytest.raises(InputError, match="several values within one period"):
        calendar.earlier(1)
