"""Tell a table's rows from what lies among and below them: gaps, notes, totals, other blocks."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from firmfin.data.formats.headers import DATUM, HEAD_ROWS
from firmfin.data.formats.sheets import is_note
from firmfin.data.values.cells import RowError
from firmfin.data.values.missing import is_any_code

TOTAL = re.compile(r"(grand )?(totals?|sum|average|mean|median):?", re.IGNORECASE)
_SAMPLE_ROWS = 10
_GAPS_EXAMINED = 20


class TableRows:
    """`keep` marks the rows of `columns` that are records.

    With `has_marks`, missing amounts stand for marks such as NA, so no row is empty or a note.
    """

    def __init__(
        self, columns: Mapping[int, pd.Series], header: Sequence[str], *, has_marks: bool = False
    ) -> None:
        self.has_marks = has_marks
        self.columns, self.header = dict(columns), [name.strip() for name in header]
        self.numbers = next(iter(columns.values())).index
        self.named = [position for position in columns if self.header[position]]
        self.filled = np.full(len(self.numbers), has_marks)
        for values in columns.values():
            if not self.filled.all():
                self.filled |= values.notna().to_numpy()
        self.keep = self.filled.copy()
        self.keep[self._repeated_headers()] = False

    def end_table(self, fault: RowError | None, notes: list[str], *, end_is_given: bool) -> None:
        """Leave out what follows the table. A faulty row within it is an error."""
        end = None if end_is_given else self._end_of_block()
        if fault and (end is None or fault.row < self.numbers[end]):
            raise RowError(f"{fault}{self.advice(fault.row)}", fault.row)
        if end is not None:
            notes.append(
                f"Row {self.numbers[end]}, {self._cells(end)[0][:40]!r}, and any rows below it "
                "were left out as notes or another table. To change or confirm this, set the "
                "last_row option."
            )
            self.keep[end:] = False
        if sum(map(bool, self.header)) > 1 and not end_is_given:
            for row in np.flatnonzero(self.keep)[:-HEAD_ROWS:-1]:
                if not self._is_footer(row, notes):
                    break
                self.keep[row] = False

    def advice(self, number: int) -> str:
        """The option that would leave out row `number`, if it may be no record."""
        rows = np.flatnonzero(self.keep)
        numbers = self.numbers[rows]
        data = [n for n, row in enumerate(rows[:_SAMPLE_ROWS]) if self._has_data(row)]
        if data and number < numbers[data[0]]:
            skipped = numbers[: data[0]].tolist()
            return f" To pass over units or headings, set the skip_rows option to {skipped}."
        below_gaps = numbers[1:][np.diff(rows) > 1]
        starts = below_gaps[below_gaps <= number]
        start = starts[-1] if len(starts) else number
        above = numbers[numbers < start]
        if len(above) and (len(starts) or (numbers > number).sum() < _SAMPLE_ROWS):
            return f" If the table ends above it, set the last_row option to {above[-1]}."
        return ""

    def _cells(self, row: int, positions: Sequence[int] | None = None) -> list[str]:
        chosen = self.columns if positions is None else positions
        return [str(cell) for n in chosen if pd.notna(cell := self.columns[n].iloc[row])]

    def _has_data(self, row: int, positions: Sequence[int] | None = None) -> bool:
        return any(map(DATUM.fullmatch, self._cells(row, positions)))

    def _repeated_headers(self) -> np.ndarray:
        first, *others = self.named
        repeats = np.flatnonzero(self.columns[first] == self.header[first])
        for n in others if len(repeats) else ():
            repeats = repeats[self.columns[n].iloc[repeats] == self.header[n]]
        return repeats

    def _end_of_block(self) -> int | None:
        """The first row that follows a gap and starts notes, or a table with another header."""
        if self.filled.all():
            return None
        rows = np.flatnonzero(self.keep)
        starts = rows[1:][~self.filled[rows[1:] - 1]]
        if not len(starts):
            return None
        sample = rows[rows < starts[0]][-_SAMPLE_ROWS:]
        numeric = [
            n
            for n in self.named
            if (cells := [str(c) for c in self.columns[n].iloc[sample].dropna()])
            and sum(bool(DATUM.fullmatch(cell)) or is_any_code(cell) for cell in cells)
            == len(cells)
            and any(map(DATUM.fullmatch, cells))
        ]
        examined = np.unique([*starts[:_GAPS_EXAMINED], *starts[-_GAPS_EXAMINED:]])
        for start in examined:
            later = rows[rows >= start]
            if not any(self._cells(row, self.named) for row in later[:HEAD_ROWS]):
                return start
            if not numeric or self._has_data(start, numeric):
                continue
            if len(later) < HEAD_ROWS and not any(self._has_data(row, numeric) for row in later):
                # A last record that has only its key is told from a note by its few words.
                if " " in self._cells(start)[0] or any(self._words(r, numeric) for r in later):
                    return start
            elif any(self._is_header(row, numeric) for row in later[:3]):
                return start
        return None

    def _words(self, row: int, numeric: Sequence[int]) -> list[str]:
        cells = self._cells(row, numeric)
        return [cell for cell in cells if not (is_any_code(cell) or DATUM.fullmatch(cell))]

    def _is_header(self, row: int, numeric: Sequence[int]) -> bool:
        has_words = self._words(row, [n for n in numeric if n != self.named[0]])
        return bool(has_words) and not self._has_data(row)

    def _is_footer(self, row: int, notes: list[str]) -> bool:
        first, *others = self.columns.values()
        cells = self._cells(row)
        label, number = cells[0], self.numbers[row]
        if len(cells) == 1 and pd.notna(first.iloc[row]) and is_note(label) and others:
            if self.has_marks or is_any_code(label):
                return False
            notes.append(f"Row {number}, {label[:40]!r}, was left out as a note below the table.")
            return True
        if not TOTAL.fullmatch(label):
            return False
        # Total is also the name of a firm.
        above = self.keep & (np.arange(len(self.keep)) < row)
        if (
            label.lower() != "total"
            or first[above].astype("str").str.contains(r"\d").all()
            or any(_sums(values[above], values.iloc[row]) for values in others)
        ):
            notes.append(f"Row {number}, {label!r}, was left out as a row of totals.")
            return True
        notes.append(f"Row {number}, {label!r}, was read as data. If it holds totals, delete it.")
        return False


def _sums(values: pd.Series, total: object) -> bool:
    digits = pd.Series([*values, total], dtype="str").str.replace(",", "")
    *parts, whole = pd.to_numeric(digits, errors="coerce").to_numpy(float)
    return bool(np.count_nonzero(np.nan_to_num(parts)) > 1 and np.isclose(np.nansum(parts), whole))
