"""What a fitted model implies by regime, row and period, as frames with confidence limits."""

import re
import warnings
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from firmfin.errors import FirmfinWarning, InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.pstr.model import Model, transition_labels
from firmfin.estimators.pstr.options import fraction
from firmfin.estimators.pstr.robust import RobustLimits


def regimes(model: Model, alpha: float, robust: RobustLimits | None) -> pd.DataFrame:
    labels = transition_labels(len(model.point.transitions))
    switching, tables = model.sample.switching, []
    for levels in product((0, 1), repeat=len(labels)):
        gradient = np.eye(len(model.params), len(switching))
        for level, (_, shift, _) in zip(levels, model.parts(), strict=True):
            gradient[shift] = level * np.eye(len(switching))
        columns = _with_limits(model.params @ gradient, model.std_errors(gradient), alpha)
        if robust:
            columns["conf_low"], columns["conf_high"] = robust.slopes(gradient[: model.slopes].T)[
                0
            ].T
        regime = dict(zip(labels, levels, strict=True))
        tables.append(pd.DataFrame({**regime, "term": switching, **columns}))
    return pd.concat(tables, ignore_index=True)


def coefficients(model: Model, alpha: float) -> pd.DataFrame:
    sample, rows = model.sample, len(model.point.residual)
    found = ((term, model.coefficient(term, sample.q, rows)) for term in sample.switching)
    return pd.concat(_by_row(model, term, *pair, alpha) for term, pair in found)


def marginal_effects(model: Model, alpha: float) -> pd.DataFrame:
    sample, variables = model.sample, [t.variable for t in model.point.transitions]
    for variable, term in product(dict.fromkeys(variables), sample.names):
        if term != variable and re.search(rf"(?<![\w.]){re.escape(variable)}(?![\w.])", term):
            warnings.warn(
                f"The effect of {variable!r} holds the term {term!r} fixed. For the total "
                "effect, add that term's coefficient times its derivative.",
                FirmfinWarning,
                stacklevel=3,
            )
    names = dict.fromkeys([*sample.names, *variables])
    found = ((name, model.marginal_effect(name, sample.x, sample.q)) for name in names)
    return pd.concat(_by_row(model, name, *pair, alpha) for name, pair in found)


def period_effects(model: Model, alpha: float) -> pd.DataFrame:
    if model.period_errors is None:
        raise InputError("The model has no period effects. Fit it with time_effects=True.")
    linked = np.where(model.sample.effects.linked_to_first_period(), 1.0, np.nan)
    columns = _with_limits(model.fixed_effects[1] * linked, model.period_errors * linked, alpha)
    return pd.DataFrame(columns, model.sample.panel.periods)


def with_keys(model: Model, columns: Mapping[str, Any]) -> pd.DataFrame:
    """Columns by row, after the unit and the period, under the caller's index."""
    selection = model.sample.panel.selection
    table = pd.DataFrame(columns, selection.index)
    for key in reversed(selection.source.keys):
        table.insert(0, key, selection.rows[key].array, allow_duplicates=True)
    return table


def _by_row(model: Model, term: str, value: Floats, gradient: Floats, alpha: float) -> pd.DataFrame:
    return with_keys(
        model, {"term": term, **_with_limits(value, model.std_errors(gradient), alpha)}
    )


def _with_limits(estimate: Floats, error: Floats, alpha: float) -> dict[str, Floats]:
    margin = special.ndtri(1 - fraction("alpha", alpha) / 2) * error
    return {
        "estimate": estimate,
        "std_error": error,
        "conf_low": estimate - margin,
        "conf_high": estimate + margin,
    }
