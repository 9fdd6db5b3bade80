"""One design of `dynamic_gmm`'s coverage study."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.coverage.dynamic_gmm.designs import GRID
from firmfin.coverage.regress.panels import advice, long_frame, misses, shocks, spells, tabulate
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.dynamic_gmm import DynamicGMMResult, dynamic_gmm

_SLOPE, _BURN_IN = 0.3, 60


def draw_panel(
    generator: np.random.Generator,
    *,
    firms: int,
    years: int,
    persistence: float,
    feedback: float,
    shortest: int | None = None,
    effects: float = 1.0,
    errors: str = "normal",
    spread: float = 0.0,
) -> pd.DataFrame:
    """A stationary panel, in which `effects` is the standard deviation of firms' long-run means.

    x has an autocorrelation of 0.5, and takes up `feedback` of the last error. `spread` is the
    standard deviation of firms' log volatilities.
    """
    shape = years + _BURN_IN, firms
    u = shocks(generator, shape, errors) * np.exp(spread * shocks(generator, (firms,)))
    x, y = shocks(generator, shape), np.zeros(shape)
    for year in range(1, len(y)):
        x[year] += 0.5 * x[year - 1] + feedback * u[year - 1]
        y[year] = persistence * y[year - 1] + _SLOPE * x[year] + u[year]
    y = y[_BURN_IN:] + effects * shocks(generator, (firms,)) + shocks(generator, (years, 1))
    return long_frame(spells(generator, firms, years, shortest), {"y": y, "x": x[_BURN_IN:]})


def replicate(
    seeds: NDArray[np.uint64],
    *,
    persistence: float = 0.5,
    feedback: float = 0.0,
    system: bool = False,
    **panel: Any,
) -> dict[str, Floats]:
    gmm = {"y": (2, None), "x": (1, None)} if feedback else None

    def failures(fit: DynamicGMMResult, part: str) -> dict[str, float]:
        return {
            f"lag_{part}": misses(fit, "lag(y)", persistence),
            f"slope_{part}": misses(fit, "x", _SLOPE),
            f"serial_{part}": fit.tests["p_value"]["AR(2)"] < 0.05,
            f"hansen_{part}": fit.tests["p_value"]["Hansen"] < 0.05,
        }

    def once(generator: np.random.Generator) -> dict[str, float]:
        data = draw_panel(generator, **panel, persistence=persistence, feedback=feedback)
        fit = partial(
            dynamic_gmm, "y ~ lag(y) + x", data, entity="firm", time="year", gmm=gmm, system=system
        )
        default = fit()
        options = advice(default, "collapse", "system", "anderson_rubin")
        row = failures(default, "default") | {f"{q}_warned": bool(options) for q in GRID.quantities}
        return row | failures(fit(**options), "remedy") if options else row

    return tabulate(seeds, GRID.quantities, once)
