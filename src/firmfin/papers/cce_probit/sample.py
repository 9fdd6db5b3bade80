"""From the raw files to a panel of firms and months."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.attrition import Attrition
from firmfin.data.cleaning import in_industries, month_start, require_unique_keys, to_months
from firmfin.data.joins import merge
from firmfin.data.ratings import rating_notch
from firmfin.data.steps import apply_steps
from firmfin.errors import FirmfinWarning, InputError
from firmfin.papers.cce_probit.macro import MACRO_SERIES
from firmfin.papers.cce_probit.source import ACCOUNTS, BOND, FILES, FIRM, RATING_SCALE, TICKER

KEYS = ["firm", "month"]
SCREENED_COLUMNS = {
    "country": "CNTRY_OF_DOMICILE",
    "currency": "CRNCY",
    "coupon": "CPN_TYP",
    "collateral": "COLLAT_TYP",
    "redemption": "MTY_TYP",
    "callable": "CALLABLE",
}
_NOT_LONG_TERM = r"\bST\b|short|outlook"


def build(
    raw: Mapping[str, pd.DataFrame],
    *,
    first: str,
    last: str,
    screens: Mapping[str, Sequence[str]],
    yields_from: str,
    accounts_delay: int,
    accounts_carry: int,
    clean: Sequence[Mapping[str, Any]],
) -> dict[str, pd.DataFrame]:
    """`data` has a row per firm and month, and `issues` a row per bond issued in those months."""
    with _naming("issuers"):
        issuers = _issuers(raw["issuers"])
    with _naming("bonds"):
        require_unique_keys(raw["bonds"], [BOND])
        bonds = raw["bonds"].rename(columns={FIRM: "firm"})
        bond_attrition = Attrition(bonds, entity="firm", start="Bonds in the file")
        bonds = bonds.dropna(subset=[BOND, "firm", "ISSUE_DT"])
        bonds = merge(bonds, issuers, "firm", how="inner", name=FILES["issuers"].name)
        _record(bond_attrition, "With an identifier, an issue date and a listed issuer", bonds)
        screened = _screened(bonds, screens, bond_attrition)
        issues = screened.assign(month=month_start(screened["ISSUE_DT"]))
        issues = issues.loc[issues["month"].between(first, last), [*KEYS, "sector"]]
        _record(bond_attrition, f"Issued from {first} to {last}", issues)
    with _naming("yields"):
        panel = _issuer_yields(raw["yields"], screened if yields_from == "screened" else bonds)
        attrition = Attrition(panel, entity="firm", start="Months with a yield, or just after one")
        panel = panel[panel["month"].between(first, last)]
        _record(attrition, f"From {first} to {last}", panel)

    panel = merge(panel, issuers, "firm", columns="sector")
    counts = (
        issues.groupby(KEYS).size().reindex(pd.MultiIndex.from_frame(panel[KEYS]), fill_value=0)
    )
    panel = panel.assign(issues=counts.to_numpy(), issued=(counts.to_numpy() > 0).astype(int))
    with _naming("accounts"):
        accounts = _by_company(raw["accounts"], raw["issuers"])
        accounts = _monthly_accounts(accounts, accounts_delay, accounts_carry)
        panel = _joined(panel, accounts, KEYS, "accounts", attrition)
    with _naming("ratings"):
        panel = _with_ratings(panel, _by_company(raw["ratings"], raw["issuers"]), attrition)
    for name, monthly in MACRO_SERIES.items():
        with _naming(name):
            panel = _joined(panel, monthly(raw[name]), ["month"], name, attrition)
    panel = panel.sort_values(KEYS, ignore_index=True)
    return {
        "data": apply_steps(panel, clean, entity="firm", time="month", attrition=attrition),
        "issues": issues.sort_values(KEYS),
        "attrition": attrition.table(),
        "bond_attrition": bond_attrition.table(),
    }


@contextmanager
def _naming(file: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{FILES[file].name}: {error}") from None


def _record(attrition: Attrition, step: str, rows: pd.DataFrame) -> None:
    if rows.empty:
        raise InputError(
            f"No row is left after this step: {step}. Check the file's identifiers and dates, and "
            "papers.cce_probit.application.sample in the config."
        )
    attrition.record(step, rows)


def _issuers(raw: pd.DataFrame) -> pd.DataFrame:
    raw = raw.dropna(subset=FIRM)
    require_unique_keys(raw.drop(columns=TICKER, errors="ignore").drop_duplicates(), [FIRM])
    codes = raw["NACE_CODE"]
    sectors = {
        "financial": in_industries(codes, ["financials"], scheme="nace"),
        "primary": in_industries(codes, ["agriculture", "mining"], scheme="nace"),
        "other": codes.notna(),
    }
    sector = np.select(list(sectors.values()), list(sectors), "unknown")
    issuers = raw.rename(columns={FIRM: "firm"}).assign(sector=sector)
    return issuers.drop(columns=TICKER, errors="ignore").drop_duplicates("firm")


def _by_company(table: pd.DataFrame, issuers: pd.DataFrame) -> pd.DataFrame:
    """With the company's number wherever a row has the ticker that the issuers' file gives it."""
    if TICKER not in issuers:
        return table

    def bare(tickers: pd.Series) -> pd.Series:
        return tickers.astype("str").str.upper().str.removesuffix(" EQUITY").str.strip()

    links = issuers[[TICKER, FIRM]].dropna()
    links = links.assign(**{TICKER: bare(links[TICKER])}).drop_duplicates()
    # A ticker that several issuers share does not say whose row it is.
    companies = links.drop_duplicates(TICKER, keep=False).set_index(TICKER)[FIRM]
    named = table[FIRM].where(~table[FIRM].isin(issuers[FIRM]))
    return table.assign(**{FIRM: bare(named).map(companies).fillna(table[FIRM])}).drop_duplicates()


def _screened(
    bonds: pd.DataFrame, screens: Mapping[str, Sequence[str]], attrition: Attrition
) -> pd.DataFrame:
    for screen, column in SCREENED_COLUMNS.items():
        if accepted := [value.strip().upper() for value in screens[screen]]:
            values = bonds[column].astype("str").str.strip().str.upper()
            if not values.isin(accepted).any():
                raise InputError(
                    f"No bond left has a {column} among {accepted}; the commonest values are "
                    f"{values.value_counts().index[:5].tolist()}. List yours in the config, "
                    f"under papers.cce_probit.application.sample.screens.{screen}."
                )
            bonds = bonds[values.isin(accepted)]
            attrition.record(f"{screen.capitalize()}: {' or '.join(accepted)}", bonds)
    return bonds


def _issuer_yields(quotes: pd.DataFrame, bonds: pd.DataFrame) -> pd.DataFrame:
    """The median over an issuer's bonds of each one's last yield in the month.

    The month after a yield has a row too, because an issue in it has a lagged yield.
    """
    quotes = quotes.dropna()
    quotes = merge(
        quotes,
        bonds,
        BOND,
        how="inner",
        columns=list(bonds.filter(["firm", "MATURITY"])),
        name=FILES["bonds"].name,
    )
    quotes = _before_maturity(quotes)
    monthly = to_months(quotes, "RY", date="DATE", entity=BOND, frequency="month")
    monthly = merge(monthly, bonds, BOND, columns="firm").rename(columns={"DATE": "month"})
    yields = monthly.groupby(KEYS)["RY"].median().rename("bond_yield").reset_index()
    following = yields[KEYS].assign(month=yields["month"] + pd.DateOffset(months=1))
    return pd.concat([yields, following]).drop_duplicates(KEYS)


def _before_maturity(quotes: pd.DataFrame) -> pd.DataFrame:
    """Datastream repeats a bond's last yield for as long as the request runs."""
    maturities = quotes.get("MATURITY")
    if maturities is None or maturities.isna().all():
        return quotes
    if pd.api.types.is_datetime64_any_dtype(maturities):
        return quotes[~(quotes["DATE"] > maturities)]
    warnings.warn(
        f"MATURITY in {FILES['bonds'].name} does not hold dates, so any yields that follow a "
        "bond's maturity are kept.",
        FirmfinWarning,
        stacklevel=1,
    )
    return quotes


