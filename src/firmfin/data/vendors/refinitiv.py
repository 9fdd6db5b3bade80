"""Refinitiv (Eikon, LSEG Workspace): screener exports, the TR formula, and price histories."""

import re

from firmfin.data.formats.sheets import Sheet
from firmfin.data.read_options import ReadOptions
from firmfin.data.vendors import headings
from firmfin.data.vendors.headings import Rows
from firmfin.data.vendors.interface import DatesDown, Layout, Listing

# The add-in writes the time of the request where the securities' heading would be.
_UPDATED = re.compile(r"Updated at [\d:.]+( [AP]M)?")
_KEY = re.compile(rf"Identifier( \(RIC\))?|RIC|Instrument|{_UPDATED.pattern}")
_RIC = re.compile(r"[\w^]*\.[A-Z]\w*(\^\w+)?|[A-Z\d]+=\w*")
_RELATIVE = re.compile(r"\bFY-?\d\d?\b")
_FAILED = re.compile(r"NULL|Unable to (collect|resolve) .*")


def find(sheet: Sheet, options: ReadOptions) -> Layout | None:
    rows = sheet.top
    return _price_history(rows) or _history(rows) or _screen(rows, options)


def _price_history(rows: Rows) -> Listing | None:
    """One security's prices, below tables of statistics."""
    header = next((n for n, row in enumerate(rows) if row[0] == "Exchange Date"), None)
    if header is None:
        return None
    return Listing(
        title="a Refinitiv price history",
        first=header + 1,
        header=rows[header],
        aliases={"Exchange Date": ["date"]},
    )


def _history(rows: Rows) -> DatesDown | None:
    """RHistory, with the securities above Timestamp and the fields."""
    header = headings.row_with(rows, lambda cell: cell in ("Timestamp", "Date"))
    if not header:
        return None
    securities = ["" if _UPDATED.fullmatch(cell) else cell for cell in rows[header - 1]]
    written = [cell for cell in securities if cell]
    dates = [n for n, cell in enumerate(rows[header]) if cell in ("Timestamp", "Date")]
    if 2 * sum(bool(_RIC.fullmatch(c)) for c in written) <= len(written) or dates[0]:
        return None
    series = headings.dated_series(securities, rows[header], dates)
    return DatesDown(title="a Refinitiv history", first=header + 1, series=series)


def _screen(rows: Rows, options: ReadOptions) -> Layout | None:
    forced = options.layout == "refinitiv"
    header = headings.row_with(rows, _KEY.fullmatch)
    if header is None:
        return None
    names = list(rows[header])
    key = next(n for n, cell in enumerate(names) if _KEY.fullmatch(cell))
    # Other tables have a column called Identifier or Instrument too.
    is_theirs = names[key] not in ("Identifier", "Instrument", "RIC") or any(
        _FAILED.fullmatch(cell) or _RELATIVE.search(cell) or cell.startswith("TR.")
        for row in rows[header:]
        for cell in row
    )
    title = "a Refinitiv sheet"
    lone = headings.asks_for_period(options, names)
    wide = headings.periods_across(rows, header, key, title, lone=lone)
    if wide and (forced or is_theirs or wide.first > header + 1):
        return wide
    if not (forced or is_theirs):
        return None
    if _UPDATED.fullmatch(names[key]):
        names[key] = "security"
    aliases = {name: [name.partition(" (")[0]] for name in names if " (" in name}
    return Listing(
        title=title,
        first=header + 1,
        header=names,
        aliases={**aliases, names[key]: ["security", "RIC", "Identifier", rows[header][key]]},
    )
