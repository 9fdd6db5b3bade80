"""A simulated panel of events, with its true marginal effect."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from firmfin.estimators.common.arrays import Floats

SLOPE = -0.5
_PERSISTENCE = 0.5
_SKEW = 0.4
_DEGREES = 5
_T_SCALE = math.sqrt((_DEGREES - 2) / _DEGREES)


def draw_panel(
    rng: np.random.Generator,
    *,
    units: int,
    periods: int,
    intercept: float = 0.0,
    slope: float = SLOPE,
    slope_sd: float = 0.1,
    skewed_slopes: bool = False,
    level_sd: float = 0.0,
    tie: float = 0.0,
    volatility_sd: float = 0.0,
    volatility_tie: float = 0.0,
    regressors: str = "normal",
    errors: str = "normal",
    error_persistence: float = 0.0,
    shocks: int = 1,
    shock_sd: float = 1.0,
    observed: float = 0.0,
    spells: Sequence[int] = (),
    gaps: float = 0.0,
) -> tuple[pd.DataFrame, float]:
    """Columns firm, period, y, x1, x2 and d, and the firms' mean marginal effect of x1.

    y = 1 if cᵢ + βᵢ(x1 − levelᵢ) + κᵢ′f + `observed`·d + ε > 0, and βᵢ has mean `slope`.

    Parameters
    ----------
    level_sd, tie
        The spread of the firms' levels of x1, and the response of cᵢ to the level.
    volatility_sd, volatility_tie
        The spread of the log of x1's own deviation, and the response of βᵢ to one such spread.
    regressors, errors
        "normal"; or "skewed" for lognormal regressors, and "t" for errors with 5 degrees.
    shocks, shock_sd
        How many shocks f move the outcome, and their size. The first always moves x1.
    spells, gaps
        The least, mean and most periods between entry and exit, and the share of rows missing.
    """

    def by_unit(mean: float, deviation: float) -> Floats:
        return rng.normal(mean, deviation, (units, 1))

    first, second, d = _autoregression(rng, (3, periods), _PERSISTENCE)
    first, second = shock_sd * first, shock_sd * second * (shocks == 2)
    own = _autoregression(rng, (2, units, periods), _PERSISTENCE)
    if regressors == "skewed":
        own = (np.exp(_SKEW * own - _SKEW**2 / 2) - 1) / math.sqrt(math.expm1(_SKEW**2))
    level, volatility = by_unit(0, level_sd), by_unit(0, 1)
    x1 = np.exp(volatility_sd * volatility) * own[0] + by_unit(1, 0.2) * first
    x1 += by_unit(observed, observed) * d
    x2 = by_unit(0, max(level_sd, 0.5)) + own[1] + by_unit(1, 0.2) * second

    spread = 1 - rng.exponential(size=(units, 1)) if skewed_slopes else by_unit(0, 1)
    slopes = slope + slope_sd * spread + volatility_tie * volatility
    index = by_unit(intercept, 0.3) + tie * level + slopes * x1 + observed * d
    if shocks:
        index += by_unit(0.6, 0.1) * first + by_unit(0.4, 0.1) * second
    if errors == "t":
        noise = _T_SCALE * rng.standard_t(_DEGREES, index.shape)
        density = stats.t.pdf(index, _DEGREES, scale=_T_SCALE)
    else:
        noise = _autoregression(rng, index.shape, error_persistence)
        density = np.exp(-(index**2) / 2) / math.sqrt(2 * math.pi)

    seen = _presence(rng, units, periods, spells) & (rng.random(index.shape) >= gaps)
    firm, period = np.nonzero(seen)
    columns = {"y": (index + noise > 0).astype(int), "x1": level + x1, "x2": x2}
    values = {name: column[seen] for name, column in columns.items()}
    data = pd.DataFrame({"firm": firm, "period": period, **values, "d": d[period]})
    return data, float((slopes * density).mean(axis=1, where=seen).mean())


def _autoregression(rng: np.random.Generator, shape: tuple[int, ...], persistence: float) -> Floats:
    """Stationary along the last axis, with variance 1."""
    values = rng.standard_normal(shape[::-1])
    for t in range(1, len(values)) if persistence else ():
        values[t] = persistence * values[t - 1] + math.sqrt(1 - persistence**2) * values[t]
    return values.T


def _presence(
    rng: np.random.Generator, units: int, periods: int, spells: Sequence[int]
) -> NDArray[np.bool_]:
    """One spell a firm. Some start with the panel, and about a third last to its end."""
    if not spells:
        return np.ones((units, periods), bool)
    least, mean, most = spells
    share = rng.beta(1, (most - mean) / (mean - least), (units, 1))
    lengths = np.rint(least + (most - least) * share)
    starts = np.rint(rng.uniform(-0.1, 1.5, (units, 1)).clip(0, 1) * (periods - lengths))
    time = np.arange(periods)
    return np.asarray((time >= starts) & (time < starts + lengths))
