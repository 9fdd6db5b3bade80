"""One replication of PSTR's tests and intervals, called as a user would."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit

from firmfin.coverage.pstr import panels
from firmfin.coverage.pstr.recording import Outcomes, advised_terms, misses, record
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.pstr import PSTRResult, pstr, pstr_homogeneity

# With 5% of draws + 1 a whole number, a bootstrap test's size does not depend on their number.
DRAWS = 99


def replicate(seeds: NDArray[np.uint64], **design: Any) -> dict[str, Floats]:
    return record(_replication, seeds, design)


def _replication(seed: int, **design: Any) -> Outcomes:
    data = panels.draw_panel(seed, lambda q: expit(panels.GAMMA * (q - panels.LOCATION)), **design)
    model: dict[str, Any] = {"entity": "firm", "time": "year", "transition": "size"}
    model["time_effects"] = "common" in design
    bootstrap: dict[str, Any] = {"draws": DRAWS, "seed": seed}

    def fit_with(added: list[str]) -> PSTRResult:
        return pstr("invest ~ cash", data, non_switching=["debt", *added], **model)

    homogeneity = partial(
        pstr_homogeneity, "invest_null ~ cash", data, non_switching="debt", **model, **bootstrap
    )
    table = homogeneity()
    warned = any("direct_effect=True" in note for note in table.attrs["notes"])
    remedy = _rejects(homogeneity(direct_effect=True)) if warned else np.nan
    outcomes = {"homogeneity": (_rejects(table), warned, remedy)}

    fit = fit_with([])
    table = fit.test_remaining_heterogeneity(**bootstrap)
    added = advised_terms(table.attrs["notes"])
    remedy = (
        _rejects(fit_with(added).test_remaining_heterogeneity(**bootstrap)) if added else np.nan
    )
    outcomes["remaining"] = _rejects(table), bool(added), remedy
    outcomes["constancy"] = _rejects(fit.test_constancy(**bootstrap)), False, np.nan

    truth = {"cash": panels.SLOPE, "cash:g": design.get("shift", panels.SHIFT)}
    truth |= {"debt": panels.CONTROL, "gamma": panels.GAMMA, "c1": panels.LOCATION}
    added = advised_terms(fit.notes)
    default, again = misses(fit, truth), misses(fit_with(added), truth) if added else {}
    for key, term in zip(("slope", "shift", "control", "gamma", "location"), truth, strict=True):
        # The warning is of the switching slopes and their transition.
        warned = bool(added) and key != "control"
        outcomes[key] = default[term], warned, again[term] if warned else np.nan
    return outcomes


def _rejects(table: pd.DataFrame) -> float:
    """At the default order, by the wild-cluster bootstrap."""
    return float(table["wcb_p"].iloc[-1] <= 0.05)
