"""Parse the expressions of config steps. This module imports no pandas.

Python's parser builds the tree, and every node is checked against a short list. The tree is never
compiled or executed: `firmfin.data.expressions` walks it.
"""

import ast
import keyword
import re
from fractions import Fraction

from firmfin.errors import InputError, unknown_name

# The least and greatest number of arguments.
FUNCTIONS = {
    **dict.fromkeys(("abs", "ceil", "exp", "floor", "log", "log10", "sqrt"), (1, 1)),
    **dict.fromkeys(("missing", "notch", "year", "quarter", "month"), (1, 1)),
    **dict.fromkeys(("month_start", "month_end", "mean", "median", "sum", "sd"), (1, 1)),
    **dict.fromkeys(("min", "max"), (1, 99)),
    **dict.fromkeys(("quantile", "ntile", "add_months"), (2, 2)),
    "count": (0, 1),
    "coalesce": (2, 99),
    **dict.fromkeys(("lag", "diff"), (1, 2)),
    **dict.fromkeys(("log2", "log1p", "sign", "asinh"), (1, 1)),
    **dict.fromkeys(("where", "substr"), (3, 3)),
}
_SUMMARIES = ("mean", "median", "sum", "count", "sd", "quantile", "ntile")
# Stata's and R's names for the same function.
_SYNONYMS = {"ln": "log", "ceiling": "ceil", "ifelse": "where", "total": "sum", "xtile": "ntile"}
FUNCTION_HINTS = {
    "cond": "where(condition, a, b), which is missing where the condition is",
    "std": "sd(x), or use the standardize step",
    "mi": "missing(x)",
    "inlist": "x in [1, 2]",
    "inrange": "1 <= x <= 2",
    "between": "1 <= x <= 2",
    "lead": "lag(x, -1)",
    "pmin": "min(a, b)",
    "pmax": "max(a, b)",
    "n": "count()",
    "ave": "mean(x, by=group)",
    "var": "sd(x)^2",
}
_SYMBOLS = {"^": "**", "~=": "!=", "!": "~"}
_SYMBOLS |= dict.fromkeys(("&", "&&"), " and ") | dict.fromkeys(("|", "||"), " or ")
_FOREIGN = {
    r"%in%": "Write x in [1, 2] for %in%.",
    r"%%|%/%": "Write % for %% and // for %/%. They bind no tighter than * and /.",
    r"\bis\.na\(|[=!~<>]=?\s*\.(?!\d)": "Write missing(x) to test for a missing value.",
    r"\b[LFDlfd]\d*\.[^\W\d]|\[_[nN]": (
        "Write lag(x) for L.x, lag(x, -1) for F.x and diff(x) for D.x. Put a column name that has "
        "dots in `backticks`."
    ),
    r"\S#|\w\s*:\s*\w": "Write a * b for a product.",
    r"\bna\.rm\b": "Leave out na.rm: statistics use the observed values.",
    r"\^\s*-?[\w.]+\s*\^": "Stata and R read a^b^c differently. Add parentheses.",
}
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.FloorDiv, ast.Mod)
_HINTS = {
    ast.Is: "Write missing(x) to test for a missing value.",
    ast.IsNot: "Write 'not missing(x)' to test for an observed value.",
    ast.Attribute: "Put a column name that has dots in `backticks`.",
}
_OPERATOR_WORDS = {"and", "or", "not", "in", "is", "True", "False"}
_QUOTED = r"""'[^']*'|"[^"]*"|`[^`]+`"""
_TOKEN = re.compile(
    _QUOTED + r"|\b\d{4}-\d\d-\d\d\b|(?<![\w.])0+(?=\d)|\b[^\W\d]\w*|\^|&&?|\|\|?|~=|!(?!=)"
)
_MAX_LENGTH = 20_000
_MAX_DEPTH = 100


