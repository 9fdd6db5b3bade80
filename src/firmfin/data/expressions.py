"""Evaluate an expression on a frame's columns.

Numbers are float64, and a result that is not finite is missing. A comparison with a missing value
is missing too, and `and`, `or` and `not` follow three-valued logic.
"""

import ast
import operator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np
import pandas as pd

from firmfin.data.expression_syntax import is_summary, parse_expression, share_of
from firmfin.data.frames import as_frame
from firmfin.data.names import as_list, require_columns
from firmfin.data.operations import OPERATORS, arithmetic, as_condition, call, choose, compare
from firmfin.data.ordering import Codes, group_codes
from firmfin.data.panels import panel_difference, panel_lag
from firmfin.data.periods_calendar import time_column
from firmfin.data.summaries import ntile, summary, weighted_mean
from firmfin.data.transforms import as_numbers, plain_values, spelled
from firmfin.errors import InputError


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
        values = _Evaluator(as_frame(data), entity, time, groups).value(
            parse_expression(expression)
        )
    return (as_numbers(values) if values.dtype.kind == "b" else values).rename(None)


def holds(
    data: pd.DataFrame, condition: str, *, entity: str | None = None, time: str | None = None
) -> pd.Series:
    """The rows where `condition` is known to be true."""
    values = evaluate(data, condition, entity=entity, time=time)
    return as_condition(values.rename(condition)).fillna(False).astype(bool)


@dataclass(frozen=True)
class _Evaluator:
    data: pd.DataFrame
    entity: str | None
    time: str | None
    groups: Codes | None

    def value(self, node: ast.expr) -> pd.Series:
        match node:
            case ast.Name(id=name):
                return plain_values(self.data[spelled(self.data, name)])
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
                return arithmetic(node.op, self.value(node.left), self.value(node.right))
            case ast.BoolOp():
                return reduce(OPERATORS[type(node.op)], map(self.condition, node.values))
            case ast.Compare(comparators=[ast.List(elts=items) | ast.Tuple(elts=items)]):
                inside = self.membership(self.value(node.left), items)
                return inside if isinstance(node.ops[0], ast.In) else ~inside
            case ast.Compare():
                sides = pairwise(map(self.value, [node.left, *node.comparators]))
                links = (compare(op, *pair) for op, pair in zip(node.ops, sides, strict=True))
                return reduce(operator.and_, links)
            case ast.Call(func=ast.Name(id="lag" | "diff" as name)):
                return self.across_periods(name, *node.args)
            case ast.Call(func=ast.Name(id="where"), args=[test, if_true, if_false]):
                return choose(self.condition(test), self.value(if_true), self.value(if_false))
            case ast.Call(func=ast.Name(id=name)) if is_summary(node):
                return self.statistic(name, node)
            case ast.Call(func=ast.Name(id=name)):
                return call(name, [self.value(argument) for argument in node.args])
        raise AssertionError(f"parse_expression let {ast.dump(node)} through.")

    def condition(self, node: ast.expr) -> pd.Series:
        return as_condition(self.value(node).rename(ast.unparse(node)))

    def membership(self, values: pd.Series, items: list[ast.expr]) -> pd.Series:
        nowhere = pd.Series(False, values.index, dtype="boolean")
        matches = (compare(ast.Eq(), values, self.value(item)) for item in items)
        return reduce(operator.or_, matches, nowhere)

    def statistic(self, name: str, node: ast.Call) -> pd.Series:
        options = {option.arg: option.value for option in node.keywords}
        groups = self.groups
        if "by" in options or groups is None:
            by = getattr(options.get("by"), "elts", [])
            groups, _ = group_codes(map(self.value, by), len(self.data))
        values = self.value(node.args[0] if node.args else ast.Constant(1))
        if "weights" in options:
            return weighted_mean(values, self.value(options["weights"]), groups)
        if name == "ntile":
            return ntile(values, ast.literal_eval(node.args[1]), groups)
        return summary(name, values, groups, *map(share_of, node.args[1:]))

    def across_periods(self, name: str, node: ast.expr, count: ast.expr | None = None) -> pd.Series:
        if self.time is None:
            raise InputError(f"{name}() needs periods. Name the time column.")
        keys = [*as_list(self.entity), time_column(self.data, self.time)]
        require_columns(self.data, keys)
        label = f"{name}({ast.unparse(node)})"
        frame = self.data[keys].assign(**{label: self.value(node)})
        periods = 1 if count is None else int(ast.unparse(count))
        function = panel_lag if name == "lag" else panel_difference
        return function(frame, label, entity=self.entity, time=self.time, periods=periods)
