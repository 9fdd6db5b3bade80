"""Bloomberg: histories from BDH, the Spreadsheet Builder or the terminal, and bond lists."""

import re
from collections.abc import Sequence
from dataclasses import replace

from firmfin.data.formats.headers import DATUM
from firmfin.data.formats.sheets import Sheet
from firmfin.data.read_options import ReadOptions
from firmfin.data.values.missing import is_any_code
from firmfin.data.vendors import headings
from firmfin.data.vendors.headings import Rows
from firmfin.data.vendors.interface import DatesDown, Layout, Listing

# A ticker or code with its yellow key. A firm called Acme Corp has small letters and no digit.
# Nor is an item in capitals one: TOTAL EQUITY, RETURN ON EQUITY, ACME - PRICE INDEX.
_SECURITY = re.compile(
    r"(?=.*\d)[^a-z]+ Corp|[^a-z]+ (Equity|Index|(?i:Govt|Curncy|Comdty|Mtge|Muni|Pfd|M-Mkt))"
    r"|[^a-z ]+ ((?!ON|OF|TO)[A-Z]{2} (?i:equity)|(?i:index))|[A-Z]*\d[A-Z\d]* (?i:equity)"
    r"|/(isin|cusip|sedol|bbgid)/\S+( \w+)?|[A-Z]{2}[A-Z\d]{9}\d( ISIN)?( (?i:corp))?"
)
_MNEMONIC = re.compile(r"[A-Z][A-Z\d]*(_[A-Z\d]+)+")
_DATES = re.compile(r"dates?", re.IGNORECASE)
_BOUND = re.compile(r"(start|end) date:?", re.IGNORECASE)
_STATISTIC = re.compile(r"(average|median|min|max|total|sum)( \(.*\))?", re.IGNORECASE)
_HISTORY = "a Bloomberg history"

# The headings under which the terminal shows a field.
_HEADINGS = {
    "ID_ISIN": "ISIN",
    "ID_CUSIP": "CUSIP",
    "ID_BB": "Bloomberg ID|BB Number",
    "ID_BB_GLOBAL": "FIGI|BBGID",
    "ID_BB_COMPANY": "Bloomberg Company ID|Company ID",
    "ISSUER": "Issuer Name",
    "CPN": "Coupon",
    "CPN_TYP": "Cpn Type|Coupon Type",
    "CPN_FREQ": "Cpn Freq Des|Coupon Frequency",
    "MTY_TYP": "Mty Type|Maturity Type",
    "MATURITY": "Maturity Date",
    "ISSUE_DT": "Issue Date",
    "ANNOUNCE_DT": "Announce|Announce Date",
    "ISSUE_PX": "Issue Price",
    "AMT_ISSUED": "Amount Issued",
    "AMT_OUTSTANDING": "Amt Out|Amount Outstanding",
    "CRNCY": "Curr|Currency",
    "COLLAT_TYP": "Collateral Type|Collat Type",
    "CALLABLE": "Is Callable",
    "CNTRY_OF_INCORPORATION": "Cntry of Incorp|Country of Incorporation|Cntry/Reg of Incorp",
    "CNTRY_OF_DOMICILE": "Country of Domicile|Cntry/Reg of Domicile",
    "CNTRY_OF_RISK": "Country of Risk|Cntry/Reg of Risk",
    "BICS_LEVEL_1_SECTOR_NAME": "BICS Level 1",
    "BICS_LEVEL_2_INDUSTRY_GROUP_NAME": "BICS Level 2",
    "RTG_SP_INITIAL": "S&P Initial Rating|S&P Init Rtg|S&P Initial Rtg",
    "RTG_MDY_INITIAL": "Moody's Initial Rating|Moody Initial Rating|Moody Init Rtg",
    "RTG_FITCH_INITIAL": "Fitch Initial Rating|Fitch Init Rtg|Fitch Initial Rtg",
    "RTG_DBRS_INITIAL": "DBRS Initial Rating|DBRS Init Rtg|DBRS Initial Rtg",
    "RTG_SP": "S&P Rating|S&P Rtg",
    "RTG_MOODY": "Moody Rtg|Moody's Rating|Moody Rating",
    "RTG_FITCH": "Fitch Rating|Fitch Rtg",
    "RTG_DBRS": "DBRS Rating|DBRS Rtg",
    "BB_COMPOSITE": "BBG Composite",
    "PX_LAST": "Last Price",
    "YLD_YTM_MID": "Yld to Mty (Mid)|Mid Yield To Maturity",
}
_OWN_HEADINGS = {"Cpn", "Mty Type", "Cpn Type", "Amt Issued", "Amt Out", "BBG Composite"}
_OWN_HEADINGS |= {"Maturity Type", "Bloomberg ID", "BICS Level 1", "Moody Rtg", "Cntry of Incorp"}
_BOND_HEADINGS = {*_OWN_HEADINGS, "Issuer Name", "Ticker", "Maturity", "ISIN", "Issue Date"}


def find(sheet: Sheet, options: ReadOptions) -> Layout | None:
    rows, forced = sheet.top, options.layout == "bloomberg"
    return _history(rows, sheet.name, forced) or _dates_across(rows) or _bond_list(rows, forced)


