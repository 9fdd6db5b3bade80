"""The right side of a formula: which products of which variables it asks for."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from formulaic import Formula
from formulaic.errors import FormulaicError

from firmfin.errors import InputError
from firmfin.estimators.common.expressions import Variable, parse_variable
from firmfin.estimators.common.formula_syntax import tokens

SLOT = re.compile(r"_v\d+_")
_LONE_POWER = re.compile(r"(_v\d+_|\([^()_]*_v\d+_[^()_]*\))\s*(?:\^|\*\*)")
_SELF_PRODUCT = re.compile(r"(_v\d+_)(?:\s*[:*]\s*_v\d+_)*?\s*[:*]\s*\1")
_EXPONENT_OR_SCALE = re.compile(r"(?:\^|\*\*|:)\s*[\d.]+|[\d.]+\s*:")
_STRAY_NUMBER = re.compile(r"[*/]\s*[\d.]|\d\s*[*/]|(?<![\w.])(?![01](?![\w.]))[\d.]")
_OPERAND = r"(_v\d+_|\([^()]*\))"
_ARITHMETIC = (
    (re.compile(rf"{_OPERAND}\s*/\s*{_OPERAND}"), "nests one term in another", "ratio"),
    (
        re.compile(rf"(?:{_OPERAND}|\d)?\s*-\s*(?:_v\d+_(?!\s*:)|\([^():]*\))"),
        "removes a term",
        "difference",
    ),
    (re.compile(r"\([^()]*\)\s*(?:\^|\*\*)\s*\d+"), "gives terms and interactions", "power"),
)
_TERM_SIGNS = {"+", "-", "*", "/", ":", "^", "**", "(", ")", "%in%"}


@dataclass(frozen=True, eq=False)
class Terms:
    """Terms in the order written.

    Attributes
    ----------
    variables
        By slot: a name such as ``_v0_``, under which formulaic sees the variable.
    products
        Each term's slots. The constant is not among them.
    formula
        formulaic's terms, for coding categories.
    doubts
        For each operator that could be meant as arithmetic, its slots and a caution.
    """

    text: str
    variables: dict[str, Variable]
    products: tuple[tuple[str, ...], ...]
    intercept: bool
    formula: Any
    doubts: tuple[tuple[tuple[str, ...], str], ...]

    def label(self, product: tuple[str, ...]) -> str:
        return ":".join(variable.label for variable in self._factors(product))

    def columns(self, product: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for v in self._factors(product) for name in v.columns))

    def _factors(self, product: tuple[str, ...]) -> list[Variable]:
        return [self.variables[slot] for slot in product if slot in self.variables]


@lru_cache(maxsize=256)
def parse_terms(text: str) -> Terms:
    skeleton, variables, written = _skeleton(text)

    def spelled(part: str) -> str:
        return SLOT.sub(lambda slot: written[slot[0]], part).strip()

    # To formulaic, as to R, x^2, x**2 and x:x are all plain x.
    if power := _LONE_POWER.search(skeleton) or _SELF_PRODUCT.search(skeleton):
        base = spelled(power[1])
        raise InputError(
            f"In {text!r}, the power of {base} would be lost. Write a square as I({base}**2)."
        )
    if _STRAY_NUMBER.search(_EXPONENT_OR_SCALE.sub("", skeleton)):
        raise InputError(
            f"Cannot read the formula {text!r}: a number is not a term. "
            "Put arithmetic inside I(), as in I(x / 100)."
        )
    formula = _expanded(skeleton, text)
    products = [tuple(factor.expr for factor in term.factors) for term in formula]
    used = {slot for product in products for slot in product}

    def written_out() -> str:
        terms = [spelled(":".join(product)) for product in products if product != ("1",)]
        return (" + ".join(terms) or "1") + " - 1" * (("1",) not in products)

    doubts = [
        (
            tuple(SLOT.findall(found[0])),
            f"In a formula, {spelled(found[0])} {meaning}, as in R. Write {written_out()} after "
            f"the ~ to keep that, or I({spelled(found[0])}) for the {result}.",
        )
        for pattern, meaning, result in _ARITHMETIC
        for found in pattern.finditer(skeleton)
    ]
    if "%in%" in skeleton:
        advice = "Write b + a:b to keep that, or a:b for what R gives."
        doubts.append(((), f"Between terms, a %in% b gives b as a term too. {advice}"))
    return Terms(
        text=text,
        variables={slot: variable for slot, variable in variables.items() if slot in used},
        products=tuple(product for product in products if product != ("1",)),
        intercept=("1",) in products,
        formula=formula,
        doubts=tuple(doubts),
    )


def _expanded(skeleton: str, text: str) -> Any:
    try:
        return Formula(skeleton, _ordering="none")
    except (FormulaicError, SyntaxError, ValueError):
        raise InputError(
            f"Cannot read the formula {text!r}. Join terms with +, put arithmetic inside I(), and "
            "put a column name that has spaces or signs between backticks."
        ) from None


def _skeleton(text: str) -> tuple[str, dict[str, Variable], dict[str, str]]:
    """`text` with a slot for each variable; the variables; and each as it was written."""
    spans: list[list[int]] = []
    inside: int | None = None
    for token, depth in tokens(text):
        follows = bool(spans) and not text[spans[-1][1] : token.start()].strip()
        if inside is not None or (follows and token.lastgroup == "attribute"):
            spans[-1][1] = token.end()
            inside = None if depth == inside else inside
        elif token[0] == "{" or (follows and token[0] in "(["):
            spans += [] if follows else [[token.start(), token.end()]]
            inside = depth - 1
        elif token.lastgroup in ("word", "quoted"):
            spans.append([token.start(), token.end()])
        elif token.lastgroup != "number" and token[0] not in _TERM_SIGNS:
            raise InputError(f"Cannot read the formula {text!r} at {token[0]!r}. {_hint(token[0])}")
    slots: dict[tuple[str, bool], str] = {}
    variables, written, skeleton, end = {}, {}, "", 0
    for start, stop in spans:
        variable = parse_variable(text[start:stop])
        is_column = variable.code is None and not (variable.lags or variable.statistics)
        slot = slots.setdefault((variable.label, is_column), f"_v{len(slots)}_")
        variables[slot], written[slot] = variable, text[start:stop]
        skeleton, end = f"{skeleton}{text[end:start]}{slot}", stop
    return skeleton + text[end:], variables, written


def _hint(sign: str) -> str:
    if sign == "#":
        return "Stata's a#b is a:b, and a##b is a*b."
    if sign[0] in "<>=!&":
        return "Put a condition inside I(), as in I(x > 0)."
    return "Join terms with +, and put a column name that has spaces or signs between backticks."
