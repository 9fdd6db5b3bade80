"""Dates as counts of months and days."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.data.frames import plain_column
from firmfin.data.values.dates import parse_dates

Frequency = Literal["year", "quarter", "month", "week", "day"]
MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}
DAYS_IN = {"week": 7, "day": 1}

# Changes of fiscal year leave a few odd gaps in an annual or quarterly panel.
REGULAR_SHARE = 0.9
_SPILL_DAYS = 7


def as_dates(values: pd.Series) -> pd.Series:
    """Dates, periods (their first day), or text and numbers that spell dates, as datetime64."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Series(np.asarray(values), values.index, name=values.name)
    values = plain_column(values)
    if isinstance(values.dtype, pd.PeriodDtype):
        return values.dt.start_time.astype("datetime64[us]")
    if values.dtype.kind == "M":
        return values.dt.tz_localize(None).astype("datetime64[us]")
    return parse_dates(values)


def month_start(dates: pd.Series) -> pd.Series:
    """The first day of each date's month: the key on which monthly tables join."""
    months = as_dates(dates).to_numpy().astype("datetime64[M]")
    return pd.Series(months.astype("datetime64[us]"), dates.index, name=dates.name)


def date_numbers(dates: pd.Series, unit: str) -> NDArray[np.float64]:
    """Whole months ("M") or days ("D") since 1970; NaN for a missing date."""
    counts = dates.to_numpy().astype(f"datetime64[{unit}]").astype(np.int64)
    return np.where(dates.isna(), np.nan, counts)


def gaps_within_units(numbers: NDArray[np.float64], units: NDArray[np.intp]) -> NDArray[np.int64]:
    """The distances between each unit's successive times. A negative unit code is missing."""
    known = ~np.isnan(numbers) & (units >= 0)
    numbers, units = numbers[known], units[known]
    order = np.lexsort((numbers, units))
    return np.diff(numbers[order])[np.diff(units[order]) == 0].astype(np.int64)


def closing_months(dates: pd.Series, units: NDArray[np.intp]) -> NDArray[np.float64]:
    """Each date's month since 1970, with a 52/53-week year's end in the month that it closes.

    Such years and their quarters end on one weekday, so up to a week into the next month.
    """
    months, days = date_numbers(dates, "M"), date_numbers(dates, "D")
    day = dates.dt.day.to_numpy(float, na_value=np.nan)
    early, late = day <= _SPILL_DAYS, day > 28 - _SPILL_DAYS
    if not (early.any() and late.any()) or (early | late).sum() < REGULAR_SHARE * dates.count():
        return months
    order = np.lexsort((days, units))
    before, after = order[:-1], order[1:]
    gaps = days[after] - days[before]
    in_weeks = (units[before] == units[after]) & (gaps % 7 == 0) & (gaps >= 28)
    spills = (early[before] | early[after]) & (day[before] + day[after] > 2)
    return months - early if (in_weeks & spills).any() else months
