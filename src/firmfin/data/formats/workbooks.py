"""Prepare a zipped workbook for calamine.

calamine refuses some zips that Excel opens, gives an error cell as an empty one, and sets aside
memory for every cell between a sheet's corners. So the workbook is packed anew, with its errors as
text and without cells that lie far from the rest.
"""

import io
import re
import zipfile
from dataclasses import dataclass, field
from functools import cache
from xml.etree import ElementTree

import numpy as np

from firmfin.data.formats import limits

_WORKBOOK, _RELATIONS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_NEEDED = re.compile(
    r"mimetype|content\.xml|meta-inf/.*|\[content_types]\.xml|_rels/.*|xl/(_rels/)?[^/]+"
    r"|xl/(work|chart|macro|dialog)sheets/[^/]+"
)
_EMPTY_SHEET = b"<worksheet><sheetData/></worksheet>"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>(?!\s*</)')
_CELL = re.compile(rb'<((?:\w+:)?c) [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>.*?</\1>', re.DOTALL)
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_ODS_ROW = re.compile(rb"<table:table-row\b([^>]*?)(?:/>|>(.*?)</table:table-row>)", re.DOTALL)
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b([^>]*)>")
# This many empty rows or columns separate a stray cell from the table.
_GAP = 200
_MOST_STRAYS = 100


@dataclass
class Workbook:
    """`notes` and `refusals` are by sheet, and matter only if that sheet is read."""

    content: bytes
    notes: dict[str, list[str]] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)


def prepared(content: bytes, wanted: str | None) -> Workbook:
    workbook, packed = Workbook(content), io.BytesIO()
    if not content.startswith(b"PK"):
        return workbook
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(packed, "w") as target:
        entries = {entry.filename.replace("\\", "/").lower(): entry for entry in source.infolist()}
        sheets = _sheet_names(source, entries)
        unwanted = [p for p, name in sheets.items() if wanted and name.lower() != wanted.lower()]
        parts = [part for part in entries if part in sheets or _NEEDED.fullmatch(part)]
        size = sum(entries[part].file_size for part in parts if part not in unwanted)
        limits.check_size(size, packed=len(content), limit=limits.IN_MEMORY_BYTES)
        for part in parts:
            data = _EMPTY_SHEET if part in unwanted else source.read(entries[part])
            if part in sheets:
                data = _excel_sheet(data, sheets[part], workbook)
            elif part == "content.xml":
                data = re.sub(
                    rb"(?s)<table:table .*?</table:table>",
                    lambda t: _ods_sheet(t[0], workbook),
                    data,
                )
            elif re.fullmatch(r"xl/worksheets/.*\.bin", part):
                _check_binary_sheet(data)
            target.writestr(entries[part].filename.replace("\\", "/"), data)
    workbook.content = packed.getvalue()
    return workbook


