"""Nonlinear least squares for the panel smooth transition model."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from firmfin.errors import InputError, require_choice
from firmfin.estimators.common.design import warn
from firmfin.estimators.pstr.assembly import INTERVALS, result_at, warn_of
from firmfin.estimators.pstr.criterion import concentrate
from firmfin.estimators.pstr.model import term_names
from firmfin.estimators.pstr.options import column_names, is_list, whole_number
from firmfin.estimators.pstr.region import Region
from firmfin.estimators.pstr.results import PSTRResult
from firmfin.estimators.pstr.sample import Sample, prepare_sample, require_spare_rows
from firmfin.estimators.pstr.search import search
from firmfin.estimators.pstr.transition import Transition


def pstr(
    formula: str,
    data: pd.DataFrame,
    *,
    entity: str,
    time: str,
    transition: str | Sequence[str],
    order: int | Sequence[int] = 1,
    time_effects: bool = False,
    non_switching: str | Sequence[str] | None = None,
    at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    c_bounds: str | Sequence[Any] = "range",
    gamma_bounds: str | Sequence[Any] = "auto",
    starts: int = 5,
    intervals: str = "auto",
) -> PSTRResult:
    """Fit a panel smooth transition regression with unit effects.

    Parameters
    ----------
    formula
        ``"y ~ x1 + x2"``. These slopes switch.
    transition
        The transition variable, or a list with one for each additive transition.
    order
        m, the number of locations: 1 or 2.
    non_switching
        Further regressors whose slopes stay constant, as ``"z1 + z2"`` or a list.
    at
        ``{"gamma": 4.0, "c": [0.5]}`` evaluates the model there, without a search.
    c_bounds
        ``"range"`` of the transition variable, ``"none"``, or ``[low, high]``.
    gamma_bounds
        ``"auto"``, which follows the variable's spread, or ``[low, high]``.
    starts
        How many grid points the optimiser starts from.
    intervals
        ``"wald"`` limits and p-values follow from the standard errors. ``"robust"`` ones allow
        for a weakly identified transition and for few units. ``"auto"`` takes those where the fit
        shows either. The standard errors are the same under all three.

    With several transitions, `order`, `at` and both bounds may be lists with an entry for each.

    Warns
    -----
    ConvergenceWarning
        The optimum was not reached, or is on a bound, flat or not identified.
    FirmfinWarning
        A transition variable has a direct effect, or the Wald intervals asked for are in doubt.

    Notes
    -----
    Equations (2) and (3) of González et al. (2017), with non-switching regressors z:

        yᵢₜ = μᵢ + λₜ + δ'zᵢₜ + β₀'xᵢₜ + Σⱼ βⱼ'xᵢₜ g(qᵢₜ⁽ʲ⁾; γⱼ, cⱼ) + uᵢₜ,
        g(q; γ, c) = 1 / (1 + exp(−γ ∏ₗ (q − cₗ))).

    The covariance is A⁻¹BA⁻¹ over all parameters, where A is the exact Hessian of SSR/2 and B
    sums the outer products of the units' scores.
    """
    require_choice("intervals", intervals, INTERVALS)
    variables = column_names("transition", transition)
    orders = [whole_number("order", m, least=1, most=2) for m in _each("order", order, variables)]
    starts = whole_number("starts", starts, least=1)
    sample = prepare_sample(
        formula,
        data,
        entity=entity,
        time=time,
        variables=variables,
        non_switching=non_switching,
        time_effects=time_effects,
    )
    settings = zip(
        variables,
        orders,
        _each("gamma_bounds", gamma_bounds, variables, pairs=True),
        _each("c_bounds", c_bounds, variables, pairs=True),
        strict=True,
    )
    regions = [Region.of(name, sample.q[name], *rest) for name, *rest in settings]
    if at is not None:
        _require_room(sample, regions)
        points = zip(regions, _each("at", at, variables), strict=True)
        point = concentrate(sample, [_given_transition(*pair) for pair in points])
        warn(sample.panel.notes)
        return result_at(sample, point, regions, searched=False, intervals=intervals)
    result = estimate(sample, regions, starts=starts, intervals=intervals)
    warn_of(result)
    return result


def estimate(
    sample: Sample, regions: Sequence[Region], *, starts: int, intervals: str
) -> PSTRResult:
    """The fit with a transition for each region, or the homogeneous one. It does not warn."""
    _require_room(sample, regions)
    for region in regions:
        # The slopes absorb the level and scale of g, which uses up two of its values.
        distinct = len(np.unique(sample.q[region.variable]))
        if distinct < region.order + 3:
            raise InputError(
                f"{region.variable!r} has only {distinct} distinct values, too few to identify γ "
                "and c. Interact the regressors with its categories in a linear model instead."
            )
    point = search(sample, regions, starts=starts)
    return result_at(sample, point, regions, searched=True, intervals=intervals)


def _require_room(sample: Sample, regions: Sequence[Region]) -> None:
    terms = term_names(sample, [region.order for region in regions])
    require_spare_rows(sample.panel, sample.effects.rank + len(terms))


def _each(option: str, value: Any, variables: Sequence[str], *, pairs: bool = False) -> list[Any]:
    """An entry per transition. With `pairs`, a list of two numbers is a single entry."""
    entries = list(value) if is_list(value) else None
    if entries is None or (pairs and all(e is None or isinstance(e, Real) for e in entries)):
        return [value] * len(variables)
    if len(entries) != len(variables):
        raise InputError(
            f"{option} has {len(entries)} entries but transition has {len(variables)}. Give one "
            "for each transition, and repeat a variable in transition to use it twice."
        )
    return entries


def _given_transition(region: Region, point: Any) -> Transition:
    try:
        gamma, c = float(point["gamma"]), np.array(point["c"], float, ndmin=1)
        usable = len(point) == 2 and 0 < gamma < np.inf and c.ndim == 1 and np.isfinite(c).all()
    except (IndexError, KeyError, TypeError, ValueError):
        usable = False
    if not usable:
        raise InputError(
            f"at must be like {{'gamma': 4.0, 'c': [0.5]}}, with gamma above zero, not {point!r}."
        )
    if len(c) != region.order:
        raise InputError(f"at gives {len(c)} values of c, but order is {region.order}. Match them.")
    return Transition(region.variable, gamma, tuple(sorted(c.tolist())))
