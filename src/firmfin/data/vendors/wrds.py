"""WRDS's Excel output, which heads a column with its label as well as, or instead of, its name."""

import re

from firmfin.data.formats.sheets import Sheet
from firmfin.data.read_options import ReadOptions
from firmfin.data.vendors import headings
from firmfin.data.vendors.interface import Listing

_NAME_FIRST = re.compile(r"\((?P<name>[A-Za-z]\w*)\) ?(?P<label>\S.*)")
_NAME_LAST = re.compile(r"(?P<label>.+) \((?P<name>[A-Za-z]\w*)\)")
_KEYS = {"gvkey", "permno", "datadate"}

# Compustat's most used items, for output that has labels alone.
_LABELS = {
    "gvkey": "Global Company Key|Standard and Poor's Identifier",
    "datadate": "Data Date",
    "fyear": "Data Year - Fiscal",
    "fyr": "Fiscal Year-end Month",
    "indfmt": "Industry Format",
    "consol": "Level of Consolidation - Company Annual Descriptor",
    "popsrc": "Population Source",
    "datafmt": "Data Format",
    "tic": "Ticker Symbol",
    "conm": "Company Name",
    "curcd": "ISO Currency Code",
    "costat": "Active/Inactive Status Marker",
    "fic": "Current ISO Country Code - Incorporation",
    "cik": "CIK Number",
    "sic": "Standard Industry Classification Code",
    "sich": "Standard Industrial Classification - Historical",
    "naics": "North American Industry Classification Code",
    "act": "Current Assets - Total",
    "at": "Assets - Total",
    "capx": "Capital Expenditures",
    "ceq": "Common/Ordinary Equity - Total",
    "che": "Cash and Short-Term Investments",
    "csho": "Common Shares Outstanding",
    "dlc": "Debt in Current Liabilities - Total",
    "dltt": "Long-Term Debt - Total",
    "dp": "Depreciation and Amortization",
    "dvc": "Dividends Common/Ordinary",
    "ib": "Income Before Extraordinary Items",
    "lct": "Current Liabilities - Total",
    "lt": "Liabilities - Total",
    "ni": "Net Income (Loss)",
    "oibdp": "Operating Income Before Depreciation",
    "ppegt": "Property, Plant and Equipment - Total (Gross)",
    "ppent": "Property, Plant and Equipment - Total (Net)",
    "prcc_f": "Price Close - Annual - Fiscal",
    "sale": "Sales/Turnover (Net)",
    "seq": "Stockholders Equity - Parent",
    "txdb": "Deferred Taxes (Balance Sheet)",
    "xrd": "Research and Development Expense",
}


def find(sheet: Sheet, options: ReadOptions) -> Listing | None:
    rows, title = sheet.top, "WRDS's Excel output"
    for form in (_NAME_FIRST, _NAME_LAST):
        header = headings.row_with(rows, form.fullmatch, least=2)
        if header is None:
            continue
        parts = {cell: part for cell in rows[header] if (part := form.fullmatch(cell))}
        # Other tables put a unit in brackets, but not on every column, nor the name of a key.
        has_key = _KEYS.intersection(part["name"].lower() for part in parts.values())
        on_all = form is _NAME_FIRST and len(parts) == sum(map(bool, rows[header]))
        distinct = len({part["name"] for part in parts.values()}) == len(parts)
        if distinct and (has_key or on_all or options.layout == "wrds"):
            return Listing(
                title=title,
                first=header + 1,
                header=[parts[cell]["name"] if cell in parts else cell for cell in rows[header]],
                aliases={part["name"]: [cell, part["label"]] for cell, part in parts.items()},
            )
    header = headings.row_with(rows, _LABELS["gvkey"].split("|").__contains__)
    if header is None:
        return None
    aliases = headings.aliases_of(rows[header], _LABELS)
    return Listing(title=title, first=header + 1, header=rows[header], aliases=aliases)
