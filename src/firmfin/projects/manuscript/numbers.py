"""reports/numbers.tex, from which \result takes its numbers."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from firmfin.formatting import format_p_value
from firmfin.projects.studies.values import Key, Lookup, Value, study_values
from firmfin.reporting.precision import sized

PARTS = ("study", "variant", "term", "statistic")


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


def shown(found: Value, statistic: str) -> str:
    """With a table's digits, in ASCII."""
    if statistic.endswith("p_value"):
        return format_p_value(found.value)
    number = sized(found.value, found.decimals)
    if number.style == "power":
        return f"{found.value:.{number.digits}e}"
    return f"{found.value:z{',' * (abs(found.value) >= 1000)}.{number.digits}f}"


def _typeset(text: str) -> str:
    """For text and for mathematics alike."""
    digits, _, power = text.partition("e")
    digits = re.sub("[-<]", r"\\ensuremath{{\g<0>}}", digits).replace(",", "{,}")
    return digits + (rf"\ensuremath{{{{}}\times10^{{{int(power)}}}}}" if power else "")