def parse_expression(text: str) -> ast.expr:
    """The checked tree of `text`, in which a `Name` is a column unless it is being called."""
    if len(text) > _MAX_LENGTH:
        raise InputError(f"An expression may have {_MAX_LENGTH:,} characters. Split it into steps.")
    quoted: dict[str, str] = {}

    def hide_name(match: re.Match[str]) -> str:
        # Python cannot parse `Total Assets`, nor a column called yield.
        token = match[0]
        if token in _SYMBOLS:
            return _SYMBOLS[token]
        if not token.strip("0"):
            return ""  # Nor can it parse 001004.
        if token[0].isdigit():
            return repr(token)  # A bare 2016-10-12 is a date, not 1994.
        if token[0] != "`" and (not keyword.iskeyword(token) or token in _OPERATOR_WORDS):
            return token
        placeholder = f"_quoted_{len(quoted)}_"
        quoted[placeholder] = token.strip("`")
        return placeholder

    bare = re.sub(r"\s#.*", "", re.sub(_QUOTED, "x", text))
    for pattern, hint in _FOREIGN.items():
        if re.search(pattern, bare):
            raise InputError(f"In the expression {text!r}: {hint}")
    try:
        tree = ast.parse(_TOKEN.sub(hide_name, text).replace("\n", " ").strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"Cannot read the expression {text!r}. Compare with == and !=, join conditions with "
            "'and' and 'or', quote text, and put a column name that has spaces in `backticks`."
        ) from None
    try:
        _check(tree, 0)
    except InputError as error:
        raise InputError(f"In the expression {text!r}: {error}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = quoted.get(node.id, node.id)
    return tree


def share_of(node: ast.expr) -> float:
    """The value of a quantile's share, written as 0.25 or 1/4."""
    return float(Fraction(ast.unparse(node).replace(" ", "")))


def is_summary(call: ast.Call) -> bool:
    """Whether the call is a statistic of a column, as max(x) is and max(x, y) is not."""
    name = ast.unparse(call.func)
    return name in _SUMMARIES or (name in ("min", "max") and len(call.args) == 1)


def expression_columns(text: str) -> list[str]:
    """The columns that `text` names."""
    nodes = list(ast.walk(parse_expression(text)))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    names = [node for node in nodes if isinstance(node, ast.Name) and id(node) not in called]
    return list(dict.fromkeys(node.id for node in sorted(names, key=lambda n: n.col_offset)))


def _check(node: ast.expr, depth: int) -> None:
    if depth > _MAX_DEPTH:
        raise InputError("It is nested too deeply. Split it into steps.")
    for part in _operands(node):
        _check(part, depth + 1)


def _operands(node: ast.expr) -> list[ast.expr]:
    """The sub-expressions of a node that is allowed."""
    match node:
        case ast.Name() | ast.Constant(value=str()):
            return []
        case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
            return []
        case (
            ast.BinOp(left=ast.UnaryOp(op=ast.Invert()) as first)
            | ast.Compare(left=ast.UnaryOp(op=ast.Invert()) as first)
        ) if first.col_offset == node.col_offset:
            raise InputError("Stata and R read !a == b differently. Write !(a == b) or (!a) == b.")
        case ast.BinOp() if isinstance(node.op, _ARITHMETIC):
            return [node.left, node.right]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Not() | ast.Invert()):
            return [node.operand]
        case ast.BoolOp():
            return node.values
        case ast.Compare(
            ops=[ast.In() | ast.NotIn()], comparators=[ast.List() | ast.Tuple() as items]
        ):
            return [node.left, *items.elts]
        case ast.Compare() if any(isinstance(op, ast.In | ast.NotIn) for op in node.ops):
            raise InputError("'in' takes a list, as in: year in [2001, 2006].")
        case ast.Compare() if not any(type(op) in _HINTS for op in node.ops):
            return [node.left, *node.comparators]
        case ast.Call(func=ast.Name() as function):
            function.id = _SYNONYMS.get(function.id, function.id)
            _check_call(function.id, node.args)
            return [*node.args, *_keyword_operands(function.id, node)]
    parts = [node, *ast.iter_child_nodes(node)]
    hint = next((_HINTS[type(part)] for part in parts if type(part) in _HINTS), None)
    raise InputError(
        hint or "Only columns, numbers, text, arithmetic, comparisons and functions are allowed."
    )


def _check_call(name: str, arguments: list[ast.expr]) -> None:
    if name in FUNCTION_HINTS:
        raise InputError(f"There is no {name}(). Write {FUNCTION_HINTS[name]}.")
    if name not in FUNCTIONS:
        raise InputError(unknown_name("function", name, FUNCTIONS))
    least, most = FUNCTIONS[name]
    if not least <= len(arguments) <= most:
        count = least if least == most else f"{least} or {'more' if most > 3 else most}"
        groups = f" Name groups as in {name}(…, by=year)." if name in _SUMMARIES else ""
        raise InputError(f"{name}() takes {count} argument(s), not {len(arguments)}.{groups}")
    second = ast.unparse(arguments[-1]) if arguments else ""
    if name == "ntile" and not re.fullmatch(r"[1-9]\d{0,5}", second):
        raise InputError("The second argument of ntile() is the number of groups, such as 5.")
    is_number = re.fullmatch(r"[\d.]+(e-\d+)?|\d+ / [1-9]\d*", second)
    if name == "quantile" and not (is_number and share_of(arguments[1]) <= 1):
        raise InputError("The second argument of quantile() is a share from 0 to 1, such as 0.25.")
    counts_periods = name in ("lag", "diff", "add_months") and len(arguments) == 2
    if counts_periods and not re.fullmatch(r"-?\d{1,6}", ast.unparse(arguments[1])):
        raise InputError(f"The second argument of {name}() is a whole number of periods.")


def _keyword_operands(name: str, call: ast.Call) -> list[ast.expr]:
    """The expressions after by= and weights=. Each by= becomes a list, with no name in quotes."""
    allowed = ["by", "weights"] if name == "mean" else ["by"] if is_summary(call) else []
    operands: list[ast.expr] = []
    for option in call.keywords:
        if option.arg not in allowed:
            named = " and ".join(f"{word}=" for word in allowed) or "no named arguments"
            raise InputError(f"{name}() takes {named}, not {option.arg}=.")
        items = [option.value]
        if option.arg == "by":
            items = [
                ast.copy_location(ast.Name(str(item.value), ast.Load()), item)
                if isinstance(item, ast.Constant)
                else item
                for item in getattr(option.value, "elts", items)
            ]
            option.value = ast.List(items, ast.Load())
        operands += items
    return operands
