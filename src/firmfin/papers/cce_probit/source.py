"""The application's raw files, and the columns read from each."""

from collections.abc import Sequence
from typing import Any

from firmfin.tasks.declarations import Source, SourceFile

FIRM, BOND = "ID_BB_COMPANY", "ID_ISIN"
TICKER = "security"
ACCOUNTS = {
    "BS_TOT_ASSET": "assets",
    "BS_ST_BORROW": "current_debt",
    "SHORT_AND_LONG_TERM_DEBT": "total_debt",
}
DEALER_SERIES = ["BOGZ1FL664090005Q", "BOGZ1FL664190005Q"]
RATING_SCALE = ["Agency", "Rating Type"]


def _vendor_file(
    name: str,
    keys: list[str],
    types: dict[str, list[str]],
    optional: Sequence[str] = (),
    **options: Any,
) -> SourceFile:
    columns = [column for group in types.values() for column in group if column not in optional]
    read = {"columns": columns, "optional": list(optional), **types, **options}
    return SourceFile(f"issuance_{name}.csv", read=read, keys=keys)


# Bloomberg names a company by its ticker in a history and in a list of rating changes.
FILES = {
    "bonds": _vendor_file(
        "bonds",
        [BOND],
        {
            "identifiers": [BOND, FIRM],
            "dates": ["ISSUE_DT"],
            "text": ["CRNCY", "CPN_TYP", "COLLAT_TYP", "MTY_TYP", "CALLABLE"],
        },
        optional=["MATURITY"],
        missing=["PERP"],
    ),
    "yields": _vendor_file(
        "yields", [BOND, "DATE"], {"identifiers": [BOND], "dates": ["DATE"], "numeric": ["RY"]}
    ),
    "issuers": _vendor_file(
        "issuers",
        [FIRM],
        {"identifiers": [FIRM], "text": ["CNTRY_OF_DOMICILE", "NACE_CODE"]},
        optional=[TICKER],
        aliases={TICKER: ["Ticker", "column_1"]},
    ),
    "accounts": _vendor_file(
        "accounts",
        [FIRM, "DATE"],
        {"identifiers": [FIRM], "dates": ["DATE"], "numeric": list(ACCOUNTS)},
        aliases={FIRM: [TICKER]},
    ),
    "ratings": _vendor_file(
        "ratings",
        [FIRM, "DATE"],
        {"identifiers": [FIRM], "dates": ["DATE"], "text": ["RATING"]},
        optional=RATING_SCALE,
        aliases={FIRM: ["Security Name", TICKER], "RATING": ["Curr Rtg"]},
    ),
    # FRED names a column after its series, so these are read by position.
    **{name: SourceFile(f"issuance_{name}.csv") for name in ("funds_rate", "fed_notes", "dealers")},
}

ISSUANCE = Source(
    name="bond_issuance",
    title="US corporate bond issues, yields and issuers",
    files=list(FILES.values()),
    citation="Bloomberg (bonds, issuers, accounts and ratings), Datastream (yields) and FRED.",
    licence="Commercial, but for the FRED series; not redistributable.",
    access="Save the eight exports from Bloomberg, Datastream and FRED as issuance_* in data/raw/; "
    "see docs/papers/cce_probit.md.",
    stand_in="firmfin.papers.cce_probit.stand_in:write",
)
