"""From the three exports to the bonds of both periods (sections 4.1, 4.2 and 4.5)."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.attrition import Attrition
from firmfin.data.cleaning import require_unique_keys
from firmfin.data.ratings import best_rating, rating_label
from firmfin.data.steps import apply_steps
from firmfin.errors import InputError
from firmfin.papers.ordinal_rd.accounts import characteristics
from firmfin.papers.ordinal_rd.settings import Period, SampleRules
from firmfin.papers.ordinal_rd.source import ACCOUNTS, AGENCIES, BONDS, SPREADS
from firmfin.papers.ordinal_rd.variables import COVARIATES, PERIODS
from firmfin.tasks.declarations import SourceFile

_KINDS = {"convertible": "CONV", "callable": "CALL", "bullet": "AT MATURITY|BULLET|NORMAL"}
_YES, _NO = ["Y", "YES", "TRUE", "1"], ["N", "NO", "FALSE", "0"]


def build(
    bonds: pd.DataFrame, spreads: pd.DataFrame, accounts: pd.DataFrame, rules: Mapping[str, Any]
) -> dict[str, Any]:
    """`data` keeps bonds with incomplete accounts, since Tables 1 and D.1 describe them too."""
    settings = SampleRules.model_validate(rules)
    spreads = _keyed(spreads.dropna(subset="OAS"), SPREADS)
    accounts = _keyed(accounts, ACCOUNTS)
    terms = _bond_terms(_keyed(bonds, BONDS))
    terms["oas"] = _first_spread(terms, spreads, settings.spread_days)
    for column, other, file in (
        ("IQ_COMPANY_ID", accounts, ACCOUNTS),
        ("ID_ISIN", spreads, SPREADS),
    ):
        if not bonds[column].isin(other[column]).any():
            raise InputError(
                f"No {column} in {BONDS.name} is found in {file.name}. "
                "Use the same identifiers in both files."
            )

    samples, records, counts = [], [], {}
    for name in PERIODS:
        attrition = Attrition(terms, entity="issuer", start="Bonds in the file")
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

    shortest, longest = rules.maturity_years
    screens = {
        f"Issued from {period.first} to {period.last}": bonds["issued"].between(
            pd.Timestamp(period.first), pd.Timestamp(period.last)
        ),
        f"Denominated in {rules.currency}": _among(bonds["currency"], [rules.currency]),
        "Issuer in an eligible country": _among(bonds["country"], rules.countries),
        "Issuer not in an excluded industry": ~_among(bonds["industry"], rules.excluded_industries),
        f"Maturity of {shortest:g} to {longest:g} years": bonds["mat"].between(shortest, longest),
        "Other criteria of the programme met": bonds["other_criteria"],
    }
    eligible = bonds
    for step, mask in screens.items():
        eligible = keep(step, eligible, mask)
    fixed = keep("No variable coupon", eligible, ~_among(bonds["coupon"], rules.excluded_coupons))

    issuers = characteristics(
        accounts,
        fiscal_year=period.fiscal_year,
        age_year=rules.age_year,
        log_base=rules.size_log_base,
    )
    joined = fixed.join(issuers, on="issuer")
    anomalous = (
        (joined["cov"] > rules.max_coverage)
        | (joined["lev"] > rules.max_leverage)
        | (joined["solv"] < rules.min_solvency)
    )
    sample = keep("No anomalous coverage, leverage or solvency", joined, ~anomalous)
    sample = sample[["isin", "issuer", "group", "rating", "kind", "oas", *COVARIATES]]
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
        _require(bonds, "OTHER_CRITERIA_MET", _among(flags, [*_YES, *_NO]), "Y or N")
        other_criteria = ~_among(flags, _NO)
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
            "mat": (bonds["MATURITY"] - issued).dt.days / 365.25,
            "call": (kind == "callable").astype(float).where(option.notna()),
        }
    )


def _first_spread(terms: pd.DataFrame, spreads: pd.DataFrame, days: int) -> pd.Series:
    quotes = spreads.merge(terms[["isin", "issued"]], left_on="ID_ISIN", right_on="isin")
    timely = quotes[(quotes["DATE"] - quotes["issued"]).dt.days.between(0, days)]
    first = timely.sort_values("DATE").groupby("isin")["OAS"].first()
    return terms["isin"].map(first).astype(float)


def _require(bonds: pd.DataFrame, column: str, valid: pd.Series, wanted: str) -> None:
    wrong = bonds[bonds[column].notna() & ~valid]
    if len(wrong):
        raise InputError(
            f"{BONDS.name}: {column} must be {wanted}, but {wrong['ID_ISIN'].iloc[0]} has "
            f"{wrong[column].iloc[0]!r} ({len(wrong)} such rows). Recode the column."
        )


def _tidy(text: pd.Series) -> pd.Series:
    return text.astype("string").str.strip().str.upper()


def _among(text: pd.Series, values: Iterable[str]) -> pd.Series:
    return _tidy(text).isin([value.strip().upper() for value in values])
