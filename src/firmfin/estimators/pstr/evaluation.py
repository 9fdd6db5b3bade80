"""Tests of a fitted model: sections 3.3.1 and 3.3.2 of the paper."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from firmfin.errors import InputError, require_choice
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.pstr.bootstrap import SCHEMES, Bootstrap, Scheme, p_value
from firmfin.estimators.pstr.criterion import Point, switched_columns, transition_derivatives
from firmfin.estimators.pstr.direct_effect import controlled
from firmfin.estimators.pstr.linear_fit import LinearFit
from firmfin.estimators.pstr.lm import lm_statistic, taylor_fits, taylor_tests
from firmfin.estimators.pstr.model import Model
from firmfin.estimators.pstr.options import whole_number
from firmfin.estimators.pstr.sample import Sample, require_not_outcome, varying
from firmfin.estimators.pstr.search import descend

REFITS = ("one_step", "full")


def misspecification_tests(
    model: Model,
    candidates: Mapping[str, Floats],
    *,
    all_slopes: bool,
    order: int,
    sequential: bool = False,
    direct_effect: bool = False,
    bootstrap: Bootstrap,
    refit: str = "one_step",
) -> pd.DataFrame:
    """Test the switching regressors, or with `all_slopes` every one, times powers of a variable."""
    require_choice("refit", refit, REFITS)
    order = whole_number("order", order, least=1)
    if refit == "full" and sequential:
        raise InputError("refit='full' serves the joint tests only. Drop it, or sequential.")
    sample, point = model.sample, model.point
    refitting = refit == "full" and bootstrap.draws > 0 and len(point.transitions) > 0
    table = taylor_tests(
        sample,
        linearised(sample, point),
        _interacted(sample, point, all_slopes),
        candidates,
        order=order,
        sequential=sequential,
        direct_effect=direct_effect,
        bootstrap=replace(bootstrap, draws=0) if refitting else bootstrap,
        fitted=[transition.variable for transition in point.transitions],
    )
    for scheme in SCHEMES if refitting else ():
        draws = _refitted_statistics(
            model, candidates, all_slopes, direct_effect, order, bootstrap, scheme
        )
        p_values = [p_value(lm, column) for lm, column in zip(table["lm"], draws.T, strict=True)]
        table.insert(table.shape[1] - 1, f"{scheme}_p", np.where(table["df"], p_values, np.nan))
    return table


def linearised(sample: Sample, point: Point) -> LinearFit:
    """The null regression: on x, x·g and the derivatives with respect to γ and c.

    Its residual is purged of the derivatives, so the test also holds on a bound, where the
    fit's own residual is not orthogonal to them.
    """
    switched = switched_columns(sample, point.transitions)
    return sample.linear.adding(np.vstack([switched, transition_derivatives(sample, point)]))


def _interacted(sample: Sample, point: Point, all_slopes: bool) -> Floats:
    if not all_slopes:
        return sample.x
    return np.vstack([sample.regressors, switched_columns(sample, point.transitions)])


def _refitted_statistics(
    model: Model,
    candidates: Mapping[str, Floats],
    all_slopes: bool,
    direct_effect: bool,
    order: int,
    bootstrap: Bootstrap,
    scheme: Scheme,
) -> Floats:
    """LM* (draws, tests), with γ and c estimated anew on each bootstrap response."""
    sample, point = model.sample, model.point
    generator = np.random.default_rng(bootstrap.seed)
    fitted = sample.effects.remove(sample.panel.y) - point.residual
    owner = sample.effects.unit if scheme == "wcb" else np.arange(len(fitted))
    basis, statistics = sample.linear.basis, []
    for _ in range(bootstrap.draws):
        signs = generator.choice([-1.0, 1.0], owner[-1] + 1)[owner]
        response = sample.effects.remove(fitted + signs * point.residual)
        linear = replace(sample.linear, residual=response - basis @ response @ basis)
        drawn = replace(sample, linear=linear)
        found = descend(drawn, model.regions, point.transitions)
        null, interacted = linearised(drawn, found), _interacted(drawn, found, all_slopes)
        nested = (
            taylor_fits(controlled(null, q) if direct_effect else null, interacted, q, order)
            for q in candidates.values()
        )
        statistics.append([lm_statistic(fits[0], fit) for fits in nested for fit in fits[1:]])
    return np.array(statistics)


def time_trend(sample: Sample) -> dict[str, Floats]:
    """t/T, where t counts the periods from the sample's first."""
    trend = sample.panel.trend
    return {sample.panel.time: trend / trend.max()}


def candidate_values(sample: Sample, names: Sequence[str]) -> dict[str, Floats]:
    """Columns of the caller's frame, or expressions such as ``lag(q)``, on the rows of the fit."""
    require_not_outcome(sample.panel, names)
    selection = sample.panel.selection
    for name in names:
        complete = selection.source.complete(selection.source.variable(name).required)
        if missing := np.sum(~complete[selection.at]):
            raise InputError(
                f"{name!r} is missing in {missing} rows of the fit. Drop those rows before "
                "fitting, or use pstr_cycle, which keeps the rows complete in every candidate."
            )
    return {name: varying(name, selection.column(name)) for name in names}
