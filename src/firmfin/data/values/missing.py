"""Marks that stand for a missing value: find them, count them, and say how many there were."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from firmfin.data.values.cells import IDENTIFIER_CODES, NUMBER_CODES, cell_error, matching
from firmfin.data.values.text_bytes import TextBytes, are_digits, arrow_text
from firmfin.data.vendors.marks import BROKEN_FORMULA, ERRORS, UNFINISHED

_ANY_CODE = "|".join([NUMBER_CODES, IDENTIFIER_CODES, f"(?i:{'|'.join(UNFINISHED.values())})"])
_ERROR = re.compile(f"{ERRORS}|{BROKEN_FORMULA}", re.IGNORECASE)
_SHOWN = 4


def is_missing_code(cell: str) -> bool:
    return bool(re.fullmatch(NUMBER_CODES, cell))


def is_any_code(cell: str) -> bool:
    """Whether a cell would be missing in a column of some type."""
    return bool(re.fullmatch(_ANY_CODE, cell))


def find_codes(values: pd.Series, extra: Collection[str]) -> dict[str, int]:
    """How often each cell occurs that is in `extra`, or is a code in a column of some type."""
    text = TextBytes.of(values)
    first = text.first
    suspect = (text.lengths > 0) & ~are_digits(first)
    # A code that begins with a letter and ends with a digit is a sentence, unlike an ISIN.
    if suspect.any() and not text.has(" "):
        suspect &= ~((first >= ord("A")) & are_digits(text.last))
    if suspect.any():
        suspect &= ~((first == ord("-")) & are_digits(text.last))
    # Only a cell as long as a code can be one.
    if any((text.lengths == size).any() for size in {len(code.encode()) for code in extra}):
        suspect |= values.isin(extra).to_numpy()
    if not suspect.any():
        return {}
    cells = arrow_text(values) if suspect.all() else arrow_text(values).filter(suspect)
    # Labels come in runs, which are quicker to count than single cells.
    runs = pc.run_end_encode(cells)
    distinct = pd.Series(pd.array(runs.values.unique(), dtype="str"))
    codes = distinct[matching(distinct, _ANY_CODE) | distinct.isin(extra)]
    if codes.empty:
        return {}
    counts = pd.Series(pd.array(cells, dtype="str")).value_counts()[codes]
    for vendor, pattern in UNFINISHED.items():
        loading = [c for c in counts.index if re.fullmatch(pattern, c, re.I) and c not in extra]
        if loading:
            raise cell_error(
                values,
                values.isin(loading),
                f"marks an unfinished {vendor} export. Let the sheet load, and save it again.",
            )
    return {cell: int(count) for cell, count in counts.items()}


def without(values: pd.Series, cells: Collection[str]) -> pd.Series:
    if not cells:
        return values
    text = arrow_text(values)
    kept = pc.if_else(pc.is_in(text, pa.array(list(cells), text.type)), None, text)
    return pd.Series(pd.array(kept, dtype="str"), values.index, name=values.name)


@dataclass
class Tally:
    """The marks that became missing in one file."""

    by_column: Counter[str] = field(default_factory=Counter)
    by_mark: Counter[str] = field(default_factory=Counter)

    def add(self, column: object, counts: Mapping[str, int]) -> None:
        for mark, count in counts.items():
            self.by_column[str(column)] += count
            # Datastream's errors each name their own security.
            self.by_mark["$$ER" if mark.startswith("$$") else mark] += count

    def update(self, other: "Tally") -> None:
        self.by_column += other.by_column
        self.by_mark += other.by_mark

    def has_errors(self, expected: Collection[object]) -> bool:
        """Whether a vendor or a formula failed, rather than a value being plainly absent."""
        return any(_ERROR.fullmatch(mark) for mark in self.by_mark if mark not in expected)

    def summary(self) -> str:
        total = self.by_mark.total()
        cells = "1 cell with a mark for no value was" if total == 1 else ""
        cells = cells or f"{total:,} cells with a mark for no value were"
        return f"{cells} read as missing: {_listed(self.by_mark)}; in {_listed(self.by_column)}."


def _listed(counts: Counter[str]) -> str:
    shown = [f"{name[:40]!r} ({count:,})" for name, count in counts.most_common(_SHOWN)]
    others = len(counts) - _SHOWN
    return ", ".join(shown) + (f" and {others:,} more" if others > 0 else "")
