"""The sheets of an Excel or OpenDocument workbook."""

import io

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from firmfin.data.formats import workbooks
from firmfin.data.formats.files import DataFile, choose, reporting_failure
from firmfin.data.formats.sheets import Body, GridSheet, Request, Sheet
from firmfin.data.read_options import ReadOptions
from firmfin.errors import InputError


class _WorkbookSheet(GridSheet):
    """A sheet that adds its own notes to the file's, if it is the one to be read."""

    own_notes: list[str]
    notes: list[str]

    def body(self, request: Request) -> Body:
        self.notes += self.own_notes
        return super().body(request)


def open_workbook(file: DataFile, options: ReadOptions, notes: list[str]) -> list[Sheet]:
    """The sheet that was asked for, or else the visible ones."""
    with reporting_failure("spreadsheet"):
        prepared = workbooks.prepared(file.whole(), options.sheet)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(prepared.content))
        listed = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in listed]
        if options.sheet is not None or len(names) < 2:
            names = [choose("sheet", options.sheet, names, names)]
        else:
            names = [each.name for each in listed if each.visible == SheetVisibleEnum.Visible]
        sheets: list[Sheet] = []
        for name in names:
            if name in prepared.refusals:
                if len(names) == 1:
                    raise InputError(prepared.refusals[name])
                notes.append(f"Sheet {name!r} was passed over. {prepared.refusals[name]}")
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            sheet = _WorkbookSheet(name, rows, options)
            sheet.notes, sheet.own_notes = notes, prepared.notes.get(name, [])
            sheets.append(sheet)
    return sheets
