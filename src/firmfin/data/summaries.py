"""Statistics of groups of rows. Each takes `ordering.group_codes`, and gives a value per row."""

import numpy as np
import pandas as pd

from firmfin.data.ordering import Codes, group_order, take
from firmfin.data.transforms import Floats, as_numbers, finite
from firmfin.errors import InputError

# From this mean size on, sorting each group alone beats ranking all rows at once.
_LARGE_GROUP = 200


def summary(name: str, values: pd.Series, groups: Codes, share: float = 0.5) -> pd.Series:
    """The count, sum, mean, median, sd, min, max or quantile of a group's observed values."""
    is_ordered = values.dtype.kind == "M" or getattr(values.dtype, "ordered", False)
    if name != "count" and not (is_ordered and name in ("min", "max")):
        values = finite(as_numbers(values))
    grouped = values.groupby(_as_categories(groups), observed=False)
    match name:
        case "sum":
            result = grouped.sum(min_count=1)
        case "quantile":
            result = grouped.quantile(share)
        case "count":
            result = grouped.count().astype(float)
        case _:
            result = grouped.agg("std" if name == "sd" else name)
    return take(result, groups).set_axis(values.index)


def weighted_mean(values: pd.Series, weights: pd.Series, groups: Codes) -> pd.Series:
    """Σ w x / Σ w, over the rows in which both are observed."""
    values, weights = finite(as_numbers(values)), finite(as_numbers(weights))
    if (weights < 0).any():
        raise InputError(f"Weights cannot be negative, but one is {weights.min():g}.")
    total = summary("sum", weights.where(values.notna()), groups)
    return finite(summary("sum", values * weights, groups) / total)


def ntile(values: pd.Series, count: int, groups: Codes) -> pd.Series:
    """Quantile groups from 1 to `count`, as Stata's xtile makes them.

    A value's group is 1 + ⌊count · r / n⌋, where r of the n observed values lie below it. So equal
    values share a group, and one that equals a cut-off goes into the lower.
    """
    numbers = as_numbers(values).to_numpy()
    size = int(groups.max(initial=0)) + 1
    if len(numbers) < _LARGE_GROUP * size:
        observed = finite(as_numbers(values))
        below = observed.groupby(_as_categories(groups), observed=False).rank(method="min") - 1
        return below * count // summary("count", observed, groups) + 1
    result = np.empty(len(numbers))
    for rows in np.split(group_order(groups, size), np.cumsum(np.bincount(groups))[:-1]):
        result[rows] = _tiles(numbers[rows], count)
    return pd.Series(result, values.index, copy=False)


def _tiles(numbers: Floats, count: int) -> Floats:
    known = np.isfinite(numbers)
    ordered = np.sort(numbers[known])
    if not len(ordered):
        return np.full(len(numbers), np.nan)
    cut_offs = ordered[(np.arange(1, count) * len(ordered) - 1) // count]
    return np.where(known, np.searchsorted(cut_offs, numbers) + 1.0, np.nan)


def _as_categories(groups: Codes) -> pd.Categorical:
    """Groups in a form that pandas need not number again."""
    return pd.Categorical.from_codes(groups, pd.RangeIndex(groups.max(initial=-1) + 1))
