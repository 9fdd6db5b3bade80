"""Synthetic raw files of about the paper's size, with a known effect of yields on issuance.

A firm issues in month t if

    αᵢ + βᵢ yieldᵢ,ₜ₋₁ + κᵢ demandₜ₋₁ + γ leverageₜ + ε > 0,

with standard normal ε and mean βᵢ = `YIELD_EFFECT`. Size has no effect. The demand for funds is
in no file. It raises both issuance and yields, which biases a naive estimate upwards.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.data.ratings import LABELS
from firmfin.estimators.common.arrays import Floats
from firmfin.papers.cce_probit.exports import write_exports
from firmfin.papers.cce_probit.source import BOND, FIRM

YIELD_EFFECT = -0.2
FIRMS = 1040
MONTH_ENDS = pd.date_range("1988-01-31", "2015-12-31", freq="ME")

_YEARS = np.asarray(MONTH_ENDS.year + MONTH_ENDS.month / 12)
_NACE_SHARES = {
    "64.19": 0.17,
    "65.12": 0.08,
    "06.10": 0.07,
    "01.11": 0.01,
    "20.14": 0.25,
    "35.11": 0.15,
    "47.11": 0.15,
    "61.10": 0.12,
}
_ELIGIBLE = {
    "CRNCY": "USD",
    "CPN_TYP": "FIXED",
    "COLLAT_TYP": "SR UNSECURED",
    "MTY_TYP": "AT MATURITY",
    "CALLABLE": "N",
}
_INELIGIBLE = {
    "CRNCY": "EUR",
    "CPN_TYP": "FLOATING",
    "COLLAT_TYP": "SECURED",
    "MTY_TYP": "SINKABLE",
    "CALLABLE": "Y",
}


@dataclass(frozen=True)
class _Economy:
    """Monthly series."""

    funds_rate: Floats
    fed_notes: Floats
    leverage: Floats
    demand: Floats

    @property
    def base_yield(self) -> Floats:
        return 4.0 + 0.5 * self.funds_rate


def write(folder: Path, seed: int) -> None:
    write_exports(folder, raw_tables(seed))


def raw_tables(seed: int, firms: int = FIRMS) -> dict[str, pd.DataFrame]:
    """Each file's content, with a row per record."""
    rng = np.random.default_rng(seed)
    economy = _economy(rng)
    issuers = pd.DataFrame(
        {
            FIRM: (100_000 + np.arange(firms)).astype(str),
            "CNTRY_OF_DOMICILE": rng.choice(["US", "CA"], firms, p=[0.97, 0.03]),
            "NACE_CODE": rng.choice(list(_NACE_SHARES), firms, p=list(_NACE_SHARES.values())),
        }
    )
    ids, financial = issuers[FIRM].to_numpy(), issuers["NACE_CODE"].isin(["64.19", "65.12"])
    notches = rng.normal(8, 2.5, (firms, 1)) + 1.2 * _persistent(rng, firms, 0.99)
    own_yield = rng.normal(1, 0.2, (firms, 1)) * economy.demand + 0.7 * _persistent(rng, firms, 0.8)
    yields = economy.base_yield + 0.2 * (notches - 8) + 0.8 * own_yield
    yields = np.maximum(yields, 0.2)

    firm, month = _issues(rng, economy, yields, financial.to_numpy())
    bonds = _bonds(rng, ids[firm], month)
    return {
        "issuers": issuers,
        "bonds": pd.concat([bonds, _ineligible_bonds(rng, ids)], ignore_index=True),
        "yields": _quotes(rng, bonds[BOND].to_numpy(), yields, firm, month),
        "accounts": _accounts(rng, ids),
        "ratings": _rating_actions(rng, ids, notches),
        **_fred_tables(economy),
    }


def _persistent(rng: np.random.Generator, count: int, persistence: float) -> Floats:
    """(count, months) first-order autoregressions with variance 1."""
    values = rng.standard_normal((len(MONTH_ENDS), count))
    for t in range(1, len(values)):
        values[t] = persistence * values[t - 1] + np.sqrt(1 - persistence**2) * values[t]
    return values.T


def _economy(rng: np.random.Generator) -> _Economy:
    policy, purchases, dealers = _persistent(rng, 3, 0.9)
    rate = np.interp(
        _YEARS, [1989, 1993, 1995, 2001, 2003, 2007, 2009], [9, 3, 5.5, 6, 1, 5.2, 0.15]
    )
    buying = np.where(_YEARS > 2009, 20_000 + 15_000 * purchases, 1500 + 1000 * purchases)
    leverage = np.interp(_YEARS, [1988, 2008, 2010], [18, 35, 22]) + 2 * dealers
    return _Economy(
        funds_rate=rate * np.exp(0.1 * policy),
        fed_notes=100_000 + buying.cumsum(),
        # Observed at quarter ends, and constant until the next.
        leverage=np.r_[leverage[:2], leverage[2::3].repeat(3)[:-2]],
        demand=_persistent(rng, 1, 0.5)[0],
    )


