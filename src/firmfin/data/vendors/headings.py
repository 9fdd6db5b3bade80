"""Ways of heading a sheet that several vendors share."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from firmfin.data.formats.headers import DATUM, NUMBER_START
from firmfin.data.names import name_key
from firmfin.data.read_options import ReadOptions
from firmfin.data.values.dates import looks_like_date
from firmfin.data.vendors.interface import PeriodsAcross, Subject

Rows = Sequence[Sequence[str]]

# No export has more rows than this above its header.
HEADING_ROWS = 40
# A row shows what it is within this many cells.
_HEADING_CELLS = 300
YEAR = re.compile(r"(?:[FC]Y ?)?((?:19|20)\d\d)")
QUARTER = re.compile(r"[FC]Q([1-4]) ?(\d{4})|(?:FY)?(\d{4}) ?FQ([1-4])")
RELATIVE_YEAR = re.compile(r"(?:IQ_)?FY ?(0|[-+] ?\d\d?|\d)|IQ_FY")

_PERIOD_NAMES = {"year", "fyear", "fiscal_year", "quarter", "period"}
_SETTING = re.compile(r"(start|end)( date)?:?|frequency:?", re.IGNORECASE)
_SERIAL = re.compile(r"[1-6]\d{4}")
# Revenue (FY-1, USD), Total Revenue [FY 2015] ($USDmm), IQ_EBIT FY2015
_EMBEDDED = re.compile(
    r"(?P<field>.+?) ?(?:[(\[](?P<inside>[FC][YQ][^,)\]]*)(?P<unit>.*)|[ _](?P<after>FY\S+))"
)


def is_date(cell: str) -> bool:
    """Whether a cell can date a row of a history: a date, a year or Excel's count of days."""
    return bool(YEAR.fullmatch(cell) or _SERIAL.fullmatch(cell)) or looks_like_date(cell)


def is_period(cell: str) -> bool:
    fiscal = YEAR.fullmatch(cell) or QUARTER.fullmatch(cell) or RELATIVE_YEAR.fullmatch(cell)
    return bool(fiscal) or (cell[-2:].isdigit() and looks_like_date(cell))


def row_with(rows: Rows, fits: Callable[[str], object], least: int = 1) -> int | None:
    """The first row in which `least` cells fit. Headings are not looked for below records."""
    records = 0
    for position, row in enumerate(rows[:HEADING_ROWS]):
        cells = list(itertools.islice(filter(None, row), _HEADING_CELLS))
        if sum(bool(fits(cell)) for cell in cells) >= least:
            return position
        records = (
            records + 1 if 2 * sum(cell[0] in NUMBER_START for cell in cells) > len(cells) else 0
        )
        if records == 3:
            break
    return None


def reaching_right(row: Sequence[str]) -> list[str]:
    """Each heading repeated in the empty cells after it, which a merged cell covers."""
    cells = list(row)
    for position in range(1, len(cells)):
        cells[position] = cells[position] or cells[position - 1]
    return cells


def aliases_of(headings: Sequence[str], known: Mapping[str, str]) -> dict[str, list[str]]:
    """The mnemonic of each heading. `known` lists each mnemonic's headings, between bars."""
    mnemonics: dict[str, list[str]] = {}
    for mnemonic, labels in known.items():
        for label in labels.split("|"):
            mnemonics.setdefault(name_key(label), []).append(mnemonic)
    return {h: mnemonics[name_key(h)] for h in headings if name_key(h) in mnemonics}


def dated_series(
    securities: Sequence[str], fields: Sequence[str], dates: Sequence[int]
) -> list[tuple[int, int, Subject]]:
    """A series for each column right of one of `dates`, under the last security written so far.

    That is unknown beyond an empty column, or where a field comes round again under no heading.
    """
    series, security, dated_by, date_columns = [], "", None, set(dates)
    seen: set[str] = set()
    for position, (above, field) in enumerate(zip(securities, fields, strict=True)):
        if position in date_columns:
            security, dated_by, seen = above, position, set()
        elif dated_by is not None and (field or above or not any(fields)):
            if above or field in seen:
                security, seen = above, set()
            seen.add(field)
            series.append((position, dated_by, Subject(security, field)))
        elif seen:
            security = ""
    return series


def asks_for_period(options: ReadOptions, names: Sequence[str]) -> bool:
    """Whether the options need a period for which the sheet has no column."""
    return bool(_PERIOD_NAMES & {*map(name_key, options.required)} - {*map(name_key, names)})


def periods_across(
    rows: Rows, header: int, key: int, title: str, *, lone: bool = False
) -> PeriodsAcross | None:
    """The layout of a sheet with a row per security, if its columns belong to periods.

    A period may stand below or above its field, within the field's heading, or alone. One period
    for all columns is a cross-section, which is read as it stands unless `lone`.
    """
    names, first = list(rows[header]), header + 1
    above = rows[header - 1] if header else [""] * len(names)
    if any(map(_SETTING.fullmatch, above)):
        above = [""] * len(names)
    below = rows[first] if first < len(rows) else above
    if first < len(rows) and not below[key] and _are_periods(below):
        periods, fields, first = below, reaching_right(names), first + 1
        # Further settings of each column, such as its currency, stand beside no security.
        while first < len(rows) and _are_settings(rows[first], key):
            first += 1
    elif _are_periods(names[key + 1 :], least=2) or (lone and any(map(is_period, names))):
        periods, fields = names, reaching_right([*[""] * (key + 1), *above[key + 1 :]])
    elif not above[key] and _are_periods(above):
        periods, fields = reaching_right(above), names
    else:
        parts = [_EMBEDDED.fullmatch(name) for name in names]
        periods = [(part["inside"] or part["after"]) if part else "" for part in parts]
        fields = _fields_by_unit(parts)
        if len(set(filter(is_period, periods))) < (1 if lone else 2):
            return None
    values = [
        (n, period, fields[n])
        for n, period in enumerate(periods)
        if is_period(period) and (names[n] or below[n])
    ]
    taken = {position for position, _, _ in values}
    keys = {name: n for n, name in enumerate(names) if name and n not in taken and n != key}
    security = names[key] or "security"
    item = next((n for n in keys if name_key(n) in ("field", "item", "mnemonic", "datatype")), "")

    def subject(row: dict[str, str]) -> Subject:
        return Subject(row.pop(security), row.pop(item, ""), row)

    return PeriodsAcross(
        title=title,
        first=first,
        values=values,
        keys={security: key, **keys},
        subject=subject,
        grouped=security if item else None,
        aliases={"security": [security]},
        also_plain=not item and not any(field for _, _, field in values),
    )


def _fields_by_unit(parts: Sequence[re.Match[str] | None]) -> list[str]:
    """Each heading's field, with its unit if the sheet has that field in several."""
    named = [(p["field"], (p["unit"] or "").strip(" ,()[]")) if p else ("", "") for p in parts]
    units = Counter(field for field, _ in set(named))
    return [f"{field} ({unit})" if unit and units[field] > 1 else field for field, unit in named]


def _are_settings(row: Sequence[str], key: int) -> bool:
    return not any(row[: key + 1]) and not any(map(DATUM.fullmatch, row))


def _are_periods(row: Sequence[str], least: int = 1) -> bool:
    cells = [cell for cell in row if cell]
    count = sum(map(is_period, cells))
    return count >= least and (least > 1 or 2 * count > len(cells))
