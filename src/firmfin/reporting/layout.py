"""A table as lines of ready-to-print cells, shared by the LaTeX, HTML and Word templates."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from firmfin.reporting.checks import Key
from firmfin.reporting.exhibits import Cell, Heading, Number, Table
from firmfin.reporting.scorecard import Score, root_mean_square

MARKS = {"differs": "×", "erratum": "†"}
WRAP_AT = 48  # A text column with longer entries wraps.
HEADING_WRAP_AT = 14  # For each column that a heading spans.


@dataclass(frozen=True)
class Entry:
    """Text, or a number split before its decimal point into `text` and `fraction`.

    `span` is 0 for an entry that its neighbour covers.
    """

    text: str = ""
    fraction: str = ""
    is_number: bool = False
    marks: str = ""
    score: Score | None = None
    span: int = 1


@dataclass(frozen=True)
class Line:
    kind: Literal["title", "gap", "rule", "ours", "printed"]
    entries: Sequence[Entry] = ()


@dataclass(frozen=True)
class Column:
    """Widths are in characters. `indent` is the room before the point, where text is wider."""

    numeric: bool
    width: int
    fraction_width: int
    indent: float
    whole_width: int = 0

    @property
    def room(self) -> float:
        """With the space between columns."""
        return min(self.width, WRAP_AT) + 1.6

    @property
    def wraps(self) -> bool:
        return not self.numeric and self.width > WRAP_AT


@dataclass(frozen=True)
class Layout:
    table: Table
    columns: Sequence[Column]
    lines: Sequence[Line]
    notes: Sequence[str]
    headings: Sequence[Sequence[Heading]]

    @property
    def width(self) -> float:
        """Roughly, in digits."""
        return sum(column.room for column in self.columns)

    @property
    def is_wide(self) -> bool:
        """Whether it would have to shrink by more than a fifth to fit an upright page."""
        return self.width > 140

    def wrapped(self, cell: Heading | Entry) -> list[str]:
        """The lines of a heading, or of text in a column of numbers."""
        return _wrapped(self.table, cell)

    def room_around(self, line_width: int, *, with_notes: bool = True) -> int:
        """The lines that the headings, the caption and the notes take up."""
        heads = sum(max(len(self.wrapped(h)) for h in row) for row in self.headings)
        texts = (self.table.title, " ".join(self.notes) * with_notes)
        return heads + sum(-(-len(text) // line_width) for text in texts)


def _wrapped(table: Table, cell: Heading | Entry) -> list[str]:
    """Markup and intervals are never broken."""
    width = HEADING_WRAP_AT * cell.span
    if cell.text in table.latex or cell.text.startswith("[") or len(cell.text) <= width + 4:
        return [cell.text]
    return textwrap.wrap(cell.text, width + 2, break_long_words=False) or [""]


def lay_out(
    table: Table, scores: Mapping[Key, Score] | None = None, *, with_print: bool = False
) -> Layout:
    """With `with_print`, the paper's numbers follow each row, and misses are marked."""
    scores = scores or {}
    lines: list[Line] = []
    for block in table.blocks:
        if block.ruled and lines:
            lines.append(Line("rule"))
        if block.title or (lines and not block.ruled):
            lines.append(Line("title", [Entry(block.title)]) if block.title else Line("gap"))
        for row in block.rows:
            found = [_score_of(cell, scores) if with_print else None for cell in row]
            entries = [_entry(cell, score) for cell, score in zip(row, found, strict=True)]
            for position, entry in enumerate(entries):
                if entry.span > 1:
                    entries[position + 1 : position + entry.span] = [Entry(span=0)] * (
                        entry.span - 1
                    )
            lines.append(Line("ours", entries) if row else Line("gap"))
            if any(found):
                printed = [_printed(c, s) for c, s in zip(row, found, strict=True)]
                lines.append(Line("printed", printed))
    columns = [_column(table, lines, position) for position in range(table.width)]
    notes = [*table.notes, *_score_notes(table, scores, with_print)]
    return Layout(table, columns, lines, notes, table.headings)


def number_text(number: Number) -> str:
    """With a true minus sign."""
    return number.text.replace("-", "−")


def _score_of(cell: Cell, scores: Mapping[Key, Score]) -> Score | None:
    return scores.get(cell.check.key) if isinstance(cell, Number) and cell.check else None


def _number(text: str, brackets: bool, marks: str, score: Score | None) -> Entry:
    text = (f"({text})" if brackets else text).replace("-", "−")
    point = re.search(r"[.e)]|$", text)
    cut = point.start() if point else len(text)
    return Entry(text[:cut], text[cut:], True, marks, score)


def _entry(cell: Cell, score: Score | None) -> Entry:
    if not isinstance(cell, Number):
        return Entry(cell or "")
    if cell.span:
        return Entry(number_text(cell) or "–", span=cell.span)
    if cell.value is None:
        return Entry("–", is_number=True, score=score)
    return _number(cell.text, cell.brackets, "*" * cell.stars, score)


def _printed(cell: Cell, score: Score | None) -> Entry:
    if score is None or not isinstance(cell, Number):
        return Entry()
    return _number(score.printed, cell.brackets, MARKS.get(score.verdict, ""), score)


def _column(table: Table, lines: Sequence[Line], position: int) -> Column:
    entries = [line.entries[position] for line in lines if line.kind in ("ours", "printed")]
    numbers = [entry for entry in entries if entry.is_number]
    fraction = max((len(entry.fraction + entry.marks) for entry in numbers), default=0)
    cells = (row[position] for block in table.blocks for row in block.rows if row)
    is_numeric = any(isinstance(cell, Number) for cell in cells)
    widths = [
        max(map(len, _wrapped(table, entry) if is_numeric else [entry.text]))
        + fraction * entry.is_number
        for entry in entries
        if entry.span == 1
    ]
    for row in table.headings:
        over = [heading for heading in row for _ in range(heading.span)][position]
        widths.append(round(max(map(len, _wrapped(table, over))) * 1.15 / over.span))
    whole = max((len(entry.text) for entry in numbers), default=0)
    slack = max(widths) * 0.9 - whole - fraction
    indent = whole + slack / 2 if numbers and slack > 1 else 0
    return Column(is_numeric, max(widths), fraction, indent, whole)


def _score_notes(table: Table, scores: Mapping[Key, Score], with_print: bool) -> list[str]:
    found = [scores[check.key] for _, check in table.checked_numbers() if check.key in scores]
    notes = []
    if (spread := root_mean_square(score.z for score in found)) is not None:
        notes.append(f"Root mean square z against the print: {spread:.2f}.")
    if with_print and found:
        marked = [f"{mark} {v}" for v, mark in MARKS.items() if any(s.verdict == v for s in found)]
        legend = "The paper's numbers stand under ours, in italics"
        if table.synthetic:
            legend += "; they come from other data, so no agreement is expected"
        notes.append(legend + (f" ({', '.join(marked)})." if marked else "."))
    return notes
