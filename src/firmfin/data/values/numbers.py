"""Numbers as people and spreadsheets write them: 1,234.5 and 1.234,5, (12), −3, 5% and $7."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from firmfin.data.values.cells import cell_error, matching
from firmfin.data.values.text_bytes import TextBytes, are_digits, arrow_text


def _pattern(decimal: str, thousands: str) -> str:
    grouped = [rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+" for mark in (thousands, " ", "'")]
    lakhs = rf"[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    whole = "|".join([r"\d+", *grouped, *([lakhs] if thousands == "," else [])])
    mantissa = rf"(?:{whole})(?:{decimal}\d*)?|{decimal}\d+"
    pattern = rf"[-+]?(?:(?:{mantissa})(?:[eE][-+]?\d+)?|(?i:inf|infinity))"
    # Digits of other scripts match \d, but Arrow cannot convert them.
    return pattern.replace(r"\d", "[0-9]")


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_NAMES = {".": "point", ",": "comma"}
_TYPOGRAPHY = str.maketrans("−–‐‑－’．，％（）０１２３４５６７８９", "-----'.,%()0123456789")
_SHAPES = str.maketrans("23456789", "11111111")
_CURRENCY = "[$€£¥]"


@dataclass(frozen=True)
class Marks:
    """What a file says about its decimal mark, for columns in which 1,234 could be either."""

    decimal: str | None
    given: bool = False
    seen: bool = False


def file_marks(cells: Iterable[str], given: str | None, *, usual: str | None) -> Marks:
    """The mark that was `given`, or the one that a file's first cells show, or the `usual` one."""
    if given:
        return Marks(given, given=True)
    # Only a number's shape matters here, and a file has few of those.
    shapes = Counter(
        cell.translate(_SHAPES) for cell in set(map(str.strip, cells)) if "." in cell or "," in cell
    )
    sample, counts = pd.Series(list(shapes), dtype="str"), np.array(list(shapes.values()))
    point, comma = (fits.to_numpy() for fits in _fits(_bare(sample)))
    # 1.234.567 and 1,234,567 show a mark as well as 1.5 and 1,5 do.
    points, commas = counts[point & ~comma].sum(), counts[comma & ~point].sum()
    if points > 10 * commas or commas > 10 * points:
        return Marks("." if points > commas else ",", seen=True)
    return Marks(None if points else usual)


def plain_numbers(values: pd.Series) -> pd.Series | None:
    """The column as floats if every cell is written as a program would write it."""
    text = arrow_text(values)
    try:
        # Arrow is slow to fail, so a column of words is told from its start.
        text[:100].cast(pa.float64())
        numbers = text.cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    floats = numbers.to_numpy(zero_copy_only=False, writable=True)
    return pd.Series(floats, values.index, name=values.name, copy=False)


def plain_integers(values: pd.Series) -> pd.Series | None:
    """The column as integers if every cell is a few digits with no leading zero, as years are."""
    if not all(isinstance(cell, str) and cell.isdecimal() for cell in values.iloc[:5]):
        return None
    text = TextBytes.of(values)
    lengths = text.lengths
    if not (
        1 <= lengths.min(initial=1) <= lengths.max(initial=0) < 16 and are_digits(text.data).all()
    ):
        return None
    if (lengths[text.first == ord("0")] > 1).any():
        return None
    integers = arrow_text(values).cast(pa.int64()).to_numpy(zero_copy_only=False, writable=True)
    return pd.Series(integers, values.index, name=values.name, copy=False)


def looks_numeric(values: pd.Series) -> pd.Series:
    point, comma = _fits(_bare(values))
    return point | comma


def parse_numbers(values: pd.Series, marks: Marks, *, percent: str = "points") -> pd.Series:
    """Floats from text that has no missing codes. A cell that is not a number is an error."""
    bare = _bare(values)
    point, comma = _fits(bare)
    stray = values.notna() & ~point & ~comma
    if stray.any():
        raise cell_error(
            values,
            stray,
            "is not a number. Correct the cell, or list the value in the missing option, "
            "or the column in the text option.",
        )
    decimal = _decimal_mark(values, point, comma, marks)
    digits = bare.str.replace("[ ',]" if decimal == "." else "[ '.]", "", regex=True)
    numbers = plain_numbers(digits.str.replace(",", ".").str.removeprefix("+"))
    assert numbers is not None
    _refuse_mixed_units(values, numbers)
    in_percent = values.str.contains("[%％]").any()
    return numbers / 100 if in_percent and percent == "fraction" else numbers


def _bare(values: pd.Series) -> pd.Series:
    """The number without its unit, and with a leading hyphen if it is negative."""
    if values.str.contains(r"[^\x00-\x7f]").any():
        values = values.str.translate(_TYPOGRAPHY)
    if not values.str.contains(r"[$€£¥%(]|-$|^[-+] ").any():
        return values
    for pattern, replacement in (
        (rf"^([-+(]?) *{_CURRENCY} *", r"\1"),
        (rf" *(?:{_CURRENCY}|%) *([)-]?)$", r"\1"),
        (r"^\( *(.*?) *\)$", r"-\1"),
        (r"^(.*\d)-$", r"-\1"),
        (r"^([-+]) +", r"\1"),
    ):
        values = values.str.replace(pattern, replacement, regex=True)
    return values


def _fits(bare: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Which cells are numbers with a decimal point, and which with a decimal comma."""
    return matching(bare, _PATTERNS["."]), matching(bare, _PATTERNS[","])


def _decimal_mark(values: pd.Series, point: pd.Series, comma: pd.Series, marks: Marks) -> str:
    needs = {".": point & ~comma, ",": comma & ~point}
    either = point & comma & values.str.contains("[.,．，]")
    if marks.given or (marks.seen and either.any()):
        decimal = marks.decimal
    elif needs["."].any() or needs[","].any():
        decimal = "." if needs["."].sum() >= needs[","].sum() else ","
    else:
        decimal = marks.decimal if either.any() else "."
    if decimal is None:
        raise cell_error(
            values,
            either,
            "could have a decimal mark or a thousands separator. "
            "Set the decimal option to '.' or ','.",
        )
    other = needs["," if decimal == "." else "."]
    if other.any():
        basis = "the decimal option" if marks.given else "the other numbers"
        raise cell_error(
            values,
            other,
            f"does not fit the decimal {_NAMES[decimal]} of {basis}. Correct the cell or the "
            "decimal option, or list the column in the text option.",
        )
    return decimal


def _refuse_mixed_units(values: pd.Series, numbers: pd.Series) -> None:
    """Refuse 5% beside 0.05, and $5 beside €5."""
    in_percent = values.str.contains("[%％]")
    without = ~in_percent & np.isfinite(numbers) & (numbers != 0)
    if in_percent.any() and without.any():
        odd = in_percent if in_percent.sum() < without.sum() else without
        raise cell_error(
            values, odd, "is in a column where only some numbers have a % sign. Write all alike."
        )
    signed = values[values.str.contains(_CURRENCY)]
    signs = signed.str.extract(f"({_CURRENCY})", expand=False)
    if signs.nunique() > 1:
        raise cell_error(
            signed, signs != signs.iloc[0], f"is in a column of {signs.iloc[0]}. Use one currency."
        )
