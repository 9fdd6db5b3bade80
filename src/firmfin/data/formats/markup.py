"""Tables in HTML or Excel 2003's XML, which web services offer under the name .xls."""

from html.parser import HTMLParser

from firmfin.data.formats import limits
from firmfin.data.formats.decoding import utf8_chunks
from firmfin.data.formats.files import DataFile, choose
from firmfin.data.formats.sheets import GridSheet, Sheet
from firmfin.data.read_options import ReadOptions
from firmfin.errors import InputError

_ROWS, _CELLS = ("tr", "row"), ("td", "th", "cell")


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[str, list[list[str]]] = {}
        self._name = ""
        self._rows: list[list[str]] = []
        self._cell: int | None = None
        self._spanned: dict[int, int] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.rpartition(":")[2], {k.rpartition(":")[2]: v or "" for k, v in attrs}

        def number(name: str, default: int) -> int:
            value = given.get(name, "")
            return min(int(value), limits.COLUMNS) if value.isdecimal() else default

        if tag == "worksheet":
            self._name = given.get("name", "")
        elif tag == "table":
            self._rows, self._spanned = [], {}
            self.tables[self._name or f"Table {len(self.tables) + 1}"] = self._rows
        elif tag in _ROWS:
            self._rows += [[] for _ in range(max(1, number("index", 0) - len(self._rows)))]
        elif tag in _CELLS and self._rows:
            row = self._rows[-1]
            row += [""] * (number("index", 0) - 1 - len(row))
            while self._spanned.get(len(row), 0) >= len(self._rows):
                row.append("")
            self._cell = len(row)
            row += [""] * max(1, number("colspan", 1) + number("mergeacross", 0))
            last = len(self._rows) + number("rowspan", 1) - 1
            self._spanned.update(dict.fromkeys(range(self._cell, len(row)), last))
        elif tag == "br":
            self.handle_data(" ")
        elif tag == "comment":
            self._cell = None

    def handle_endtag(self, tag: str) -> None:
        if tag.rpartition(":")[2] in (*_CELLS, *_ROWS, "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None and self._rows and self._cell < len(self._rows[-1]):
            self._rows[-1][self._cell] += data


def open_markup(file: DataFile, options: ReadOptions, notes: list[str]) -> list[Sheet]:
    parser = _Tables()
    for chunk in utf8_chunks(file.blocks(limits.IN_MEMORY_BYTES), options.encoding, notes):
        parser.feed(chunk.decode())
    tables = {name: rows for name, rows in parser.tables.items() if any(rows)}
    if not tables:
        raise InputError("The file is a web page or XML with no table. Export the data again.")
    sheets: list[Sheet] = []
    for name in [choose("sheet", options.sheet, list(tables), ())] if options.sheet else tables:
        width = max(map(len, tables[name]))
        limits.check_cells(len(tables[name]), width, size=file.path.stat().st_size)
        rows = [row + [""] * (width - len(row)) for row in tables[name]]
        sheets.append(GridSheet(name, rows, options))
    return sheets
