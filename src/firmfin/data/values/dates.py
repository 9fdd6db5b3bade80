"""Dates as exports write them. A month, quarter or year stands for its first day."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from firmfin.data.values.cells import cell_error, each_distinct
from firmfin.data.values.text_bytes import TextBytes, arrow_text

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: month
    for month, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, len(name))
}
_CLOCK = re.compile(
    r"[t :_](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        r"(?P<first>\d\d?)([-/.]) ?(?P<second>\d\d?)\2 ?(?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)\.?[-/ ]?(?P<name>[a-z]{3,9})\.?,?[-/ ]?(?P<year>\d{4}|\d\d)",
        r"(?P<name>[a-z]{3,9})\.?[- ](?P<day>\d\d?),?[- ](?P<year>\d{4})",
        r"(?P<year>\d{4})[-/ ]?(?P<name>[a-z]{3,9})(?:[-/ ]?(?P<day>\d\d?))?",
        r"(?P<name>[a-z]{3,9})\.?[-/ ]?(?P<year>\d{4})",
        r"(?P<year>\d{4})(?:[- :]?m|-(?=\d\d)|/(?=\d\d))(?P<month>\d\d?)",
        r"(?P<month>\d\d?)/(?P<year>\d{4})",
        r"(?P<year>\d{4})[-/ :]?q(?P<quarter>[1-4])",
        r"q(?P<quarter>[1-4])[-/ ]?(?P<year>\d{4})",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    )
]
_DATE_START = re.compile(rf"\s*(\d|q\d|{'|'.join(_MONTHS)})", re.IGNORECASE)
_ORIGINS = {"excel": "1899-12-30", "sas": "1960-01-01", "stata": "1960-01-01"}
# Whether a request's frequency is a month or more.
_BY_MONTH = dict.fromkeys(["m", "monthly", "q", "quarterly"], True) | {"d": False, "daily": False}
_EARLIEST_YEAR = 1600
_FIRST_TWO_DIGIT_YEAR = 1969

# Excel's 1970 is the year 2030 to SAS and Stata, whose counts are therefore nearly always lower.
_EXCEL_1970 = 25_569
_SERIALS = (3_000, 110_000)
_EXCEL_END_OF_TIME = 2_958_465

# Excel shows an empty date as day 0.
DAY_ZERO = r"0+(\.0+)?|00:00:00|(0?0[-/.]0?1|0?1[-/.]0?0)[-/.](19)?00|1900-01-00|0000-00-00"

_NOT_A_DATE = (
    "is not a date. Write it like 2016-03-10, or list the value in the missing option, "
    "or the column in the text option."
)


class _Written(NamedTuple):
    """A date's parts. With `open_order`, `month` and `day` are its first and second number."""

    year: int
    month: int
    day: int
    clock: timedelta
    open_order: bool


def looks_like_date(cell: str) -> bool:
    written = _split(cell) if _DATE_START.match(cell) else None
    return written is not None and any(_date(written, order) for order in ("dmy", "mdy"))


def parse_dates(
    values: pd.Series,
    *,
    order: str | None = None,
    origin: str | None = None,
    notes: list[str] | None = None,
) -> pd.Series:
    """datetime64 from text that has no missing codes, or from numbers. Times keep their clock."""

    def from_text(cells: pd.Series) -> pd.Series:
        is_number = cells.str.fullmatch(r"-?\d+(\.\d*)?")
        numbers = _from_numbers(cells[is_number].astype(float), origin)
        written = _from_written(cells[~is_number], order, [] if notes is None else notes)
        dates = np.empty(len(cells), "datetime64[us]")
        dates[is_number], dates[~is_number] = numbers, written
        return pd.Series(dates)

    if values.dtype.kind in "iuf":
        return each_distinct(values.astype(float), lambda cells: _from_numbers(cells, origin))
    text = values.astype("str")
    iso = plain_dates(text)
    return each_distinct(text, from_text) if iso is None else iso


def are_written_as_digits(numbers: pd.Series) -> bool:
    """Whether numbers are mostly YYYYMMDD."""
    sample = _sample(numbers)
    month, day = sample // 100 % 100, sample % 100
    fits = (
        (sample > 18e6) & (sample < 1e8) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    )
    return _mostly(fits & (sample % 1 == 0))


