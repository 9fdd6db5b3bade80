"""Units whose adjusted score has several roots.

A row with an outlying regressor can hold the slope near zero, where its hat value is near 1. At a
second root, near maximum likelihood, the same row lies far in a tail and has no weight.
"""

import numpy as np
from scipy import special

from firmfin.estimators.cce_probit.moments import TOP_HAT
from firmfin.estimators.cce_probit.units import UnitFits, fit_units
from firmfin.estimators.common.arrays import Flags

RULES = ("first", "likeliest")

# Second roots were not seen in simulated units whose hat values all lay below this.
_SUSPECT_HAT = 0.3
_LIKELIHOOD_STEPS = 3
_SAME_ROOT = 1e-4


def search_roots(first: UnitFits, limit: int) -> tuple[UnitFits, Flags]:
    """Each unit's likeliest root, and which have several, from a start near maximum likelihood."""
    several = np.zeros(len(first.converged), bool)
    if not first.firth:
        return first, several
    suspects = first.converged & (first.moments.sums[:, TOP_HAT] > _SUSPECT_HAT)
    if not suspects.any():
        return first, several
    second = fit_units(
        first.outcome,
        first.design,
        first.starts,
        link=first.link,
        wanted=suspects,
        max_iterations=limit,
        likelihood_steps=_LIKELIHOOD_STEPS,
    )
    several = np.abs(second.rotated - first.rotated).max(axis=1) > _SAME_ROOT
    likelier = several.copy()
    for unit in np.flatnonzero(several).tolist():
        likelier[unit] = _log_likelihood(second, unit) > _log_likelihood(first, unit)
    return first.taking(second, likelier) if likelier.any() else first, several


def _log_likelihood(fits: UnitFits, unit: int) -> float:
    rows = fits.rows(unit)
    margins = (2 * fits.outcome[rows] - 1) * (fits.design[rows] @ fits.coefficients[unit])
    return float((special.log_ndtr if fits.link == "probit" else special.log_expit)(margins).sum())
