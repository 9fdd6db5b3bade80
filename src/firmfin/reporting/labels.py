"""Users' names for their variables, carried into lags, interactions and effects."""

import re
from collections.abc import Mapping
from typing import Any

from firmfin.escaping import latex_text

_CALL = re.compile(r"(lag|lead|diff|log|np\.log|C)\((.+?)(?:,\s*(\d+))?\)")
_POWER = re.compile(r"I\((.+?)\s*\*\*\s*([23])\)")
_LEVEL = re.compile(r"(.+)\[(?:T\.)?(.+)\]")

Pair = tuple[str, str]


class Labels:
    """Gives plain text, and collects in `latex` the markup given for any text that it gave.

    A label is text, or a mapping with `text` and `latex`.
    """

    def __init__(self, labels: Mapping[str, Any] | None = None) -> None:
        self._given = {str(name): _pair(label) for name, label in (labels or {}).items()}
        self.latex: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return self._find(name) is not None

    def __call__(self, name: str, *, before: str = "", after: str = "") -> str:
        text, latex = self._find(name) or _pair(name)
        return self._kept(before + text + after, latex_text(before) + latex + latex_text(after))

    def text(self, label: Any) -> str:
        """Of a title or note, which is a label itself and names no variable."""
        return self._kept(*_pair(label))

    def in_sentence(self, name: str) -> str:
        """A one-word label loses its capital, as in "clustered by firm"."""
        label = self(name)
        return label.lower() if name in self and label.isalpha() and label.istitle() else label

    def level(self, column: str, value: str) -> str:
        """A group's heading: the label of ``column=value``, or else the two."""
        name = f"{column}={value}"
        if name in self._given:
            return self(name)
        is_word = re.search(r"[^\W\d_]{2}", value) and value not in ("True", "False")
        return value if is_word else self(column, after=f" = {value}")

    def _kept(self, text: str, latex: str) -> str:
        if latex != latex_text(text):
            self.latex[text] = latex
        return text

    def _find(self, name: str) -> Pair | None:
        """None if no part of the term has a label, so that it is shown as it was typed."""
        if found_as := {name, name.replace("`", "")} & self._given.keys():
            return self._given[max(found_as, key=len)]
        if (power := _POWER.fullmatch(name)) and (base := self._find(power[1])):
            return _around("", base, {"2": " squared", "3": " cubed"}[power[2]])
        if len(factors := _factors(name)) > 1:
            found = [self._find(factor) for factor in factors]
            pairs = [pair or _pair(factor) for pair, factor in zip(found, factors, strict=True)]
            texts, latexes = zip(*pairs, strict=True)
            return (" × ".join(texts), latex_text(" × ").join(latexes)) if any(found) else None
        if level := _LEVEL.fullmatch(name):
            column = re.sub(r"^C\((\w+|`.+?`).*\)$", r"\1", level[1]).strip("`")
            named = self._given.get(f"{column}={level[2]}")
            return named or _around("", self._find(column), f" = {level[2]}")
        if call := _CALL.fullmatch(name):
            function, inner, periods = call[1], self._find(call[2]), call[3] or "1"
            if function in ("lag", "lead") and inner:
                shift = f"t{'-' if function == 'lag' else '+'}{periods}"
                return f"{inner[0]} ({shift.replace('-', '−')})", f"{inner[1]} (${shift}$)"
            if call[3] is None:
                return _around({"diff": "Δ ", "C": ""}.get(function, "Log "), inner, "")
        return None


def _pair(label: Any) -> Pair:
    if not isinstance(label, Mapping):
        return str(label), latex_text(str(label))
    return label["text"], label.get("latex") or latex_text(label["text"])


def _around(before: str, pair: Pair | None, after: str) -> Pair | None:
    if pair is None:
        return None
    return before + pair[0] + after, latex_text(before) + pair[1] + latex_text(after)


def _factors(term: str) -> list[str]:
    """Split at the colons and carets that stand outside all brackets."""
    factors, depth = [""], 0
    for sign in term:
        depth += (sign in "([") - (sign in ")]")
        if sign in ":^" and depth == 0:
            factors.append("")
        else:
            factors[-1] += sign
    return factors
