"""Read a table that has a row per record."""

from dataclasses import replace

import pandas as pd

from firmfin.data.formats import headers, layout
from firmfin.data.formats.sheets import Body, NotAmounts, Request, Sheet
from firmfin.data.formats.table_rows import TableRows
from firmfin.data.read_options import ReadOptions
from firmfin.data.values.cells import RowError
from firmfin.data.values.columns import holds_amounts, role_of
from firmfin.data.vendors.interface import Listing
from firmfin.errors import InputError

# What R, Stata, pandas, databases and spreadsheets write for a missing number.
_USUAL_MARKS = frozenset(["NA", ".", "NaN", "nan", "NULL", "\\N", "N/A", "#N/A", "#N/A N/A"])


def plain_listing(sheet: Sheet, options: ReadOptions, notes: list[str]) -> Listing:
    position = headers.find_header(sheet.head, options, notes)
    rows = [sheet.head[row - 1] for row in options.header_row]
    header = headers.joined_header(rows) if len(rows) > 1 else sheet.head[position]
    return Listing(title="", first=position + 1, header=header)


def listed_names(listing: Listing, options: ReadOptions) -> list[str]:
    """The columns that have a heading. Only its rows show whether any other is one."""
    blank = {*layout.column_names([""] * len(listing.header))} - {*listing.header}
    names = layout.available_names(listing.header, options, listing.aliases)
    return [name for name in names if name not in blank]


def read_listing(
    sheet: Sheet, listing: Listing, options: ReadOptions, notes: list[str]
) -> layout.RawTable:
    header = list(listing.header)
    if listing.body is None:
        header = sheet.fitted(header, listing.first)
    try:
        chosen = layout.choose_columns(header, options, listing.aliases)
    except layout.RepeatedName as error:
        raise InputError(f"{error}{_second_header_row(sheet, listing.first)}") from None
    headings = layout.column_names(header)
    roles = {
        name: listing.roles[h] for name, n in chosen.items() if (h := headings[n]) in listing.roles
    }
    marks = sheet.marks(listing.first)
    # The first column is read too, since notes and totals are labelled there.
    leading = next(position for position, name in enumerate(header) if name.strip())
    # So is a last column that only the rows have, to be sure that it stays empty.
    extra = [len(header) - 1] if header == [*listing.header, ""] else []
    sample = [row for row in sheet.head[listing.first :] if len(row) == len(header)]
    as_text = {
        n
        for name, n in chosen.items()
        if not holds_amounts(
            name,
            role_of(name, options, roles.get(name)),
            [row[n] for row in sample if row[n] not in _USUAL_MARKS],
        )
    }
    request = Request(
        first=listing.first,
        width=len(header),
        positions=sorted({leading, *chosen.values(), *extra}),
        last=options.last_row,
        skipped=options.skip_rows,
        amounts={*chosen.values()} - {*as_text, leading, *extra} if marks.decimal == "." else (),
        quoted=listing.quoted,
        decimal=marks.decimal or ".",
    )
    body, mark = (listing.body, "") if listing.body else _body(sheet, request, sample)
    columns = body.cleaned(options.skip_rows)
    marked = {n for n, values in columns.items() if mark and values.dtype.kind == "f"}
    rows = TableRows(columns, header, has_marks=bool(marked))
    rows.end_table(body.fault, notes, end_is_given=options.last_row is not None)
    if not rows.keep.any():
        raise InputError("The file has a header but no rows. Export the data again.")
    if not rows.keep.all():
        columns = {position: values[rows.keep] for position, values in columns.items()}
    for position in extra:
        _refuse_unnamed_values(columns[position])
    kept = {
        name: columns[n] for name, n in chosen.items() if header[n].strip() or columns[n].count()
    }
    names = listed_names(listing, options)
    names += [name for name in kept if name not in names]
    gaps = {name: int(kept[name].isna().sum()) for name in kept if chosen[name] in marked}
    counted = {name: {mark: count} for name, count in gaps.items() if count}
    return layout.RawTable(
        kept, marks, roles, listing.codes, names=names, advice=rows.advice, counted=counted
    )


def _body(sheet: Sheet, request: Request, sample: list[list[str]]) -> tuple[Body, str]:
    """The cells, and the mark that each missing float stood for.

    Parsing amounts directly is twice as quick, and can count their marks if those are all alike.
    """
    gaps = {row[n] for row in sample for n in request.amounts} & {"", *_USUAL_MARKS}
    mark = min(gaps, default="")
    while len(gaps) < 2:
        try:
            return sheet.body(replace(request, mark=mark)), mark
        except NotAmounts as error:
            if gaps or not _USUAL_MARKS.intersection(error.args):
                break
            mark, gaps = error.args[0], {*error.args}
    return sheet.body(replace(request, amounts=())), ""


def _second_header_row(sheet: Sheet, first: int) -> str:
    for other in (first - 1, first + 1):
        cells = [c for c in sheet.top[other - 1] if c] if 0 < other <= len(sheet.top) else []
        if cells and (other < first or not any(map(headers.DATUM.fullmatch, cells))):
            rows = sorted([first, other])
            return f" If the headings take two rows, set the header_row option to {rows}."
    return ""


def _refuse_unnamed_values(values: pd.Series) -> None:
    if values.count():
        row = values.first_valid_index()
        raise RowError(
            f"Row {row} has more cells than the header. Name the last column, or put quotes around "
            "any value that contains the delimiter.",
            row,
        )
