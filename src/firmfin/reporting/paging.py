"""A table that is too wide or too long for a page, cut into pieces that fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, groupby
from typing import Any

from firmfin.reporting.exhibits import Heading
from firmfin.reporting.layout import Entry, Layout, Line


def parts(layout: Layout, most_width: float) -> list[Layout]:
    """Near-equal runs of columns that fit, each led by the columns that name the rows."""
    stub = max(1, min(2, next((n for n, c in enumerate(layout.columns) if c.numeric), 1)))
    rest = range(stub, len(layout.columns))
    found = [layout]
    for number in range(2, len(rest) + 1):
        if max(part.width for part in found) <= most_width:
            break
        cuts = [_cut_near(layout, stub + len(rest) * n / number) for n in range(1, number)]
        ends = sorted({stub, *cuts, len(layout.columns)})
        found = [
            _only(layout, [*range(stub), *range(*ends[n : n + 2])]) for n in range(len(ends) - 1)
        ]
    return found


def _cut_near(layout: Layout, position: float) -> int:
    """Between two spanning headings, if that is close by."""
    rows = [row for row in layout.headings if any(heading.span > 1 for heading in row)]
    edges = [edge for row in rows for edge in accumulate(heading.span for heading in row)]
    nearest = min(edges, key=lambda edge: abs(edge - position), default=0)
    return nearest if edges and abs(nearest - position) <= 2 else round(position)


def _only(layout: Layout, positions: Sequence[int]) -> Layout:
    def cut(line: Line) -> Line:
        if line.kind not in ("ours", "printed"):
            return line
        entries: list[Entry] = []
        for entry, span in _runs([e for e in line.entries if e.span], positions):
            entries += [replace(entry, span=span), *[Entry(span=0)] * (span - 1)]
        return Line(line.kind, entries)

    return replace(
        layout,
        columns=[layout.columns[position] for position in positions],
        lines=[cut(line) for line in layout.lines],
        headings=[[Heading(h.text, n) for h, n in _runs(r, positions)] for r in layout.headings],
    )


def pages(layout: Layout, most_lines: int) -> list[list[Line]]:
    """Near-equal parts that break between panels where they can."""
    panels: list[list[Line]] = []
    for line in layout.lines:
        if line.kind == "title" or not panels:
            panels.append([])
        panels[-1].append(line)
    found: list[list[Line]] = [[]]
    for part in (part for panel in panels for part in _split(panel, most_lines)):
        if found[-1] and _height(found[-1]) + _height(part) > most_lines:
            found.append([])
        found[-1] += part
    # The table's own rules stand at the top and the foot of each page.
    return [
        [line for n, line in enumerate(page) if line.kind != "rule" or 0 < n < len(page) - 1]
        for page in found
    ]


def _runs(cells: Sequence[Any], positions: Sequence[int]) -> list[tuple[Any, int]]:
    """Each of a row's spanning cells that covers some of `positions`, and how many."""
    owners = [number for number, cell in enumerate(cells) for _ in range(cell.span)]
    return [(cells[n], len(list(run))) for n, run in groupby(owners[p] for p in positions)]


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
