"""The fitted model on rows that it may not have seen."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.frames import as_frame
from firmfin.errors import FirmfinWarning, InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.design import regressor_matrix, require_columns
from firmfin.estimators.common.formula_syntax import has_lags
from firmfin.estimators.common.selection import Selection
from firmfin.estimators.common.source import Source
from firmfin.estimators.common.terms import parse_terms
from firmfin.estimators.pstr.model import Model
from firmfin.estimators.pstr.sample import Sample


def predict(model: Model, data: Any, *, effects: bool) -> pd.Series:
    sample, panel, data = model.sample, model.sample.panel, as_frame(data)
    variables = list(dict.fromkeys(t.variable for t in model.point.transitions))
    source = panel.selection.source
    is_lagged = any(map(has_lags, [*sample.terms, *variables]))
    new = Source(data, *([panel.entity, panel.time] if is_lagged else []))
    used = [v for terms in sample.terms for v in parse_terms(terms).variables.values()]
    used = [*map(new.declare, used), *map(new.variable, variables)]
    keys = source.keys[: 1 + sample.effects.has_periods] if effects else []
    require_columns(data, keys)
    complete = new.complete([*keys, *(name for variable in used for name in variable.required)])
    predictions = np.full(len(data), np.nan)
    if complete.any():
        inputs = tuple(dict.fromkeys(name for variable in used for name in variable.inputs))
        rows = Selection(source=new, at=np.flatnonzero(complete), inputs=inputs)
        values = model.explained(
            _regressors(sample, rows.rows), {v: rows.column(v) for v in variables}
        )
        predictions[complete] = values + _fixed_effects(model, rows) if effects else values
    return pd.Series(predictions, data.index, name=panel.outcome)


def _regressors(sample: Sample, rows: pd.DataFrame) -> Floats:
    # Beside the estimation rows a category keeps its dummies, and a term such as x − mean(x),
    # which would silently change its meaning, gives itself away.
    both = pd.concat([sample.panel.rows[rows.columns], rows])
    parts = [regressor_matrix(terms, both) for terms in sample.terms]
    names = [name for _, labels in parts for name in labels]
    for name in set(names) ^ set(sample.written):
        raise InputError(f"The new rows change the categories behind {name!r}. Leave those out.")
    values = np.hstack([values for values, _ in parts]).T[[names.index(n) for n in sample.names]]
    old, new = np.split(values, [len(sample.panel.y)], axis=1)
    moved = np.abs(old - sample.regressors).max(axis=1) > 1e-9 * np.abs(old).max(axis=1)
    if moved.any():
        raise InputError(
            f"{sample.names[int(moved.argmax())]!r} depends on the sample, so it has no value for "
            "new rows. Compute it as a column before fitting."
        )
    return new


def _fixed_effects(model: Model, rows: Selection) -> Floats:
    panel, new = model.sample.panel, rows.source
    units, periods = model.fixed_effects
    # An unseen label has position −1, which picks the appended NaN.
    total = np.append(units, np.nan)[panel.units.get_indexer(new.input(panel.entity))[rows.at]]
    if model.sample.effects.has_periods:
        total += np.append(periods, np.nan)[panel.periods_of(new.data)[rows.at]]
    if unseen := int(np.isnan(total).sum()):
        warnings.warn(
            f"{unseen} rows have a {panel.entity} or {panel.time} with no estimated effect, so "
            "their predictions are missing. effects=False leaves the effects out.",
            FirmfinWarning,
            stacklevel=4,
        )
    return total
