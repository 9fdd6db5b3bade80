"""Fit each sample as a user would: the default, then whatever the warnings name."""

import re
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.coverage.panel_quantile.designs import QUANTILES
from firmfin.coverage.panel_quantile.draw import Design
from firmfin.errors import FirmfinWarning
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.panel_quantile import PanelQuantileResult, panel_quantile

Option = tuple[str, str]
LOCATION_SCALE: Option = ("method", "location_scale")


def replicate(seeds: NDArray[np.uint64], **parameters: Any) -> dict[str, Floats]:
    design = Design(**parameters)
    table = pd.DataFrame(_outcomes(design, int(seed)) for seed in seeds)
    return {name: column.to_numpy(float) for name, column in table.items()}


def _outcomes(design: Design, seed: int) -> dict[str, float]:
    data = design.draw(seed)

    @cache
    def fit(*options: Option, tau: Any = QUANTILES) -> PanelQuantileResult:
        keys: dict[str, Any] = {"entity": "firm", "time": "year", "design": "mundlak"}
        keys |= {"time_effects": design.shocks > 0, **dict(options)}
        with warnings.catch_warnings(action="ignore", category=FirmfinWarning):
            return panel_quantile("y ~ x + d", data, tau=tau, **keys)

    def misses(result: PanelQuantileResult, tau: float) -> bool:
        low, high = result.at(tau).conf_int().loc["x"]
        return not low <= design.true_slope(tau) <= high

    def rejects(result: PanelQuantileResult) -> bool:
        return bool(result.wald_across("d")["p_value"].item() < 0.05)

    outcomes = {}

    def record(
        name: str, first: PanelQuantileResult, term: str, fails: Callable[..., bool]
    ) -> None:
        remedy = _remedy(first, term)
        if remedy == LOCATION_SCALE:
            remedy = _remedy(fit(remedy), term) or remedy
        outcomes[f"{name}_default"] = float(fails(first))
        outcomes[f"{name}_warned"] = float(remedy is not None)
        outcomes[f"{name}_remedy"] = float(fails(fit(remedy))) if remedy else np.nan

    likelihood = fit(LOCATION_SCALE)
    for tau in QUANTILES:
        record(f"slope_{100 * tau:.0f}", fit(tau=tau), "x", partial(misses, tau=tau))
        record(f"location_scale_{100 * tau:.0f}", likelihood, "x", partial(misses, tau=tau))
    record("across", fit(), "d", rejects)
    rejected = likelihood.specification["p_value"].iloc[-1] < 0.05
    # Where the errors are not location-scale, a rejection is no error.
    outcomes["specification_default"] = float(rejected) if design.response == "both" else np.nan
    return {**outcomes, "specification_warned": 0.0, "specification_remedy": np.nan}


def _remedy(result: PanelQuantileResult, term: str) -> Option | None:
    """The option in the last note that names one, unless that note is about other slopes."""
    for note in reversed(result.notes):
        option = re.search(r'[Uu]se (method|cov)="(\w+)"', note)
        slopes = re.search(r"slope of (.*) at tau", note)
        if option and (not slopes or term in slopes[1].split(", ")):
            return option[1], option[2]
    return None