def _monthly_accounts(raw: pd.DataFrame, delay: int, carry: int) -> pd.DataFrame:
    monthly = to_months(
        raw, list(ACCOUNTS), date="DATE", entity=FIRM, frequency="month", delay=delay, carry=carry
    )
    return monthly.rename(columns={FIRM: "firm", "DATE": "month", **ACCOUNTS})


def _with_ratings(panel: pd.DataFrame, raw: pd.DataFrame, attrition: Attrition) -> pd.DataFrame:
    """The rating in force at each month's end. A withdrawal ends the one before it."""
    actions = _one_scale(raw.dropna(subset=[FIRM, "DATE"]))
    if actions.empty:
        return panel.assign(rating=np.nan)
    notches = rating_notch(actions["RATING"])
    ratings = actions[[FIRM, "DATE"]].assign(rating=notches).drop_duplicates()
    require_unique_keys(ratings, [FIRM, "DATE"])
    return merge(
        panel.assign(month_end=panel["month"] + pd.DateOffset(months=1, seconds=-1)),
        ratings,
        {"firm": FIRM},
        columns="rating",
        as_of=("month_end", "DATE"),
        name="the ratings",
        attrition=attrition,
        label="With the latest rating",
    ).drop(columns="month_end")


def _one_scale(actions: pd.DataFrame) -> pd.DataFrame:
    """Of a list that mixes agencies or types of rating, the commonest long-term kind."""
    kinds = actions.filter(RATING_SCALE).fillna("").astype("str")
    if kinds.empty or len(kinds.drop_duplicates()) == 1:
        return actions
    kind = kinds.agg(" ".join, axis=1)
    counts = kind[~kind.str.contains(_NOT_LONG_TERM, case=False)].value_counts().sort_index()
    if counts.empty:
        raise InputError("No row has a long-term rating. Request LT Local Issuer Credit.")
    used = kind == counts.idxmax()
    warnings.warn(
        f"{FILES['ratings'].name} mixes kinds of rating. The {used.sum()} rows of "
        f"{counts.idxmax()!r} are used, and {(~used).sum()} others are not.",
        FirmfinWarning,
        stacklevel=1,
    )
    return actions[used]


def _joined(
    panel: pd.DataFrame, other: pd.DataFrame, keys: list[str], name: str, attrition: Attrition
) -> pd.DataFrame:
    label = f"With {name.replace('_', ' ')}"
    other = other.dropna(how="all", subset=other.columns.difference(keys))
    if other.empty:
        raise InputError("No row has a usable value. Check the file's columns.")
    return merge(panel, other, keys, name="this file", attrition=attrition, label=label)
