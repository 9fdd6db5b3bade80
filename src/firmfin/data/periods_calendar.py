"""The one reading of a time column, for lags, sorting, time effects, averages and trends."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.data.column_types import spelled_numbers
from firmfin.data.frames import plain_column, sorted_codes
from firmfin.data.names import require_columns, split_time
from firmfin.data.periods import (
    DAYS_IN,
    MONTHS_IN,
    REGULAR_SHARE,
    Frequency,
    as_dates,
    closing_months,
    date_numbers,
    gaps_within_units,
)
from firmfin.data.periods_labels import counted, spanned_years
from firmfin.errors import InputError, require_choice

_Codes = NDArray[np.int64]
_HOW_TO_WRITE = "Give periods as whole numbers, as dates, or as text such as 2016Q1 or 2016m3."
# Compustat gives a year that ends before June to the calendar year before.
_FISCAL_SHIFT = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Calendar:
    """The periods of a frame's rows.

    Attributes
    ----------
    unit, period
        Each row's unit, and its code into `labels`, which are in order of time. −1 is missing.
    places
        Each label's place in time, as a whole number; None if the labels tell no distances.
    step
        How many places lie between a period and the next.
    note
        Which reading was taken, where the column allows two.
    doubt
        Why `step` or `places` is a guess, if it is.
    """

    name: str
    unit: _Codes
    period: _Codes
    labels: pd.Index
    places: _Codes | None
    step: int = 1
    note: str = ""
    doubt: str = ""

    @property
    def positions(self) -> NDArray[np.float64]:
        """Each label's distance from the first, in periods."""
        places = np.arange(len(self.labels)) if self.places is None else self.places
        return (places - places[:1]) / self.step

    def earlier(self, periods: int) -> _Codes:
        """For each row, the row of its unit `periods` periods before, or −1."""
        known, keys, places = self._keys
        wanted = pd.Index(places).get_indexer(places - periods * self.step)
        unit, place = np.divmod(keys.to_numpy(), max(len(places), 1))
        found = keys.get_indexer(unit * len(places) + wanted[place])
        source = np.full(len(self.period), -1)
        source[known] = np.where((found >= 0) & (wanted[place] >= 0), known[found], -1)
        return source

    @cached_property
    def _keys(self) -> tuple[_Codes, pd.Index, _Codes]:
        if self.places is None:
            raise InputError(self.doubt)
        known = np.flatnonzero((self.unit >= 0) & (self.period >= 0))
        places, place = np.unique(self.places, return_inverse=True)
        keys = pd.Index(self.unit[known] * len(places) + place[self.period[known]])
        if not keys.is_unique:
            example = self.labels[self.period[known[keys.duplicated()][0]]]
            raise InputError(
                f"Duplicate keys: column {self.name!r} has several values within one period of a "
                f"unit, such as {example}. Keep one row per unit and period."
            )
        return known, keys, places


def time_column(data: pd.DataFrame, time: str) -> str:
    return time if time in data.columns else split_time(time)[0]


def read_calendar(
    data: pd.DataFrame, time: str, units: _Codes, frequency: Frequency | None = None
) -> Calendar:
    """Read the column `time`, or a reading of one such as ``yearly(datadate)``.

    Whole numbers count periods themselves, unless all spell a YYYYQ, YYYYMM or YYYYMMDD. Dates
    are counted in months, so a year before a June year-end is the previous June and no other
    month. `frequency` is the length of a period; by default it is read from the dates' spacing.
    """
    if frequency is not None:
        require_choice("frequency", frequency, [*MONTHS_IN, *DAYS_IN])
    name, reading = (time, None) if time in data.columns else split_time(time)
    require_columns(data, [name])
    times = plain_column(data[name])
    codes, distinct = sorted_codes(times)
    labels = pd.Index(distinct, name=name)
    values = plain_column(pd.Series(labels.array, name=name))
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = plain_column(pd.Series(np.asarray(values), name=name))
    given = Calendar(name=name, unit=units, period=codes, labels=labels, places=None)
    if values.empty:
        return replace(given, places=np.empty(0, np.int64))
    if isinstance(values.dtype, pd.PeriodDtype) and not (frequency or reading):
        return _placed(given, values.array.asi8)
    numbers = _numbers(values)
    if numbers is not None and _all_spell(numbers, base=10, parts=4):
        if not reading:
            quarters = numbers // 10 * 4 + numbers % 10
            return replace(_placed(given, quarters), step=4 if frequency == "year" else 1)
        values = pd.Series([f"{n // 10:.0f}q{n % 10:.0f}" for n in numbers], name=name)
    elif numbers is not None and not (reading or _spell_dates(numbers)):
        return _from_numbers(given, numbers)
    is_text = isinstance(values.dtype, pd.StringDtype) and not reading
    if is_text and (years := spanned_years(values.str.strip().tolist())) is not None:
        return _placed(given, years)
    try:
        dates = as_dates(values)
    except InputError as error:
        if reading:
            raise
        return _from_text(given, times, str(error))
    if reading:
        return _from_reading(given, dates, reading)
    calendar = _from_dates(given, dates, frequency)
    if numbers is not None and _all_spell(numbers, 100, 4) and np.ptp(numbers) > 100:
        first = f"{numbers.min():.0f}"
        note = (
            f"Values of {name!r} such as {first} were taken for months, though none is after "
            f"April. If they are quarters, write them like {first[:4]}Q{first[-1]}."
        )
        return replace(calendar, note=calendar.note or note)
    return calendar


