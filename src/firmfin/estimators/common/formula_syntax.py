"""What can be told from a formula's text. This module imports no numerical library."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from firmfin.errors import InputError

TOKEN = re.compile(
    r"""(?P<quoted>`[^`]+`|\bQ\(\s*(?:'[^']+'|"[^"]+")\s*\))
    | (?P<text>'[^']*'|"[^"]*")
    | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.]))
    | (?P<attribute>(?<=[)\]`])\.[^\W\d][\w.]*)
    | (?P<word>\w[\w.]*)
    | (?P<sign>%in%|%%|%/%|\*\*|&&|\|\||[=!<>~]=|\S)""",
    re.VERBOSE,
)
_NOT_COLUMNS = {"True", "False", "TRUE", "FALSE", "None", "and", "or", "not", "in", "is"}
_NOT_COLUMNS |= {"if", "else"}
_CONTRASTS = {"Treatment", "Sum", "Diff", "Helmert", "Poly"}
_ACCESSOR = re.compile(r"\.(?:(?:dt|str|cat)\.|values$)")
_AMONG_BREAKS = re.compile(r"\bc\([^()]*$")
_DEPTH = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


@dataclass(frozen=True)
class FormulaParts:
    """The parts of ``outcome ~ regressors | effects | endogenous ~ instruments``.

    `effects` has an entry per set, such as ``sic2^year``. An absent part is empty.
    """

    outcome: str
    regressors: str
    effects: tuple[str, ...] = ()
    endogenous: str = ""
    instruments: str = ""


def split_parts(formula: str) -> FormulaParts:
    first, *later = split_outside_brackets(str(formula), "|")
    outcome, regressors = _two_sides(first, formula)
    instrumented = [part for part in later if len(split_outside_brackets(part, "~")) > 1]
    effects = [part for part in later if part not in instrumented]
    if len(instrumented) > 1 or len(effects) > 1 or not all(later):
        raise InputError(
            f"The formula {formula!r} must have the form 'y ~ x | effects | w ~ z', in which the "
            "parts after '|' may be left out."
        )
    sets = [name for part in effects for name in split_outside_brackets(part, "+") if name != "0"]
    sides = _two_sides(instrumented[0], formula) if instrumented else ()
    return FormulaParts(outcome, regressors, tuple(dict.fromkeys(sets)), *sides)


def split_formula(formula: str) -> tuple[str, str]:
    """The two sides of a formula that has no other part."""
    if len(split_outside_brackets(str(formula), "|")) > 1:
        raise InputError(
            f"The formula {formula!r} has a part after '|'. Leave it out: unit and period effects "
            "are set by the estimator's arguments."
        )
    return _two_sides(str(formula), formula)


def split_outside_brackets(text: str, *signs: str) -> list[str]:
    cuts = [token for token, depth in tokens(text) if depth == 0 and token[0] in signs]
    starts, ends = [0, *(cut.end() for cut in cuts)], [*(cut.start() for cut in cuts), len(text)]
    return [text[start:end].strip() for start, end in zip(starts, ends, strict=True)]


def tokens(text: str) -> Iterator[tuple[re.Match[str], int]]:
    """Each token, and how many brackets are open after it."""
    depth = 0
    for token in TOKEN.finditer(text):
        depth += _DEPTH.get(token[0], 0)
        yield token, depth


def column_in(token: re.Match[str]) -> str | None:
    """The column that a token names. A word that is called is a function, so I can be both."""
    word = token[0]
    if token.lastgroup == "quoted":
        return word[1:-1] if word[0] == "`" else word[2:-1].strip()[1:-1]
    before, after = token.string[: token.start()].rstrip(), token.string[token.end() :].lstrip()
    if token.lastgroup != "word" or word in _NOT_COLUMNS or word.startswith(("np.", "contr.")):
        return None
    is_keyword = after[:1] == "=" and after[:2] != "=="
    if is_keyword or (word in _CONTRASTS and before.endswith((",", "="))):
        return None
    # Elsewhere these may be columns.
    if word == "NA" and before.endswith(",") and after[:1] in (",", ")"):
        return None
    if word == "Inf" and _AMONG_BREAKS.search(before):
        return None
    if accessor := _ACCESSOR.search(word):
        return word[: accessor.start()]
    if after[:1] == "(":
        return None if word.startswith(("as.", "is.")) else word.rpartition(".")[0] or None
    return word


def named_columns(formula: str) -> list[str]:
    """The columns that any part of a formula names."""
    return list(dict.fromkeys(filter(None, map(column_in, TOKEN.finditer(formula)))))


def has_lags(formula: str) -> bool:
    """Whether a row's terms depend on other rows of its unit."""
    words = [token[0] for token in TOKEN.finditer(formula)]
    return any(a in ("lag", "diff") and b == "(" for a, b in pairwise(words))


def _two_sides(part: str, formula: str) -> tuple[str, str]:
    sides = split_outside_brackets(part, "~")
    if len(sides) != 2 or not all(sides):
        raise InputError(f"The formula {formula!r} must have the form 'y ~ x1 + x2'.")
    return sides[0], sides[1]
