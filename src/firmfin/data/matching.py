"""Find each row's record in another table: by key, as of a date, or within a span of dates.

Each function takes the codes of `keys.shared_codes`, and gives for each row the position of its
record: NONE if it has none, and SEVERAL if more than one would do.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.data.keys import (
    are_plain_numbers,
    distinct_values,
    is_date,
    is_number,
    numbers_against_dates,
)
from firmfin.data.ordering import Codes, first_rows
from firmfin.data.periods import as_dates, date_numbers

NONE, SEVERAL = -1, -2
_BLOCK = 2**14
# CRSP writes B for the beginning of time and E for its end.
_OPEN_WORDS = r"(?i:\.?[bce]|na|open|present|current|ongoing|-+|0+|9{4,8}|0000-00-00)"
_MONTH = r"\d{4}[-/mM]?\d\d?(\.0)?|(\d\d?|[A-Za-z]{3,9})[-/ ]\d{4}"
_OPEN_NUMBERS = (9999, 999_999, 99_999_999)


@dataclass(frozen=True)
class Times:
    """A column's distinct times, in days if they are dates, and each row's place among them."""

    codes: Codes
    distinct: NDArray[np.float64]
    # Dates with no clock, each of which stands for its whole day.
    are_days: bool = False

    def per_row(self) -> NDArray[np.float64]:
        return np.append(self.distinct, np.nan)[self.codes]


def comparable_times(ours: pd.Series, *theirs: pd.Series) -> list[Times]:
    """The columns on one scale. Two of `theirs` are a start and an end, which may be open."""
    codes, values = map(list, zip(*map(distinct_values, (ours, *theirs)), strict=True))
    if len(theirs) == 2:
        values[1:] = map(_without_open_ends, values[1:])
    observed = [side for side in values if side.notna().any()]
    numbers = [side for side in observed if are_plain_numbers(side)]
    if numbers:
        if dates := [side for side in observed if not are_plain_numbers(side)]:
            raise numbers_against_dates(numbers[0], dates[0])
        return [Times(c, v.astype(float).to_numpy()) for c, v in zip(codes, values, strict=True)]
    days = list(map(_days, values, codes))
    if len(theirs) == 2:
        days[2] = _last_days(values[2], days[2])
    return [Times(c, d, not (d % 1 > 0).any()) for c, d in zip(codes, days, strict=True)]


def _without_open_ends(values: pd.Series) -> pd.Series:
    if is_number(values):
        # Zero is a period like others where periods are counted from it.
        zero = [0] if values.max() > 1800 or (values == 0).all() else []
        return values.mask(values.isin([*_OPEN_NUMBERS, *zero]))
    return values if is_date(values) else values.mask(values.str.fullmatch(_OPEN_WORDS))


def _days(values: pd.Series, codes: Codes) -> NDArray[np.float64]:
    if not is_date(values):
        # An error names the row in which its value first occurs.
        values = values.set_axis(first_rows(codes + 1, len(values) + 1)[1:])
    days, known = np.full(len(values), np.nan), values.notna().to_numpy()
    if known.any():
        days[known] = as_dates(values[known]).to_numpy().astype(np.int64) / 86_400e6
    return days


def _last_days(ends: pd.Series, days: NDArray[np.float64]) -> NDArray[np.float64]:
    """A span that ends in a month or quarter, such as 201603 or 2016Q1, holds all of it."""
    if isinstance(ends.dtype, pd.PeriodDtype):
        return date_numbers(ends.dt.end_time, "D")
    if is_date(ends):
        return days
    text = ends.astype("str")
    months = np.select([text.str.fullmatch(_MONTH), text.str.contains("[qQ]")], [1, 3], 0)
    firsts = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]")
    return np.where(
        months > 0, (firsts + months).astype("datetime64[D]").astype(np.int64) - 1, days
    )


def by_key(left: Codes, right: Codes, size: int) -> Codes:
    # The last slot answers the code -1.
    slots = np.full(size + 1, NONE)
    known = np.flatnonzero(right >= 0)
    slots[right[known]] = known
    slots[right[known[slots[right[known]] != known]]] = SEVERAL
    return slots[left]


def as_of(
    left: Codes, right: Codes, dates: Times, records: Times, *, forward: bool, limit: float | None
) -> Codes:
    """The latest record on or before each date, or the earliest on or after it."""
    sign = -1 if forward else 1
    wanted = sign * (np.floor(dates.distinct) if records.are_days else dates.distinct)
    grid = _grid(wanted)
    exact = _grid(sign * records.distinct)
    ranks = _places(sign * records.distinct, exact)[records.codes]
    usable = np.flatnonzero((right >= 0) & (ranks >= 0))
    if not len(usable):
        return np.full(len(left), NONE)
    marks = right[usable] * len(exact) + ranks[usable]
    order = np.argsort(marks)
    usable, marks = usable[order], marks[order]
    ranks = ranks[usable]
    usable[1:][marks[1:] == marks[:-1]] = SEVERAL
    times = sign * np.floor(sign * exact) if dates.are_days else exact
    marks = marks // len(exact) * len(grid) + np.searchsorted(grid, times)[ranks]
    index, found = _Marks(marks, len(grid)), np.empty_like(left)
    answers = np.append(NONE, usable)
    for rows, places in _blocks(dates.codes, wanted, grid):
        first, passed = index.search(left[rows], places)
        valid = passed > first
        if limit is not None:
            valid &= grid[places] - times[ranks[passed - 1]] <= limit
        found[rows] = answers.take(passed * valid)
    return found


def within(left: Codes, right: Codes, dates: Times, starts: Times, ends: Times) -> Codes:
    """The record whose start and end, both included, hold each date. A missing one is open."""
    grid = _grid(dates.distinct)
    start, end = starts.per_row(), ends.per_row()
    if dates.are_days:
        start = np.floor(start)
    if ends.are_days:
        end = np.nextafter(end + 1, -np.inf)
    opens = np.searchsorted(grid[:-1], np.where(np.isnan(start), -np.inf, start), "left")
    closes = np.searchsorted(grid[:-1], np.where(np.isnan(end), np.inf, end), "right")
    usable = np.flatnonzero((right >= 0) & (opens < closes))
    marks = np.concatenate([right[usable] * len(grid) + edge[usable] for edge in (opens, closes)])
    order = np.argsort(marks)
    marks, change = marks[order], np.repeat([1, -1], len(usable))[order]
    # Where one record is open, the running sum of their positions is its position.
    open_count, open_sum = np.cumsum(change), np.cumsum(change * np.tile(usable, 2)[order])
    states = np.append(
        NONE, np.select([open_count == 1, open_count > 1], [open_sum, SEVERAL], NONE)
    )
    index, found = _Marks(marks, len(grid)), np.empty_like(left)
    for rows, places in _blocks(dates.codes, dates.distinct, grid):
        first, passed = index.search(left[rows], places)
        found[rows] = np.where(passed > first, states[passed], NONE)
    return found


class _Marks:
    """Sorted marks, each key · width + place, searched only among those of a row's own key.

    One search of them all would miss the processor's cache at nearly every step.
    """

    def __init__(self, marks: Codes, width: int) -> None:
        counts = np.bincount(marks // width, minlength=1)
        self.width, self.steps = width, 2 ** np.arange(int(counts.max()).bit_length())[::-1]
        self.starts = np.cumsum(np.append(0, counts))
        self.marks = np.append(marks, np.full(2 * counts.max(), np.iinfo(np.intp).max))

    def search(self, keys: Codes, places: Codes) -> tuple[Codes, Codes]:
        """How many marks come before each key, and how many up to its place. −1 passes none."""
        first = self.starts.take(keys, mode="clip")
        passed, wanted = first.copy(), keys * self.width + places
        for step in self.steps:
            passed += step * (self.marks[step - 1 :].take(passed) <= wanted)
        return first, passed


def _grid(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """The sorted times and one beyond them. A key and a place in it make one sortable integer."""
    return np.append(np.unique(times[~np.isnan(times)]), np.inf)


def _places(times: NDArray[np.float64], grid: NDArray[np.float64]) -> Codes:
    """Each time's place in `grid`. It is −1 for a missing time, and so for the code −1."""
    return np.append(np.where(np.isnan(times), -1, np.searchsorted(grid, times)), -1)


def _blocks(
    codes: Codes, times: NDArray[np.float64], grid: NDArray[np.float64]
) -> Iterator[tuple[slice, Codes]]:
    """Rows, few enough to need little memory, and their places in `grid`."""
    places = _places(times, grid)
    for start in range(0, len(codes), _BLOCK):
        rows = slice(start, start + _BLOCK)
        yield rows, places.take(codes[rows])
