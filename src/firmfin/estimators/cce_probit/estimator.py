"""Common correlated effects estimators for a binary outcome."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from firmfin.errors import InputError, require_choice
from firmfin.estimators.cce_probit.links import LINKS
from firmfin.estimators.cce_probit.mean_group import fit_mean_group
from firmfin.estimators.cce_probit.notes import issue
from firmfin.estimators.cce_probit.random_coefficients import fit_random_coefficients
from firmfin.estimators.cce_probit.regressors import WITHIN, build_regressors
from firmfin.estimators.cce_probit.results import CCEResult
from firmfin.estimators.cce_probit.roots import RULES
from firmfin.estimators.cce_probit.units import MAX_ITERATIONS
from firmfin.estimators.common.design import Panel, prepare_panel

METHODS = ("mean_group", "random_coefficients")
_MEAN_GROUP_PERIODS = 30


def cce_probit(
    formula: str,
    data: Any,
    *,
    entity: str,
    time: str,
    common: Sequence[str] | str | None = (),
    method: str = "mean_group",
    min_periods: int | None = None,
    min_events: int = 1,
    link: str = "probit",
    firth: bool = True,
    root: str = "first",
    averages: bool | str = True,
    max_iterations: int = MAX_ITERATIONS,
) -> CCEResult:
    """Binary choice with unit-specific slopes and unobserved common shocks.

    The regressors' period means x̄ₜ stand in for the shocks, and the estimate is the mean of the
    units' coefficients (Boneva and Linton, 2017, equations 11, 12 and 16)::

        Pr(yᵢₜ = 1) = F(cᵢ + αᵢ′dₜ + βᵢ′xᵢₜ + κᵢ′x̄ₜ)
        β̂ = Σᵢ β̂ᵢ / N,    var(β̂) = Σᵢ (β̂ᵢ − β̂)(β̂ᵢ − β̂)′ / (N(N − 1))

    Parameters
    ----------
    formula
        ``"y ~ x1 + x2"``, where y is 0 or 1. Each unit always has its own constant.
    common
        Columns dₜ, which take one value per period.
    method
        ``"mean_group"`` fits each unit alone, as above. ``"random_coefficients"`` estimates the
        coefficients' distribution from all units at once, those with no event too. It stays
        sound with rare events, short panels, and entry and exit.
    min_periods
        The fewest complete rows for which a unit is fitted: by default 30 for a mean group, and
        1 for random coefficients. Units that are not fitted still count in x̄ₜ.
    min_events
        The fewest rows with y = 1 for which a unit enters a mean group.
    link
        ``"probit"``; for a mean group also ``"logit"``, or ``"linear"`` for least squares.
    firth
        In a mean group, solve Firth's (1993) adjusted score, which has less bias than maximum
        likelihood and is finite for a separated unit. The linear model ignores it.
    root
        Where that score has several roots: the ``"first"`` reached from zero, or the
        ``"likeliest"``.
    averages
        False leaves out x̄ₜ, which gives the naive estimator. ``"within"`` takes them net of the
        units' levels, so that entry and exit do not move them; random coefficients always do.
    """
    require_choice("method", method, METHODS)
    require_choice("link", link, LINKS)
    require_choice("root", root, RULES)
    pooled = method == "random_coefficients"
    if min_periods is None:
        min_periods = 1 if pooled else _MEAN_GROUP_PERIODS
    _require_counts(min_periods=min_periods, min_events=min_events, max_iterations=max_iterations)
    if not isinstance(firth, bool | np.bool_):
        raise InputError(f"firth must be True or False, not {firth!r}.")
    if not isinstance(averages, bool | np.bool_) and averages != WITHIN:
        raise InputError(f"averages must be True or False, or {WITHIN!r}, not {averages!r}.")
    if pooled and link != "probit":
        raise InputError(f"Random coefficients are fitted for the probit only. Leave out {link=}.")
    factors = [common] if isinstance(common, str) else list(() if common is None else common)
    panel = prepare_panel(formula, data, entity=entity, time=time, extra=factors)
    _require_binary_outcome(panel)

    regressors = build_regressors(panel, factors, WITHIN if pooled and averages else averages)
    limits = {"min_periods": min_periods, "min_events": min_events, "limit": int(max_iterations)}
    if pooled:
        result = fit_random_coefficients(regressors, **limits)
    else:
        result = fit_mean_group(regressors, link=link, firth=bool(firth), root=root, **limits)
    issue(result.notes)
    return result


def _require_counts(**options: int) -> None:
    for name, value in options.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
            raise InputError(f"{name} must be a whole number of at least 1, not {value!r}.")


def _require_binary_outcome(panel: Panel) -> None:
    other = np.flatnonzero((panel.y != 0) & (panel.y != 1))
    if other.size:
        raise InputError(
            f"The outcome {panel.outcome!r} must be 0 or 1, but row {panel.rows.index[other[0]]} "
            f"has {panel.y[other[0]]:g} ({other.size} such rows). Recode it, or write a "
            f"comparison in the formula, such as 'I({panel.outcome} > 0) ~ …'."
        )