def _issues(
    rng: np.random.Generator, economy: _Economy, yields: Floats, financial: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The firm and month of each bond. A firm enters with its first."""
    firms, months = yields.shape
    propensity = rng.normal(-2.76, 0.65, (firms, 1)) + 0.25 * financial[:, None]
    relative = yields - yields.mean(axis=1, keepdims=True)
    lagged = rng.normal(YIELD_EFFECT, 0.05, (firms, 1)) * relative
    lagged += rng.normal(0.45, 0.05, (firms, 1)) * economy.demand
    index = propensity + np.roll(lagged, 1, axis=1) + 0.02 * (economy.leverage - 25)
    entry = rng.triangular(0, 0.55 * months, months, (firms, 1)).astype(int)
    time = np.arange(months)
    issued = (time == entry) | ((time > entry) & (index + rng.standard_normal(index.shape) > 0))
    firm, month = np.nonzero(issued)
    tranches = 1 + rng.poisson(0.3 * financial[firm])
    return firm.repeat(tranches), month.repeat(tranches)


def _bonds(
    rng: np.random.Generator, issuers: np.ndarray, months: NDArray[np.intp], prefix: str = "XA"
) -> pd.DataFrame:
    days_earlier = pd.to_timedelta(rng.integers(0, 28, len(months)), "D")
    codes = [f"{prefix}{number:010d}" for number in range(len(months))]
    dates = MONTH_ENDS[months] - days_earlier
    return pd.DataFrame({BOND: codes, FIRM: issuers, "ISSUE_DT": dates, **_ELIGIBLE})


def _ineligible_bonds(rng: np.random.Generator, ids: np.ndarray) -> pd.DataFrame:
    """Each fails one screen."""
    bonds = _bonds(rng, rng.permutation(ids), rng.integers(0, len(MONTH_ENDS), len(ids)), "XB")
    for position, (column, value) in enumerate(_INELIGIBLE.items()):
        bonds.loc[position :: len(_INELIGIBLE), column] = value
    return bonds


def _quotes(
    rng: np.random.Generator,
    codes: np.ndarray,
    yields: Floats,
    firm: NDArray[np.intp],
    issued: NDArray[np.intp],
) -> pd.DataFrame:
    """Each bond's month-end yields until it matures: its issuer's, within a few basis points."""
    lives = np.minimum(12 * rng.choice([2, 3, 5, 7], len(codes)), len(MONTH_ENDS) - issued)
    bond = np.arange(len(codes)).repeat(lives)
    month = issued[bond] + np.arange(len(bond)) - (lives.cumsum() - lives)[bond]
    quoted = yields[firm[bond], month] + rng.normal(0, 0.03, len(bond))
    return pd.DataFrame({BOND: codes[bond], "DATE": MONTH_ENDS[month], "RY": quoted.round(3)})


def _accounts(rng: np.random.Generator, ids: np.ndarray) -> pd.DataFrame:
    """Quarterly, in millions of dollars."""
    shape = (len(ids), len(MONTH_ENDS))
    log_assets = rng.normal(9.3, 0.8, (len(ids), 1)) + 0.04 * (_YEARS - 2005)
    assets = np.exp(log_assets + 0.25 * _persistent(rng, len(ids), 0.95))[:, 2::3]
    debt = assets * rng.uniform(0.2, 0.5, (len(ids), 1))
    current = debt * rng.beta(4, 12, shape)[:, 2::3]
    return pd.DataFrame(
        {
            FIRM: ids.repeat(assets.shape[1]),
            "DATE": np.tile(MONTH_ENDS[2::3], len(ids)),
            "BS_TOT_ASSET": assets.ravel().round(1),
            "BS_ST_BORROW": current.ravel().round(1),
            "SHORT_AND_LONG_TERM_DEBT": debt.ravel().round(1),
        }
    )


def _rating_actions(rng: np.random.Generator, ids: np.ndarray, notches: Floats) -> pd.DataFrame:
    """A row for each change at a yearly review. One firm in seven is never rated."""
    reviewed = notches[:, ::12].round().clip(1, len(LABELS) - 1).astype(int)
    rated = rng.random((len(ids), 1)) > 1 / 7
    firm, year = np.nonzero(rated & (np.diff(reviewed, prepend=0) != 0))
    symbols = np.array(LABELS)[reviewed[firm, year] - 1]
    return pd.DataFrame({FIRM: ids[firm], "DATE": MONTH_ENDS[12 * year], "RATING": symbols})


def _fred_tables(economy: _Economy) -> dict[str, pd.DataFrame]:
    """Daily, weekly and quarterly series. FRED dates a quarter by its first day."""

    def table(frequency: str, offset: int = 0, **series: Floats) -> pd.DataFrame:
        dates = pd.date_range(MONTH_ENDS[0].replace(day=1), MONTH_ENDS[-1], freq=frequency)
        month = MONTH_ENDS.searchsorted(dates) + offset
        values = {name: monthly[month].round(2) for name, monthly in series.items()}
        return pd.DataFrame({"observation_date": dates, **values})

    assets = np.linspace(300_000, 3_000_000, len(MONTH_ENDS))
    return {
        "funds_rate": table("D", DFF=economy.funds_rate),
        "fed_notes": table("W-WED", WSHONBNL=economy.fed_notes),
        "dealers": table(
            "QS",
            offset=2,
            BOGZ1FL664090005Q=assets,
            BOGZ1FL664190005Q=assets * (1 - 1 / economy.leverage),
        ),
    }
