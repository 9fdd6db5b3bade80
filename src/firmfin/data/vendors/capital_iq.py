"""Capital IQ: screening reports, Capital IQ Pro's exports, and sheets of the Excel plug-in."""

import re
from collections.abc import Sequence
from dataclasses import replace

from firmfin.data.formats.sheets import Sheet
from firmfin.data.read_options import ReadOptions
from firmfin.data.vendors import headings
from firmfin.data.vendors.interface import Layout, Listing

_MNEMONIC = re.compile(r"(IQ|SP|SNL)_[A-Z][A-Z\d_]*( .*)?")
_OWN_HEADING = re.compile(r"Excel Company ID.*|Exchange:Ticker|.* \[(Latest|LTM|[FC][YQ] ?\d).*")
_KEYS = ("Excel Company ID", "IQ_COMPANY_ID", "SP_CIQ_ID", "SP_ENTITY_ID", "Exchange:Ticker")
_ID = re.compile(r"IQ\d+")
_TITLE = "a Capital IQ sheet"

# The headings under which a screening report shows an item.
_HEADINGS = {
    "IQ_COMPANY_ID": "Excel Company ID|SP_CIQ_ID",
    "IQ_COMPANY_NAME": "Company Name|SP_ENTITY_NAME",
    "IQ_PARENT": "Parent Company",
    "IQ_ULT_PARENT": "Ultimate Corporate Parent",
    "IQ_YEAR_FOUNDED": "Year Founded",
    "IQ_TOTAL_REV": "Total Revenue",
    "IQ_EBIT": "EBIT",
    "IQ_EBITDA": "EBITDA",
    "IQ_NI": "Net Income",
    "IQ_INTEREST_EXP": "Interest Expense",
    "IQ_CASH_OPER": "Cash from Ops.|Cash from Operations",
    "IQ_CAPEX": "Capital Expenditure",
    "IQ_CASH_EQUIV": "Cash And Equivalents",
    "IQ_TOTAL_ASSETS": "Total Assets",
    "IQ_TOTAL_LIAB": "Total Liabilities",
    "IQ_TOTAL_DEBT": "Total Debt",
    "IQ_LT_DEBT": "Long-Term Debt",
    "IQ_TOTAL_COMMON_EQUITY": "Total Common Equity",
    "IQ_TOTAL_EQUITY": "Total Equity",
    "IQ_MARKETCAP": "Market Capitalization",
}


def find(sheet: Sheet, options: ReadOptions) -> Layout | None:
    rows = sheet.top
    header = _header(rows, options.layout == "capital_iq")
    if header is None:
        return None
    names = rows[header]
    key = next((names.index(name) for name in _KEYS if name in names), None)
    if key is None:
        ids = (n for row in rows[header + 1 :] for n, cell in enumerate(row) if _ID.fullmatch(cell))
        key = next(ids, 0)
    lone = headings.asks_for_period(options, names)
    if wide := headings.periods_across(rows, header, key, _TITLE, lone=lone):
        aliases = _aliases([*wide.keys, *(field for _, _, field in wide.values)])
        also = [*wide.aliases["security"], *aliases.get(names[key], ())]
        if any(_ID.fullmatch(row[key]) for row in rows[header + 1 :]):
            also.append("IQ_COMPANY_ID")
        roles = {"security": "identifiers"} if "IQ_COMPANY_ID" in also else {}
        return replace(wide, aliases={**aliases, "security": also}, roles=roles, codes=["-"])  # type: ignore[arg-type]
    first = header + 1
    # Capital IQ Pro has further rows of settings, which are empty below the company's name and id.
    while "SP_ENTITY_ID" in names and first < len(rows) and not any(rows[first][: key + 1]):
        first += 1
    years = [
        name
        for n, name in enumerate(names)
        if any(
            row[n][:2] in ("FY", "CY") and headings.YEAR.fullmatch(row[n]) for row in rows[first:]
        )
    ]
    return Listing(
        title=_TITLE,
        first=first,
        header=names,
        aliases=_aliases(names),
        roles=dict.fromkeys(years, "numeric"),
        codes=["-"],
    )


def _header(rows: headings.Rows, forced: bool) -> int | None:
    header = headings.row_with(rows, _OWN_HEADING.fullmatch)
    mnemonics = headings.row_with(rows, _MNEMONIC.fullmatch, least=1 if forced else 2)
    fiscal = headings.row_with(rows, re.compile(r"FY ?\d{4}|IQ_FY(-\d+)?").fullmatch, least=2)
    if header is None and fiscal is not None and (mnemonics is None or abs(mnemonics - fiscal) < 2):
        near = rows[max(0, fiscal - 1) : fiscal + 2]
        if forced or any(_MNEMONIC.fullmatch(c) or _ID.fullmatch(c) for row in near for c in row):
            # The header is whichever of the two rows also heads the first column.
            is_record = [any(map(_ID.fullmatch, row)) for row in rows]
            for n in (fiscal, fiscal - 1, fiscal + 1):
                if 0 <= n < len(rows) and rows[n][0] and not is_record[n]:
                    return n
            return fiscal
    if header is None and mnemonics is not None:
        # A mnemonic beside numbers is a record's item, not a heading.
        return None if any(cell[:1].isdigit() for cell in rows[mnemonics]) else mnemonics
    return header


def _aliases(names: Sequence[str]) -> dict[str, list[str]]:
    """Total Revenue [LTM] ($USDmm) is also Total Revenue, and IQ_TOTAL_REV."""
    short = {name: re.split(r" [\[(]", name)[0] for name in names}
    mnemonics = headings.aliases_of(list(short.values()), _HEADINGS)
    return {name: [label, *mnemonics.get(label, ())] for name, label in short.items()}
