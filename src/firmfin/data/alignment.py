"""Bring daily, weekly, quarterly and annual series to months, without looking ahead."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from firmfin.data.frames import as_frame
from firmfin.data.names import as_list, require_columns
from firmfin.data.panels import require_unique_keys
from firmfin.data.periods import MONTHS_IN, Frequency, as_dates, date_numbers, gaps_within_units
from firmfin.data.transforms import as_numbers
from firmfin.errors import InputError, require_choice

_SUMMARIES = ("last", "first", "mean", "median", "sum", "min", "max")


def to_months(
    data: pd.DataFrame,
    columns: str | Sequence[str],
    *,
    date: str,
    entity: str | None = None,
    how: str = "last",
    frequency: Frequency | None = None,
    dated: str | None = None,
    delay: int = 0,
    carry: int | None = None,
) -> pd.DataFrame:
    """A row per month (and unit), holding only what was known by the end of that month.

    Parameters
    ----------
    date
        The column of dates. In the result it holds the first day of each month.
    how
        The summary of a month's observed values: last, first, mean, median, sum, min or max.
    frequency
        How often the series is observed; by default read from the spacing of its dates.
    dated
        Whether a quarter's or year's date marks its "start", as in FRED, or its "end", as in
        Compustat. By default, dates that all fall on the first of a month are starts. Either way
        the value first appears in the period's last month.
    delay
        Further months until a value is published.
    carry
        For how many more months a value stands. By default until the next one is due: 2 for
        quarters, 11 for years, otherwise 0. Nothing is interpolated.
    """
    data = as_frame(data)
    names, keys = as_list(columns), as_list(entity)
    require_columns(data, [*keys, date, *names])
    require_choice("summary", how, _SUMMARIES)
    require_choice("value of dated", dated or "end", ["start", "end"])
    require_choice("frequency", frequency or "day", [*MONTHS_IN, "week", "day"])
    if delay < 0 or (carry or 0) < 0:
        raise InputError("delay and carry cannot be negative: that would look ahead.")
    rows = data[[*keys, *names]].assign(**{date: as_dates(data[date])}).dropna(subset=[*keys, date])
    if how in ("last", "first"):
        require_unique_keys(rows, [*keys, date])
    else:
        rows = rows.assign(**{name: as_numbers(rows[name]) for name in names})
    # Values break ties between dates, so that sums do not depend on row order.
    rows = rows.sort_values([*keys, date, *names])
    span = MONTHS_IN.get(frequency, 1) if frequency else _months_between(rows, date, entity)
    starts = dated == "start" if dated else bool((rows[date].dt.day == 1).all())
    known_from = date_numbers(rows[date], "M") + (span - 1 if starts else 0) + delay
    grouped = rows.assign(**{date: known_from}).groupby([*keys, date], observed=True)[names]
    monthly = (grouped.sum(min_count=1) if how == "sum" else grouped.agg(how)).reset_index()
    monthly = _carried(monthly, keys, date, span - 1 if carry is None else carry)
    months = monthly[date].to_numpy(np.int64).astype("datetime64[M]")
    return monthly.assign(**{date: months.astype("datetime64[us]")})


def _months_between(rows: pd.DataFrame, date: str, entity: str | None) -> int:
    """1 for monthly or more frequent dates, otherwise their usual spacing in months."""
    units = np.zeros(len(rows), np.intp) if entity is None else pd.factorize(rows[entity])[0]
    gaps = gaps_within_units(date_numbers(rows[date], "M"), units)
    daily_gaps = gaps_within_units(date_numbers(rows[date], "D"), units)
    gaps = gaps[daily_gaps > 0]
    if not len(gaps):
        return 1
    commonest = max(int(np.bincount(gaps).argmax()), 1)
    if commonest not in (1, 3, 6, 12):
        raise InputError(
            f"The dates in column {date!r} are mostly {commonest} months apart. "
            "Set frequency to 'day', 'week', 'month', 'quarter' or 'year'."
        )
    return commonest


def _carried(monthly: pd.DataFrame, keys: list[str], date: str, carry: int) -> pd.DataFrame:
    """Repeat each row for `carry` more months, or until the unit's next row if that is sooner."""
    months = monthly[date]
    following = (monthly.groupby(keys, observed=True)[date] if keys else months).shift(-1)
    lasts = np.fmin(following - months, carry + 1).to_numpy(np.int64)
    repeated = monthly.loc[monthly.index.repeat(lasts)].reset_index(drop=True)
    age = np.arange(len(repeated)) - np.repeat(np.cumsum(lasts) - lasts, lasts)
    return repeated.assign(**{date: repeated[date] + age})
