"""Find the header among the first rows of a sheet that is in no vendor's layout."""

import re
import statistics
from collections.abc import Mapping, Sequence

from firmfin.data.names import name_key
from firmfin.data.read_options import ReadOptions
from firmfin.data.values.missing import is_missing_code
from firmfin.errors import InputError

HEAD_ROWS = 100
NUMBER_START = frozenset("-0123456789")

DATUM = re.compile(r"[-+−(]?[$€£]?\.?\d[\d.,:/ eE+%)-]*")
_YEAR_OR_DATE = re.compile(r"(19|20)\d\d([-/.]?\d\d){0,2}|\d\d?[-/.]\d\d?[-/.]\d{4}")


def head_size(options: ReadOptions) -> int:
    """How many of a file's first rows are examined."""
    return HEAD_ROWS + max(options.header_row, default=0)


def find_header(head: Sequence[Sequence[str]], options: ReadOptions, notes: list[str]) -> int:
    """The position of the header among a file's first rows."""
    for row in options.header_row:
        if row > len(head) or not _filled(head[row - 1]):
            raise InputError(f"Row {row} is empty. Correct the header_row option.")
    if options.header_row:
        return options.header_row[-1] - 1
    rows = {position: cells for position, row in enumerate(head) if (cells := _filled(row))}
    if not rows:
        raise InputError("The file is empty. Export the data again.")
    if wanted := {name_key(name) for name in (*options.required, *(options.rename or ()))}:
        numeric = NUMBER_START - {name[:1] for name in wanted}
        hits = {
            n: len(wanted & {name_key(c) for c in cells if c[0] not in numeric})
            for n, cells in rows.items()
        }
        best = max(hits, key=hits.__getitem__)
        if hits[best] > 1:
            return best
    position = _first_full_row(_first_block(rows))
    data = [cell for cell in rows[position] if DATUM.fullmatch(cell)]
    # A wide table may have years or dates as column names, after a first column with a name.
    names_periods = all(map(_YEAR_OR_DATE.fullmatch, data)) and rows[position][0] not in data
    if (
        data
        and not (names_periods and len(data) > 1)
        and not _less_numeric_than_below(position, rows, data)
    ):
        raise InputError(
            f"Row {position + 1} holds values such as {data[0]!r} where column names are expected. "
            "Add a header, or give its row in the header_row option."
        )
    if any(
        len(cells) >= len(rows[position])
        for n, cells in rows.items()
        if n < position and cells[0][0] != "#"
    ):
        notes.append(
            f"Row {position + 1} was taken as the header, and the rows above it were left out. "
            "To change or confirm this, set the header_row option."
        )
    return position


def joined_header(rows: Sequence[Sequence[str]]) -> list[str]:
    """Several rows of headings as one. An upper heading reaches right, as a merged cell does."""
    *upper, last = ([cell.strip() for cell in row] for row in rows)
    width = max(map(len, rows))
    names, groups = [], [""] * len(upper)
    for n in range(width):
        own = [row[n] if n < len(row) else "" for row in (*upper, last)]
        for level, cell in enumerate(own[:-1]):
            if cell:
                groups[level:] = own[level:-1]
                break
        names.append(" ".join(filter(None, [*groups, own[-1]])) if any(own) else "")
    return names


def _filled(row: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def _first_block(rows: Mapping[int, list[str]]) -> Mapping[int, list[str]]:
    """The rows down to the gap below the first data, where another table may begin."""
    data = 0
    for position, cells in rows.items():
        data = data + 1 if len(cells) > 1 and DATUM.fullmatch(cells[-1]) else 0
        if position + 1 not in rows:
            above = rows.get(position - data, ())
            if data > 2 and len(above) >= len(cells) > 2:
                return {n: cells for n, cells in rows.items() if n <= position}
            data = 0
    return rows


def _first_full_row(rows: Mapping[int, list[str]]) -> int:
    """The first row about as full as the data's, unless it is only a line of export details."""
    rows = {n: cells for n, cells in rows.items() if not cells[0].startswith("# ")} or rows
    counts = [len(cells) for cells in rows.values()]
    usual = max(statistics.median_low(counts[len(counts) // 2 :]), min(2, max(counts)))
    wide = [n for n, cells in rows.items() if len(cells) >= max(usual * 0.6, min(2, usual))]
    first = wide[0]
    for position in wide[1:]:
        cells = rows[position]
        all_names = not any(DATUM.fullmatch(cell) or is_missing_code(cell) for cell in cells)
        # Details come as label and value, and group names leave gaps above the columns.
        was_detail = len(rows[first]) == 2 and (position - 1 not in rows or len(cells) > 2)
        was_detail |= rows[first][0].endswith(":")
        if (
            all_names
            and (was_detail or len(cells) > len(rows[first]) + 1)
            and _above_data(position, rows)
        ):
            return position
        if len(cells) > 2:
            break
    return first


def _above_data(position: int, rows: Mapping[int, list[str]]) -> bool:
    return any(map(DATUM.fullmatch, rows.get(position + 1, ())))


def _less_numeric_than_below(position: int, rows: Mapping[int, list[str]], data: list[str]) -> bool:
    """Whether a row with a few numeric names is still plainly a header: data are more numeric."""
    below = [
        sum(map(bool, map(DATUM.fullmatch, cells))) for n, cells in rows.items() if n > position
    ]
    return bool(below) and 2 * len(data) < statistics.median(below)