def are_day_counts(numbers: pd.Series) -> bool:
    """Whether numbers are mostly Excel's serial numbers, and not so round as to be amounts."""
    sample = _sample(numbers)
    whole = sample[(sample % 1 == 0) & (sample >= _SERIALS[0]) & (sample <= _SERIALS[1])]
    if 2 * len(whole) <= np.count_nonzero(sample != _EXCEL_END_OF_TIME):
        return False
    round_amounts = len(np.unique(whole)) > 1 and _mostly(whole % 100 == 0)
    return bool(np.median(whole) > _EXCEL_1970) and not round_amounts


def order_of_series(cells: Sequence[str], others: Sequence[str]) -> str | None:
    """The order of day and month that a time series shows, where no single date of it does.

    It is that of `others`, such as the request's last date, or the one that spaces `cells` evenly,
    at the frequency that `others` name.
    """
    parts = [each for cell in cells if (each := _split(cell)) and each.open_order]
    if not parts or any(max(each.month, each.day) > 12 for each in parts):
        return None
    for each in map(_split, others):
        if each and each.open_order and max(each.month, each.day) > 12:
            return "dmy" if each.month > 12 else "mdy"
    even = {}
    for order in ("dmy", "mdy"):
        days = np.array([_date(each, order) for each in parts], "datetime64[D]")
        gaps = np.diff(np.unique(days)).astype(float)
        # Working days leave a gap of three days or four.
        if len(gaps) > 1 and gaps.max() <= 5 * gaps.min():
            even[order] = gaps.min() >= 28
    if len(even) > 1:
        # The first days of successive months are also successive days of January.
        stated = {_BY_MONTH[word] for cell in others if (word := cell.lower()) in _BY_MONTH}
        even = {order: by_month for order, by_month in even.items() if stated == {by_month}}
    return next(iter(even)) if len(even) == 1 else None


