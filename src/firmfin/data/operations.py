"""What the operators and functions of expressions do to columns."""

import ast
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.keys import are_plain_numbers, is_date, is_number, spell_dates, spelled_dates
from firmfin.data.periods import as_dates, month_start
from firmfin.data.ratings import rating_notch
from firmfin.data.transforms import as_numbers, finite
from firmfin.errors import InputError, unknown_name

OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.And: operator.and_,
    ast.Or: operator.or_,
}
# A larger number set against a date is itself a date, written YYYYMM or YYYYMMDD.
_MOST_DAYS = 100_000


def as_condition(values: pd.Series) -> pd.Series:
    if values.dtype.kind == "b":
        return values.astype("boolean")
    if not (is_number(values) and as_numbers(values).dropna().isin([0, 1]).all()):
        raise InputError(f"{values.name!r} is not true or false. Compare it, as in: x > 0.")
    return values.astype("boolean")


def arithmetic(op: ast.operator, left: pd.Series, right: pd.Series) -> pd.Series:
    if isinstance(op, ast.Add) and is_date(right):
        left, right = right, left
    if isinstance(op, ast.Add | ast.Sub) and is_date(left) and is_number(right):
        days = finite(as_numbers(right))
        if days.abs().max() < _MOST_DAYS:
            return OPERATORS[type(op)](
                as_dates(left), days.to_numpy() * np.timedelta64(86_400, "s")
            )
    if isinstance(op, ast.Sub) and (is_date(left) or is_date(right)):
        earlier, later = _as_two_dates(right, left)
        return (later - earlier) / pd.Timedelta(days=1)
    left, right = as_numbers(left), as_numbers(right)
    # NaN ** 0 is 1 in floating point.
    return finite(OPERATORS[type(op)](left, right)).where(left.notna() & right.notna())


def _as_two_dates(left: pd.Series, right: pd.Series) -> tuple[pd.Series, pd.Series]:
    if any(is_number(side) and are_plain_numbers(side) for side in (left, right)):
        raise InputError(
            "A date cannot be set against a number. Write the date as '2016-03-10', "
            "or take its year with year()."
        )
    return as_dates(left), as_dates(right)


def compare(op: ast.cmpop, left: pd.Series, right: pd.Series) -> pd.Series:
    known = left.notna() & right.notna()
    is_equality = isinstance(op, ast.Eq | ast.NotEq)
    if is_date(left) or is_date(right):
        left, right = _as_two_dates(left, right)
    elif not known.any():
        return pd.Series(pd.NA, left.index, dtype="boolean")
    elif not _has_order(left, right) and (dates := spelled_dates(left, right)):
        left, right = dates
    elif is_number(left) or is_number(right):
        left, right = (
            _identifier_numbers(s) if is_equality else as_numbers(s) for s in (left, right)
        )
    elif is_equality:
        left, right = left.astype("str"), right.astype("str")
    elif ordered := [s for s in (left, right) if getattr(s.dtype, "ordered", False)]:
        left, right = (_places(side, ordered[0]) for side in (left, right))
    elif _are_digits_alike(left, right):
        left, right = as_numbers(left), as_numbers(right)
    elif spell_dates(left) and spell_dates(right):
        left, right = _as_two_dates(left, right)
    else:
        raise InputError(
            f"{left.name!r} and {right.name!r} are text, which has no order. Use == or 'in'; "
            "compare codes with a number; for ratings, compare notch(rating) with notch('BBB-')."
        )
    return OPERATORS[type(op)](left, right).astype("boolean").where(known)


def _has_order(*sides: pd.Series) -> bool:
    return any(getattr(side.dtype, "ordered", False) for side in sides)


def _are_digits_alike(*sides: pd.Series) -> bool:
    """Whether all are codes of one length, whose order as text is their order as numbers."""
    codes = pd.concat([side.dropna().drop_duplicates().astype("str") for side in sides])
    return bool(codes.str.isdecimal().all()) and codes.str.len().nunique() == 1


