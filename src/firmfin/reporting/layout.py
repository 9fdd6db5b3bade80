"""A table as lines of ready-to-print cells, shared by the LaTeX, HTML and Word templates."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby
from typing import Any, Literal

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

    def heading_lines(self, heading: Heading) -> list[str]:
        return _heading_lines(self.table, heading)

    def room_around(self, line_width: int, *, with_notes: bool = True) -> int:
        """The lines that the headings, the caption and the notes take up."""
        heads = sum(max(len(self.heading_lines(h)) for h in row) for row in self.headings)
        texts = (self.table.title, " ".join(self.notes) * with_notes)
        return heads + sum(-(-len(text) // line_width) for text in texts)

    def parts(self, most_width: float) -> list["Layout"]:
        """Near-equal runs of columns that fit, each led by the columns that name the rows."""
        stub = max(1, min(2, next((n for n, c in enumerate(self.columns) if c.numeric), 1)))
        rest = range(stub, len(self.columns))
        parts = [self]
        for number in range(2, len(rest) + 1):
            if max(part.width for part in parts) <= most_width:
                break
            cuts = [self._cut_near(stub + len(rest) * n / number) for n in range(1, number)]
            ends = sorted({stub, *cuts, len(self.columns)})
            parts = [
                self._only([*range(stub), *range(*ends[n : n + 2])]) for n in range(len(ends) - 1)
            ]
        return parts

    def _cut_near(self, position: float) -> int:
        """Between two spanning headings, if that is close by."""
        rows = [row for row in self.headings if any(heading.span > 1 for heading in row)]
        edges = [edge for row in rows for edge in accumulate(heading.span for heading in row)]
        nearest = min(edges, key=lambda edge: abs(edge - position), default=0)
        return nearest if edges and abs(nearest - position) <= 2 else round(position)

    def _only(self, positions: Sequence[int]) -> "Layout":
        def cut(line: Line) -> Line:
            if line.kind not in ("ours", "printed"):
                return line
            entries: list[Entry] = []
            for entry, span in _runs([e for e in line.entries if e.span], positions):
                entries += [replace(entry, span=span), *[Entry(span=0)] * (span - 1)]
            return Line(line.kind, entries)

        return replace(
            self,
            columns=[self.columns[position] for position in positions],
            lines=[cut(line) for line in self.lines],
            headings=[[Heading(h.text, n) for h, n in _runs(r, positions)] for r in self.headings],
        )

    def pages(self, most_lines: int) -> list[list[Line]]:
        """Near-equal parts that break between panels where they can."""
        panels: list[list[Line]] = []
        for line in self.lines:
            if line.kind == "title" or not panels:
                panels.append([])
            panels[-1].append(line)
        pages: list[list[Line]] = [[]]
        for part in (part for panel in panels for part in _split(panel, most_lines)):
            if pages[-1] and _height(pages[-1]) + _height(part) > most_lines:
                pages.append([])
            pages[-1] += part
        # The table's own rules stand at the top and the foot of each page.
        return [
            [line for n, line in enumerate(page) if line.kind != "rule" or 0 < n < len(page) - 1]
            for page in pages
        ]


def _runs(cells: Sequence[Any], positions: Sequence[int]) -> list[tuple[Any, int]]:
    """Each of a row's spanning cells that covers some of `positions`, and how many."""
    owners = [number for number, cell in enumerate(cells) for _ in range(cell.span)]
    return [(cells[n], len(list(run))) for n, run in groupby(owners[p] for p in positions)]


def _heading_lines(table: Table, heading: Heading) -> list[str]:
    """Markup is never broken."""
    width = HEADING_WRAP_AT * heading.span
    if heading.text in table.latex or len(heading.text) <= width + 4:
        return [heading.text]
    return textwrap.wrap(heading.text, width + 2, break_long_words=False) or [""]


def _height(lines: Sequence[Line]) -> float:
    return sum(
        {"gap": 0.5, "rule": 0.5, "title": 1.6, "printed": 1.2}.get(line.kind, 1) for line in lines
    )


def _split(panel: list[Line], most_lines: int) -> Iterator[list[Line]]:
    title = panel[:1] if panel[0].kind == "title" else []
    target = _height(panel) / -(-_height(panel) // most_lines)
    part: list[Line] = []
    for line in panel:
        # A printed line or a standard error has no label, and stays with the line above.
        starts_row = line.kind == "ours" and any(e.text and not e.is_number for e in line.entries)
        if line.kind == "ours" and _height(part) >= target + (0 if starts_row else 3):
            yield part
            part = list(title)
        part.append(line)
    yield part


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
    widths = [len(entry.text) + fraction * entry.is_number for entry in entries if entry.span == 1]
    for row in table.headings:
        over = [heading for heading in row for _ in range(heading.span)][position]
        widths.append(round(max(map(len, _heading_lines(table, over))) * 1.15 / over.span))
    whole = max((len(entry.text) for entry in numbers), default=0)
    slack = max(widths) * 0.9 - whole - fraction
    indent = whole + slack / 2 if numbers and slack > 1 else 0
    cells = (row[position] for block in table.blocks for row in block.rows if row)
    is_numeric = any(isinstance(cell, Number) for cell in cells)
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
