"""From a formula and its options to the equations, regressors and instruments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.column_types import require_numbers
from firmfin.data.frames import as_frame
from firmfin.data.names import SELECTED
from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Flags, Floats
from firmfin.estimators.common.clusters.effects import refuse_absorbed
from firmfin.estimators.common.clusters.groups import Groups
from firmfin.estimators.common.design import Panel, prepare_panel
from firmfin.estimators.common.formula_syntax import split_formula
from firmfin.estimators.common.matrices import Matrix
from firmfin.estimators.common.rank import full_rank
from firmfin.estimators.common.selection import NOT_SELECTED
from firmfin.estimators.common.source import Source
from firmfin.estimators.dynamic_gmm.instruments import Equations, History


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """`x` holds the slopes' columns, called `names`, and then the time effects or a constant."""

    outcome: str
    names: tuple[str, ...]
    exogenous: Flags
    y: Floats
    x: Floats
    standard: Floats
    histories: Sequence[History]
    equations: Equations
    nobs: int
    n_units: int
    dropped: pd.DataFrame
    notes: tuple[str, ...]


def choose_sample(
    formula: str,
    data: Any,
    *,
    entity: str,
    time: str,
    gmm: Mapping[str, Sequence[int | None]] | None,
    instruments: str,
    system: bool,
    time_effects: bool,
) -> Sample:
    outcome = split_formula(formula)[0]
    lag_ranges = _lag_ranges({outcome: (2, None)} if gmm is None else gmm)
    if lag_ranges.get(outcome, (2, None))[0] < 2:
        raise InputError(
            f"The first lag of {outcome!r} is in the differenced error. Start gmm at the second "
            "lag or later."
        )
    panel, chosen = _panel(formula, data, entity, time, instruments)
    panel = panel.using_periods()
    source, at = panel.selection.source, panel.selection.at
    place = np.floor(source.calendar.positions + 1e-9).astype(np.int64)[source.calendar.period]
    order = np.argsort(place[at], kind="stable")
    row_of = np.full(len(place) + 1, -1)
    row_of[at[order]] = np.arange(len(at))
    earlier = source.calendar.earlier(1)
    previous = row_of[earlier[at[order]]]
    equations = Equations(
        unit=panel.unit[order],
        period=place[at[order]],
        previous=previous,
        differenced=chosen[order] & (previous >= 0),
        in_levels=chosen[order] & system,
        n_units=len(panel.units),
    )
    if not equations.differenced.any():
        raise InputError(
            f"No {entity} has two complete rows in consecutive periods, so nothing can be "
            "differenced. One lag of the outcome needs three periods, and each further lag one "
            "more. Use fewer lags, or check time."
        )
    effects = _time_effects(equations, time_effects)
    terms, notes = _identified(
        panel.regressors.on(order), equations, effects, entity, time * time_effects
    )
    exogenous = _exogenous(source, terms, lag_ranges, outcome)
    standard = [terms.values[:, exogenous]]
    if instruments:
        standard.append(panel.selection.matrix(instruments).values[order])
    counted = panel.selection.keep(chosen, f"{NOT_SELECTED}, and used only in a difference")
    if not system:
        has_previous = row_of[earlier[counted.at]] >= 0
        counted = counted.keep(has_previous, "no complete row a period earlier, to difference")
    return Sample(
        outcome=panel.outcome,
        names=terms.names,
        exogenous=exogenous,
        y=panel.y[order],
        x=np.hstack([terms.values, effects]),
        standard=np.hstack(standard),
        histories=[_history(panel, place, name, *lags) for name, lags in lag_ranges.items()],
        equations=equations,
        nobs=len(counted),
        n_units=counted.n_units,
        dropped=counted.dropped,
        notes=(*panel.notes, *notes),
    )


