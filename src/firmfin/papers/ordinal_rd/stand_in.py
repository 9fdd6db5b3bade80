"""Synthetic bonds, spreads and accounts, which are written in the vendors' layouts.

Issuers' ratios resemble Table 1. The best rating follows an ordered probit in the paper's seven
linear terms, and spreads follow its outcome model. Eligibility lowers the spread by `EFFECT`
during the programme, and by nothing before it. Every screen and exclusion has bonds to remove.
"""

import csv
from pathlib import Path

import numpy as np
import pandas as pd

from firmfin.data.ratings import LABELS
from firmfin.papers.ordinal_rd import vendor_sheets
from firmfin.papers.ordinal_rd.source import ACCOUNTS, AGENCIES, BONDS, ITEMS, SPREADS

EFFECT = -20.0
GROUPS = 420
# First issue date, days, bonds, and the coupon of a typical bond.
_PERIODS = (("2014-09-21", 536, 640, 2.7), ("2016-03-10", 570, 980, 2.2))
_PROGRAMME_START = pd.Timestamp(_PERIODS[1][0])
_BBB_MINUS = LABELS.index("BBB-") + 1
_NOT_AVAILABLE = "#N/A Field Not Applicable"

Generator = np.random.Generator


def write(folder: Path, seed: int) -> None:
    for name, rows in vendor_sheets.sheets(tidy_tables(seed)).items():
        with (folder / name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


def tidy_tables(seed: int) -> dict[str, pd.DataFrame]:
    generator = np.random.default_rng(seed)
    groups = _groups(generator)
    bonds = pd.concat(
        [_bonds(generator, groups, *period) for period in _PERIODS], ignore_index=True
    )
    bonds["isin"] = [f"XS{9_000_000_000 + number}" for number in bonds.index]
    tables = {
        BONDS.name: _bond_export(generator, bonds),
        SPREADS.name: _spread_export(generator, bonds),
        ACCOUNTS.name: _account_export(generator, groups),
    }
    millions = 50 * np.ceil(generator.lognormal(2.2, 0.5, len(bonds))).astype(int)
    tables[BONDS.name]["AMT_ISSUED"] = 10**6 * millions
    return tables


def _groups(generator: Generator) -> pd.DataFrame:
    """Corporate groups. One factor, strength, ties their ratios together."""
    strength = generator.standard_normal(GROUPS)

    def draw(loading: float) -> np.ndarray:
        return loading * strength + np.sqrt(1 - loading**2) * generator.standard_normal(GROUPS)

    lev = np.clip(0.36 + 0.18 * draw(-0.6), 0.03, 0.9)
    scale = draw(0.6)
    groups = pd.DataFrame(
        {
            "strength": strength,
            "prof": 0.098 + 0.085 * np.sinh(draw(0.3) + 0.25) - 0.02,
            "cf": 0.067 + 0.042 * np.sinh(draw(0.4)),
            "cov": 4.2 * np.exp(0.95 * draw(0.6)) - 0.7,
            "lev": lev,
            "solv": np.minimum(0.56 - 0.72 * lev + 0.12 * draw(0.0), 0.95 - lev),
            "size": 3.8 + np.where(scale < 0, 1.2, 0.85) * scale,
            "age": np.round(75 * generator.weibull(1.1, GROUPS)) + 3,
            "ltdebt": lev * generator.uniform(0.6, 0.98, GROUPS),
            "rating_error": draw(0.0),
            "spread_error": draw(0.0),
            "country": generator.choice(["DE", "FR", "IT", "NL", "ES", "LU", "BE", "FI"], GROUPS),
            "industry": generator.choice(["Utilities", "Autos", "Telecom", "Chemicals"], GROUPS),
            # A finance subsidiary issues; the group's own accounts are to be used.
            "through_subsidiary": generator.random(GROUPS) < 0.3,
        }
    )
    # The sign of coverage is that of EBIT.
    groups["cov"] = np.copysign(np.maximum(groups["cov"].abs(), 0.1), groups["prof"])
    groups.loc[11:19, "country"] = "GB"
    groups.loc[20:29, "industry"] = "Banking"
    return groups


def _bonds(
    generator: Generator, groups: pd.DataFrame, first: str, days: int, count: int, coupon: float
) -> pd.DataFrame:
    bonds = groups.iloc[generator.integers(GROUPS, size=count)].reset_index(names="group")
    noise = generator.standard_normal((3, count))
    issued = pd.Timestamp(first) + pd.to_timedelta(generator.integers(days, size=count), unit="D")
    years = np.round(np.exp(generator.normal(2.0, 0.45, count))).clip(2, 30)
    years[generator.random(count) < 0.01] = 60
    kind = generator.choice(["CALLABLE", "AT MATURITY", "CONVERTIBLE"], count, p=[0.59, 0.36, 0.05])
    call = kind == "CALLABLE"
    mat = np.minimum(years, 30)
    cpn = np.round(
        coupon * np.exp(-0.45 * bonds["strength"] + 0.2 * noise[0]) + 0.04 * (mat - 8), 3
    )
    cpn = cpn.clip(0, 9)

    index = -1.8 * cpn + 0.1 * mat + 1.5 * bonds["size"] + 3 * bonds["prof"] - 0.5 * call
    index += 0.04 * bonds["cov"] - 3 * bonds["ltdebt"]
    latent = index + 0.6 * bonds["rating_error"] + 0.8 * noise[1]
    # Agencies judge a coupon against those of its time.
    steps = np.floor((latent + 1.8 * (coupon - 2.2) - 0.3) / 1.7)
    notch = np.clip(_BBB_MINUS - steps, 4, 17).mask(generator.random(count) < 0.06)

    eligible = (notch <= _BBB_MINUS) & (issued >= _PROGRAMME_START)
    oas = 20 + 58 * cpn + 1.5 * cpn**2 - 2.5 * mat + 40 * bonds["lev"] + 12 * call
    oas += EFFECT * eligible + 9 * bonds["spread_error"] + 14 * noise[2]
    return bonds.assign(issued=issued, years=years, kind=kind, cpn=cpn, notch=notch, oas=oas)


def _bond_export(generator: Generator, bonds: pd.DataFrame) -> pd.DataFrame:
    count = len(bonds)
    maturity = bonds["issued"] + pd.to_timedelta(np.round(365.25 * bonds["years"]), unit="D")
    export = pd.DataFrame(
        {
            "ID_ISIN": bonds["isin"],
            "IQ_COMPANY_ID": _company_ids(bonds["group"], bonds["through_subsidiary"]),
            "CRNCY": np.where(generator.random(count) < 0.02, "USD", "EUR"),
            "CNTRY_OF_INCORPORATION": bonds["country"],
            "BICS_INDUSTRY": bonds["industry"],
            "ISSUE_DT": bonds["issued"],
            "MATURITY": maturity,
            "CPN": bonds["cpn"],
            "CPN_TYP": np.where(generator.random(count) < 0.008, "VARIABLE", "FIXED"),
            "MTY_TYP": bonds["kind"],
            "OTHER_CRITERIA_MET": np.where(generator.random(count) < 0.01, "N", "Y"),
        }
    )
    # One agency gives the best rating. Each other gives the same, a notch less, or none.
    leader = generator.choice(4, count, p=[0.45, 0.35, 0.17, 0.03])
    for agency, (column, share) in enumerate(zip(AGENCIES, (0.8, 0.8, 0.4, 0.05), strict=True)):
        other = (bonds["notch"] + generator.integers(2, size=count)).where(
            generator.random(count) < share
        )
        notches = bonds["notch"].where(leader == agency, other)
        export[column] = [_symbol(notch, column) for notch in notches]
    return export


def _symbol(notch: float, column: str) -> str:
    if np.isnan(notch):
        return "NR" if "_SP_" in column else _NOT_AVAILABLE
    label = LABELS[int(notch) - 1]
    grade, mark = label.rstrip("+-"), label.lstrip("ABC")
    if "MOODY" in column:
        letters = {"BBB": "Baa", "BB": "Ba", "CCC": "Caa"}.get(grade, grade.title())
        return letters + {"+": "1", "": "2", "-": "3"}[mark]
    return grade + {"+": "H", "": "", "-": "L"}[mark] if "DBRS" in column else label


def _spread_export(generator: Generator, bonds: pd.DataFrame) -> pd.DataFrame:
    """Three daily quotes a bond. Convertibles have none, and a few begin too late."""
    quoted = bonds[bonds["kind"] != "CONVERTIBLE"]
    delay = np.where(
        generator.random(len(quoted)) < 0.02, 12, generator.integers(4, size=len(quoted))
    )
    days = [
        pd.DataFrame(
            {
                "ID_ISIN": quoted["isin"],
                "DATE": quoted["issued"] + pd.to_timedelta(delay + day, unit="D"),
                "OAS": np.round(quoted["oas"] + day * generator.normal(0, 3, len(quoted)), 2),
            }
        )
        for day in range(3)
    ]
    return pd.concat(days).sort_values(["ID_ISIN", "DATE"])


def _account_export(generator: Generator, groups: pd.DataFrame) -> pd.DataFrame:
    """Fiscal 2014 and 2015 of each group, and a row with no accounts for each subsidiary."""
    groups = groups.copy()
    misrecorded = groups.index[groups["prof"] > 0][-11:]
    groups.loc[misrecorded[:4], "cov"] = 400.0
    groups.loc[misrecorded[4:9], "lev"] = 1.4
    groups.loc[misrecorded[9:], "solv"] = -1.5
    revenue = 10 ** groups["size"]
    assets = revenue * np.exp(generator.normal(0.5, 0.4, GROUPS))
    ebit = groups["prof"] * revenue
    latest = pd.DataFrame(
        {
            "IQ_COMPANY_ID": _company_ids(groups.index, False),
            "IQ_PARENT_ID": None,
            "FISCAL_YEAR": 2015,
            "IQ_YEAR_FOUNDED": (2017 - groups["age"]).astype("Int64"),
            "IQ_EBIT": ebit,
            "IQ_TOTAL_REV": revenue,
            "IQ_CASH_OPER": groups["cf"] * assets,
            "IQ_TOTAL_ASSETS": assets,
            "IQ_TOTAL_LIAB": (0.98 - groups["solv"]) * assets,
            "IQ_INTEREST_EXP": -ebit / groups["cov"],
            "IQ_TOTAL_DEBT": groups["lev"] * assets,
            "IQ_TOTAL_COMMON_EQUITY": groups["solv"] * assets,
            "IQ_LT_DEBT": groups["ltdebt"] * assets,
        }
    )
    gaps = {"IQ_CASH_OPER": 0.09, "IQ_YEAR_FOUNDED": 0.08, "IQ_INTEREST_EXP": 0.05}
    for column, share in gaps.items():
        latest[column] = latest[column].mask(generator.random(GROUPS) < share)
    latest.loc[generator.random(GROUPS) < 0.1, ITEMS] = np.nan
    earlier = latest.assign(FISCAL_YEAR=2014)
    earlier[ITEMS] *= generator.uniform(0.9, 1.05, (GROUPS, len(ITEMS)))
    owners = groups.index[groups["through_subsidiary"]]
    subsidiaries = pd.DataFrame(
        {
            "IQ_COMPANY_ID": _company_ids(owners, True),
            "IQ_PARENT_ID": _company_ids(owners, False),
            "FISCAL_YEAR": 2015,
        }
    )
    return pd.concat([earlier, latest, subsidiaries]).round(4)


def _company_ids(groups: pd.Series | pd.Index, subsidiary: pd.Series | bool) -> list[str]:
    return [f"IQ{900_000 + number}" for number in 2 * np.asarray(groups) + np.asarray(subsidiary)]
