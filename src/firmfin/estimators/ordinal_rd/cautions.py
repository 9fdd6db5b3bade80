"""Reasons to read an effect with care."""

from collections import Counter

import numpy as np
import pandas as pd

from firmfin.estimators.common.arrays import Integers
from firmfin.estimators.ordinal_rd.balance import balancing_weights
from firmfin.estimators.ordinal_rd.effects import SMALL_ARM, Effect

FEW_EFFECTIVE = 10


def thin_window(effect: Effect, clusters: Integers | None) -> list[str]:
    """Too few rows, too few clusters, or weight that rests on a few rows."""
    n_control, n_treated = effect.sizes
    if min(n_control, n_treated) < SMALL_ARM:
        return [
            f"The window is small: {n_treated} treated and {n_control} control rows. With fewer "
            f"than {SMALL_ARM} in an arm, sandwich intervals tend to be too narrow."
        ]
    found = []
    treated = effect.outcomes.treated[effect.rows]
    weights = balancing_weights(effect.propensity[effect.rows], treated, effect.estimand)
    for name, arm in (("treated", treated), ("control", ~treated)):
        effective = weights[arm].sum() ** 2 / (weights[arm] ** 2).sum()
        if effective < FEW_EFFECTIVE:
            found.append(
                f"Propensities near 0 or 1 make the {arm.sum()} {name} rows count as "
                f"{effective:.1f} of equal weight. Narrow the window."
            )
        count = len(np.unique(clusters[effect.rows][arm])) if clusters is not None else np.inf
        if count < FEW_EFFECTIVE:
            found.append(
                f"The window's {name} rows fall in only {count} clusters, so the clustered "
                "standard error is imprecise."
            )
    return found


def imbalance(biases: pd.Series, critical_value: float) -> list[str]:
    failing = biases[biases.abs() >= critical_value]
    listed = ", ".join(f"{name} ({bias:.2f})" for name, bias in failing.items())
    note = f"The window is not balanced: the standardised bias reaches {critical_value:g} for"
    return [f"{note} {listed}."] if listed else []


def failed_draws(failures: Counter[str], draws: int) -> list[str]:
    reasons = "; ".join(f"{reason} in {count}" for reason, count in failures.most_common())
    note = f"{failures.total()} of {draws} bootstrap draws gave no estimate: {reasons}."
    return [note] if failures else []


def unbalanced_draws(fell_back: pd.Series) -> list[str]:
    note = (
        f"{fell_back.sum()} of {len(fell_back)} bootstrap draws had no balanced window, and used "
        "the least unbalanced."
    )
    return [note] if fell_back.any() else []