def _lag_ranges(gmm: Any) -> dict[str, tuple[int, int | None]]:
    def is_lag(value: Any, least: int) -> bool:
        return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least

    example = "as in {'y': [2, None]} for the second lag and all before it"
    if not isinstance(gmm, Mapping) or not gmm:
        raise InputError(f"gmm must name the instruments and their first and last lags, {example}.")
    for name, lags in gmm.items():
        is_pair = isinstance(lags, list | tuple) and len(lags) == 2
        if not (is_pair and is_lag(lags[0], 0) and (lags[1] is None or is_lag(lags[1], lags[0]))):
            raise InputError(
                f"gmm needs a first and a last lag of {name!r}, {example}; not {lags!r}."
            )
    return {name: (first, last) for name, (first, last) in gmm.items()}


def _panel(
    formula: str, data: Any, entity: str, time: str, instruments: str
) -> tuple[Panel, Flags]:
    """The complete rows, and which are chosen. A chosen row's difference needs the row before."""
    data = as_frame(data)
    chosen = np.ones(len(data), bool)
    if SELECTED in data.columns:
        chosen = data[SELECTED].fillna(False).to_numpy(bool)
        earlier, needed = Source(data, entity, time).calendar.earlier(1)[chosen], chosen.copy()
        needed[earlier[earlier >= 0]] = True
        data = data.assign(**{SELECTED: needed})
    panel = prepare_panel(formula, data, entity=entity, time=time, terms=[instruments])
    if not panel.names:
        raise InputError(f"The formula {formula!r} has no regressor. Add one.")
    return panel, chosen[panel.selection.at]


def _time_effects(equations: Equations, wanted: bool) -> Floats:
    """Columns in levels. Without a system, steps whose differences are period dummies."""
    period, in_levels = equations.period[:, None], equations.in_levels
    if not wanted:
        return np.ones((len(period), int(in_levels.any())))
    if not in_levels.any():
        return (period >= np.unique(period[equations.differenced])).astype(float)
    # A period that enters only through a later difference has an effect, too.
    entering = np.union1d(period[in_levels], period[equations.differenced] - 1)
    return (period == entering).astype(float)


def _identified(
    regressors: Matrix, equations: Equations, effects: Floats, entity: str, time: str
) -> tuple[Matrix, tuple[str, ...]]:
    """The regressors that still vary in the equations, once the time effects are removed."""
    if equations.in_levels.any():
        used, values, removed = equations.in_levels, regressors.values, [time or "constant"]
    else:
        used, values = equations.differenced, equations.differences(regressors.values)
        removed = [entity, time] if time else [entity]
    values = values * used[:, None]
    if effects.shape[1]:
        means = Groups.of(equations.period[used] * bool(time))
        values[used] -= means.means(values[used])[means.codes]
    after = f"once {' and '.join(removed)} effects are removed"
    kept, notes = full_rank(regressors, values, after=after)
    refuse_absorbed(regressors, values, kept, after)
    return regressors.take(kept), notes


def _exogenous(source: Source, terms: Matrix, lag_ranges: Mapping[str, Any], outcome: str) -> Flags:
    """The terms that instrument themselves: those not built on a variable named in gmm."""

    def built_on(expression: str) -> Flags:
        columns = set(source.variable(expression).columns)
        return np.array([columns <= set(terms.uses[name]) for name in terms.names])

    exogenous = ~np.logical_or.reduce([built_on(name) for name in lag_ranges])
    if (unsound := exogenous & built_on(outcome)).any():
        raise InputError(
            f"{terms.names[int(unsound.argmax())]!r} holds the outcome, so it cannot be its own "
            f"instrument. Add {outcome!r}: [2, None] to gmm."
        )
    return exogenous


def _history(panel: Panel, place: np.ndarray, name: str, first: int, last: int | None) -> History:
    """From all rows of the data, since a row that lacks a regressor may still give a lag."""
    source = panel.selection.source
    values, (units, labels) = source.everywhere(name), source.units
    kept_unit = np.full(len(labels) + 1, -1)
    kept_unit[units[panel.selection.at]] = panel.unit
    known = (kept_unit[units] >= 0) & (source.calendar.period >= 0)
    if (infinite := known & np.isinf(values)).any():
        require_numbers(pd.Series(values, source.data.index, name=name), infinite)
    table = np.full((len(panel.units), place.max() + 1), np.nan)
    table[kept_unit[units[known]], place[known]] = values[known]
    return History(name, table, first, last)
