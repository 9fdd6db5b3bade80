"""A grid of cells as text, be it a delimited file or a workbook's sheet."""

import itertools
import re
import statistics
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from firmfin.data.formats import headers, limits
from firmfin.data.read_options import ReadOptions
from firmfin.data.values.cells import RowError, clean_text, number_text
from firmfin.data.values.numbers import Marks, file_marks

# A marked line, a label with a colon, or a sentence; but not a name such as Acme Holdings Inc.
_NOTE = re.compile(
    r"^[#*`©]|^[^\W\d][^:]*:|^\S+ (\S+ )*[a-z]{2,} \S|^\S+ \S+ (\S+ )*[a-z]{2,}\b"
    r"|^Copyright (\d|©|\()"
)
# About what a filled cell takes as text.
_CELL_BYTES = 10


class NotAmounts(Exception):
    """A column that began with plain numbers holds something else: `args[0]`, if known."""


@dataclass(frozen=True)
class Request:
    """The cells at `positions` in the rows after the first `first`, down to row `last`.

    Attributes
    ----------
    amounts
        Columns that may be returned as floats.
    mark
        What stands for a missing amount in those floats. Unless it is empty, no amount may be.
    usual_width
        If given, rows may differ in length, but have no numbers beyond this many cells.
    quoted
        Whether quotation marks enclose cells.
    decimal
        The mark with which stored numbers are written as text.
    """

    first: int
    width: int
    positions: Sequence[int]
    last: int | None = None
    skipped: Collection[int] = ()
    amounts: Collection[int] = ()
    mark: str = ""
    usual_width: int | None = None
    quoted: bool = True
    decimal: str = "."


@dataclass(frozen=True)
class Body:
    """Columns by position, indexed by row number, and the first row that could not be split."""

    cells: dict[int, pd.Series]
    fault: RowError | None = None

    def cleaned(self, skipped: Collection[int]) -> dict[int, pd.Series]:
        columns = {
            position: values if values.dtype.kind == "f" else clean_text(values)
            for position, values in self.cells.items()
        }
        if skipped:
            return {n: values.drop(list(skipped), errors="ignore") for n, values in columns.items()}
        return columns


class Sheet(ABC):
    """`head` holds the first rows. `offset` rows of the file lie above them."""

    name = ""
    offset = 0
    # Tabs between the cells, and no quotation marks around the headings.
    is_bare_tsv = False
    head: list[list[str]]

    @abstractmethod
    def marks(self, first: int) -> Marks:
        """What the rows after the first `first` show of the decimal mark."""

    @abstractmethod
    def body(self, request: Request) -> Body: ...

    def fitted(self, header: list[str], first: int) -> list[str]:
        """The header at the width of the rows below it."""
        return header

    @cached_property
    def top(self) -> list[list[str]]:
        """The first rows at one width, with their cells trimmed."""
        width = max(map(len, self.head), default=0)
        return [[" ".join(c.split()) for c in row] + [""] * (width - len(row)) for row in self.head]

    def all_cells(self, first: int, options: ReadOptions, decimal: str) -> dict[int, pd.Series]:
        """Every column from row `first` on, in rows of any length that have no numbers to spare."""
        width = len(self.top[0])
        lengths = [len(row) for row in self.head[first:] if row] or [0]
        usual = max([statistics.median_low(lengths), *map(len, self.head[:first])])
        request = Request(
            first,
            width,
            range(width),
            options.last_row,
            options.skip_rows,
            usual_width=usual,
            decimal=decimal,
        )
        body = self.body(request)
        if body.fault:
            raise body.fault
        return body.cleaned(options.skip_rows)


class GridSheet(Sheet):
    """Rows in memory, whose cells are text or what a workbook stores."""

    def __init__(
        self, name: str, rows: Sequence[Sequence[Any]], options: ReadOptions, offset: int = 0
    ) -> None:
        self.name, self.offset, self._options = name, offset, options
        self._rows = rows[: options.last_row and max(0, options.last_row - offset)]
        self.head = [
            [_as_text("" if number in options.skip_rows else cell, ".") for cell in row]
            for number, row in enumerate(self._rows[: headers.head_size(options)], offset + 1)
        ]

    def marks(self, first: int) -> Marks:
        cells = itertools.chain.from_iterable(self._rows[first : first + headers.HEAD_ROWS])
        text = (cell for cell in cells if isinstance(cell, str))
        return file_marks(text, self._options.decimal, usual=".")

    def body(self, request: Request) -> Body:
        rows = self._rows[request.first :]
        if request.usual_width is not None:
            size = _CELL_BYTES * sum(len(row) - row.count("") for row in rows)
            limits.check_cells(len(rows), request.width, size=size, cost=limits.WIDE_COST)
        index = pd.RangeIndex(len(rows)) + self.offset + request.first + 1
        # Cells become text, with the sheet's decimal mark, because one column can mix all kinds.
        return Body(
            {
                n: pd.Series([_as_text(row[n], request.decimal) for row in rows], index, "str")
                for n in request.positions
            }
        )


def is_note(cell: str) -> bool:
    """Whether a row's only cell reads like a remark, rather than the start of a record."""
    return bool(_NOTE.match(cell.strip()))


def _as_text(cell: Any, decimal: str) -> str:
    return number_text(cell).replace(".", decimal) if isinstance(cell, float) else str(cell)
