"""One variable of a formula, such as ``x``, ``log(at)`` or ``I(debt / lag(at))``, as code.

Arithmetic follows R: ``^`` is a power, ``&`` and ``|`` bind less tightly than a comparison, and
a condition counts as 0 or 1.
"""

import ast
import re
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType
from typing import Any

from firmfin.data.expression_syntax import is_summary
from firmfin.errors import InputError
from firmfin.estimators.common import expressions_from_r as from_r
from firmfin.estimators.common.formula_syntax import TOKEN, column_in

# In compiled code a column's name follows one of these marks: as numbers, as stored, as categories,
# or as categories in which text that spells numbers stays text.
MARKS = AS_NUMBERS, AS_STORED, AS_CATEGORIES, AS_LABELS = "#", "$", "@", "'"
_MARK_OF_ARGUMENTS = {
    **dict.fromkeys(("C", "factor", "relevel", "interaction"), AS_CATEGORIES),
    **dict.fromkeys(("month_start", "month_end", "add_months", "substr", "_date"), AS_STORED),
    **dict.fromkeys(("hashed", "missing", "year", "quarter", "month", "notch"), AS_STORED),
}
# These decide for themselves what a missing value gives. A column that a variable tests for
# being missing does not drop rows through its other uses in that variable either.
_SEE_MISSING = {"coalesce", "where", "ifelse"}
_TEST_MISSING = {"missing", "isna", "notna", "isnull", "notnull", "isnan", "fillna", "nan_to_num"}
_PLACEHOLDER = re.compile(r"_column(\d+)_")


@dataclass(frozen=True, eq=False)
class Variable:
    """`inputs` are columns and the labels of `lags` and `statistics`.

    Without a `tree`, it is its one input. A row that lacks one of `required` has no value.
    """

    label: str
    inputs: tuple[str, ...]
    required: tuple[str, ...]
    lags: dict[str, "Lag"]
    tree: ast.Expression | None = None
    statistics: dict[str, "Statistic"] = field(default_factory=dict)

    @property
    def code(self) -> CodeType | None:
        """Kept outside the instance, since code cannot be pickled and results can."""
        return None if self.tree is None else _code(self.tree)

    @property
    def columns(self) -> list[str]:
        """The columns behind it, lagged ones included."""
        own = [name for name in self.inputs if name not in self.lags | self.statistics]
        inner = [lag.of for lag in self.lags.values()]
        inner += [part for found in self.statistics.values() for part in found.of.values()]
        return own + [name for variable in inner for name in variable.columns]


@dataclass(frozen=True, eq=False)
class Lag:
    of: Variable
    periods: int
    is_difference: bool


@dataclass(frozen=True, eq=False)
class Statistic:
    """A cleaning expression such as ``mean(x, by=year)``, and the variables that it names."""

    expression: str
    of: dict[str, Variable]


def column_variable(name: str) -> Variable:
    return Variable(name, (name,), (name,), {})


@lru_cache(maxsize=1024)
def parse_variable(text: str) -> Variable:
    text = text.strip()
    if text[:1] == "{" and text[-1:] == "}" and "{" not in text[1:]:
        text = text[1:-1].strip()
    names: list[str] = []

    def python(token: re.Match[str], spellings: dict[str, str]) -> str:
        if (name := column_in(token)) is None:
            return spellings.get(token[0], token[0])
        names.append(name)
        rest = token[0][len(name) :] if token.lastgroup == "word" else ""
        return f"_column{len(names) - 1}_{rest}"

    def parsed(spellings: dict[str, str]) -> ast.expr | None:
        code = TOKEN.sub(lambda token: python(token, spellings), text).replace("\n", " ")
        code = from_r.with_ranges(code) if "%in%" in text else code
        try:
            return ast.parse(code.strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError):
            return None

    as_written = parsed({})
    is_power = "^" in text and not (as_written and from_r.joins_conditions(as_written))
    tree = parsed(from_r.SPELLINGS | ({} if is_power else {"^": "^"}))
    if tree is None:
        ranged = " Write each lag as a term: lag(x) + lag(x, 2)." * bool(re.search(r"\d:\d", text))
        raise InputError(
            f"Cannot read the formula at {text!r}.{ranged} Compare with ==, and put a column name "
            "that has spaces or signs between backticks."
        )
    if isinstance(tree, ast.Name) and _PLACEHOLDER.fullmatch(tree.id) and text[:2] != "Q(":
        return column_variable(names[0])
    if re.search(r"%(in|/)?%", text):
        tree, as_written = from_r.regrouped(tree), None
    is_respelled = as_written is None or is_power or re.search(r"\bQ\(", text)
    text = re.sub(r'\bQ\("([^"\']+)"\)', r"Q('\1')", text)
    return _compiled(tree, names, text if is_respelled else _label(as_written, names))


