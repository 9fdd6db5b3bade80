"""A synthetic Compustat annual export, in WRDS's layout and with its usual faults.

Under the default variable definitions and caps, and before standardising, investment is

    Inv = firm effect + year effect + Σ LOCATION·x + (0.06 + Σ SPREAD·x)·e,

where e is lognormal with median 0. The firm effect rises with the firm's usual cash flow, so a
regression that ignores it overstates the first rung.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from firmfin.estimators.common.arrays import Floats

YEARS = np.arange(1994, 2018)
FIRMS = 1300
LOCATION = {"CF": 0.08, "DEBT": 0.04, "EQUITY": 0.04, "MB": 0.015, "Cash": 0.1, "Lev": -0.1}
SPREAD = {"CF": 0.03}
_SKEW = 0.7


def true_coefficients(tau: float) -> dict[str, float]:
    """The slopes at quantile τ. Size has none, and EXTF has that of DEBT and EQUITY."""
    error = float(np.expm1(_SKEW * special.ndtri(tau)))
    return {name: slope + SPREAD.get(name, 0.0) * error for name, slope in LOCATION.items()}


def write(folder: Path, seed: int) -> None:
    export(seed).to_csv(folder / "compustat_annual.csv", index=False)


def export(seed: int, *, firms: int = FIRMS) -> pd.DataFrame:
    generator = np.random.default_rng(seed)
    items = {name: values.ravel() for name, values in _accounts(generator, firms).items()}
    data = pd.concat([_headers(generator, firms), pd.DataFrame(items).round(3)], axis=1)
    return _with_faults(generator, data)


def _ratios(generator: np.random.Generator, firms: int) -> dict[str, Floats]:
    """Each variable by firm and year. Issues have tails long enough for the caps to bind."""
    shape = (firms, len(YEARS))

    def persistent(between: float, within: float) -> Floats:
        return generator.normal(0, between, (firms, 1)) + generator.normal(0, within, shape)

    usual_flow = generator.uniform(0.2, 0.9, (firms, 1))
    ratios = {
        "CF": np.maximum(usual_flow + 0.3 * generator.standard_t(5, shape), -1.0),
        "DEBT": 0.03 + 0.2 * generator.standard_t(2, shape).clip(-6, None),
        "EQUITY": 0.15 * generator.standard_t(2, shape).clip(-6, None),
        "MB": 0.5 + np.exp(persistent(0.4, 0.35)),
        "Cash": special.expit(-2 + persistent(0.6, 0.5)),
        "Lev": 0.6 * special.expit(-0.5 + persistent(0.7, 0.5)),
    }
    capped = {name: values.clip(-5, 10 if name == "MB" else 5) for name, values in ratios.items()}
    firm_effect = 0.15 + 0.1 * usual_flow + generator.normal(0, 0.01, (firms, 1))
    year_effect = -0.002 * (YEARS - YEARS[0]) + 0.015 * np.cos(YEARS)
    location = sum(slope * capped[name] for name, slope in LOCATION.items())
    spread = 0.06 + sum(slope * capped[name] for name, slope in SPREAD.items())
    errors = np.expm1(_SKEW * generator.standard_normal(shape))
    investment = np.maximum(firm_effect + year_effect + location + spread * errors, 0.0)
    return {"Inv": investment, **ratios}


def _accounts(generator: np.random.Generator, firms: int) -> dict[str, Floats]:
    """Items in millions of dollars, from which the default definitions give `_ratios` back."""
    ratios = _ratios(generator, firms)
    shape = (firms, len(YEARS))
    growth = generator.normal(0.05, 0.12, shape).cumsum(axis=1)
    assets = np.exp(generator.normal(5.5, 1.6, (firms, 1)) + growth)
    fixed = assets * generator.uniform(0.15, 0.5, (firms, 1)) * generator.uniform(0.9, 1.1, shape)
    opening = np.column_stack([fixed[:, 0], fixed[:, :-1]])
    depreciation = opening * generator.uniform(0.1, 0.2, shape)
    rolled_over, bought_back = (opening * generator.exponential(m, shape) for m in (0.15, 0.03))
    debt = ratios["Lev"] * assets
    equity = np.maximum(0.9 * assets - debt, 0.55 * assets)
    price = np.exp(generator.normal(3, 0.5, shape)).round(2)
    income = ratios["CF"] * opening - depreciation
    return {
        "at": assets,
        "capx": ratios["Inv"] * opening,
        "ceq": equity,
        "che": ratios["Cash"] * assets,
        "csho": (ratios["MB"] * assets - assets + equity) / price,
        "dlc": 0.15 * debt,
        "dltis": rolled_over + opening * np.maximum(ratios["DEBT"], 0),
        "dltr": rolled_over + opening * np.maximum(-ratios["DEBT"], 0),
        "dltt": 0.85 * debt,
        "dp": depreciation,
        "ib": income,
        "oancf": income + depreciation + opening * generator.normal(0, 0.05, shape),
        "ppent": fixed,
        "prstkc": bought_back + opening * np.maximum(-ratios["EQUITY"], 0),
        "sale": assets * generator.uniform(0.6, 1.6, (firms, 1)),
        "sstk": bought_back + opening * np.maximum(ratios["EQUITY"], 0),
        "prcc_f": price,
    }


def _headers(generator: np.random.Generator, firms: int) -> pd.DataFrame:
    """Keys and descriptors, a row per firm and year."""
    firm = np.arange(firms).repeat(len(YEARS))
    year = np.tile(YEARS, firms)
    year_end = generator.choice(["12-31", "06-30", "09-30"], firms, p=[0.7, 0.2, 0.1])[firm]
    industries = [1311, 2834, 2911, 3571, 3674, 3714, 4512, 5311, 5812, 7372, 4911, 6020]
    canadian = (generator.random(firms) < 0.06)[firm]
    return pd.DataFrame(
        {
            "gvkey": [f"{1000 + 37 * number:06d}" for number in firm],
            "datadate": [f"{y}-{end}" for y, end in zip(year, year_end, strict=True)],
            "fyear": pd.array(year, "Int64"),
            "indfmt": "INDL",
            "consol": "C",
            "popsrc": "D",
            "datafmt": "STD",
            "conm": [f"SYNTHETIC {number}, INC" for number in firm],
            "curcd": np.where(canadian, "CAD", "USD"),
            "fic": np.where(canadian, "CAN", "USA"),
            "sic": generator.choice(industries, firms)[firm],
        }
    )


def _with_faults(generator: np.random.Generator, data: pd.DataFrame) -> pd.DataFrame:
    def some(share: float) -> NDArray[np.bool_]:
        return generator.random(len(data)) < share

    # Late entry, early exit and gaps.
    firms = len(data) // len(YEARS)
    entry, last = (generator.integers(-margin, 12, firms).repeat(len(YEARS)) for margin in (60, 50))
    listed = data["fyear"].between(YEARS[0] + entry, YEARS[-1] - last).to_numpy(bool)
    data = data[listed & ~some(0.002)].copy()

    items = list(data.columns[data.columns.get_loc("at") :])
    for item in ("capx", "dltis", "dltr", "prcc_f", "prstkc", "sstk"):
        data.loc[some(0.003), item] = np.nan
    data.loc[some(0.001), "ppent"] = 0.0
    empty = some(0.002)
    data.loc[empty, items] = np.nan
    data.loc[empty & some(0.5), "fyear"] = pd.NA

    # Second rows for a firm-year: bank format, restated summary, parent alone, moved year-end.
    financial = data[data["sic"] == 6020].assign(indfmt="FS", capx=np.nan)
    restated = data[some(0.05)].assign(
        datafmt="SUMM_STD", at=lambda rows: (1.1 * rows["at"]).round(3)
    )
    moved = data[some(0.002) & data["datadate"].str.endswith("12-31")]
    moved = moved.assign(datadate=moved["datadate"].str.replace("12-31", "06-30"), capx=0.0)
    parents = data.iloc[::200].assign(consol="N", ppent=lambda rows: (rows["ppent"] / 2).round(3))
    rows = pd.concat([data, financial, restated, parents, moved])
    is_active = rows.groupby("gvkey")["fyear"].transform("max").eq(YEARS[-1]).fillna(False)
    # WRDS puts the status and the company's descriptors after the items, and prices among them.
    rows = rows.assign(costat=np.where(is_active, "A", "I"))
    trailing = ["costat", "prcc_f", "fic", "sic"]
    rows = rows[[*rows.columns.drop(trailing), *trailing]]
    return rows.sort_values(["gvkey", "datadate"], kind="stable", ignore_index=True)
