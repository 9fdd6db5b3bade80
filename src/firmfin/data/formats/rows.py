"""Split delimited text into cells.

Arrow parses each chunk. One that it refuses, or that has a line break in a cell, goes through
Python's csv module, which can pass over notes and name the row that is at fault.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from firmfin.data.formats import limits
from firmfin.data.formats.decoding import count_byte
from firmfin.data.formats.headers import DATUM, HEAD_ROWS
from firmfin.data.formats.sheets import Body, NotAmounts, Request, is_note
from firmfin.data.values.cells import RowError
from firmfin.data.values.text_bytes import text_series
from firmfin.errors import InputError

# Blocks of this size stay in the processor's cache, and can be parsed on several cores.
_ARROW_BLOCK_BYTES = 2**19
_UNCLOSED = "A quotation mark is probably not closed. Close it, or remove it."


def records(lines: Iterable[str], delimiter: str, first_row: int) -> Iterator[list[str]]:
    """The cells of each row. A space as delimiter stands for any run of spaces."""
    source = (line.strip() + "\n" for line in lines) if delimiter == " " else lines
    row = first_row
    try:
        for record in csv.reader(source, delimiter=delimiter, skipinitialspace=True):
            yield record
            row += 1
    except csv.Error:
        limit = csv.field_size_limit()
        raise InputError(
            f"Row {row} has a cell of over {limit:,} characters. {_UNCLOSED}"
        ) from None


@dataclass
class RowParser:
    """Reads the cells that `request` asks for."""

    delimiter: str
    request: Request
    use_arrow: bool
    _remarks: list[tuple[int, str]] = field(default_factory=list)
    _fault: RowError | None = None

    @property
    def width(self) -> int:
        return self.request.width

    def parse(self, chunks: Iterable[bytes]) -> Body:
        """Stops soon after a faulty row, which is an error unless the table ends above it."""
        first, last = self.request.first + 1, self.request.last
        tables, row, size, columns = [], first, 0, len(self.request.positions)
        cost = 1 if self.request.usual_width is None else limits.WIDE_COST
        for chunk in chunks:
            size += len(chunk)
            # An empty line is one byte, and becomes a cell in every column.
            if cost * columns > limits.CELLS_PER_BYTE:
                limits.check_cells(
                    row - first + count_byte(chunk, "\n"), columns, size=size, cost=cost
                )
            table = self._by_arrow(chunk) if self.use_arrow else None
            tables.append(self._by_python(chunk, row) if table is None else table)
            row += len(tables[-1])
            limits.check_cells(row - first, columns)
            if self._fault or (last and row > last):
                break
        whole = pa.concat_tables(tables)[: last and max(0, last - first + 1)]
        index = pd.RangeIndex(first, first + len(whole))
        # Each column's blocks are released as soon as they are joined.
        unread = whole.columns[::-1]
        del tables, whole
        cells = {position: _series(unread.pop(), index) for position in self.request.positions}
        # A remark belongs below the table. With records after it, it is a broken row.
        for number, text in self._remarks[:1]:
            remarks = [n for n, _ in self._remarks]
            later = (values.loc[number:].drop(remarks).dropna() for values in cells.values())
            is_first = not self._fault or number < self._fault.row
            if is_first and any(values.astype("str").str.strip().any() for values in later):
                self._fault = self._wrong_width(number, [text])
        return Body(cells, self._fault)

    def _by_arrow(self, chunk: bytes) -> pa.Table | None:
        quoted = self.request.quoted and b'"' in chunk
        # A row may be no longer than a block, and a quoted line break must not end one.
        in_blocks = not quoted and 100 * self.width < _ARROW_BLOCK_BYTES
        try:
            table = arrow_csv.read_csv(
                pa.py_buffer(chunk),
                arrow_csv.ReadOptions(
                    column_names=[str(position) for position in range(self.width)],
                    use_threads=in_blocks and pa.cpu_count() > 1,
                    block_size=_ARROW_BLOCK_BYTES if in_blocks else len(chunk) + 1,
                ),
                arrow_csv.ParseOptions(
                    delimiter=self.delimiter, quote_char=quoted and '"', ignore_empty_lines=False
                ),
                arrow_csv.ConvertOptions(
                    include_columns=self._schema.names,
                    column_types=self._schema,
                    strings_can_be_null=not self.request.mark,
                    null_values=[self.request.mark],
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid as error:
            if "conversion error" in str(error):
                raise NotAmounts(*re.findall(r"invalid value '(.*)'$", str(error))) from None
            return None
        if not quoted:
            return table
        line_breaks = count_byte(chunk, "\n") or count_byte(chunk, "\r")
        return table if len(table) == line_breaks + (chunk[-1:] not in b"\r\n") else None

    @cached_property
    def _schema(self) -> pa.Schema:
        return pa.schema(
            (str(n), pa.float64() if n in self.request.amounts else pa.large_string())
            for n in self.request.positions
        )

    def _by_python(self, chunk: bytes, first_row: int) -> pa.Table:
        rows, request = [], self.request
        if request.mark:  # Here a missing amount may also be an empty row's.
            raise NotAmounts
        text = chunk.decode()
        lines, size = io.StringIO(text, newline=""), len(text)
        found = records(lines, self.delimiter, first_row) if request.quoted else self._split(lines)
        for number, record in enumerate(found, first_row):
            if request.last and number > request.last:
                break
            if number not in request.skipped:
                try:
                    self._refuse_swallowed_rows(record, number)
                    if request.usual_width is not None:
                        is_cut = lines.tell() == size and chunk[-1:] not in b"\r\n"
                        self._refuse_shifted_numbers(record, number, is_cut=is_cut)
                    elif len(record) != self.width:
                        record = self._as_full_row(record, number)
                except RowError as fault:
                    self._fault = self._fault or fault
            rows.append(
                [(record[n] or None) if n < len(record) else None for n in request.positions]
            )
        columns = zip(*rows, strict=True) if rows else ([] for _ in request.positions)
        arrays = [pa.array(column, pa.large_string()) for column in columns]
        try:
            return pa.table(arrays, names=self._schema.names).cast(self._schema)
        except pa.ArrowInvalid:
            raise NotAmounts from None

    def _split(self, lines: Iterable[str]) -> Iterator[list[str]]:
        """Rows in which a quotation mark is a letter, unless it guards a delimiter."""
        for line in lines:
            cells = line.rstrip("\r\n").split(self.delimiter)
            yield cells if len(cells) <= self.width else next(records([line], self.delimiter, 1))

    def _refuse_swallowed_rows(self, record: list[str], number: int) -> None:
        """Refuse a cell that holds a line break and as many delimiters as a whole row."""
        if self.delimiter == " " or not _spans_lines("".join(record)):
            return
        for cell in filter(_spans_lines, record):
            if cell.count(self.delimiter) >= self.width - 1:
                raise RowError(
                    f"Row {number} has a cell that runs on into the next rows: {cell[:60]!r}. "
                    + _UNCLOSED,
                    number,
                )

    def _refuse_shifted_numbers(self, record: list[str], number: int, *, is_cut: bool) -> None:
        """Refuse an unquoted 1,234.5, and a last row of numbers that stops halfway."""
        usual = self.request.usual_width or 0
        extra = record[usual:] or (record[1:] if is_cut and len(record) < usual else ())
        if any(DATUM.fullmatch(cell.strip()) for cell in extra):
            raise self._wrong_width(number, record)

    def _as_full_row(self, record: list[str], number: int) -> list[str]:
        """An empty row, a comment or a remark at the table's width. Any other row is refused."""
        text = self.delimiter.join(record)
        if not text.strip(self.delimiter + " \t\x1a\xa0") or text.startswith("# "):
            return [""] * self.width
        is_prose = len(record) == 1 or re.match(r"(?i)(sources?|notes?):", text)
        has_room = len(self._remarks) < HEAD_ROWS - 1
        if not (is_prose and has_room and is_note(text)) or _spans_lines(text):
            raise self._wrong_width(number, record)
        self._remarks.append((number, text))
        return [*[""] * self.request.positions[0], text]

    def _wrong_width(self, number: int, record: list[str]) -> RowError:
        text, width = self.delimiter.join(record), self.request.usual_width or self.width
        if _spans_lines(text):
            remedy = _UNCLOSED
        elif len(record) > width:
            remedy = f"Put quotes around any value that contains {self.delimiter!r}."
        else:
            remedy = "Complete or delete the row; if it is the last, the file may be cut short."
        return RowError(
            f"Row {number} has {len(record)} cell{'s' * (len(record) > 1)}, but the header has "
            f"{width}: {text[:60]!r}. {remedy} If the header or delimiter was misjudged, "
            "set the header_row or delimiter option.",
            number,
        )


def _series(column: pa.ChunkedArray, index: pd.RangeIndex) -> pd.Series:
    if column.type != pa.float64():
        return text_series(column.combine_chunks(), index)
    numbers = np.require(column.to_numpy(), requirements="W")
    # A written NaN is a mark, and has to be counted.
    if np.count_nonzero(np.isnan(numbers)) > column.null_count:
        raise NotAmounts
    return pd.Series(numbers, index, copy=False)


def _spans_lines(text: str) -> bool:
    return "\n" in text or "\r" in text
