"""FRED's downloads, which have headed their dates DATE and observation_date in turn."""

import re

from firmfin.data.formats.sheets import Sheet
from firmfin.data.read_options import ReadOptions
from firmfin.data.vendors.interface import Listing

_DATES = ("observation_date", "DATE")
_SERIES = re.compile(r"[A-Z][A-Z\d]{2,}(_(CHG|CH1|PCH|PC1|PCA|CCH|CCA|LOG|NBD\d+|\d{8}))?")
_RECORD = re.compile(r"\d{4}-\d\d-\d\d( (-?[\d.]+|#N/A)?)+")


def find(sheet: Sheet, options: ReadOptions) -> Listing | None:
    rows = sheet.top
    header = next((n for n, row in enumerate(rows) if row[0] in _DATES), None)
    if header is None:
        return None
    date, *series = names = [cell.strip() for cell in sheet.head[header]]
    records = [" ".join(row) for row in rows[header + 1 :] if any(row)]
    # The text download names its series among the notes, and calls the column VALUE.
    named = [row[2] for row in rows[:header] if row[:2] == ["Series", "ID:"] and row[2:]]
    # Anyone may call a column DATE.
    is_theirs = date != "DATE" or (
        (named or not header)
        and all(map(_SERIES.fullmatch, series))
        and all(map(_RECORD.fullmatch, records))
    )
    if not series or not (is_theirs or options.layout == "fred"):
        return None
    aliases = {date: list(_DATES)}
    if len(series) == 1:
        aliases[series[0]] = ["value", *named]
    return Listing(title="a FRED download", first=header + 1, header=names, aliases=aliases)
