"""What a column's values are: numbers or categories, and how finely they were stored."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.data.frames import plain_column
from firmfin.errors import InputError

_Floats = NDArray[np.float64]
_SINGLE_BITS = 24
# With fewer bits or digits than these, values such as 2016.25 and 0.35 are exact, not rounded.
_EXACT_BITS = 16
_ROUNDED_DIGITS = range(6, 10)


def spelled_numbers(column: pd.Series) -> _Floats:
    """Each cell as a float; NaN where it is missing or spells no number. A span is in days."""
    column = plain_column(column)
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan)
    if column.dtype.kind == "m":
        return column.to_numpy() / np.timedelta64(1, "D")
    if is_dates(column):
        return np.full(len(column), np.nan)
    codes, distinct = pd.factorize(column)
    numbers = pd.to_numeric(pd.Series(np.asarray(distinct, object)), errors="coerce")
    return np.append(numbers.to_numpy(float, na_value=np.nan), np.nan)[codes]


def mostly_numbers(column: pd.Series) -> bool:
    """Such text is a number column, damaged perhaps, and not hundreds of categories."""
    if column.dtype.kind in "biufm":
        return True
    return bool(np.count_nonzero(~np.isnan(spelled_numbers(column))) > column.count() / 2)


def is_dates(column: pd.Series) -> bool:
    return column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)


def require_numbers(cells: pd.Series, bad: NDArray[np.bool_], advice: str = "") -> None:
    """Refuse the `bad` cells, naming the first."""
    if bad.any():
        first = int(bad.argmax())
        raise InputError(
            f"{cells.name!r} must hold finite numbers, but row {cells.index[first]} has "
            f"{str(cells.iloc[first])!r} ({bad.sum()} such rows). "
            f"Correct those values, or set them to missing.{advice}"
        )


def as_categories(column: pd.Series) -> pd.Categorical:
    """The values that occur, in their stored order, or else by size or by alphabet."""
    column = plain_column(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        occurs = np.zeros(len(column.cat.categories) + 1, bool)
        occurs[codes] = True
        if (occurs := occurs[:-1]).all():
            return column.array
        codes = np.append(np.cumsum(occurs) - 1, -1)[codes]
        return pd.Categorical.from_codes(codes, column.cat.categories[occurs], column.dtype.ordered)
    if column.dtype == np.dtype(object):
        column = column.astype("str")
    codes, labels = pd.factorize(column, sort=True)
    if isinstance(column.dtype, pd.StringDtype):
        numbers = spelled_numbers(pd.Series(labels))
        if not np.isnan(numbers).any():
            order = np.argsort(numbers, kind="stable")
            codes, labels = np.append(np.argsort(order), -1)[codes], labels[order]
    return pd.Categorical.from_codes(codes, labels)


def level_names(levels: pd.Index) -> pd.Index:
    """The levels of a column of text or objects in terms' names: 2834.0, and a date as a day."""
    if isinstance(levels, pd.DatetimeIndex):
        return pd.Index(levels.date) if levels.is_normalized else levels
    if not levels.astype("str").str.fullmatch(r"-?\d{1,15}(\.\d*)?").all():
        return levels
    return numbers if (numbers := levels.astype(float)).is_unique else levels


def rounding(values: _Floats) -> _Floats:
    """How far storage may have moved each value: zero unless all show single precision.

    That is Stata's `float`, whether still in binary or exported with six to nine digits.
    """
    size = np.where(np.isfinite(values), np.abs(values), 0.0)
    shown = size[size > 0][:: max(len(size) // 5000, 1)]
    mantissas = np.frexp(shown)[0]
    single = np.ldexp(0.5, np.frexp(size)[1] - _SINGLE_BITS) * (size > 0)
    is_whole = not (shown % 1).any()
    if not (np.ldexp(mantissas, _EXACT_BITS) % 1).any() or (is_whole and shown.max() < 2**24):
        return np.zeros(len(values))
    if not (np.ldexp(mantissas, _SINGLE_BITS) % 1).any():
        return single
    leading = shown / 10 ** np.floor(np.log10(shown))
    for digits in range(1, _ROUNDED_DIGITS.stop if not is_whole else 0):
        scaled = leading * 10.0 ** (digits - 1)
        if np.abs(scaled - np.round(scaled)).max() < 1e-5:
            if digits not in _ROUNDED_DIGITS:
                break
            with np.errstate(divide="ignore"):
                return np.maximum(single, 0.5 * 10 ** (np.floor(np.log10(size)) + 1 - digits))
    return np.zeros(len(values))
