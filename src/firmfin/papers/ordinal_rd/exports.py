"""Check the three exports, and join them into a row per bond (section 4.2)."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.cleaning import merge, require_unique_keys
from firmfin.data.ratings import best_rating, rating_label
from firmfin.data.reshaping import one_per_key
from firmfin.errors import InputError
from firmfin.papers.ordinal_rd.source import ACCOUNTS, AGENCIES, BONDS, ITEMS, SPREADS
from firmfin.tasks.declarations import SourceFile

_KINDS = {"convertible": "CONV", "callable": "CALL", "bullet": "AT MATURITY|BULLET|NORMAL"}
_YES, _NO = ["Y", "YES", "TRUE", "1"], ["N", "NO", "FALSE", "0"]


def bond_table(
    bonds: pd.DataFrame, spreads: pd.DataFrame, accounts: pd.DataFrame, spread_days: int
) -> pd.DataFrame:
    """The terms, `issuer` and first spread `oas` of each bond that has an ISIN."""
    bonds = _keyed(bonds.dropna(subset="ID_ISIN"), BONDS)
    if "IQ_COMPANY_ID" not in bonds:
        bonds = joined(bonds, _issuers(accounts), ACCOUNTS, "ID_ISIN")
    quotes = _keyed(spreads.dropna(subset="OAS"), SPREADS)
    quotes = quotes.assign(day=quotes["DATE"].dt.normalize())
    terms = joined(
        _bond_terms(bonds),
        one_per_key(quotes, ["ID_ISIN", "day"], [("DATE", "first")]),
        SPREADS,
        {"isin": "ID_ISIN"},
        columns={"OAS": "oas"},
        as_of=("issued", "day"),
        direction="forward",
        tolerance=spread_days,
    )
    return terms.astype({"oas": float})


def company_table(accounts: pd.DataFrame) -> pd.DataFrame:
    """A row per company and fiscal year. A sheet requested by ISIN has one for each bond."""
    failed = accounts[["IQ_COMPANY_ID", *ITEMS]].isna().all(axis=1)
    return _keyed(accounts[~failed].drop(columns="ID_ISIN", errors="ignore"), ACCOUNTS)


def joined(
    bonds: pd.DataFrame, other: pd.DataFrame, file: SourceFile, keys: Any, **options: Any
) -> pd.DataFrame:
    try:
        return merge(bonds, other, keys, name=file.name, **options)
    except InputError as error:
        raise InputError(f"{BONDS.name}: {error}") from None


def _issuers(accounts: pd.DataFrame) -> pd.DataFrame:
    """Bloomberg does not know Capital IQ's ids, but Capital IQ finds the issuer of an ISIN."""
    if "ID_ISIN" not in accounts:
        raise InputError(
            f"Nothing links the bonds to their issuers. Request {ACCOUNTS.name} by ISIN and keep "
            f"that column, or add IQ_COMPANY_ID to {BONDS.name}; see docs/papers/ordinal_rd.md."
        )
    links = accounts[["ID_ISIN", "IQ_COMPANY_ID"]].dropna()
    # The plug-in takes an ISIN with or without this prefix.
    return links.assign(ID_ISIN=links["ID_ISIN"].str.removeprefix("I_")).drop_duplicates()


def _keyed(table: pd.DataFrame, file: SourceFile) -> pd.DataFrame:
    """One row per key, in key order. Exact copies, which overlapping exports leave, count once."""
    table = table.drop_duplicates()
    if (blank := table[file.keys[0]].isna()).any():
        raise InputError(
            f"{file.name}: {file.keys[0]} is empty in {blank.sum()} rows. "
            "Fill it in, or delete those rows."
        )
    try:
        require_unique_keys(table, file.keys)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    return table.sort_values(list(file.keys), ignore_index=True)


def _bond_terms(bonds: pd.DataFrame) -> pd.DataFrame:
    try:
        notches = best_rating(bonds.set_index("ID_ISIN")[AGENCIES]).set_axis(bonds.index)
    except InputError as error:
        raise InputError(f"{BONDS.name}: {error}") from None
    country = _tidy(bonds["CNTRY_OF_INCORPORATION"])
    _require(bonds, "CNTRY_OF_INCORPORATION", country.str.len() == 2, "a code such as DE")
    other_criteria = pd.Series(True, bonds.index)
    if "OTHER_CRITERIA_MET" in bonds:
        flags = bonds["OTHER_CRITERIA_MET"]
        _require(bonds, "OTHER_CRITERIA_MET", among(flags, [*_YES, *_NO]), "Y or N")
        other_criteria = ~among(flags, _NO)
    option = _tidy(bonds["MTY_TYP"])
    matches = [option.str.contains(pattern, na=False) for pattern in _KINDS.values()]
    kind = pd.Series(np.select(matches, list(_KINDS), "other"), bonds.index)
    issued = bonds["ISSUE_DT"].dt.normalize()
    return pd.DataFrame(
        {
            "isin": bonds["ID_ISIN"],
            "issuer": bonds["IQ_COMPANY_ID"],
            "issued": issued,
            "currency": bonds["CRNCY"],
            "country": country,
            "industry": bonds["BICS_INDUSTRY"],
            "coupon": bonds["CPN_TYP"],
            "other_criteria": other_criteria,
            "rating": notches.map(rating_label, na_action="ignore")
            .astype("str")
            .where(notches > 0),
            "kind": kind,
            "cpn": bonds["CPN"].astype(float),
            "amount": bonds["AMT_ISSUED"] / 1e6 if "AMT_ISSUED" in bonds else np.nan,
            "mat": (bonds["MATURITY"] - issued).dt.days / 365.25,
            "call": (kind == "callable").astype(float).where(option.notna()),
        }
    )


def _require(bonds: pd.DataFrame, column: str, valid: pd.Series, wanted: str) -> None:
    wrong = bonds[bonds[column].notna() & ~valid]
    if len(wrong):
        raise InputError(
            f"{BONDS.name}: {column} must be {wanted}, but {wrong['ID_ISIN'].iloc[0]} has "
            f"{wrong[column].iloc[0]!r} ({len(wrong)} such rows). Recode the column."
        )


def _tidy(text: pd.Series) -> pd.Series:
    return text.astype("string").str.strip().str.upper()


def among(text: pd.Series, values: Iterable[str]) -> pd.Series:
    return _tidy(text).isin([value.strip().upper() for value in values])
