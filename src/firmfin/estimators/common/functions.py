"""What a formula can call: formulaic's functions, and those of R and of cleaning expressions."""

import operator
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS, C

from firmfin.data.column_types import as_categories
from firmfin.data.periods import as_dates
from firmfin.data.ratings import rating_notch

_COMPARISONS = {
    **{"Eq": operator.eq, "NotEq": operator.ne, "Lt": operator.lt},
    **{"LtE": operator.le, "Gt": operator.gt, "GtE": operator.ge},
}


def _number(value: Any) -> Any:
    """NumPy would add two conditions as "or", and let whole numbers overflow. Spans are days."""
    kind = getattr(getattr(value, "dtype", None), "kind", "O")
    if kind == "m":
        return value / np.timedelta64(1, "D")
    return value.astype(float) if kind in "biu" else value


def _compare(how: str, left: Any, right: Any) -> Any:
    if how in ("In", "NotIn"):
        listed = [_comparable(item, left) for item in np.atleast_1d(right).tolist()]
        return _unless(pd.isna(left), pd.Series(left).isin(listed) == (how == "In"))
    left, right = _comparable(left, right), _comparable(right, left)
    return _unless(pd.isna(left) | pd.isna(right), _COMPARISONS[how](left, right))


def _comparable(value: Any, other: Any) -> Any:
    if isinstance(value, str) and getattr(getattr(other, "dtype", None), "kind", "O") in "iuf":
        return float(value)
    return value.astype(object) if _is_unordered(value) else value


def _unless(unknown: Any, condition: Any) -> Any:
    """As in R, a condition on an undefined value is undefined, and not false."""
    if not np.any(unknown):
        return condition
    return pd.Series(condition).astype("Float64").mask(unknown).astype(float)


def _all(*conditions: Any) -> Any:
    """One false condition settles it, whatever the others."""
    is_false = reduce(np.logical_or, (condition == 0 for condition in conditions))
    unknown = reduce(np.logical_or, map(pd.isna, conditions))
    return _unless(unknown & ~is_false, np.logical_not(is_false))


def _not(condition: Any) -> Any:
    return _unless(pd.isna(condition), condition == 0)


def _is_unordered(value: Any) -> bool:
    dtype = getattr(value, "dtype", None)
    return isinstance(dtype, pd.CategoricalDtype) and not dtype.ordered


def _factor(values: Any, *contrasts: Any, **options: Any) -> Any:
    values = pd.Series(getattr(values, "__wrapped__", values))
    if not (contrasts or options):
        return pd.Series(as_categories(values))
    if "levels" in options and len(unlisted := values[~values.isin(options["levels"])]):
        raise ValueError(f"levels lacks {unlisted.iloc[0]!r}")
    return C(pd.Series(as_categories(values)), *contrasts, **options)


def _log(values: Any, base: float | None = None) -> Any:
    return np.log(_number(values)) / (1.0 if base is None else np.log(base))


def _where(condition: Any, chosen: Any, other: Any) -> pd.Series:
    values = pd.Series(np.where(condition, chosen, other))
    return values.mask(pd.isna(condition)) if np.any(pd.isna(condition)) else values


def _extreme(function: Any, overall: Any) -> Any:
    return lambda *values: reduce(function, values) if len(values) > 1 else overall(values[0])


FUNCTIONS: dict[str, Any] = {
    **{name: function for name, function in TRANSFORMS.items() if name not in ("lag", "Q")},
    **{name: getattr(np, name) for name in ("sqrt", "abs", "floor", "sign", "log1p", "round")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tanh", "mean", "median")},
    **dict.fromkeys(("C", "factor"), _factor),
    **dict.fromkeys(("where", "ifelse"), _where),
    **dict.fromkeys(("log", "ln"), _log),
    **dict.fromkeys(("min", "pmin"), _extreme(np.minimum, np.min)),
    **dict.fromkeys(("max", "pmax"), _extreme(np.maximum, np.max)),
    "asinh": np.arcsinh,
    "c": lambda *values: list(values),
    "missing": pd.isna,
    "coalesce": lambda *values: reduce(lambda a, b: _where(pd.isna(a), b, a), values),
    "notch": rating_notch,
    "year": lambda dates: as_dates(dates).dt.year,
    "quarter": lambda dates: as_dates(dates).dt.quarter,
    "month": lambda dates: as_dates(dates).dt.month,
    "_number": _number,
    "_compare": _compare,
    "_not": _not,
    "_all": _all,
    "_any": lambda *conditions: _not(_all(*map(_not, conditions))),
}
