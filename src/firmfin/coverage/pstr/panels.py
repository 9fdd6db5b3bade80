"""Synthetic firms whose investment responds to cash flow with a slope that depends on size."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from firmfin.estimators.common.arrays import Floats

SLOPE, SHIFT, CONTROL, LOCATION, GAMMA = 0.1, 0.3, -0.05, 0.3, 3.0
NOISE = 0.05


def draw_panel(
    seed: int,
    transition: Callable[[Floats], Floats],
    *,
    firms: int = 200,
    years: Sequence[int] = (8, 8),
    shift: float = SHIFT,
    direct: float = 0.0,
    errors: str = "normal",
    persistence: float = 0.0,
    volatility: float = 0.0,
    noise_in_cash: float = 0.0,
    slope_spread: float = 0.0,
    common: float = 0.0,
    skewed: bool = False,
) -> pd.DataFrame:
    """`invest` has a slope that shifts by `transition(size)`, and `invest_null` a constant one.

    A firm is seen for a spell whose length lies within `years`. The log of the errors' scale has
    the spread `volatility` across firms, and loads `noise_in_cash` on standardised cash flow.
    `common` scales the year effects in every variable.
    """
    generator = np.random.default_rng(seed)
    shape = (firms, years[1])

    def autoregression(shocks: Floats, rho: float) -> Floats:
        for t in range(1, shape[1]):
            shocks[:, t] = rho * shocks[:, t - 1] + np.sqrt(1 - rho**2) * shocks[:, t]
        return shocks

    def variable(level: Floats, within: float, rho: float) -> Floats:
        own = autoregression(generator.normal(size=shape), rho)
        return level + within * (own + common * generator.normal(size=shape[1]))

    effect, *levels, scale, own_slope = generator.normal(size=(6, firms, 1))
    size = variable(0.5 * effect + 0.7 * levels[0], 0.5, 0.8)
    cash = variable(0.3 * effect + 0.5 * levels[1], 0.8, 0.5)
    debt = 0.3 + 0.2 * variable(0.7 * levels[2], 0.7, 0.55)
    shocks = {
        "normal": lambda: generator.normal(size=shape),
        "lognormal": lambda: (generator.lognormal(size=shape) - np.exp(0.5)) / 2.161,
        "t3": lambda: generator.standard_t(3, shape) / np.sqrt(3),
    }[errors]()
    noise = autoregression(shocks, persistence) * np.exp(volatility * scale + noise_in_cash * cash)
    size = np.expm1(0.9 * size) if skewed else size
    cash = 0.2 * np.exp(0.8 * cash) if skewed else 0.2 + 0.1 * cash
    null = (SLOPE + slope_spread * own_slope) * cash + CONTROL * debt + direct * size
    null += NOISE * (effect + noise + common * generator.normal(size=shape[1]))

    length = generator.integers(years[0], years[1] + 1, (firms, 1))
    since_entry = np.arange(shape[1]) - generator.integers(0, years[1] - length + 1)
    seen = (since_entry >= 0) & (since_entry < length)
    firm, year = np.nonzero(seen)
    columns = {"cash": cash, "debt": debt, "size": size, "invest_null": null}
    columns["invest"] = null + shift * cash * transition(size)
    return pd.DataFrame({"firm": firm, "year": year, **{k: v[seen] for k, v in columns.items()}})
