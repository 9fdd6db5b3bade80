"""Find the table in a delimited file or a workbook: which sheets, and in whose layout."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from firmfin.data.formats import layout
from firmfin.data.formats.files import choose
from firmfin.data.formats.listings import listed_names, plain_listing, read_listing
from firmfin.data.formats.sheets import Sheet
from firmfin.data.names import name_key
from firmfin.data.read_options import ReadOptions
from firmfin.data.values.missing import Tally
from firmfin.data.values.numbers import Marks
from firmfin.data.vendors.catalogue import recognise
from firmfin.data.vendors.interface import DatesDown, Layout, Listing, Wide
from firmfin.data.vendors.long_form import LongForm, Part
from firmfin.data.vendors.observations import later_blocks, observe
from firmfin.errors import InputError

_DEFAULT_SHEET = re.compile(r"(sheet|tabelle|feuil|hoja|foglio|blad) ?\d*|", re.IGNORECASE)
_LONG_NAMES = {"security", "isin", "id_isin", "date", "year", "fyear", "period", "value"}


@dataclass(frozen=True)
class _Found:
    sheet: Sheet
    layout: Layout | None

    def listing(self, options: ReadOptions, notes: list[str]) -> Listing:
        """The table as it is saved."""
        if isinstance(self.layout, Listing):
            return self.layout
        return plain_listing(self.sheet, options, notes)


def read_sheets(
    sheets: Sequence[Sheet],
    options: ReadOptions,
    notes: list[str],
    tally: Tally,
    *,
    names_only: bool,
) -> layout.RawTable:
    """Wide sheets of one layout are read together. Of any others, only one can be meant."""
    tables = [sheet for sheet in sheets if sum(sum(map(bool, row)) > 1 for row in sheet.top) > 1]
    found = [_Found(sheet, _layout(sheet, options)) for sheet in tables or sheets]
    if options.layout not in (None, "plain"):
        found = [each for each in found if each.layout]
        if not found:
            raise InputError(
                f"The file is not in the {options.layout} layout that docs/vendors.md shows. "
                "Remove the layout option, and if need be set header_row, skip_rows and last_row."
            )
    wide = [each for each in found if isinstance(each.layout, Wide)]
    listings = [each for each in found if each not in wide]
    if wide and _wants_long_form(wide, options):
        own_notes: list[str] = []
        own_tally = Tally()
        form = _long_form(wide, options, own_notes, own_tally)
        absent = set(options.required) - set(form.available_names(options))
        if not (absent and any(_fits(each, options) for each in found)):
            if names_only:
                return layout.RawTable({}, names=form.available_names(options))
            notes += own_notes
            tally.update(own_tally)
            return _long_table(form, wide, options, notes, several=len(sheets) > 1)
    chosen = _only_table([*listings, *wide], options)
    if names_only:
        return layout.RawTable({}, names=listed_names(chosen.listing(options, notes), options))
    return _listing_table(chosen, options, notes, several=len(sheets) > 1)


def _layout(sheet: Sheet, options: ReadOptions) -> Layout | None:
    found = recognise(sheet, options)
    if isinstance(found, DatesDown) and not found.series:
        return None
    if found is None or options.layout or not options.header_row:
        return found
    # A header_row asks for the table as saved, unless it points into the middle of the headings.
    last = options.header_row[-1]
    if isinstance(found, Listing):
        return found if found.body or options.header_row == [found.first] else None
    return found if len(options.header_row) == 1 and last < found.first else None


def _wants_long_form(wide: Sequence[_Found], options: ReadOptions) -> bool:
    """A sheet that names no field is a sound table as saved, and stays so until asked."""
    if options.layout or len(wide) > 1:
        return True
    only = wide[0].layout
    assert isinstance(only, Wide)
    saved = {name_key(cell) for cell in wide[0].sheet.top[only.first - 1]}
    asked = set(map(name_key, [*options.required, *(options.rename or ())]))
    return not only.also_plain or bool(
        (asked - saved) & {*_LONG_NAMES, name_key(wide[0].sheet.name)}
    )


def _long_form(
    wide: Sequence[_Found], options: ReadOptions, notes: list[str], tally: Tally
) -> LongForm:
    titles = {each.layout.title for each in wide if each.layout}
    if len(titles) > 1:
        choose("sheet", None, [each.sheet.name for each in wide], [])
    decimal = _marks(wide).decimal or "."
    parts = []
    for each in wide:
        sheet, first = each.sheet, each.layout
        assert isinstance(first, Wide)
        # With a sheet for each field, the sheets' names are all that tells the fields apart.
        field = (
            sheet.name if len(wide) > 1 and not _DEFAULT_SHEET.fullmatch(sheet.name) else "value"
        )
        cells = sheet.all_cells(first.first, options, decimal)
        cells, blocks = later_blocks(sheet, first, cells, options)
        parts.append(Part(first, observe(first, cells, options, notes, tally), sheet.name, field))
        for block in blocks:
            later = _layout(block, options.model_copy(update={"header_row": []}))
            if not (isinstance(later, Wide) and later.title == first.title):
                notes.append(
                    f"The block from row {block.offset + 1} on was left out, since it has no "
                    f"headings of {first.title}. To pass over a remark, list its row in skip_rows."
                )
                continue
            cells = block.all_cells(later.first, options, decimal)
            parts.append(
                Part(later, observe(later, cells, options, notes, tally), sheet.name, field)
            )
    return LongForm(parts)


def _marks(wide: Sequence[_Found]) -> Marks:
    return wide[0].sheet.marks(wide[0].layout.first if wide[0].layout else 0)


def _long_table(
    form: LongForm, wide: Sequence[_Found], options: ReadOptions, notes: list[str], *, several: bool
) -> layout.RawTable:
    title = form.parts[0].layout.title + (_from_sheets(wide) if several else "")
    shown = ", ".join(form.names[:12]) + (", …" if len(form.names) > 12 else "")
    seen = f"Read as {title}, in long form with the columns {shown}."
    try:
        table = form.table(options, _marks(wide))
    except InputError as error:
        raise InputError(f"{error} ({seen[:-1]}.)") from None
    # Whoever asks for the long form's periods is not surprised to get them.
    if options.layout or (options.columns and form.period in form.chosen(options).values()):
        return replace(table, seen=[seen])
    notes.insert(0, f"{seen} To change or confirm this, set the layout option.")
    return table


def _listing_table(
    found: _Found, options: ReadOptions, notes: list[str], *, several: bool
) -> layout.RawTable:
    sheet, known = found.sheet, found.layout
    try:
        table = read_listing(sheet, found.listing(options, notes), options, notes)
    except InputError as error:
        unforced = options.model_copy(update={"layout": None, "header_row": []})
        if known is None and isinstance(other := recognise(sheet, unforced), Wide):
            raise InputError(
                f"{error} The file looks like {other.title}, which is read with neither the "
                "header_row nor the layout option."
            ) from None
        raise
    if known is None:
        return table
    seen = f"Read as {known.title}{_from_sheets([found]) if several else ''}"
    if isinstance(known, Wide):
        remedy = "For a row per security and period, set the layout option."
        return replace(table, seen=[f"{seen}, and left as saved. {remedy}"])
    return replace(table, seen=[" ".join([f"{seen}.", *known.remarks])])


def _from_sheets(found: Sequence[_Found]) -> str:
    names = ", ".join(repr(each.sheet.name) for each in found[:5]) + (", …" * (len(found) > 5))
    return f" (sheet{'s' * (len(found) > 1)} {names})"


def _fits(found: _Found, options: ReadOptions) -> bool:
    try:
        listing = found.listing(options, [])
        layout.choose_columns(listing.header, options, listing.aliases)
    except InputError:
        return False
    return True


def _only_table(found: Sequence[_Found], options: ReadOptions) -> _Found:
    """The only sheet with the wanted columns. A vendor's data beat its sheet of notes."""
    if len(found) == 1:
        return found[0]
    fitting = [each for each in found if _fits(each, options)]
    likely = [each for each in fitting if isinstance(each.layout, Listing)] or fitting
    by_name = {each.sheet.name: each for each in found}
    return by_name[choose("sheet", None, list(by_name), [each.sheet.name for each in likely])]