def _label(tree: Any, names: list[str]) -> str:
    def spelled(found: re.Match[str]) -> str:
        name = names[int(found[1])]
        return name if name.replace(".", "_").isidentifier() else f"`{name}`"

    return _PLACEHOLDER.sub(spelled, ast.unparse(tree))


def _compiled(tree: ast.expr, names: list[str], label: str) -> Variable:
    rewriter = _Rewriter(names)
    tree = rewriter.visit(tree)
    whole = ast.fix_missing_locations(ast.Expression(tree))
    inputs = tuple(rewriter.inputs)
    required = tuple(
        name for name in inputs if rewriter.inputs[name] and name not in rewriter.tested
    )
    is_input = isinstance(tree, ast.Name) and len(inputs) == 1
    code = None if is_input else whole
    return Variable(label, inputs, required, rewriter.lags, code, rewriter.statistics)


@lru_cache(maxsize=1024)
def _code(tree: ast.Expression) -> CodeType:
    return compile(tree, "<formula>", "eval")


def _call(function: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(function, ast.Load()), list(arguments), [])


def _constants(node: ast.AST) -> list[Any]:
    parts = getattr(node, "elts", None) or getattr(node, "args", None) or [node]
    return [part.value for part in parts if isinstance(part, ast.Constant)]


def _names_text(node: ast.AST) -> bool:
    """Whether a call's options name a category as text."""
    options = [*getattr(node, "args", [])[1:], *getattr(node, "keywords", [])]
    parts = (part for option in options for part in ast.walk(option))
    return any(isinstance(part, ast.Constant) and isinstance(part.value, str) for part in parts)


