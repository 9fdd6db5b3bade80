"""reports/numbers.tex, from which \result takes its numbers."""

import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from firmfin.formatting import format_p_value
from firmfin.projects.studies.values import Key, Lookup, Value, study_values
from firmfin.reporting.precision import sized

PARTS = ("study", "variant", "term", "statistic")
_DIGITS = re.compile(r"(?:^|,)\s*(?:digits\s*=\s*)?(\d+)\s*(?:,|$)")
_SCALE = re.compile(r"scale\s*=\s*(-?\d*\.?\d+(?:e-?\d+)?)\s*(?:,|$)")


def project_values(studies: Mapping[str, Mapping[str, Any]]) -> dict[Key, Value]:
    return {
        (study, *key): value
        for study, fits in studies.items()
        for key, value in study_values(fits).items()
    }


def numbers_latex(values: Mapping[Key, Value], commands: Path, synthetic: Collection[str]) -> str:
    """Numbers of the studies in `synthetic` say so wherever they are quoted."""
    marked = Lookup({key: v for key, v in values.items() if key[0] in synthetic}, PARTS).values
    lines = []
    for key, found in Lookup(values, PARTS).values.items():
        text = _typeset(shown(found, key))
        mark = r"\mbox{\textsuperscript{synthetic}}" * (key in marked)
        fields = (key, f"{found.value:.15g}", found.decimals, text, mark)
        lines.append(r"\firmfinnumber" + "".join(f"{{{field}}}" for field in fields) + "%\n")
    return commands.read_text(encoding="utf-8") + "".join(lines)


def shown(found: Value, statistic: str, options: str = "") -> str:
    r"""In ASCII, with a table's digits or with those that \result's `options` ask for."""
    digits, factor = _DIGITS.search(options), _SCALE.search(options)
    if statistic.endswith("p_value") and not (digits or factor):
        return format_p_value(found.value)
    scale = float(factor[1]) if factor else 1.0
    value, shift = found.value * scale, math.floor(math.log10(abs(scale) or 1))
    decimals = int(digits[1]) if digits else max(found.decimals - shift, 0)
    number = sized(value, decimals, chosen=bool(digits))
    if number.style == "power":
        return f"{value:.{number.digits}e}"
    return f"{value:z,.{number.digits}f}"


def _typeset(text: str) -> str:
    """For text and for mathematics alike."""
    digits, _, power = text.partition("e")
    digits = re.sub("[-<]", r"\\ensuremath{{\g<0>}}", digits).replace(",", "{,}")
    return digits + (rf"\ensuremath{{{{}}\times10^{{{int(power)}}}}}" if power else "")
