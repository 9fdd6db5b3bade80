"""From an effect in its window to what a result reports."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Flags, Integers
from firmfin.estimators.common.matrices import Matrix
from firmfin.estimators.common.rank import full_rank, without_noise
from firmfin.estimators.common.selection import Selection
from firmfin.estimators.ordinal_rd.balance import require_both_arms
from firmfin.estimators.ordinal_rd.effects import Effect, Outcomes

_ARMS = {False: "control", True: "treated"}


def estimable(effect: Effect, design: Matrix) -> tuple[Effect, list[str]]:
    """The effect with each arm's regression on the columns that its rows identify, and cautions."""
    outcomes = effect.outcomes
    require_both_arms(outcomes.treated[effect.rows], effect.window)
    columns = {}
    notes: list[str] = []
    for arm in effect.modelled_arms:
        own = outcomes.observed & (outcomes.treated == arm)
        columns[arm], dropped = full_rank(design.on(own), after=f"among the {_ARMS[arm]} rows")
        if own.sum() <= len(columns[arm]):
            raise InputError(
                f"The outcome model has {len(design.names)} coefficients but only {own.sum()} "
                f"{_ARMS[arm]} rows. Use fewer terms, or augmented=False."
            )
        notes += dropped
    identified = Outcomes(outcomes.y, outcomes.treated, outcomes.design, columns)
    return replace(effect, outcomes=identified), notes


def effect_fields(
    effect: Effect,
    std_error: float,
    design: Matrix,
    rows: Selection,
    clusters: Integers | None,
    rated: Flags | slice = slice(None),
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """An `EffectResult`'s fields, and cautions. `rows` are the `rated` ones of the effect's."""
    outcomes, scores = effect.outcomes, effect.propensity
    left = np.ones(len(rows), bool)
    for reason, stays in {
        "no outcome (in the probit only)": outcomes.observed,
        "a propensity of 0 or 1": (scores != 0) & (scores != 1),
        "outside the window": effect.rows,
    }.items():
        rows, left = rows.keep(stays[rated][left], reason), left & stays[rated]
    coefficients = pd.DataFrame(index=list(design.names))
    for arm, columns in outcomes.columns.items():
        slopes = np.full(len(design.names), np.nan)
        slopes[columns] = outcomes.regression(arm).coefficients
        coefficients[_ARMS[arm]] = slopes
    n_control, n_treated = effect.sizes
    y = outcomes.y[effect.rows]
    # Even a constant outcome leaves rounding in proportion to its level.
    spread = max(y.std(), 1e-6 * np.abs(y).max())
    cov, notes = without_noise(
        pd.DataFrame(std_error**2, ["effect"], ["effect"]),
        np.array([spread * np.sqrt(1 / n_control + 1 / n_treated)]),
        largest=np.inf,
    )
    fields = {
        "params": pd.Series({"effect": effect.estimate}),
        "cov": cov,
        "df_t": effect.degrees_of_freedom(clusters),
        "nobs": len(rows),
        "n_units": rows.n_units if rows.source.entity else None,
        "n_clusters": None if clusters is None else len(np.unique(clusters[effect.rows])),
        "dropped": rows.dropped,
        "estimand": effect.estimand,
        "augmented": effect.augmented,
        "window": effect.window,
        "n_control": n_control,
        "n_treated": n_treated,
        "mean_control": float(effect.equation.mean_control),
        "mean_treated": float(effect.equation.mean_treated),
        "outcome_coefficients": coefficients,
    }
    return fields, notes