class _Rewriter(ast.NodeTransformer):
    """Marks the inputs, sets lags aside, and makes conditions work on whole columns."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.inputs: dict[str, bool] = {}
        self.lags: dict[str, Lag] = {}
        self.statistics: dict[str, Statistic] = {}
        self.tested: set[str] = set()
        self._required = True

    def _input(self, name: str) -> ast.Name:
        self.inputs[name] = self.inputs.get(name, False) or self._required
        return ast.Name(AS_NUMBERS + name, ast.Load())

    def _stored(self, node: ast.expr, mark: str = AS_STORED) -> ast.expr:
        node = self.visit(node)
        if isinstance(node, ast.Name) and node.id[0] == AS_NUMBERS:
            node.id = mark + node.id[1:]
        return node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        found = _PLACEHOLDER.fullmatch(node.id)
        return self._input(self.names[int(found[1])]) if found else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        if node.attr in ("shift", "diff", "pct_change"):
            raise InputError(
                f".{node.attr}() in a formula would take the row above, even from another unit. "
                "Write lag(x) or diff(x), or make the column first with ff.panel_lag."
            )
        is_typed = node.attr in ("dt", "str", "cat")
        node.value = self._stored(node.value) if is_typed else self.visit(node.value)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        left, right = self.visit(node.left), self.visit(node.right)
        if isinstance(node.op, ast.BitXor):
            return _call("_compare", ast.Constant("NotEq"), left, right)
        if isinstance(node.op, ast.Add | ast.Sub):
            return _call("_add_or_subtract", ast.Constant(type(node.op).__name__), left, right)
        return ast.BinOp(_call("_number", left), node.op, _call("_number", right))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if isinstance(node.operand, ast.Constant):
            return node
        if isinstance(node.op, ast.Not):
            return _call("_not", self.visit(node.operand))
        return ast.UnaryOp(node.op, _call("_number", self.visit(node.operand)))

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        function = "_all" if isinstance(node.op, ast.And) else "_any"
        return _call(function, *map(self.visit, node.values))

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        sides = [node.left, *node.comparators]
        constants = [value for side in sides for value in _constants(side)]
        seeks_code = constants and type(node.ops[0]) in (ast.Eq, ast.NotEq, ast.In, ast.NotIn)
        is_stored = seeks_code or any(isinstance(value, str) for value in constants)
        sides = list(map(self._stored if is_stored else self.visit, sides))
        pairs = zip(node.ops, sides, sides[1:], strict=False)
        tests = [_call("_compare", ast.Constant(type(op).__name__), a, b) for op, a, b in pairs]
        return _call("_all", *tests) if len(tests) > 1 else tests[0]

    def visit_Call(self, node: ast.Call) -> ast.expr:
        function = node.func.id if isinstance(node.func, ast.Name) else ""
        if function in ("lag", "diff"):
            return self._lag(node, function)
        if is_summary(node):
            return self._statistic(node)
        if isinstance(node.func, ast.Attribute) and node.func.attr == "isin" and node.args:
            return self.visit(ast.Compare(node.func.value, [ast.In()], node.args[:1]))
        required = self._required
        self._required = required and function not in _SEE_MISSING
        node.func = self.visit(node.func)
        mark = _MARK_OF_ARGUMENTS.get(function, AS_NUMBERS)
        mark = AS_LABELS if mark == AS_CATEGORIES and _names_text(node) else mark
        node.args = [self._stored(argument, mark) for argument in node.args]
        if function in ("missing", "coalesce"):
            node.args = [a if isinstance(a, ast.Name) else _call("_defined", a) for a in node.args]
        node.keywords = list(map(self.visit, node.keywords))
        self._required = required
        if (function or getattr(node.func, "attr", "")) in _TEST_MISSING:
            marked = [part.id for part in ast.walk(node) if isinstance(part, ast.Name)]
            self.tested.update(name[1:] for name in marked if name[0] in MARKS)
        return node

    def _statistic(self, node: ast.Call) -> ast.expr:
        label = _label(node, self.names)
        parts: dict[str, Variable] = {}

        def set_aside(part: ast.expr) -> ast.expr:
            if isinstance(part, ast.List | ast.Tuple):
                return ast.List(list(map(set_aside, part.elts)), ast.Load())
            if isinstance(part, ast.Constant) and isinstance(part.value, str):
                name = part.value
                parts[name] = column_variable(name)
            else:
                name = _label(part, self.names).replace("`", "")
                parts[name] = _compiled(part, self.names, name)
            return ast.Name(f"`{name}`", ast.Load())

        options = {option.arg: option.value for option in node.keywords if option.arg != "na_rm"}
        shares = [options.pop("probs")] if "probs" in options else []
        node.args = [*map(set_aside, node.args[:1]), *node.args[1:], *shares]
        node.keywords = [ast.keyword(name, set_aside(part)) for name, part in options.items()]
        self.statistics[label] = Statistic(_label(node, self.names), parts)
        return self._input(label)

    def _lag(self, node: ast.Call, function: str) -> ast.expr:
        label = _label(node, self.names)
        counts = [
            ast.unparse(count) for count in (*node.args[1:], *(k.value for k in node.keywords))
        ]
        if not node.args or not re.fullmatch(r"(-?\d{1,6})?", ",".join(counts)):
            raise InputError(
                f"Cannot read {label}. Write {function}(x), or {function}(x, 2) with a whole "
                "number of periods."
            )
        inner = _compiled(node.args[0], self.names, _label(node.args[0], self.names))
        self.lags[label] = Lag(inner, int(counts[0]) if counts else 1, function == "diff")
        return self._input(label)