def _history(rows: Rows, sheet_name: str, forced: bool) -> DatesDown | None:
    settings = headings.row_with(rows, _BOUND.fullmatch)
    header = headings.row_with(rows, _DATES.fullmatch)
    if header is None:
        return _without_date_heading(rows)
    fields, above = list(rows[header]), rows[:header]
    dates = [n for n, cell in enumerate(fields) if _DATES.fullmatch(cell)]
    bounds = [cell for row in above if any(map(_BOUND.fullmatch, row)) for cell in row]
    has_mnemonic = any(_MNEMONIC.fullmatch(cell.upper()) for cell in fields)
    is_request = forced or (settings is not None and has_mnemonic)
    # The rows of settings are label and value. Any other names securities, or their fields.
    titles = [row for row in above if any(row) and not any(map(_BOUND.fullmatch, row))]
    named = [row for row in titles if any(map(_SECURITY.fullmatch, row)) or "Security" in row]
    values = [cell for n, cell in enumerate(fields) if cell and n not in dates]
    if not named and 2 * sum(bool(_SECURITY.fullmatch(c)) for c in values) > len(values):
        securities = ["" if n in dates else cell for n, cell in enumerate(fields)]
        labels = [row for row in titles if any(map(_MNEMONIC.fullmatch, row))]
        mnemonics = [c if _MNEMONIC.fullmatch(c) else "" for c in labels[-1]] if labels else []
        mnemonics = headings.reaching_right(mnemonics or [""] * len(fields))
        series = headings.dated_series(securities, mnemonics, dates)
        return DatesDown(
            title=_HISTORY,
            first=header + 1,
            series=[each for each in series if securities[each[0]]],
            bounds=bounds,
            also_plain=not labels and not bounds and len(dates) == 1,
        )
    if named:
        securities = ["" if cell == "Security" else cell for cell in named[0]]
        # A table that has a row per security is no history, whatever stands above it.
        if any(fields[: dates[0]]) or not (is_request or any(map(_SECURITY.fullmatch, securities))):
            return None
    elif is_request and any(unlabelled := [row for row in titles if not row[dates[0]]]):
        securities = list(unlabelled[0])
    elif _SECURITY.fullmatch(sheet_name) and not any(fields[: dates[0]]):
        securities = [sheet_name if n == dates[0] else "" for n in range(len(fields))]
    else:
        return None
    aliases = headings.aliases_of(fields, _HEADINGS)
    if titles and not any(map(_SECURITY.fullmatch, titles[-1])) and not titles[-1][dates[0]]:
        for field, label in dict.fromkeys(zip(fields, titles[-1], strict=True)):
            aliases[field] = [*aliases.get(field, ()), label]
    series = headings.dated_series(securities, fields, dates)
    return DatesDown(
        title=_HISTORY, first=header + 1, series=series, bounds=bounds, aliases=aliases
    )


def _without_date_heading(rows: Rows) -> DatesDown | None:
    """BDH typed by hand under each security, with no heading over the dates."""
    top = headings.row_with(rows, _SECURITY.fullmatch)
    if top is None or top + 2 >= len(rows):
        return None
    if not all(_SECURITY.fullmatch(cell) for cell in rows[top] if cell):
        return None
    # The fields' labels may stand between the securities and the mnemonics.
    below = (top + 1, top + 2) if not any(map(headings.is_date, rows[top + 1])) else ()
    named = next((n for n in below if any(map(_MNEMONIC.fullmatch, rows[n]))), top)
    has_fields, first = named > top, named + 1
    fields = rows[named] if has_fields else [""] * len(rows[top])
    # Only written dates count here: with no heading, a count of days could be a price.
    dates = [
        n
        for n in range(len(fields))
        if any(headings.is_date(row[n]) and not row[n].isdigit() for row in rows[first : first + 3])
    ]
    series = headings.dated_series(rows[top], fields, dates)
    if not series or any(row[n] for row in rows[first:] for n in range(dates[0])):
        return None
    as_saved = not has_fields and len(dates) == 1 and not rows[top][dates[0]]
    bounds = [cell for row in rows[:top] for cell in row]
    return DatesDown(title=_HISTORY, first=first, series=series, bounds=bounds, also_plain=as_saved)


def _dates_across(rows: Rows) -> Layout | None:
    first = headings.row_with(rows, _SECURITY.fullmatch)
    if not first or sum(map(headings.is_period, rows[first - 1])) < 2:
        return None
    record, header = rows[first], list(rows[first - 1])
    key = next(n for n, cell in enumerate(record) if _SECURITY.fullmatch(cell))
    item = next((n for n, cell in enumerate(record) if _MNEMONIC.fullmatch(cell)), None)
    # A bare ISIN beside years is more likely another vendor's.
    if " " not in record[key] and (item is None or record[item].startswith("IQ_")):
        return None
    if item is not None:
        header[item] = "Field"
    layout = headings.periods_across([header, record], 0, key, _HISTORY)
    return layout and replace(layout, first=first)


def _bond_list(rows: Rows, forced: bool) -> Listing | None:
    header = headings.row_with(rows, _BOND_HEADINGS.__contains__, least=1 if forced else 2)
    if header is None or not (forced or _OWN_HEADINGS.intersection(rows[header])):
        return None
    first = header + 1
    while first < len(rows) and _is_statistic(rows[first]):
        first += 1
    return Listing(
        title="a Bloomberg bond list",
        first=first,
        header=rows[header],
        aliases=headings.aliases_of(rows[header], _HEADINGS),
        roles={"Series": "text", "Bloomberg ID": "text"},
        codes=["--", "PERP"],
        remarks=["The statistics above the bonds were left out."] * (first > header + 1),
    )


def _is_statistic(row: Sequence[str]) -> bool:
    label, *others = [cell for cell in row if cell] or [""]
    is_numeric = all(DATUM.fullmatch(cell) or is_any_code(cell) for cell in others)
    return bool(_STATISTIC.fullmatch(label)) and is_numeric
