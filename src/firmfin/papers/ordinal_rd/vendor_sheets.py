"""Tidy tables as the requests in docs/papers/ordinal_rd.md would return them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from firmfin.papers.ordinal_rd.source import ACCOUNTS, BONDS, ITEMS, SPREADS

Rows = list[list[Any]]

_SEARCH_HEADINGS = {
    "ID_ISIN": "ISIN",
    "CRNCY": "Currency",
    "CNTRY_OF_INCORPORATION": "Cntry of Incorp",
    "BICS_INDUSTRY": "BICS Level 2",
    "ISSUE_DT": "Issue Date",
    "MATURITY": "Maturity",
    "CPN": "Cpn",
    "CPN_TYP": "Coupon Type",
    "MTY_TYP": "Mty Type",
    "AMT_ISSUED": "Amt Issued",
    "RTG_SP_INITIAL": "S&P Initial Rating",
    "RTG_MOODY_INITIAL": "Moody's Initial Rating",
    "RTG_FITCH_INITIAL": "Fitch Initial Rating",
    "RTG_DBRS_INITIAL": "DBRS Initial Rating",
}


def sheets(tables: Mapping[str, pd.DataFrame]) -> dict[str, Rows]:
    """The rows of each file, by its name."""
    bonds = tables[BONDS.name]
    return {
        BONDS.name: _bond_search(bonds),
        SPREADS.name: _spread_history(tables[SPREADS.name]),
        ACCOUNTS.name: _plug_in_sheet(tables[ACCOUNTS.name], bonds),
    }


def _bond_search(bonds: pd.DataFrame) -> Rows:
    shown = bonds.drop(columns="IQ_COMPANY_ID")
    for name in ("ISSUE_DT", "MATURITY"):
        shown[name] = shown[name].dt.strftime("%m/%d/%Y")
    header = [_SEARCH_HEADINGS.get(name, name) for name in shown]
    return [header, *_cells(shown, "#N/A Field Not Applicable")]


def _spread_history(quotes: pd.DataFrame) -> Rows:
    """The Spreadsheet Builder's layout, with a column of dates for each security."""
    quotes = quotes.assign(
        line=quotes.groupby("ID_ISIN").cumcount(), day=quotes["DATE"].dt.strftime("%m/%d/%Y")
    )
    wide = quotes.pivot(index="line", columns="ID_ISIN", values=["day", "OAS"])
    isins = list(wide["day"])
    return [
        ["Start Date", f"{quotes['DATE'].min():%m/%d/%Y}"],
        ["End Date", f"{quotes['DATE'].max():%m/%d/%Y}"],
        [],
        [cell for isin in isins for cell in ("", f"{isin} Corp")],
        ["Dates", "OAS_SPREAD_MID"] * len(isins),
        *_cells(wide[[(part, isin) for isin in isins for part in ("day", "OAS")]], ""),
    ]


def _plug_in_sheet(accounts: pd.DataFrame, bonds: pd.DataFrame) -> Rows:
    """A row per ISIN and per parent, and a column per item and fiscal year."""
    key = "IQ_COMPANY_ID"
    facts = accounts.groupby(key)[["IQ_PARENT_ID", "IQ_YEAR_FOUNDED"]].first()
    items = accounts.pivot(index=key, columns="FISCAL_YEAR", values=ITEMS)
    others = facts.index.difference(bonds[key]).to_frame()
    requested = pd.concat([bonds[["ID_ISIN", key]], others])
    keys = _cells(requested.join(facts, on=key), "")
    values = _cells(items.reindex(requested[key]), "NA")
    names = ["ISIN", key, "IQ_PARENT_CIQID", "IQ_YEAR_FOUNDED"]
    return [
        [*names, *(item for item, _ in items)],
        [*[""] * len(names), *(f"FY{year}" for _, year in items)],
        *([*left, *right] for left, right in zip(keys, values, strict=True)),
    ]


def _cells(table: pd.DataFrame, mark: str) -> Rows:
    rows: Rows = table.to_numpy(object).tolist()
    return [[mark if pd.isna(cell) else cell for cell in row] for row in rows]
