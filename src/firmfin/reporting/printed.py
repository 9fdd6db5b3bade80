"""Read the numbers that an author typed in from a paper. No numerical imports."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from firmfin.data.names import name_key
from firmfin.errors import InputError
from firmfin.reporting.checks import Key

_OF_A_PAPER = ("table", "panel", "row", "column", "statistic")
_OF_A_STUDY = ("variant", "term", "statistic", "printed")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")


def read_published(path: Path) -> dict[Key, str]:
    """Printed numbers as text, since their last digit sets the tolerance.

    A study's row has the key (table, repeat, term, variant, statistic), where `table` is an
    optional column and `repeat` names the line of a number that is printed more than once.
    """
    text = _decoded(path)
    heading = text.lstrip().partition("\n")[0]
    delimiter = max(",;\t", key=heading.count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    lines = [(reader.line_num, row) for row in reader if any(map(str.strip, row))]
    names = [name_key(name) for name in lines[0][1]] if lines else []
    if {*_OF_A_PAPER, "printed"} <= set(names):
        rows = (dict(zip(names, row, strict=True)) for _, row in lines[1:])
        return {tuple(map(row.get, _OF_A_PAPER)): row["printed"] for row in rows}  # type: ignore[misc]
    if not set(_OF_A_STUDY) <= set(names) or len(lines) < 2:
        wanted = ", ".join(_OF_A_STUDY)
        raise InputError(f"{path.name} must have the headings {wanted}, and a row per number.")
    published: dict[Key, str] = {}
    for line, cells in lines[1:]:
        if any(cells[len(names) :]) or len(cells) <= max(map(names.index, _OF_A_STUDY)):
            raise InputError(
                f"{path.name}, line {line}: there are {len(cells)} cells under {len(names)} "
                'headings. Quote a cell that holds a comma, as in "lag(n, 2)".'
            )
        row = dict(zip(names, map(str.strip, cells), strict=False))
        variant = ", tau=".join(filter(None, [row["variant"] or "baseline", row.get("tau")]))
        rest = row["term"], variant, row["statistic"]
        is_repeat = (row.get("table", ""), "", *rest) in published
        key = (row.get("table", ""), f"line {line}" * is_repeat, *rest)
        published[key] = _number(row, delimiter, f"{path.name}, line {line}")
    return published


def _decoded(path: Path) -> str:
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content:
        raise InputError(f"{path.name} must be CSV text: a spreadsheet drops trailing zeros.")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _number(row: Mapping[str, str], delimiter: str, place: str) -> str:
    """Without the brackets, stars and typographic signs that it was printed with."""
    text = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^\g<0>", row["printed"])
    text = re.sub("[−–]", "-", unicodedata.normalize("NFKC", text))
    text = re.sub(r"[\s()\[\]{}*†$]", "", text)
    text = re.sub(r"(?:[×x·]|\\times)10\^", "e", text).replace("%", "e-2")
    if text.startswith(("<", ">")):
        raise InputError(
            f"{place}: {row['printed']!r} is a bound, with no digits to check. Omit it."
        )
    if _THOUSANDS.fullmatch(text) and (
        delimiter != ";" or "." in text or row["statistic"] == "nobs"
    ):
        text = text.replace(",", "")
    if not _NUMBER.fullmatch(text := text.replace(",", ".")):
        raise InputError(f"{place}: {row['printed']!r} is not a number. Type its printed digits.")
    return text
