"""A synthetic panel with the columns of invest1993.rda that the example studies use."""

from pathlib import Path

import numpy as np
import pandas as pd
import rdata

FIRMS, FIRST_YEAR, YEARS = 400, 1960, 32
# Debt issued, as a share of lagged capital, per unit of investment and of cash flow.
DEBT_ON_INVESTMENT, DEBT_ON_CASH_FLOW = 0.5, -0.15


def write_stand_in(folder: Path, seed: int) -> None:
    rdata.write_rda(
        folder / "invest1993.rda", {"invest1993": synthetic_panel(seed)}, compression="gzip"
    )


def synthetic_panel(seed: int) -> pd.DataFrame:
    generator = np.random.default_rng(seed)

    def noise(scale: float, *, by_firm: float = 0.0, by_year: float = 0.0) -> np.ndarray:
        shapes = ((FIRMS, YEARS), (FIRMS, 1), (1, YEARS))
        scales = (scale, by_firm, by_year)
        return np.sum(np.broadcast_arrays(*map(generator.normal, (0, 0, 0), scales, shapes)), 0)

    investment = 0.09 * np.exp(noise(0.4, by_firm=0.2, by_year=0.1))
    cash_flow = 0.22 + noise(0.1, by_firm=0.08, by_year=0.02)
    growth = noise(0.08, by_year=0.01) + 0.03
    capital = 60 * np.exp(generator.normal(0, 1.5, (FIRMS, 1)) + growth.cumsum(axis=1))
    lagged_capital = capital / np.exp(growth)
    issued = DEBT_ON_INVESTMENT * investment + DEBT_ON_CASH_FLOW * cash_flow + noise(0.04)
    debt = 0.3 * lagged_capital[:, :1] + (issued * lagged_capital).cumsum(axis=1)
    value = 0.9 * np.exp(noise(0.3, by_firm=0.4, by_year=0.15))
    shares = 80 * capital[:, :1] * np.exp(np.abs(noise(0.015)).cumsum(axis=1))
    panel = pd.DataFrame(
        {
            "cusip": np.repeat(1000.0 + 7 * np.arange(FIRMS), YEARS),
            "year": np.tile(FIRST_YEAR + np.arange(YEARS, dtype=float), FIRMS),
            "pricef": (1000 * value * capital / shares).ravel(),
            "inva": investment.ravel(),
            "cfa": cash_flow.ravel(),
            "debta": (debt / capital).ravel(),
            "netcap": capital.ravel(),
            "vala": value.ravel(),
            # The real file codes a missing number of shares as zero.
            "sharef": np.where(generator.random((FIRMS, YEARS)) < 0.05, 0, shares).ravel(),
        }
    )
    entry = np.repeat(generator.integers(-12, 20, FIRMS), YEARS)
    return panel[panel["year"] - FIRST_YEAR >= entry].reset_index(drop=True)
