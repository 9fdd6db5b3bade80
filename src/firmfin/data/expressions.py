"""Evaluate an expression on a frame's columns.

Numbers are float64, and a result that is not finite is missing. A comparison with a missing value
is missing too, and `and`, `or` and `not` follow three-valued logic.
"""

import ast
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.expression_syntax import is_summary, parse_expression, share_of
from firmfin.data.keys import is_date, is_number
from firmfin.data.names import as_list, require_columns
from firmfin.data.ordering import Codes, group_codes
from firmfin.data.panels import panel_difference, panel_lag
from firmfin.data.periods import as_dates, month_start
from firmfin.data.ratings import rating_notch
from firmfin.data.summaries import ntile, summary, weighted_mean
from firmfin.data.transforms import as_numbers, as_table, finite, spelled
from firmfin.errors import InputError

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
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


def evaluate(
    data: pd.DataFrame,
    expression: str,
    *,
    entity: str | None = None,
    time: str | None = None,
    groups: Codes | None = None,
) -> pd.Series:
    """The value of `expression` in each row. A condition gives 1, 0 or missing.

    `entity` and `time` are needed by ``lag()`` and ``diff()`` only. With `groups`, a number from 0
    for each row, statistics such as ``mean()`` are taken within them.
    """
    with np.errstate(all="ignore"):
        values = _Evaluator(as_table(data), entity, time, groups).value(
            parse_expression(expression)
        )
    return (as_numbers(values) if values.dtype.kind == "b" else values).rename(None)


def holds(
    data: pd.DataFrame, condition: str, *, entity: str | None = None, time: str | None = None
) -> pd.Series:
    """The rows where `condition` is known to be true."""
    values = evaluate(data, condition, entity=entity, time=time)
    return _as_condition(values.rename(condition)).fillna(False).astype(bool)


@dataclass(frozen=True)
class _Evaluator:
    data: pd.DataFrame
    entity: str | None
    time: str | None
    groups: Codes | None

    def value(self, node: ast.expr) -> pd.Series:
        match node:
            case ast.Name(id=name):
                return self.data[spelled(self.data, name)]
            case ast.Constant(value=str() as text):
                return pd.Series(text, self.data.index, dtype="str", name=text)
            case ast.Constant(value=int() | float() as number):
                return pd.Series(float(number), self.data.index)
            case ast.UnaryOp(op=ast.Not() | ast.Invert()):
                return ~self.condition(node.operand)
            case ast.UnaryOp():
                sign = -1 if isinstance(node.op, ast.USub) else 1
                return sign * as_numbers(self.value(node.operand))
            case ast.BinOp():
                return _arithmetic(node.op, self.value(node.left), self.value(node.right))
            case ast.BoolOp():
                return reduce(_OPERATORS[type(node.op)], map(self.condition, node.values))
            case ast.Compare(comparators=[ast.List(elts=items) | ast.Tuple(elts=items)]):
                inside = self.membership(self.value(node.left), items)
                return inside if isinstance(node.ops[0], ast.In) else ~inside
            case ast.Compare():
                sides = pairwise(map(self.value, [node.left, *node.comparators]))
                links = (_compare(op, *pair) for op, pair in zip(node.ops, sides, strict=True))
                return reduce(operator.and_, links)
            case ast.Call(func=ast.Name(id="lag" | "diff" as name)):
                return self.across_periods(name, *node.args)
            case ast.Call(func=ast.Name(id="where"), args=[test, if_true, if_false]):
                return _choose(self.condition(test), self.value(if_true), self.value(if_false))
            case ast.Call(func=ast.Name(id=name)) if is_summary(node):
                return self.statistic(name, node)
            case ast.Call(func=ast.Name(id=name)):
                return _call(name, [self.value(argument) for argument in node.args])
        raise AssertionError(f"parse_expression let {ast.dump(node)} through.")

    def condition(self, node: ast.expr) -> pd.Series:
        return _as_condition(self.value(node).rename(ast.unparse(node)))

    def membership(self, values: pd.Series, items: list[ast.expr]) -> pd.Series:
        nowhere = pd.Series(False, values.index, dtype="boolean")
        matches = (_compare(ast.Eq(), values, self.value(item)) for item in items)
        return reduce(operator.or_, matches, nowhere)

    def statistic(self, name: str, call: ast.Call) -> pd.Series:
        options = {option.arg: option.value for option in call.keywords}
        groups = self.groups
        if "by" in options or groups is None:
            by = getattr(options.get("by"), "elts", [])
            groups, _ = group_codes(map(self.value, by), len(self.data))
        values = self.value(call.args[0] if call.args else ast.Constant(1))
        if "weights" in options:
            return weighted_mean(values, self.value(options["weights"]), groups)
        if name == "ntile":
            return ntile(values, ast.literal_eval(call.args[1]), groups)
        return summary(name, values, groups, *map(share_of, call.args[1:]))

    def across_periods(self, name: str, node: ast.expr, count: ast.expr | None = None) -> pd.Series:
        if self.time is None:
            raise InputError(f"{name}() needs periods. Name the time column.")
        keys = [*as_list(self.entity), self.time]
        require_columns(self.data, keys)
        label = f"{name}({ast.unparse(node)})"
        frame = self.data[keys].assign(**{label: self.value(node)})
        periods = 1 if count is None else int(ast.unparse(count))
        function = panel_lag if name == "lag" else panel_difference
        return function(frame, label, entity=self.entity, time=self.time, periods=periods)