def _placed(given: Calendar, places: NDArray, order: NDArray | None = None) -> Calendar:
    """Sort the labels by `order`, or else by `places`. Labels that tie are one period."""
    _, first, merged = np.unique(
        places if order is None else order, return_index=True, return_inverse=True
    )
    is_sorted = (merged == np.arange(len(merged))).all()
    return replace(
        given,
        period=given.period if is_sorted else np.append(merged, -1)[given.period],
        labels=given.labels[first],
        places=places[first].astype(np.int64),
    )


def _numbers(values: pd.Series) -> NDArray[np.float64] | None:
    if values.dtype.kind in "Mm" or isinstance(values.dtype, pd.PeriodDtype):
        return None
    numbers = spelled_numbers(values)
    return None if np.isnan(numbers).any() else numbers


def _all_spell(numbers: NDArray[np.float64], base: int, parts: int) -> bool:
    """Whether every number is a year followed by a quarter or month from 1 to `parts`."""
    if not np.isfinite(numbers).all() or (numbers % 1).any():
        return False
    year, part = np.divmod(numbers, base)
    return bool(((year >= 1800) & (year < 2200) & (part >= 1) & (part <= parts)).all())


def _spell_dates(numbers: NDArray[np.float64]) -> bool:
    return _all_spell(numbers, 100, 12) or _all_spell(np.floor(numbers / 100), 100, 12)


def _from_numbers(given: Calendar, numbers: NDArray[np.float64]) -> Calendar:
    odd = (numbers != np.floor(numbers)) | np.isinf(numbers)
    if not odd.any():
        if (numbers.min(), numbers.max()) == (0, 99) and np.diff(np.sort(numbers)).max() > 20:
            note = f"In {given.name!r}, 0 was taken to come before 99. Give years four digits."
            given = replace(given, note=note)
        return _placed(given, numbers)
    doubt = f"Column {given.name!r} holds {numbers[odd][0]}, which is not a period. {_HOW_TO_WRITE}"
    for parts in (2, 4, 12) if np.isfinite(numbers).all() else ():
        places = np.round(numbers * parts)
        if np.abs(places - numbers * parts).max() < 0.05:
            return replace(_placed(given, places), doubt=doubt)
    return replace(_placed(given, np.zeros(len(numbers)), numbers), places=None, doubt=doubt)


def _from_text(given: Calendar, times: pd.Series, problem: str) -> Calendar:
    """Labels that are no dates: a stored order, 2016w7 or 2016h2, or FY2016 and wave 3."""
    texts = [str(label).strip() for label in given.labels]
    places = counted(texts)
    is_ordered = isinstance(times.dtype, pd.CategoricalDtype) and times.dtype.ordered
    if is_ordered and (places is None or (np.diff(places) <= 0).any()):
        places = times.cat.categories.get_indexer(given.labels)
    if places is not None:
        return _placed(given, places)
    advice = f"{_HOW_TO_WRITE} An ordered categorical works too."
    note = (
        f"The values of {given.name!r} are not all dates, so periods were taken in the order "
        f"{', '.join(texts[:4])}{', …' * (len(texts) > 4)}. {advice}"
    )
    return replace(given, note=note, doubt=f"{problem} {advice}")


