"""The stand-in's tables, written as Bloomberg, Datastream and FRED save them."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from firmfin.papers.cce_probit.source import ACCOUNTS, BOND, FILES, FIRM

_BOND_HEADINGS = {
    BOND: "ISIN",
    FIRM: "Bloomberg Company ID",
    "ISSUE_DT": "Issue Date",
    "MATURITY": "Maturity",
    "CRNCY": "Currency",
    "CPN_TYP": "Cpn Type",
    "COLLAT_TYP": "Collateral Type",
    "MTY_TYP": "Mty Type",
    "CALLABLE": "Is Callable",
}
_BLOOMBERG_DATE, _DATASTREAM_DATE = "%m/%d/%Y", "%d/%m/%Y"


def write_exports(folder: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    paths = {name: folder / file.name for name, file in FILES.items()}
    issuers = tables["issuers"]
    records = {
        "bonds": _bond_search(tables["bonds"], tables["yields"]),
        "issuers": issuers.assign(Ticker=_tickers(issuers) + " Equity")[["Ticker", *issuers]],
        "ratings": _rating_changes(tables["ratings"]),
    }
    for name, table in records.items():
        table.to_csv(paths[name], index=False, date_format=_BLOOMBERG_DATE)
    _write_series(paths["yields"], *_datastream_request(tables["yields"]), _DATASTREAM_DATE, "NA")
    _write_series(paths["accounts"], *_history(tables["accounts"]), _BLOOMBERG_DATE, "#N/A N/A")
    for name in ("funds_rate", "fed_notes", "dealers"):
        tables[name].to_csv(paths[name], index=False)


def _tickers(table: pd.DataFrame) -> pd.Series:
    return "X" + table[FIRM] + " US"


def _bond_search(bonds: pd.DataFrame, quotes: pd.DataFrame) -> pd.DataFrame:
    maturities = bonds[BOND].map(quotes.groupby(BOND)["DATE"].max())
    maturities = maturities.fillna(bonds["ISSUE_DT"] + pd.DateOffset(years=5))
    table = bonds.assign(MATURITY=maturities)[list(_BOND_HEADINGS)].rename(columns=_BOND_HEADINGS)
    table.insert(0, "Issuer Name", "Synthetic " + bonds[FIRM])
    return table


def _rating_changes(actions: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "Company Name": "Synthetic " + actions[FIRM],
        "Date": actions["DATE"],
        "Rating Type": "LT Local Issuer Credit",
        "Agency": "S&P",
        "Curr Rtg": actions["RATING"],
        "Last Rtg": actions.groupby(FIRM)["RATING"].shift().fillna(""),
        "Security Name": _tickers(actions),
    }
    return pd.DataFrame(columns).sort_values("Date", ascending=False, kind="stable")


def _datastream_request(quotes: pd.DataFrame) -> tuple[list[list[str]], pd.DataFrame]:
    """A column per bond. A matured bond's last yield is repeated, as Datastream pads it."""
    wide = quotes.pivot(index="DATE", columns=BOND, values="RY").ffill()
    headings = [
        ["Name", *(f"SYNTHETIC {code[-5:]} - RED. YIELD" for code in wide)],
        ["Code", *(f"{code}(RY)" for code in wide)],
        ["CURRENCY", *["U$"] * wide.shape[1]],
    ]
    return headings, wide


def _history(accounts: pd.DataFrame) -> tuple[list[list[str]], pd.DataFrame]:
    """The Spreadsheet Builder's layout: each security above the first of its fields."""
    rows = accounts.assign(security=_tickers(accounts) + " Equity")
    wide = rows.pivot(index="DATE", columns="security", values=list(ACCOUNTS))
    wide = wide.swaplevel(axis=1).sort_index(axis=1)
    securities, fields = (wide.columns.get_level_values(level) for level in (0, 1))
    headings = [
        ["Start Date", f"{wide.index[0]:{_BLOOMBERG_DATE}}"],
        ["End Date", f"{wide.index[-1]:{_BLOOMBERG_DATE}}"],
        [],
        ["", *securities.where(~securities.duplicated(), "")],
        ["Dates", *fields],
    ]
    return headings, wide


def _write_series(
    path: Path, headings: Iterable[Sequence[str]], wide: pd.DataFrame, dates: str, absent: str
) -> None:
    # Values repeat, so each is formatted once.
    codes, values = pd.factorize(wide.to_numpy().ravel())
    cells = np.array([*map(str, values.tolist()), absent], object)[codes].reshape(wide.shape)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([*row, *[""] * (1 + wide.shape[1] - len(row))] for row in headings)
        file.writelines(
            f"{date:{dates}},{','.join(row)}\n"
            for date, row in zip(wide.index, cells.tolist(), strict=True)
        )
