"""Transformations of a column's values. Each keeps the index, and leaves missing values missing."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.data.column_types import is_dates, spelled_numbers
from firmfin.data.frames import plain_column
from firmfin.data.names import find_names, require_columns
from firmfin.data.ordering import group_codes, group_order, take
from firmfin.errors import InputError

Floats = NDArray[np.float64]
Groups: TypeAlias = pd.Series | pd.DataFrame | None


def spelled(data: pd.DataFrame, name: str, table: str | None = None) -> str:
    """The column `name` as `data` spells it. An error says that it was sought in `table`."""
    try:
        present = find_names(data.columns, [name]).get(name, name)
        require_columns(data, [present])
    except InputError as error:
        raise InputError(f"In {table}: {error}" if table else str(error)) from None
    return present


def plain_values(values: pd.Series) -> pd.Series:
    """`plain_column`, in which categories that are numbers or dates are those again."""
    values = plain_column(values)
    if isinstance(values.dtype, pd.CategoricalDtype):
        labels = plain_column(pd.Series(values.cat.categories, name=values.name))
        if is_dates(labels) or (labels.dtype.kind in "biuf" and not values.cat.ordered):
            return take(labels, values.cat.codes.to_numpy()).set_axis(values.index)
    return values


def as_numbers(values: Any) -> pd.Series:
    """A column as float64. Text must spell numbers; the first value that does not is named."""
    if isinstance(values, pd.DataFrame):
        raise InputError("Expected one column, not a DataFrame. Pass data[name].")
    series = plain_values(values if isinstance(values, pd.Series) else pd.Series(values))
    if series.dtype.kind in "biuf":
        return pd.Series(series.to_numpy(float, na_value=np.nan), series.index, name=series.name)
    column = "The column" if series.name is None else f"Column {series.name!r}"
    if is_dates(series):
        raise InputError(f"{column} holds dates or times, where numbers are needed.")
    numbers = pd.Series(spelled_numbers(series), series.index, name=series.name)
    stray = series[numbers.isna() & series.notna()]
    if len(stray):
        raise InputError(
            f"{column} holds text, such as {stray.iloc[0]!r}, where numbers are needed. "
            "Correct those values, or name another column."
        )
    return numbers


def finite(values: pd.Series) -> pd.Series:
    """`values` with infinities made missing."""
    return values.where(np.isfinite(values))


def ratio(numerator: pd.Series, denominator: pd.Series, *, positive: bool = False) -> pd.Series:
    """The quotient; missing where the denominator is zero or, with `positive`, not above zero."""
    above, below = as_numbers(numerator), finite(as_numbers(denominator))
    return finite(above / below.where(below > 0 if positive else below != 0))


def log(values: pd.Series, *, base: float | None = None) -> pd.Series:
    """The natural logarithm, or that to `base`; missing for values not above zero."""
    if base is not None and not (base > 0 and base != 1):
        raise InputError(f"base must be positive and not 1, but is {base}.")
    numbers = finite(as_numbers(values))
    positive = numbers.where(numbers > 0)
    if base == 10:
        return np.log10(positive)
    return np.log(positive) / (1.0 if base is None else math.log(base))


def winsorize(
    values: pd.Series, lower: float | None = 0.01, upper: float | None = 0.99, *, by: Groups = None
) -> pd.Series:
    """Pull values beyond the `lower` and `upper` quantiles in to those quantiles.

    The cut-offs are linearly interpolated quantiles (R's type 7) of the observed, finite values,
    pooled or within the groups of `by`. None leaves that tail alone.
    """
    shares = _quantile_pair(lower, upper)
    return _within_groups(values, by, lambda group: np.clip(group, *_cut_offs(group, shares)))


def trim(
    values: pd.Series, lower: float | None = 0.01, upper: float | None = 0.99, *, by: Groups = None
) -> pd.Series:
    """Make missing the values that `winsorize` would change."""
    shares = _quantile_pair(lower, upper)

    def trimmed(group: Floats) -> Floats:
        low, high = _cut_offs(group, shares)
        return np.where((group < low) | (group > high), np.nan, group)

    return _within_groups(values, by, trimmed)


def cap(values: pd.Series, lower: float | None = None, upper: float | None = None) -> pd.Series:
    """Pull values beyond fixed bounds in to those bounds."""
    if lower is not None and upper is not None and not lower <= upper:
        raise InputError(f"lower ({lower}) is above upper ({upper}). Swap them.")
    return as_numbers(values).clip(lower, upper)


def standardize(values: pd.Series, *, by: Groups = None) -> pd.Series:
    """(x − mean) / s, with n − 1 in the variance; missing in a group that does not vary."""

    def scores(group: Floats) -> Floats:
        # Sorted, so that the sums do not depend on row order.
        observed = np.sort(group[np.isfinite(group)])
        if len(observed) < 2 or observed[0] == observed[-1]:
            return np.full_like(group, np.nan)
        return (group - observed.mean()) / observed.std(ddof=1)

    return finite(_within_groups(values, by, scores))


def _quantile_pair(lower: float | None, upper: float | None) -> tuple[float, float]:
    low, high = 0.0 if lower is None else lower, 1.0 if upper is None else upper
    if not 0 <= low < high <= 1:
        raise InputError(
            f"lower and upper are quantiles with 0 ≤ lower < upper ≤ 1, not {lower} and {upper}. "
            "For 1% in each tail, give 0.01 and 0.99."
        )
    return low, high


def _cut_offs(group: Floats, shares: tuple[float, float]) -> tuple[float, float]:
    observed = group[np.isfinite(group)]
    if not len(observed):
        return -np.inf, np.inf
    low, high = np.quantile(observed, shares)
    return low if shares[0] > 0 else -np.inf, high if shares[1] < 1 else np.inf


def _within_groups(values: pd.Series, by: Groups, change: Callable[[Floats], Floats]) -> pd.Series:
    """Apply `change` to each group. Rows whose group is missing form a group of their own."""
    numbers = as_numbers(values)
    array = numbers.to_numpy()
    if by is None:
        return pd.Series(change(array), numbers.index, name=numbers.name)
    if isinstance(by, str) or len(by) != len(numbers):
        raise InputError("by must hold a group for each value, as data['year'] does.")
    keys = pd.DataFrame(by)
    if isinstance(by, pd.Series | pd.DataFrame) and not keys.index.equals(numbers.index):
        if not (keys.index.is_unique and numbers.index.isin(keys.index).all()):
            raise InputError("by and the values have different indexes. Take both from one frame.")
        keys = keys.loc[numbers.index]
    codes, count = group_codes((column for _, column in keys.items()), len(keys))
    order = group_order(codes, count)
    result = np.empty_like(array)
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        result[rows] = change(array[rows])
    return pd.Series(result, numbers.index, name=numbers.name)
