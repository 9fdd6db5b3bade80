"""Kenneth French's data library: notes, then blocks of monthly and annual returns."""

import re

import numpy as np
import pandas as pd

from firmfin.data.formats.sheets import Body, Sheet
from firmfin.data.read_options import ReadOptions
from firmfin.data.vendors.interface import Listing
from firmfin.errors import InputError

_PERIOD = r"(19|20)\d\d(\d\d){0,2}"
_NOTES = re.compile(
    r"This file was created (by|using)|Missing data are indicated by|Kenneth R\. French"
    r"|CRSP database"
)


def find(sheet: Sheet, options: ReadOptions) -> Listing | None:
    rows = sheet.top
    first = next((n for n, row in enumerate(rows) if re.fullmatch(_PERIOD, row[0])), 0)
    if not first or len(rows[0]) < 2:
        return None
    notes, header = " ".join(" ".join(row) for row in rows[:first]), rows[first - 1]
    has_factors = header[0] in ("", "Mkt-RF") and "Mkt-RF" in header
    if not (_NOTES.search(notes) or has_factors or options.layout == "french"):
        return None
    # A table that has been tidied by hand has a heading over its dates.
    if header[0] and sum(map(bool, header)) >= sum(map(bool, rows[first])):
        return None
    # The notes above may hold commas and numbers, so reading starts at the first header.
    cells = sheet.all_cells(first - 1, options, ".")
    is_record = cells[0].str.fullmatch(_PERIOD).to_numpy(bool) & cells[1].notna().to_numpy()
    edges = np.flatnonzero(np.diff(is_record, prepend=False, append=False))
    blocks = list(zip(edges[::2], edges[1::2], strict=True))
    if not blocks:
        return None
    titles = [_title(cells, is_record, start) for start, _ in blocks]
    titles[0] = " ".join(filter(None, rows[first - 2])) if first > 1 else ""
    index = _chosen_block(
        titles, [cells[0].index[start - 1] for start, _ in blocks], sheet, options
    )
    start, stop = blocks[index]
    key = "year" if len(cells[0].iloc[start]) == 4 else "date"
    # The files of breakpoints have no headings.
    names = _row(cells, start - 1) or [f"column_{n + 1}" for n in range(1, len(_row(cells, start)))]
    header = [key, *names]
    if len(header) != len(_row(cells, start)):
        raise InputError(
            f"The headings in row {cells[0].index[start - 1]} do not fit the rows below. "
            "Download Kenneth French's file as CSV."
        )
    body = {n: cells[n].iloc[start:stop] for n in range(len(header))}
    if body[len(header) - 1].isna().iloc[-1]:
        raise InputError(f"Row {body[0].index[-1]} has too few cells. The file may be cut short.")
    others = [repr(title or "untitled") for n, title in enumerate(titles) if n != index]
    remark = f"It also has the blocks {', '.join(others)}: name one in the sheet option."
    return Listing(
        title="a file from Kenneth French's library"
        + (f", block {titles[index]!r}" if titles[index] and others else ""),
        first=first,
        header=header,
        body=Body(body),
        aliases={key: ["date", "column_1"]},
        roles={"date": "dates"},
        codes=[-99.99, -999],
        remarks=[remark] if others else [],
    )


def _row(cells: dict[int, pd.Series], position: int) -> list[str]:
    found = (values.iloc[position] for values in cells.values()) if position >= 0 else ()
    return [cell for cell in found if pd.notna(cell)]


def _title(cells: dict[int, pd.Series], is_record: np.ndarray, start: int) -> str:
    """The words above a block's headings, perhaps beyond an empty row."""
    above = (_row(cells, n) for n in (start - 2, start - 3) if n >= 0 and not is_record[n])
    return " ".join(next(filter(None, above), []))


def _chosen_block(titles: list[str], headers: list[int], sheet: Sheet, options: ReadOptions) -> int:
    """The block whose header is `header_row`, or whose title holds `sheet`, or else the first."""
    if options.header_row and options.header_row[-1] in headers:
        return headers.index(options.header_row[-1])
    if options.sheet is None or sheet.name:
        return 0
    fitting = [n for n, title in enumerate(titles) if options.sheet.lower() in title.lower()]
    if len(fitting) != 1:
        raise InputError(
            f"The sheet option, {options.sheet!r}, must be part of the title of exactly one "
            f"block: {', '.join(repr(title) for title in titles if title) or 'there is none'}."
        )
    return fitting[0]
