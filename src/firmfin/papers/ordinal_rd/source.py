"""The three licensed files, and the columns read from each.

`read_table` finds these names in a tidy file, and among the headings of the vendors' own layouts.
"""

from firmfin.tasks.declarations import Source, SourceFile

AGENCIES = ["RTG_SP_INITIAL", "RTG_MOODY_INITIAL", "RTG_FITCH_INITIAL", "RTG_DBRS_INITIAL"]
ITEMS = [
    "IQ_EBIT",
    "IQ_TOTAL_REV",
    "IQ_CASH_OPER",
    "IQ_TOTAL_ASSETS",
    "IQ_TOTAL_LIAB",
    "IQ_INTEREST_EXP",
    "IQ_TOTAL_DEBT",
    "IQ_TOTAL_COMMON_EQUITY",
    "IQ_LT_DEBT",
]
# The vendors' names for a column, best first. A history that names no field has `value`.
_ALIASES = {
    "ID_ISIN": ["ISIN", "IQ_ISIN"],
    "BICS_INDUSTRY": ["BICS_LEVEL_2_INDUSTRY_GROUP_NAME"],
    "RTG_MOODY_INITIAL": ["RTG_MDY_INITIAL"],
    "OAS": ["OAS_SPREAD_MID", "OAS_SPREAD_BID", "OAS_SPREAD_ASK", "value"],
    "IQ_PARENT_ID": ["IQ_PARENT_CIQID", "IQ_PARENT", "IQ_ULT_PARENT_CIQID", "IQ_ULT_PARENT"],
}
# An agency that does not rate a bond, and a day with no quote, call for no warning.
_NO_VALUE = ["#N/A Field Not Applicable", "#N/A N/A"]


def _file(name: str, keys: list[str], optional: list[str], **types: list[str]) -> SourceFile:
    required = [column for group in types.values() for column in group if column not in optional]
    aliases = {name: _ALIASES[name] for name in (*required, *optional) if name in _ALIASES}
    read = {"columns": required, "optional": optional, "aliases": aliases, **types}
    return SourceFile(name, read={**read, "missing": _NO_VALUE}, keys=keys)


BONDS = _file(
    "cspp_bonds.csv",
    keys=["ID_ISIN"],
    optional=["IQ_COMPANY_ID", "AMT_ISSUED", "OTHER_CRITERIA_MET"],
    identifiers=["ID_ISIN", "IQ_COMPANY_ID"],
    text=[
        *("CRNCY", "CNTRY_OF_INCORPORATION", "BICS_INDUSTRY", "CPN_TYP", "MTY_TYP"),
        *AGENCIES,
        "OTHER_CRITERIA_MET",
    ],
    dates=["ISSUE_DT", "MATURITY"],
    numeric=["CPN", "AMT_ISSUED"],
)
SPREADS = _file(
    "cspp_spreads.csv",
    keys=["ID_ISIN", "DATE"],
    optional=[],
    identifiers=["ID_ISIN"],
    dates=["DATE"],
    numeric=["OAS"],
)
ACCOUNTS = _file(
    "cspp_accounts.csv",
    keys=["IQ_COMPANY_ID", "FISCAL_YEAR"],
    optional=["ID_ISIN", "IQ_COMPANY_NAME"],
    identifiers=["IQ_COMPANY_ID", "IQ_PARENT_ID", "ID_ISIN"],
    text=["IQ_COMPANY_NAME"],
    numeric=["FISCAL_YEAR", "IQ_YEAR_FOUNDED", *ITEMS],
)

CSPP = Source(
    name="cspp",
    title="Euro-area corporate bonds, their spreads and their issuers' accounts",
    files=[BONDS, SPREADS, ACCOUNTS],
    citation="Bloomberg (bonds, ratings and spreads) and S&P Capital IQ (accounts).",
    licence="Commercial; not redistributable.",
    access="Put cspp_bonds.csv, cspp_spreads.csv (Bloomberg) and cspp_accounts.csv (Capital IQ) "
    "in data/raw/; see docs/papers/ordinal_rd.md.",
    stand_in="firmfin.papers.ordinal_rd.stand_in:write",
)
