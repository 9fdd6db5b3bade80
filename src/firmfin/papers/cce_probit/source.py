"""The application's raw files, and the columns read from each."""

from firmfin.tasks.declarations import Source, SourceFile

FIRM, BOND = "ID_BB_COMPANY", "ID_ISIN"


def _vendor_file(name: str, keys: list[str], **types: list[str]) -> SourceFile:
    columns = [column for group in types.values() for column in group]
    return SourceFile(f"issuance_{name}.csv", read={"columns": columns, **types}, keys=keys)


FILES = {
    "bonds": _vendor_file(
        "bonds",
        [BOND],
        identifiers=[BOND, FIRM],
        dates=["ISSUE_DT"],
        text=["CRNCY", "CPN_TYP", "COLLAT_TYP", "MTY_TYP", "CALLABLE"],
    ),
    "yields": _vendor_file(
        "yields", [BOND, "DATE"], identifiers=[BOND], dates=["DATE"], numeric=["RY"]
    ),
    "issuers": _vendor_file(
        "issuers", [FIRM], identifiers=[FIRM], text=["CNTRY_OF_DOMICILE", "NACE_CODE"]
    ),
    "accounts": _vendor_file(
        "accounts",
        [FIRM, "DATE"],
        identifiers=[FIRM],
        dates=["DATE"],
        numeric=["BS_TOT_ASSET", "BS_ST_BORROW", "SHORT_AND_LONG_TERM_DEBT"],
    ),
    "ratings": _vendor_file(
        "ratings", [FIRM, "DATE"], identifiers=[FIRM], dates=["DATE"], text=["RATING"]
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
    access="Put the eight issuance_*.csv files (Bloomberg, Datastream and FRED) in data/raw/; see "
    "docs/papers/cce_probit.md.",
    stand_in="firmfin.papers.cce_probit.stand_in:write",
)
