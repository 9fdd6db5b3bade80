"""Operations that need a panel's keys: lags, differences, balance and the check for duplicates."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.frames import as_frame, plain_column
from firmfin.data.names import as_list, require_columns
from firmfin.data.periods import Frequency, as_dates
from firmfin.data.periods_calendar import Calendar, read_calendar, time_column
from firmfin.data.transforms import as_numbers, finite
from firmfin.errors import InputError, unknown_name


def require_unique_keys(data: pd.DataFrame, keys: Sequence[str]) -> None:
    """Refuse rows that share all of `keys`, with examples. Rows missing a key are not compared."""
    keys = as_list(keys)
    require_columns(data, keys)
    known = data[keys].dropna()
    repeated = known[known.duplicated()].drop_duplicates().sort_values(keys)
    if repeated.empty:
        return
    examples = "; ".join(
        ", ".join(f"{key}={_shown(value)}" for key, value in zip(keys, row, strict=True))
        for row in repeated.head(3).itertuples(index=False)
    )
    twins = data[(data[keys] == repeated.iloc[0]).all(axis=1).fillna(False).to_numpy(bool)]
    differing = [
        str(name) for name, column in twins.items() if column.astype("str").nunique(False) > 1
    ]
    remedy = (
        f"The first example's rows differ in {', '.join(differing[:6])}. Filter to one row per key."
        if differing
        else "The first example's rows are identical; the drop_duplicates step removes such copies."
    )
    raise InputError(
        f"Duplicate keys: several rows share one {' and '.join(keys)} in {len(repeated)} "
        f"case{'s' * (len(repeated) > 1)}, such as {examples}. {remedy}"
    )


def panel_lag(
    data: pd.DataFrame,
    column: str,
    *,
    entity: str | None,
    time: str,
    periods: int = 1,
    frequency: Frequency | None = None,
) -> pd.Series:
    """The same unit's value of `column`, `periods` periods earlier, aligned with `data`.

    Rows are matched on unit and period, so a gap gives missing. A negative `periods` is a lead.
    With no `entity`, the frame is one time series. `frequency` gives the length of a period where
    `time` holds dates; by default it is read from their spacing.
    """
    if not isinstance(periods, Integral):
        raise InputError(f"periods must be a whole number, not {periods!r}.")
    data = as_frame(data)
    require_columns(data, [column])
    require_unique_keys(data, [*as_list(entity), time_column(data, time)])
    units = np.zeros(len(data), np.intp) if entity is None else pd.factorize(data[entity])[0]
    calendar = read_calendar(data, time, units, frequency)
    if calendar.doubt:
        raise InputError(calendar.doubt)
    source = calendar.earlier(int(periods))
    values = plain_column(data[column])
    values = as_numbers(values) if values.dtype.kind in "biuf" else values
    return pd.Series(values.array.take(source, allow_fill=True), data.index, name=column)


def panel_difference(
    data: pd.DataFrame,
    column: str,
    *,
    entity: str | None,
    time: str,
    periods: int = 1,
    frequency: Frequency | None = None,
) -> pd.Series:
    """`column` less its `panel_lag`."""
    data = as_frame(data)
    earlier = panel_lag(
        data, column, entity=entity, time=time, periods=periods, frequency=frequency
    )
    if earlier.dtype.kind == "M":
        return (as_dates(data[column]) - as_dates(earlier)) / pd.Timedelta(days=1)
    return finite(as_numbers(data[column]) - as_numbers(earlier))


def balance(
    data: pd.DataFrame,
    *,
    entity: str,
    time: str,
    periods: Sequence[Any] | None = None,
    first: Any = None,
    last: Any = None,
    columns: Sequence[str] = (),
) -> pd.DataFrame:
    """Keep the chosen periods, and the units that have all of them with `columns` observed.

    The periods are those listed in `periods`, or else all that occur from `first` to `last`.
    """
    data = as_frame(data)
    require_unique_keys(data, [entity, time_column(data, time)])
    require_columns(data, as_list(columns))
    if periods is not None and (first is not None or last is not None):
        raise InputError("Give either periods, or first and last.")
    calendar = read_calendar(data, time, pd.factorize(data[entity])[0])
    codes = pd.Series(calendar.period, data.index, name=time)
    labels = pd.Series(calendar.labels.array.take(calendar.period, allow_fill=True), data.index)
    times = plain_column(data[time]) if time in data.columns else labels.rename(time)
    if times.dtype.kind not in "iuf" and (periods, first, last) != (None, None, None):
        try:
            times = as_dates(times)
        except InputError:
            times = codes.where(codes >= 0)
            periods = periods and [_place(period, calendar) for period in periods]
            first, last = (None if end is None else _place(end, calendar) for end in (first, last))
    chosen = times.notna()
    if periods is not None:
        wanted = [_as_time(period, times) for period in periods]
        absent = [_shown(period) for period in wanted if not (times == period).any()]
        if absent:
            raise InputError(f"No row has {time} = {', '.join(absent)}. List periods that occur.")
        chosen &= times.isin(wanted)
    if first is not None:
        chosen &= times >= _as_time(first, times)
    if last is not None:
        chosen &= times <= _as_time(last, times, end=True)
    chosen = chosen.fillna(False).to_numpy(bool)
    kept = chosen & data[[entity, *as_list(columns)]].notna().all(axis=1).to_numpy()
    counts = codes[kept].groupby(calendar.unit[kept]).transform("nunique")
    return data[kept][counts.to_numpy() == codes[chosen].nunique()]


def keep_min_periods(
    data: pd.DataFrame, count: int, *, entity: str, columns: Sequence[str] = ()
) -> pd.DataFrame:
    """Keep all rows of the units that have at least `count` rows with `columns` observed."""
    data = as_frame(data)
    require_columns(data, [entity, *as_list(columns)])
    complete = data[as_list(columns)].notna().all(axis=1)
    return data[complete.groupby(data[entity], observed=True).transform("sum") >= count]


def _place(label: Any, calendar: Calendar) -> int:
    """The code of a period that is no date, such as FY2016."""
    labels = list(map(str, calendar.labels))
    if str(label) not in labels:
        raise InputError(unknown_name(f"period of {calendar.name}", str(label), labels))
    return labels.index(str(label))


def _as_time(value: Any, times: pd.Series, *, end: bool = False) -> Any:
    """A bound in the type of `times`. With `end`, 2016 and 2016-03 stand for their last day."""
    try:
        if times.dtype.kind != "M":
            return float(value)
        period = pd.Period(str(value).lower().replace("m", "-"))
    except (TypeError, ValueError):
        example = "2016-03-31" if times.dtype.kind == "M" else "2016"
        raise InputError(
            f"{value!r} is not a period of column {times.name!r}. Write it like {example}."
        ) from None
    return period.end_time if end else period.start_time


def _shown(value: object) -> str:
    return str(value).removesuffix(" 00:00:00").removesuffix(".0")