def _sample(numbers: pd.Series) -> np.ndarray:
    array = numbers.to_numpy(float)
    array = array[np.isfinite(array) & (array != 0)]
    return array[:: max(1, len(array) // 2000)]


def _mostly(fits: np.ndarray) -> bool:
    return bool(2 * np.count_nonzero(fits) > len(fits))


def plain_dates(text: pd.Series) -> pd.Series | None:
    """The column's dates if every one is written like 2016-03-10."""
    cells = arrow_text(text)
    try:
        cells[:100].cast(pa.date32())
        lengths = TextBytes.of(text).lengths
        if not ((lengths == 10) | (lengths == 0)).all():
            return None
        days = cells.cast(pa.date32()).cast(pa.timestamp("us")).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    too_early = (days < np.datetime64(str(_EARLIEST_YEAR))).any()
    return None if too_early else pd.Series(days, text.index, name=text.name)


def _are_excel_serials(numbers: pd.Series) -> bool:
    usual = numbers[numbers != _EXCEL_END_OF_TIME]
    return bool(usual.between(*_SERIALS).all() and usual.median() > _EXCEL_1970)


def _from_numbers(numbers: pd.Series, origin: str | None) -> pd.Series:
    whole = bool((numbers % 1 == 0).all())
    if numbers.empty:
        return numbers.astype("datetime64[us]")
    if numbers.median() > _EXCEL_END_OF_TIME:
        return _from_digits(numbers, numbers)
    if origin is None and whole and numbers.between(1800_01, 2199_12).all():
        return _from_digits(numbers, numbers * 100 + 1)
    if origin is None and whole and numbers.between(1800, 2199).all():
        return _from_digits(numbers, numbers * 10_000 + 101)
    if origin is None and not _are_excel_serials(numbers):
        odd = ~numbers.between(*_SERIALS) & (numbers != _EXCEL_END_OF_TIME)
        if odd.any() and are_day_counts(numbers):
            raise cell_error(numbers, odd, _NOT_A_DATE)
        raise cell_error(
            numbers,
            odd if odd.any() else ~odd,
            "is not clearly a date. If it counts days, set the date_origin option to 'excel' "
            "(from 1900), or to 'sas' or 'stata' (from 1960).",
        )
    # Excel shows an empty date as day 0, and counts a 29 February 1900 as day 60.
    impossible = ~numbers.between(61 if origin in (None, "excel") else -1e5, _EXCEL_END_OF_TIME)
    if impossible.any():
        raise cell_error(numbers, impossible, _NOT_A_DATE)
    seconds = np.round(numbers.to_numpy() * 86400).astype("timedelta64[s]")
    dates = np.datetime64(_ORIGINS[origin or "excel"], "us") + seconds
    return pd.Series(dates, numbers.index)


def _from_digits(numbers: pd.Series, yyyymmdd: pd.Series) -> pd.Series:
    written = [_split(f"{number:.0f}") if number % 1 == 0 else None for number in yyyymmdd]
    return _checked(numbers, [_date(parts, "mdy") if parts else None for parts in written])


def _from_written(cells: pd.Series, order: str | None, notes: list[str]) -> pd.Series:
    written = [_split(cell) for cell in cells]
    _refuse_failures(cells, written)
    parts = [each for each in written if each]
    settled = order or _day_month_order(cells, parts)
    dates = _checked(cells, [_date(each, settled) for each in parts])
    if short := [cell for cell, each in zip(cells, parts, strict=True) if each.year < 100]:
        notes.append(
            f"Column {cells.name!r} has two-digit years, as in {short[0]!r}. They were read as "
            f"{_FIRST_TWO_DIGIT_YEAR} to {_FIRST_TWO_DIGIT_YEAR + 99}. "
            "If that is wrong, export the years in full."
        )
    return dates


def _checked(cells: pd.Series, dates: list[datetime | None]) -> pd.Series:
    _refuse_failures(cells, dates)
    return pd.Series(np.array(dates, "datetime64[us]"), cells.index)


def _refuse_failures(cells: pd.Series, results: Sequence[object]) -> None:
    if None in results:
        raise cell_error(cells, np.array([result is None for result in results]), _NOT_A_DATE)


def _day_month_order(cells: pd.Series, parts: list[_Written]) -> str:
    is_open = np.array([each.open_order for each in parts], bool)
    first = np.array([each.month for each in parts])
    second = np.array([each.day for each in parts])
    day_first, month_first = is_open & (first > 12), is_open & (second > 12)
    either = is_open & ~day_first & ~month_first & (first != second)
    if day_first.any() and month_first.any():
        rarer, usual = sorted((day_first, month_first), key=np.count_nonzero)
        raise cell_error(
            cells,
            rarer,
            f"has its day and month in the other order from {cells[usual].iloc[0]!r}. "
            "Write all dates alike, best as 2016-03-10.",
        )
    if either.any() and not (day_first.any() or month_first.any()):
        raise cell_error(
            cells,
            either,
            "could be day-first or month-first, and no date in the column shows which. "
            "Set the date_order option to 'dmy' or 'mdy'.",
        )
    # A spreadsheet in the other locale converts, wrongly, only dates whose day could be a month.
    swappable = ~is_open & (first != second)
    if is_open.any() and not either.any() and swappable.any() and (second[~is_open] <= 12).all():
        raise cell_error(
            cells,
            swappable,
            f"may have had its day and month swapped by a spreadsheet, which left "
            f"{cells[is_open].iloc[0]!r} as text. Export the dates again or, if they are right, "
            "set the date_order option.",
        )
    return "dmy" if day_first.any() else "mdy"


def _split(cell: str) -> _Written | None:
    text, clock = cell.strip().lower(), timedelta()
    if time := _CLOCK.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        if hour > 23 or int(time[2]) > 59:
            return None
        clock = timedelta(hours=hour, minutes=int(time[2]), seconds=float(time[3] or 0))
        text = text[: time.start()].rstrip(", ")
    found = next((match.groupdict() for form in _FORMS if (match := form.fullmatch(text))), None)
    if found is None or found.get("name", "may") not in _MONTHS:
        return None
    if "name" in found:
        month = _MONTHS[found["name"]]
    elif "quarter" in found:
        month = 3 * int(found["quarter"]) - 2
    else:
        month = int(found.get("month") or found["first"])
    day, year = int(found.get("day") or found.get("second") or 1), int(found["year"])
    if len(found["year"]) == 4 and year < _EARLIEST_YEAR:
        return None
    return _Written(year, month, day, clock, "first" in found)


def _date(written: _Written, order: str) -> datetime | None:
    year, month, day = written[:3]
    if written.open_order and order == "dmy":
        month, day = day, month
    elif written.open_order and order == "ymd":
        year, month, day = month, day, year
    if year < 100:
        year = _FIRST_TWO_DIGIT_YEAR + (year - _FIRST_TWO_DIGIT_YEAR) % 100
    try:
        return datetime(year, month, day) + written.clock
    except (ValueError, OverflowError):
        return None
