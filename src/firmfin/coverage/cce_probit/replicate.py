"""Each simulated panel, fitted by default and by the remedy that the warnings name."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.coverage.cce_probit.panels import SLOPE, draw_panel
from firmfin.errors import FirmfinWarning
from firmfin.estimators.cce_probit import cce_probit

_REMEDY = "random_coefficients"
_SUBJECTS = {"slope": "The slope of 'x1'", "effect": "The marginal effect of 'x1'"}


def replicate(seeds: NDArray[np.uint64], **design: Any) -> dict[str, NDArray[np.float64]]:
    rows = pd.DataFrame([_one_panel(int(seed), **design) for seed in seeds], dtype=float)
    return {str(name): column.to_numpy() for name, column in rows.items()}


def _one_panel(seed: int, *, min_periods: int | None = None, **design: Any) -> dict[str, float]:
    data, effect = draw_panel(np.random.default_rng(seed), **design)
    common = ["d"] if design.get("observed") else []
    estimate = partial(cce_probit, "y ~ x1 + x2", data, entity="firm", time="period", common=common)
    default, advice = _with_advice(partial(estimate, min_periods=min_periods))
    remedy, _ = _with_advice(partial(estimate, method=_REMEDY))

    results: dict[str, float] = {}
    for name, fit in {"default": default, "remedy": remedy}.items():
        low, high = fit.conf_int().loc["x1"]
        results[f"slope_{name}"] = not low <= design.get("slope", SLOPE) <= high
        low, high = fit.marginal_effects.loc["x1", ["conf_low", "conf_high"]].tolist()
        results[f"effect_{name}"] = not low <= effect <= high
    for name, subject in _SUBJECTS.items():
        results[f"{name}_warned"] = any(note.startswith(subject) for note in advice)
    if design.get("errors") == "t":
        # Under another distribution a slope has no true value on the probit's scale.
        results |= _not_applicable("slope")

    # Averages stand in for a shock only up to their noise, so CD's null needs there to be none.
    if design.get("shocks") != 0:
        return results | _not_applicable("dependence")
    test, advice = _with_advice(default.cd_test)
    return results | {
        "dependence_default": test.p_value < 0.05,
        "dependence_warned": bool(advice),
        "dependence_remedy": remedy.cd_test().p_value < 0.05,
    }


def _with_advice(call: Callable[[], Any]) -> tuple[Any, list[str]]:
    """The call's value, and those of its warnings that name the remedy."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FirmfinWarning)
        value = call()
    return value, [str(item.message) for item in caught if _REMEDY in str(item.message)]


def _not_applicable(quantity: str) -> dict[str, float]:
    return {f"{quantity}_{part}": math.nan for part in ("default", "warned", "remedy")}