def _as_condition(values: pd.Series) -> pd.Series:
    if not (is_number(values) and as_numbers(values).dropna().isin([0, 1]).all()):
        raise InputError(f"{values.name!r} is not true or false. Compare it, as in: x > 0.")
    return values.astype("boolean")


def _arithmetic(op: ast.operator, left: pd.Series, right: pd.Series) -> pd.Series:
    if isinstance(op, ast.Sub) and (is_date(left) or is_date(right)):
        earlier, later = _as_two_dates(right, left)
        return (later - earlier) / pd.Timedelta(days=1)
    left, right = as_numbers(left), as_numbers(right)
    # NaN ** 0 is 1 in floating point.
    return finite(_OPERATORS[type(op)](left, right)).where(left.notna() & right.notna())


def _as_two_dates(left: pd.Series, right: pd.Series) -> tuple[pd.Series, pd.Series]:
    if any(is_number(side) and side.notna().any() for side in (left, right)):
        raise InputError(
            "A date cannot be set against a number. Write the date as '2016-03-10', "
            "or take its year with year()."
        )
    return as_dates(left), as_dates(right)


def _compare(op: ast.cmpop, left: pd.Series, right: pd.Series) -> pd.Series:
    known = left.notna() & right.notna()
    is_equality = isinstance(op, ast.Eq | ast.NotEq)
    if is_date(left) or is_date(right):
        left, right = _as_two_dates(left, right)
    elif not known.any():
        return pd.Series(pd.NA, left.index, dtype="boolean")
    elif is_number(left) or is_number(right):
        left, right = (
            _identifier_numbers(s) if is_equality else as_numbers(s) for s in (left, right)
        )
    elif is_equality:
        left, right = left.astype("str"), right.astype("str")
    else:
        raise InputError(
            f"{left.name!r} and {right.name!r} are text, which has no order. Use == or 'in'; "
            "for ratings, compare notch(rating) with notch('BBB-')."
        )
    return _OPERATORS[type(op)](left, right).astype("boolean").where(known)


def _identifier_numbers(values: pd.Series) -> pd.Series:
    """Numbers for an equality test, in which 030700 equals 30700 and 12345E108 equals no number."""
    if is_number(values):
        return as_numbers(values)
    text = values.astype("str")
    plain = text.str.fullmatch(r"-?\d+(\.\d*)?")
    return as_numbers(text.where(plain) if plain.any() else text)


def _choose(test: pd.Series, if_true: pd.Series, if_false: pd.Series) -> pd.Series:
    if is_date(if_true) or is_date(if_false):
        if_true, if_false = _as_two_dates(if_true, if_false)
    elif all(is_number(side) or side.isna().all() for side in (if_true, if_false)):
        if_true, if_false = as_numbers(if_true), as_numbers(if_false)
    elif any(is_number(side) and side.notna().any() for side in (if_true, if_false)):
        raise InputError("One result is a number and the other text. Make them the same kind.")
    else:
        if_true, if_false = if_true.astype("str"), if_false.astype("str")
    return if_true.where(test.fillna(False).astype(bool), if_false).where(test.notna())


def _call(name: str, arguments: list[pd.Series]) -> pd.Series:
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
        case "coalesce":
            return reduce(lambda found, other: _choose(found.notna(), found, other), arguments)
        case "min" | "max":
            return reduce(np.minimum if name == "min" else np.maximum, map(as_numbers, arguments))
    return finite(getattr(np, name)(as_numbers(first)))