def _months(given: Calendar, dates: pd.Series) -> _Codes:
    """The month that each label closes."""
    known = given.period >= 0
    months = np.empty(len(dates), np.int64)
    months[given.period[known]] = closing_months(dates.iloc[given.period[known]], given.unit[known])
    return months


def _gaps(given: Calendar, places: NDArray) -> _Codes:
    return gaps_within_units(np.append(places, np.nan)[given.period], given.unit)


def _from_reading(given: Calendar, dates: pd.Series, reading: str) -> Calendar:
    if reading in ("daily", "weekly"):
        periods = pd.PeriodIndex(dates, freq=reading[0].upper())
    else:
        months = _months(given, dates) - _FISCAL_SHIFT * (reading == "fiscal")
        length = {"monthly": "M", "quarterly": "Q"}.get(reading, "Y")
        periods = pd.PeriodIndex.from_ordinals(months, freq="M").asfreq(length)
    return _placed(replace(given, labels=periods.rename(given.name)), periods.asi8)


def _from_dates(given: Calendar, dates: pd.Series, frequency: Frequency | None) -> Calendar:
    name, days, instants = given.name, date_numbers(dates, "D"), dates.to_numpy()
    if frequency in DAYS_IN:
        return replace(_placed(given, days, instants), step=DAYS_IN[frequency])
    months = _months(given, dates)
    gaps = _gaps(given, months)
    shares_month = (gaps == 0) & (_gaps(given, instants.astype(float)) > 0)
    # A few such rows, as of restated accounts, do not make an annual panel daily.
    if shares_month.sum() > (1 - REGULAR_SHARE) * len(gaps):
        return _within_months(given, days, instants)

    step, doubt = (MONTHS_IN[frequency], "") if frequency else _usual_gap(gaps[gaps > 0], name)
    moved = (months != date_numbers(dates, "M")).any()
    at_an_end = moved or (dates.dt.day > 21).all() or (dates.dt.day <= 7).all()
    at_an_end = at_an_end and not shares_month.any()
    merged = at_an_end and len(np.unique(months)) < len(np.unique(instants))
    if merged:
        labels = pd.PeriodIndex.from_ordinals(months, freq="M", name=name)
        calendar = _placed(replace(given, labels=labels), months)
    else:
        calendar = _placed(given, months, instants)
    note = ""
    if len(np.unique(months % step)) > 1 or doubt:
        options = f'time="yearly({name})" for calendar years, or "fiscal({name})" for Compustat\'s'
        note = (
            f"The dates in {name!r} are mostly {step} months apart, in differing months. Each "
            f"{'month' if at_an_end else 'date'} was taken as a period of its own, and a lag goes "
            f"back {step} months. Write "
            + (options if step == 12 else f'time="quarterly({name})" for calendar quarters')
            + "."
        )
    elif merged:
        note = (
            f"Dates in {name!r} that close the same month were taken as one period. "
            f'Write time="daily({name})" for a period per date.'
        )
    return replace(calendar, step=step, note=note, doubt=doubt)


def _within_months(given: Calendar, days: NDArray[np.float64], instants: NDArray) -> Calendar:
    name = given.name
    doubt = (
        f"Column {name!r} has several dates in one month for a unit. Set frequency to "
        "'day' or 'week', or first reduce the data to months with to_months."
    )
    if len(np.unique(days)) == len(days) and not ((days - days[0]) % 7).any():
        return replace(_placed(given, days), step=7, doubt=doubt)
    note = (
        f"Each date in {name!r} was taken to follow the one before it in the data, as trading "
        f'days do. Write time="daily({name})" or "weekly({name})" to count by the calendar.'
    )
    order = np.unique(instants, return_inverse=True)[1]
    unbroken = (np.diff(np.sort(days)) == 1).all()
    return replace(_placed(given, order), note="" if unbroken else note, doubt=doubt)


def _usual_gap(gaps: _Codes, name: str) -> tuple[int, str]:
    if not len(gaps):
        return 1, ""
    step = next(n for n in MONTHS_IN.values() if np.mean(gaps % n == 0) >= REGULAR_SHARE)
    commonest = int(np.bincount(gaps).argmax())
    if commonest == 6 and not (gaps % 6).any():
        return 6, ""
    if commonest > step and commonest in MONTHS_IN.values():
        return commonest, (
            f"The dates in column {name!r} are mostly {commonest} months apart, but often not, so "
            "the length of a period is unclear. Set frequency to 'year', 'quarter' or 'month'."
        )
    return step, ""
