"""Read CSV and other delimited text: find its delimiter and header, then parse its rows."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from firmfin.data.formats import headers
from firmfin.data.formats.decoding import utf8_chunks
from firmfin.data.formats.files import DataFile
from firmfin.data.formats.rows import RowParser, records
from firmfin.data.formats.sheets import Body, Request, Sheet
from firmfin.data.read_options import ReadOptions
from firmfin.data.values.numbers import Marks, file_marks
from firmfin.errors import InputError

_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
# Where several split the rows equally well, the first wins: a comma may be a decimal mark.
_DELIMITERS = "\t;|,"


class TextSheet(Sheet):
    """A delimited file, which is parsed block by block whenever cells are asked for."""

    def __init__(self, file: DataFile, options: ReadOptions, notes: list[str]) -> None:
        self._file, self._options, self._notes = file, options, notes
        self._unread: Iterator[bytes] | None = self._chunks()
        self._start = next(self._unread, b"")
        opening = self._start[:4000].decode(errors="ignore")[:1000]
        if len(re.findall(r"[\x00-\x08\x0e-\x19\ufffd]", opening)) > len(opening) / 20:
            raise InputError("The file is not text, nor in a format that is read. Save it as CSV.")
        declared = re.match(rb'"?sep=(.)"?[,;]*(?=[\r\n])', self._start, re.IGNORECASE)
        if declared:
            self._start = self._start[declared.end() :]
        self._end = 0
        self.delimiter = options.delimiter or (
            declared[1].decode() if declared else _likeliest_delimiter(self._lines(), options)
        )
        self.is_bare_tsv = self.delimiter == "\t" and not self._start.startswith(b'"')
        self.head, self._row_starts = [], [0]
        rows = records(self._lines(), self.delimiter, 1)
        # An unclosed quotation mark is reported when the rows are read, if it counts as one.
        with suppress(InputError):
            for number, row in enumerate(itertools.islice(rows, headers.head_size(options)), 1):
                self.head.append([] if number in options.skip_rows else row)
                self._row_starts.append(self._end)
        self.head = self.head[: options.last_row]

    def marks(self, first: int) -> Marks:
        sample = itertools.chain.from_iterable(self.head[first:])
        return file_marks(
            sample, self._options.decimal, usual=None if self.delimiter == ";" else "."
        )

    def body(self, request: Request) -> Body:
        later = self._unread or itertools.islice(self._chunks(), 1, None)
        self._unread = None
        start = self._start[self._row_starts[request.first] :]
        # Arrow takes a quotation mark after a space for a letter.
        spaced = self.delimiter == " " or f'{self.delimiter} "'.encode() in start[: 10**5]
        parser = RowParser(self.delimiter, request, use_arrow=not spaced)
        return parser.parse(itertools.chain([start], later))

    def fitted(self, header: list[str], first: int) -> list[str]:
        """The header at the rows' width, where they differ by an empty cell or R's row names."""
        block = itertools.takewhile(any, itertools.dropwhile(lambda r: not r, self.head[first:]))
        rows = list(block) or self.head[first:]
        widths = Counter(len(row) for row in rows if any(row[1:]))
        width = widths.most_common(1)[0][0] if widths else len(header)
        if width < len(header) and not any(map(str.strip, header[width:])):
            return header[:width]
        if width == len(header) + 1:
            if not any(row[-1].strip() for row in rows if len(row) == width):
                return [*header, ""]
            if re.match(rb'"\d+"', self._start[self._row_starts[first] :][:30]):
                return ["", *header]
        return header

    def _chunks(self) -> Iterator[bytes]:
        return utf8_chunks(self._file.blocks(), self._options.encoding, self._notes)

    def _lines(self) -> Iterator[str]:
        for line in _LINE.finditer(self._start):
            self._end = line.end()
            yield line[0].decode()


def _likeliest_delimiter(start: Iterator[str], options: ReadOptions) -> str:
    """The character that splits the most rows into the same number of cells."""
    first, stop = min(options.header_row, default=1) - 1, headers.head_size(options)
    sample = "".join(itertools.islice(start, first, min(stop, options.last_row or stop)))
    # Quoted cells may hold any of the candidates, and line breaks.
    lines = [line for line in re.sub(r'"[^"]*"', "x", sample).splitlines() if line.strip()]
    if not lines:
        return ","

    def agreeing(counts: list[int]) -> int:
        return max(Counter(filter(None, counts)).values(), default=0)

    scores = {mark: agreeing([line.count(mark) for line in lines]) for mark in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    # R's write.table puts one name fewer in the header than there are cells in a row.
    spaces_agree = agreeing([len(line.split()) - 1 for line in lines]) >= len(lines) - 1
    has_numbers = re.search(r"(^| )-?[\d.]", lines[-1])
    is_weak = scores[best] < len(lines) - 1 and not all(best in line for line in lines)
    if spaces_agree and has_numbers and " " in lines[0].strip() and is_weak:
        return " "
    # Columns of numbers lined up with spaces, below notes in prose.
    aligned = [line for line in lines if re.fullmatch(r" *\d[\d-]+(  +-?[\d.]+)+ *", line)]
    if len(aligned) > max(scores[best], 2):
        return " "
    # One column of numbers with decimal commas has a comma in every row but the header.
    lone_numbers = all(re.fullmatch(r"-?\d+(,\d+)?", line.strip()) for line in lines[1:])
    if lone_numbers and not any(mark in lines[0] for mark in _DELIMITERS):
        return ";"
    return best if scores[best] else ","
