"""What a formula can call: formulaic's functions, and those of R and of cleaning expressions.

Plain numbers go straight to NumPy. Dates, text and categories mean what they do in cleaning.
"""

import ast
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS, C
from scipy import special

from firmfin.data import operations
from firmfin.data.column_types import as_categories, is_dates
from firmfin.data.periods import as_dates, date_numbers
from firmfin.data.transforms import plain_values

_FROM_CLEANING = (
    *("notch", "year", "quarter", "month"),
    *("month_start", "month_end", "add_months", "substr"),
)


def _kind(value: Any) -> str:
    return str(getattr(getattr(value, "dtype", None), "kind", ""))


def _number(value: Any) -> Any:
    """NumPy would add two conditions as "or", and let whole numbers overflow. Spans are days."""
    if _kind(value) == "m":
        return value / np.timedelta64(1, "D")
    return value.astype(float) if _kind(value) in ("b", "i", "u") else value


def _are_numbers(*values: Any) -> bool:
    return all(isinstance(v, int | float) or _kind(v) in ("b", "i", "u", "f") for v in values)


def _columns(*values: Any) -> list[pd.Series]:
    """The values as cleaning expressions hold them: a constant is a column too."""
    rows = pd.RangeIndex(max(np.size(value) for value in values))
    return [
        plain_values(pd.Series(value, rows, name=getattr(value, "name", None)))
        if np.ndim(value)
        else pd.Series(value, rows, name=str(value))
        for value in values
    ]


def _as_in_cleaning(name: str, *values: Any) -> Any:
    result = operations.call(name, _columns(*values))
    return result if any(map(np.ndim, values)) else result.iloc[0]


def _add_or_subtract(how: str, left: Any, right: Any) -> Any:
    left, right, op = _number(left), _number(right), getattr(ast, how)
    if any(isinstance(side, pd.Series) and is_dates(side) for side in (left, right)):
        return operations.arithmetic(op(), *_columns(left, right))
    return _number(operations.OPERATORS[op](left, right))


def _compare(how: str, left: Any, right: Any) -> Any:
    if how in ("In", "NotIn"):
        listed = _listed(right)
        if _are_numbers(left, *listed):
            inside = _unless(pd.isna(left), np.isin(left, listed))
        else:
            inside = _any(*(_compare("Eq", left, item) for item in listed))
        return inside if how == "In" else _not(inside)
    left, right, op = _number(left), _number(right), getattr(ast, how)
    if _are_numbers(left, right):
        return _unless(pd.isna(left) | pd.isna(right), operations.OPERATORS[op](left, right))
    holds = operations.compare(op(), *_columns(left, right))
    return _unless(holds.isna(), holds.fillna(False).astype(bool))


def _listed(*values: Any) -> list[Any]:
    return [item for value in values for item in (value if np.ndim(value) else [value])]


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


def _any(*conditions: Any) -> Any:
    return _not(_all(*map(_not, conditions)))


def _not(condition: Any) -> Any:
    return _unless(pd.isna(condition), condition == 0)


def _defined(values: Any) -> Any:
    """With log(0) and 1/0 missing."""
    return pd.Series(values).mask(np.isinf(values)) if _kind(values) == "f" else values


def _factor(values: Any, *contrasts: Any, **options: Any) -> Any:
    values = pd.Series(as_categories(pd.Series(getattr(values, "__wrapped__", values))))
    if not (contrasts or options):
        return values
    if "levels" in options and len(unlisted := values[~values.isin(options["levels"])]):
        raise ValueError(f"levels lacks {unlisted.iloc[0]!r}")
    return C(values, *contrasts, **options)


def _relevel(values: Any, ref: Any) -> pd.Series:
    values = _factor(values)
    levels = values.cat.categories
    is_base = np.asarray(_compare("Eq", pd.Series(levels), ref), bool)
    if not is_base.any():
        raise ValueError(f"no row has the category {ref!r}")
    return values.cat.reorder_categories([*levels[is_base], *levels[~is_base]])


def _interaction(*factors: Any) -> pd.Series:
    """As in R, the first factor varies fastest."""
    parts = [_factor(factor) for factor in factors]
    labels = reduce(lambda a, b: a + "." + b, (part.astype("str") for part in parts))
    order = np.lexsort([part.cat.codes for part in parts])
    return pd.Series(pd.Categorical(labels, labels.iloc[order].dropna().unique()))


def _log(values: Any, base: float | None = None) -> Any:
    return np.log(_number(values)) / (1.0 if base is None else np.log(base))


def _where(condition: Any, chosen: Any, other: Any) -> pd.Series:
    if not _are_numbers(chosen, other):
        test, *results = _columns(condition, chosen, other)
        return operations.choose((test != 0).astype("boolean").mask(test.isna()), *results)
    values = pd.Series(np.where(condition, chosen, other))
    return values.mask(pd.isna(condition)) if np.any(pd.isna(condition)) else values


FUNCTIONS: dict[str, Any] = {
    **{name: function for name, function in TRANSFORMS.items() if name not in ("lag", "Q")},
    **{name: getattr(np, name) for name in ("sqrt", "abs", "sign", "log1p", "expm1", "asinh")},
    **{name: getattr(np, name) for name in ("floor", "ceil", "sin", "cos", "atan", "tanh")},
    **{name: partial(_as_in_cleaning, name) for name in _FROM_CLEANING},
    **dict.fromkeys(("C", "factor"), _factor),
    **dict.fromkeys(("where", "ifelse"), _where),
    **dict.fromkeys(("log", "ln"), _log),
    **dict.fromkeys(("min", "pmin"), lambda *values: reduce(np.minimum, values)),
    **dict.fromkeys(("max", "pmax"), lambda *values: reduce(np.maximum, values)),
    **{"pnorm": special.ndtr, "qnorm": special.ndtri, "plogis": special.expit},
    **{"ceiling": np.ceil, "c": _listed, "relevel": _relevel, "interaction": _interaction},
    "trunc": lambda values: np.trunc(_number(values)),
    "round": lambda values, digits=0: np.round(values, digits),
    "cut": lambda values, breaks, right=True: _factor(pd.cut(values, breaks, right=right)),
    "missing": pd.isna,
    "coalesce": lambda *values: reduce(lambda a, b: _where(pd.isna(a), b, a), values),
    "_date": lambda value: as_dates(*_columns(value)) if np.ndim(value) else pd.Timestamp(value),
    "_numeric": lambda value: date_numbers(value, "D") if _kind(value) == "M" else value,
    "_range": lambda *ends: list(range(min(ends), max(ends) + 1)),
    **{"_number": _number, "_add_or_subtract": _add_or_subtract, "_defined": _defined},
    **{"_compare": _compare, "_not": _not, "_all": _all, "_any": _any},
}
