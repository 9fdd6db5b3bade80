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
    """NumPy would add two conditions as "or", and let whole numbers overflow."""
    kind = getattr(getattr(value, "dtype", None), "kind", "O")
    return value.astype(float) if kind in "biu" else value


def _compare(how: str, left: Any, right: Any) -> Any:
    if how in ("In", "NotIn"):
        return pd.Series(left).isin(np.atleast_1d(right)) == (how == "In")
    left, right = (side.astype(object) if _is_unordered(side) else side for side in (left, right))
    return _COMPARISONS[how](left, right)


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
    return pd.Series(np.where(condition, chosen, other))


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
    "finite": lambda values: _where(np.isfinite(values), values, np.nan),
    "missing": pd.isna,
    "coalesce": lambda *values: reduce(lambda a, b: _where(pd.isna(a), b, a), values),
    "notch": rating_notch,
    "year": lambda dates: as_dates(dates).dt.year,
    "quarter": lambda dates: as_dates(dates).dt.quarter,
    "month": lambda dates: as_dates(dates).dt.month,
    "_number": _number,
    "_compare": _compare,
    "_not": np.logical_not,
    "_all": lambda *conditions: reduce(np.logical_and, conditions),
    "_any": lambda *conditions: reduce(np.logical_or, conditions),
}
