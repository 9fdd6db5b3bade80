"""From Capital IQ's export to each issuer's nine characteristics (section 4.2)."""

import pandas as pd

from firmfin.data.cleaning import log, ratio
from firmfin.data.reshaping import one_per_key
from firmfin.errors import InputError
from firmfin.papers.ordinal_rd.source import ACCOUNTS, ITEMS


def characteristics(
    accounts: pd.DataFrame, *, fiscal_year: int, age_year: int, log_base: float
) -> pd.DataFrame:
    """A row per `issuer`: the `group` whose accounts stand for it, and that group's ratios."""
    reported = accounts[accounts["FISCAL_YEAR"] == fiscal_year].dropna(subset=ITEMS, how="all")
    if reported.empty:
        raise InputError(
            f"{ACCOUNTS.name} has no accounts for fiscal year {fiscal_year}. Add them, or change "
            "fiscal_year under papers.ordinal_rd.application.sample."
        )
    reported = reported.set_index("IQ_COMPANY_ID")
    group = _highest_reporting(_parents(accounts, fiscal_year), set(reported.index))
    items = reported.loc[group].set_axis(group.index)
    assets, ebit, cash = items["IQ_TOTAL_ASSETS"], items["IQ_EBIT"], items["IQ_CASH_OPER"]
    columns = {
        "group": group,
        "prof": ratio(ebit, items["IQ_TOTAL_REV"]),
        "cf": ratio(cash, assets),
        "liq": ratio(cash, items["IQ_TOTAL_LIAB"]),
        # Exports differ on whether an expense is negative.
        "cov": ratio(ebit, items["IQ_INTEREST_EXP"].abs()),
        "lev": ratio(items["IQ_TOTAL_DEBT"], assets),
        "solv": ratio(items["IQ_TOTAL_COMMON_EQUITY"], assets),
        "size": log(items["IQ_TOTAL_REV"], base=log_base),
        "age": age_year - items["IQ_YEAR_FOUNDED"].astype(float),
        "ltdebt": ratio(items["IQ_LT_DEBT"], assets),
    }
    return pd.DataFrame(columns).rename_axis("issuer").reset_index()


def _parents(accounts: pd.DataFrame, fiscal_year: int) -> dict[str, str | None]:
    """Each company's parent, from its row nearest to the fiscal year."""
    gap = (accounts["FISCAL_YEAR"] - fiscal_year).abs()
    nearest = one_per_key(
        accounts.assign(gap=gap), ["IQ_COMPANY_ID"], [("gap", "first"), ("FISCAL_YEAR", "first")]
    )
    companies, parents = nearest["IQ_COMPANY_ID"], nearest["IQ_PARENT_ID"]
    if "IQ_COMPANY_NAME" in nearest:
        parents = _ids_for_names(parents, companies.set_axis(nearest["IQ_COMPANY_NAME"]))
    return {
        company: None if pd.isna(parent) or parent == company else parent
        for company, parent in zip(companies, parents, strict=True)
    }


def _ids_for_names(parents: pd.Series, ids: pd.Series) -> pd.Series:
    """A screening report gives a parent's name, and not its id."""
    ids = ids[ids.index.isin(parents[~parents.isin(ids)].dropna())]
    if ids.index.has_duplicates:
        name = ids.index[ids.index.duplicated()][0]
        raise InputError(
            f"{ACCOUNTS.name}: the parent {name!r} could be {' or '.join(ids[name])}. "
            "Export the parents' ids, or delete the company that is not meant."
        )
    return parents.map(ids).fillna(parents)


def _highest_reporting(parents: dict[str, str | None], reporting: set[str]) -> pd.Series:
    highest = {}
    for company in parents:
        chain = [company]
        while (parent := parents.get(chain[-1])) is not None:
            if parent in chain:
                raise InputError(
                    f"{ACCOUNTS.name}: IQ_PARENT_ID runs in a circle, "
                    f"{' → '.join([*chain, parent])}. Leave the ultimate parent's cell empty."
                )
            chain.append(parent)
        if with_accounts := [member for member in chain if member in reporting]:
            highest[company] = with_accounts[-1]
    return pd.Series(highest, dtype="str")