def _sheet_names(archive: zipfile.ZipFile, entries: dict[str, zipfile.ZipInfo]) -> dict[str, str]:
    """The name of the sheet in each part of an .xlsx file."""
    if not {_WORKBOOK, _RELATIONS} <= entries.keys():
        return {}
    for part in (_RELATIONS, _WORKBOOK):
        limits.check_size(entries[part].file_size, packed=entries[part].compress_size)
    relations, workbook = (
        ElementTree.fromstring(archive.read(entries[part])) for part in (_RELATIONS, _WORKBOOK)
    )
    targets = {link.get("Id"): link.get("Target", "").lower() for link in relations}
    return {
        "xl/" + targets.get(value, "").removeprefix("/").removeprefix("xl/"): sheet.get("name", "")
        for sheet in workbook.iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _excel_sheet(xml: bytes, name: str, workbook: Workbook) -> bytes:
    notes = workbook.notes.setdefault(name, [])
    if b' t="e"' in xml:
        xml = re.sub(rb' t="e"(?=[^<>]*>)', b' t="str"', xml)
    if b"</f>" in xml:
        ends = (found.start() for found in _UNCALCULATED.finditer(xml))
        # A formula that gives empty text is marked as text.
        count = sum(b't="str"' not in xml[xml.rfind(b"<c ", 0, end) : end] for end in ends)
        if count:
            notes.append(
                f"{count:,} formulas have no stored result, and were read as missing. Open the "
                "workbook in a spreadsheet program, and save it."
            )
    # The sheet's own account of its extent may be absent, or count cells that are only formatted.
    places = np.fromiter(
        ((int(cell[2]), _column_number(cell[1])) for cell in _FILLED_CELL.finditer(xml)),
        np.dtype((np.int64, 2)),
    )
    if not len(places):
        return xml
    corner = places.max(axis=0)
    last = corner
    if corner.prod() > 20 * len(places):
        last = np.array([_before_gap(places[:, 0]), _before_gap(places[:, 1])])
    strays = places[(places > last).any(axis=1)]
    if len(strays) > min(_MOST_STRAYS, (len(places) - 1) // 2):
        strays, last = strays[:0], corner
    if not _fits_in_memory(int(last.prod()), len(places)):
        workbook.refusals[name] = _too_large(_cell_name(*corner))
        return _EMPTY_SHEET
    if not len(strays):
        return xml
    notes.append(_strays_left_out(_cell_name(*strays[0])))
    return _CELL.sub(
        lambda c: b"" if int(c[3]) > last[0] or _column_number(c[2]) > last[1] else c[0], xml
    )


def _ods_sheet(xml: bytes, workbook: Workbook) -> bytes:
    """OpenDocument writes a run of equal rows or cells once, with its length."""
    name = ElementTree.fromstring(b"<a n=" + re.findall(rb'table:name=("[^"]*")', xml)[0] + b"/>")
    xml = re.sub(rb' office:string-value=""(?=[^>]*calcext:value-type="error")', b"", xml)
    xml = xml.replace(b':value-type="error"', b':value-type="string"')
    row = height = width = filled = 0
    for found in _ODS_ROW.finditer(xml):
        row += _repeats(found[1], b"rows")
        column = last = 0
        for cell in _ODS_CELL.findall(found[2] or b""):
            column += _repeats(cell, b"columns")
            if b"value-type" in cell:
                last, filled = column, filled + 1
        if last and not _fits_in_memory(row * max(width, last), filled):
            if (
                height
                and row - height > _GAP
                and xml.count(b"office:value-type", found.start()) <= _MOST_STRAYS
            ):
                workbook.notes[name.attrib["n"]] = [_strays_left_out(_cell_name(row, last))]
            else:
                workbook.refusals[name.attrib["n"]] = _too_large(_cell_name(row, max(width, last)))
            return _ODS_ROW.sub(lambda r: r[0] * (r.start() < found.start()), xml)  # noqa: B023
        if last:
            height, width = row, max(width, last)
    return xml


def _check_binary_sheet(data: bytes) -> None:
    """Refuse an .xlsb sheet whose BrtWsDim record gives corners far apart."""
    if record := re.search(rb"(?s)\x94\x01\x10(.{16})", data[:1000]):
        _, rows, _, columns = (np.frombuffer(record[1], "<u4") + 1).tolist()
        limits.check_cells(rows, columns, size=len(data) // limits.CELLS_PER_BYTE)


def _fits_in_memory(extent: int, filled: int) -> bool:
    return extent <= min(limits.SHEET_CELLS, max(limits.SPARSE_CELLS, 20 * filled))


def _before_gap(numbers: np.ndarray) -> int:
    used = np.unique(numbers)
    return int(used[np.append(np.diff(used) > _GAP, True).argmax()])


def _repeats(attributes: bytes, unit: bytes) -> int:
    found = re.search(rb'number-%b-repeated="(\d+)"' % unit, attributes)
    return int(found[1]) if found else 1


def _strays_left_out(cell: str) -> str:
    return f"Cell {cell} and any others as far from the table were left out."


def _too_large(cell: str) -> str:
    return (
        f"The sheet extends to cell {cell}, which is too far to hold in memory. Delete any cells "
        "far from the table, or save it as CSV."
    )


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def _cell_name(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{row}"