def _places(values: pd.Series, ordered: pd.Series) -> pd.Series:
    """Each value's place in the stored order of the other column's categories."""
    labels = ordered.cat.categories
    places = pd.Series(labels.astype("str").get_indexer(values.astype("str")), values.index)
    if len(unknown := values[(places < 0) & values.notna()]):
        raise InputError(unknown_name(f"category of {ordered.name}", unknown.iloc[0], labels))
    return places


def _identifier_numbers(values: pd.Series) -> pd.Series:
    """Numbers for an equality test, in which 030700 equals 30700 and 12345E108 equals no number."""
    if is_number(values):
        return as_numbers(values)
    text = values.astype("str")
    plain = text.str.fullmatch(r"-?\d+(\.\d*)?")
    return as_numbers(text.where(plain) if plain.any() else text)


def choose(test: pd.Series, if_true: pd.Series, if_false: pd.Series) -> pd.Series:
    if categories := _categories_of_both(if_true, if_false):
        if_true, if_false = if_true.astype(categories), if_false.astype(categories)
    elif is_date(if_true) or is_date(if_false):
        if_true, if_false = _as_two_dates(if_true, if_false)
    elif all(is_number(side) or side.isna().all() for side in (if_true, if_false)):
        if_true, if_false = as_numbers(if_true), as_numbers(if_false)
    elif any(is_number(side) and side.notna().any() for side in (if_true, if_false)):
        raise InputError("One result is a number and the other text. Make them the same kind.")
    else:
        if_true, if_false = if_true.astype("str"), if_false.astype("str")
    return if_true.where(test.fillna(False).astype(bool), if_false).where(test.notna())


def _categories_of_both(*sides: pd.Series) -> pd.CategoricalDtype | None:
    """One side's categories, if they hold the other's values too, so that their order survives."""
    kinds = (side.dtype for side in sides if isinstance(side.dtype, pd.CategoricalDtype))
    for kind in sorted(kinds, key=lambda kind: not kind.ordered):
        if all(side.dropna().isin(kind.categories).all() for side in sides):
            return kind
    return None


def _months_later(dates: pd.Series, count: pd.Series) -> pd.Series:
    """The same day of a later month. A month's last day stays a last day."""
    later = dates + pd.DateOffset(months=int(count.iloc[0]) if len(count) else 0)
    return later.mask(dates.dt.is_month_end, later + pd.offsets.MonthEnd(0))


def _first_characters(values: pd.Series, start: pd.Series, count: pd.Series) -> pd.Series:
    if not ((start == 1).all() and count.nunique() <= 1 and is_number(count)):
        raise InputError(
            "Write substr(x, 1, 2), from the first character and with a number: Stata and R read "
            "any other start differently."
        )
    if is_number(values):
        raise InputError(
            f"{values.name!r} holds numbers, which have lost any leading zero. Divide instead of "
            "taking substr(), as in sic // 100."
        )
    return values.astype("str").str[: int(count.iloc[0]) if len(count) else 0]


def call(name: str, arguments: list[pd.Series]) -> pd.Series:
    first = arguments[0]
    match name:
        case "missing":
            return first.isna().astype("boolean")
        case "notch":
            return rating_notch(first)
        case "year" | "quarter" | "month":
            return as_numbers(getattr(as_dates(first).dt, name))
        case "month_start":
            return month_start(first)
        case "month_end":
            return month_start(first) + pd.offsets.MonthEnd(0)
        case "add_months":
            return _months_later(as_dates(first), arguments[1])
        case "substr":
            return _first_characters(*arguments)
        case "coalesce":
            return reduce(lambda found, other: choose(found.notna(), found, other), arguments)
        case "min" | "max":
            return reduce(np.minimum if name == "min" else np.maximum, map(as_numbers, arguments))
    return finite(getattr(np, name)(as_numbers(first)))
