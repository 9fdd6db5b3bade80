"""From the three exports to the bonds of both periods (sections 4.1, 4.2 and 4.5)."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from firmfin.data.attrition import Attrition
from firmfin.data.steps import apply_steps
from firmfin.errors import InputError
from firmfin.papers.ordinal_rd.accounts import characteristics
from firmfin.papers.ordinal_rd.exports import among, bond_table, company_table, joined
from firmfin.papers.ordinal_rd.settings import Period, SampleRules
from firmfin.papers.ordinal_rd.source import ACCOUNTS, BONDS
from firmfin.papers.ordinal_rd.variables import COVARIATES, PERIODS


def build(
    bonds: pd.DataFrame, spreads: pd.DataFrame, accounts: pd.DataFrame, rules: Mapping[str, Any]
) -> dict[str, Any]:
    """`data` keeps bonds with incomplete accounts, since Tables 1 and D.1 describe them too."""
    settings = SampleRules.model_validate(rules)
    terms = bond_table(bonds, spreads, accounts, settings.spread_days)
    accounts = company_table(accounts)
    unidentified = bonds["ID_ISIN"].isna().sum()
    start = "Bonds in the file" + (f", less {unidentified:,} with no ISIN" if unidentified else "")

    samples, records, counts = [], [], {}
    for name in PERIODS:
        attrition = Attrition(terms, entity="issuer", start=start)
        sample, counts[name] = _period(
            terms, accounts, getattr(settings, name), settings, attrition
        )
        if name == "programme" and sample.empty:
            emptied = attrition.table().query("rows == 0")["step"].iloc[0]
            raise InputError(
                f"{BONDS.name}: no bond of the programme period passes the step {emptied!r}. "
                "Check that column, or change papers.ordinal_rd.application.sample."
            )
        samples.append(sample.assign(period=name))
        records.append(attrition.table().assign(period=name))
    return {
        "data": pd.concat(samples, ignore_index=True),
        "attrition": pd.concat(records, ignore_index=True),
        "counts": counts,
    }


def _period(
    bonds: pd.DataFrame,
    accounts: pd.DataFrame,
    period: Period,
    rules: SampleRules,
    attrition: Attrition,
) -> tuple[pd.DataFrame, dict[str, int]]:
    def keep(step: str, rows: pd.DataFrame, mask: pd.Series) -> pd.DataFrame:
        rows = rows[mask.reindex(rows.index)]
        attrition.record(step, rows)
        return rows

    issuers = characteristics(
        accounts,
        fiscal_year=period.fiscal_year,
        age_year=rules.age_year,
        log_base=rules.size_log_base,
    )
    bonds = joined(bonds, issuers, ACCOUNTS, "issuer")
    shortest, longest = rules.maturity_years
    screens = {
        f"Issued from {period.first} to {period.last}": bonds["issued"].between(
            pd.Timestamp(period.first), pd.Timestamp(period.last)
        ),
        f"Denominated in {rules.currency}": among(bonds["currency"], [rules.currency]),
        "Issuer in an eligible country": among(bonds["country"], rules.countries),
        "Issuer not in an excluded industry": ~among(bonds["industry"], rules.excluded_industries),
        f"Maturity of {shortest:g} to {longest:g} years": bonds["mat"].between(shortest, longest),
        "Other criteria of the programme met": bonds["other_criteria"],
    }
    eligible = bonds
    for step, mask in screens.items():
        eligible = keep(step, eligible, mask)
    fixed = keep("No variable coupon", eligible, ~among(bonds["coupon"], rules.excluded_coupons))

    anomalous = (
        (fixed["cov"] > rules.max_coverage)
        | (fixed["lev"] > rules.max_leverage)
        | (fixed["solv"] < rules.min_solvency)
    )
    sample = keep("No anomalous coverage, leverage or solvency", fixed, ~anomalous)
    sample = sample[["isin", "issuer", "group", "rating", "kind", "amount", "oas", *COVARIATES]]
    if rules.clean and len(sample):
        sample = apply_steps(sample, rules.clean, entity="isin", time=None, attrition=attrition)

    complete = keep("Every covariate known", sample, sample[COVARIATES].notna().all(axis=1))
    rated = keep("Rated (the probit's sample)", complete, complete["rating"].notna())
    keep("With a spread", rated, rated["oas"].notna())
    counts = {
        "eligible": len(eligible),
        "variable_coupon": len(eligible) - len(fixed),
        "anomalous": int(anomalous.sum()),
    }
    return sample, counts
