"""What every kind of cell shares: trimming, missing codes, and errors that name the cell.

A column is a Series whose name is the column's and whose index holds the file's row numbers.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from firmfin.data.values.text_bytes import TextBytes, arrow_text
from firmfin.data.vendors.marks import BROKEN_FORMULA, ERRORS
from firmfin.errors import InputError

# Codes that no text means literally: Stata's, SAS's and FRED's, and vendors' errors.
_ANYWHERE = rf"(?i:\.[a-z_]?|<na>|n/a|n\.a\.?|null|\\n|{ERRORS})|NaN|nan"
TEXT_CODES = rf"{_ANYWHERE}|(?i:{BROKEN_FORMULA})"
# R writes NA in columns of every type.
LABEL_CODES = rf"{TEXT_CODES}|NA"
# A filler that was kept as an identifier would join every row that has it.
FILLER_CODES = rf"{TEXT_CODES}|None|NaT|-+|–|—|\?|\.{{2,3}}"
IDENTIFIER_CODES = rf"{FILLER_CODES}|NA"
# As text, these may be meant: ND is North Dakota, as well as FRED's "no data".
NUMBER_CODES = rf"{_ANYWHERE}|(?i:na|nan|nat|none|nd|nm|n\.[sm]\.|\.{{2,3}}|--)"

_FEW_CELLS = 3000
_ODD_SPACES = "[\u00a0\u2007\u2009\u202f\u3000]"
_INVISIBLE = "[\x00\u200b\ufeff]"


class RowError(InputError):
    """A fault in one row, which may turn out to lie outside the table."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = row


def cell_error(values: pd.Series, faulty: pd.Series | np.ndarray, problem: str) -> InputError:
    """An error about the first faulty cell. The value starts a sentence, and `problem` ends it."""
    cells = values[np.asarray(faulty, bool)]
    value = cells.iloc[0]
    shown = number_text(value) if isinstance(value, float | np.number) else repr(str(value)[:60])
    more = f" ({len(cells) - 1:,} more below)" if len(cells) > 1 else ""
    row = cells.index[0]
    return RowError(f"Column {values.name!r}, row {row}{more}: {shown} {problem}", row)


def number_text(number: float | np.number) -> str:
    """The shortest text that gives the number back, with no .0 on a whole one."""
    number = float(number)
    return str(int(number)) if number.is_integer() and abs(number) < 1e15 else repr(number)


def clean_text(values: pd.Series) -> pd.Series:
    """Text with composed accents, plain spaces and none at the ends. Empty text is missing."""
    text = TextBytes.of(values)
    lowest, highest = text.data.min(initial=ord("a")), text.data.max(initial=0)
    if lowest < ord(" ") or highest > ord("~"):
        values = each_distinct(values, _normalised).str.strip()
    elif lowest == ord(" ") and ((text.first == lowest) | (text.last == lowest)).any():
        values = values.str.strip()
    elif np.count_nonzero(text.lengths) == values.count():
        return values
    empty = values == ""
    return values.mask(empty) if empty.any() else values


def matching(values: pd.Series, pattern: str) -> pd.Series:
    """`str.fullmatch`. Arrow compiles a pattern at every call, which for few cells is the cost."""
    if len(values) > _FEW_CELLS:
        return values.str.fullmatch(pattern)
    fits = re.compile(pattern).fullmatch
    found = [isinstance(cell, str) and bool(fits(cell)) for cell in values.tolist()]
    return pd.Series(found, values.index, bool)


def each_distinct(values: pd.Series, convert: Callable[[pd.Series], pd.Series]) -> pd.Series:
    """Apply `convert` to the distinct values only. Each keeps the row where it first occurs."""
    starts = _run_starts(values)
    codes, _ = pd.factorize(values if len(starts) == len(values) else values.iloc[starts])
    firsts = starts[np.diff(np.maximum.accumulate(codes), prepend=-1) > 0]
    distinct = values.iloc[firsts]
    converted = convert(distinct)
    if converted.dtype == values.dtype and converted.array.equals(distinct.array):
        return values
    if len(starts) < len(values):
        codes = np.repeat(codes, np.diff(starts, append=len(values)))
    has_missing = bool(values.hasnans)
    return pd.Series(
        converted.array.take(codes, allow_fill=has_missing),
        values.index,
        name=values.name,
        copy=False,
    )


def _run_starts(values: pd.Series) -> np.ndarray:
    """A panel's keys come in runs, which are quicker to find than equal cells anywhere."""
    if values.dtype != "str" or len(values) <= _FEW_CELLS:
        return np.arange(len(values))
    ends = pc.run_end_encode(arrow_text(values)).run_ends.to_numpy()
    return np.append(0, ends[:-1])


def _normalised(values: pd.Series) -> pd.Series:
    values = values.str.normalize("NFC").str.replace(_ODD_SPACES, " ", regex=True)
    return values.str.replace(_INVISIBLE, "", regex=True).str.replace("\r\n", "\n")
