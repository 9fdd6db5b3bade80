"""Datastream and Worldscope: time series, sheets with years as columns, and static requests."""

import re
from dataclasses import replace

from firmfin.data.formats.sheets import Sheet
from firmfin.data.read_options import ReadOptions
from firmfin.data.values.missing import is_any_code
from firmfin.data.vendors import headings
from firmfin.data.vendors.headings import Rows
from firmfin.data.vendors.interface import DatesDown, Layout, Listing, Subject

# What a series is labelled with, by the word in front of the row or above the column.
_LABELS = {"name": "name", "code": "code", "currency": "currency", "datatype": "field"}
_IDENTIFIERS = ("type", "isin", "isin code", "dscd", "datastream code", "mnem", "symbol", "ric")
# XS0000000001(RY), U:IBM(P)~U$ and DPL#(U:IBM(RI),6), which only sets the decimal places.
_CODE = re.compile(r"(?:DPL#\()?(?P<code>[^()]+)\((?P<field>[^()]+)\)(?P<to>~[^,]+)?(?:, ?\d+\))?")
# What follows the dash in ACME DEAD - DELIST.01/02/15 is no datatype.
_STATUS = re.compile(r"\d\d/\d\d/\d\d|^(DEAD|DELIST|SUSP|MERGE|TAKEOVER)")
_MOST_LABELS = 12
# In codes and names too, where other files may mean it.
_NO_VALUE = ("NA",)
_ISIN_CODE = {"ISIN CODE": ["isin", "ID_ISIN"]}
_WORLDSCOPE_ITEM = re.compile(r"WC\d{5}A?")


def find(sheet: Sheet, options: ReadOptions) -> Layout | None:
    rows, forced = sheet.top, options.layout in ("datastream", "worldscope")
    return _time_series(rows, forced) or _periods_across(rows, forced) or _static_request(rows)


def _subject(labels: dict[str, str]) -> Subject:
    """The security and datatype in a series' code, or else in its name: ACME - RED. YIELD."""
    details = {k: v for k, v in labels.items() if k not in ("code", "field")}
    name, code, field = (labels.get(key, "") for key in ("name", "code", "field"))
    if parts := _CODE.fullmatch(code):
        code, field = parts["code"], parts["field"] + (parts["to"] or "")
    firm, dash, item = name.rpartition(" - ")
    if dash and (field or not code) and not _STATUS.search(item):
        details["name"], field = firm, field or item
    return Subject(code or details.get("name", ""), field, details)


def _time_series(rows: Rows, forced: bool) -> DatesDown | None:
    top = headings.row_with(rows, lambda cell: cell.lower() in ("name", "code"))
    if top is None:
        return None
    dates = [n for n, cell in enumerate(rows[top]) if cell.lower() in ("name", "code")]
    if any(rows[top][: dates[0]]):
        return None
    labels, first = {}, top
    for row in rows[top : top + _MOST_LABELS]:
        word = row[dates[0]].lower()
        if word in (*_LABELS, *_IDENTIFIERS):
            labels[_LABELS.get(word, word if "code" in labels else "code")] = row
        # Below a name and a code, a request may list further facts about each series.
        elif any(row) and (len(labels) < 2 or headings.is_date(word) or is_any_code(row[dates[0]])):
            break
        first += 1
    if not any(headings.is_date(row[dates[0]]) for row in rows[first : first + 2]):
        return None
    series = []
    for position in range(dates[0], len(rows[top])):
        cells = {label: row[position] for label, row in labels.items()}
        if position not in dates and any(cells.values()):
            series.append((position, max(n for n in dates if n < position), _subject(cells)))
    sound = [subject for _, _, subject in series if not is_any_code(subject.security)]
    # Alone, a Code row may head a column of four-digit codes, and a dash may be part of a name.
    has_fields = bool(sound) and all(subject.field for subject in sound)
    if list(labels) == ["code"] and not (has_fields or forced):
        return None
    if list(labels) == ["name"] and not has_fields:
        series = [(n, dated, Subject(labels["name"][n])) for n, dated, _ in series]
    aliases = {
        subject.field: [labels["name"][n].rpartition(" - ")[2]]
        for n, _, subject in series
        if " - " in labels.get("name", rows[top])[n]
    }
    return DatesDown(
        title="a Datastream time series",
        first=first,
        series=series,
        bounds=[cell for row in rows[:top] for cell in row],
        aliases={**aliases, "security": ["Code"]},
        roles={"name": "text", "currency": "text"},
        codes=_NO_VALUE,
        also_plain=len(labels) == len(dates) == 1 and not has_fields,
    )


def _periods_across(rows: Rows, forced: bool) -> Layout | None:
    header = headings.row_with(rows, headings.is_period, least=2)
    # A single period counts only above codes that name their datatypes.
    lone = headings.row_with(rows, lambda cell: cell == "Code")
    if lone is not None and any(_CODE.fullmatch(row[rows[lone].index("Code")]) for row in rows):
        header = lone
    if header is None:
        return None
    names = rows[header]
    keys = {
        name.lower(): n for n, name in enumerate(names) if name and not headings.is_period(name)
    }
    key = next((keys[name] for name in ("code", *_IDENTIFIERS, "name") if name in keys), None)
    is_theirs = key is not None and {"name", "code", "type", "dscd"} & set(keys)
    if not (is_theirs or forced):
        return None
    layout = headings.periods_across(
        rows, header, key or 0, "a Worldscope sheet", lone=header == lone
    )
    if layout is None:
        return None
    layout = replace(layout, codes=_NO_VALUE, aliases={**layout.aliases, **_ISIN_CODE})
    security = next(iter(layout.keys))
    words = {name: _LABELS.get(name.lower(), name) for name in layout.keys}
    words[security] = "name" if security.lower() == "name" else "code"

    def subject(row: dict[str, str]) -> Subject:
        return _subject({words[name]: cell for name, cell in row.items()})

    records = [{name: row[n] for name, n in layout.keys.items()} for row in rows[layout.first :]]
    sound = [each for each in map(subject, records) if each.security]
    sound = [each for each in sound if not is_any_code(each.security)]
    if 2 * sum(bool(each.field) for each in sound) <= len(sound):
        # Anyone may have names beside years, but Datastream capitalises its headings.
        return layout if forced or {"Name", "NAME", "Type", "DSCD"} & set(names) else None
    roles = {"name": "text", "currency": "text"}
    return replace(layout, subject=subject, also_plain=False, roles=roles)  # type: ignore[arg-type]


def _static_request(rows: Rows) -> Listing | None:
    header = headings.row_with(rows, lambda cell: cell == "Type")
    if header is None or rows[header][0] != "Type":
        return None
    names = rows[header]
    failed = any(cell.startswith("$$ER") for row in rows[header:] for cell in row)
    if not (failed or "ISIN CODE" in names or any(map(_WORLDSCOPE_ITEM.fullmatch, names))):
        return None
    return Listing(
        title="a Datastream static request",
        first=header + 1,
        header=names,
        aliases={"Type": ["security"], **_ISIN_CODE},
        roles={"Type": "text"},
        codes=_NO_VALUE,
    )
