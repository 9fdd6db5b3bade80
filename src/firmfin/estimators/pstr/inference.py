"""Coefficients, curvature and the firm-clustered sandwich at a given point.

Parameters are ordered β₀ (switching, then non-switching), β₁, …, βᵣ, then each (γ, c).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from firmfin.estimators.common.arrays import Flags, Floats
from firmfin.estimators.pstr.criterion import Point, transition_derivatives
from firmfin.estimators.pstr.sample import Sample

# Once the Jacobian's rows have unit length, an eigenvalue below this share of the largest is noise.
SINGULAR = 1e-13


@dataclass(frozen=True, kw_only=True, eq=False)
class Expansion:
    """SSR/2 to second order in all P parameters.

    Attributes
    ----------
    jacobian
        ∂ŷ/∂θ (P, n), before the effects are removed.
    within, lengths
        The Jacobian once the effects are removed, and the lengths of its rows.
    hessian
        The exact one: it includes the residual times the second derivatives.
    unit_scores
        (P, N). They sum to minus the gradient.
    slopes
        How many of the parameters enter linearly.
    """

    params: Floats
    jacobian: Floats
    within: Floats
    lengths: Floats
    hessian: Floats
    unit_scores: Floats
    slopes: int

    @classmethod
    def at(cls, sample: Sample, point: Point) -> Self:
        x, residual, effects = sample.x, point.residual, sample.effects
        switched = [x * t(sample.q[t.variable]) for t in point.transitions]
        jacobian = np.vstack([sample.regressors, *switched, transition_derivatives(sample, point)])
        within = effects.remove(jacobian)
        hessian = within @ within.T
        lengths = np.sqrt(np.diag(hessian))

        first, slopes = len(sample.names), len(sample.names) + point.shifts.size
        rest = sample.linear.basis @ (
            effects.remove(sample.panel.y) - point.shifts.ravel() @ within[first:slopes]
        )
        base = np.linalg.solve(sample.linear.basis @ within[:first].T, rest)
        shapes = [value for t in point.transitions for value in (t.gamma, *t.c)]

        shape = slice(slopes, slopes)
        for j, transition in enumerate(point.transitions):
            q = sample.q[transition.variable]
            shift = slice(first + j * len(x), first + (j + 1) * len(x))
            shape = slice(shape.stop, shape.stop + 1 + transition.order)
            cross = (x * residual) @ transition.gradient(q).T
            hessian[shift, shape] -= cross
            hessian[shape, shift] -= cross.T
            hessian[shape, shape] -= transition.hessian(q) @ (residual * (point.shifts[j] @ x))
        return cls(
            params=np.concatenate([base, point.shifts.ravel(), shapes]),
            jacobian=jacobian,
            within=within,
            lengths=lengths,
            hessian=hessian,
            unit_scores=effects.unit_sums(within * residual),
            slopes=slopes,
        )

    def inverse(self, free: Flags) -> Floats | None:
        """The inverse Hessian of the `free` parameters, zero elsewhere. None if singular."""
        if not (self.lengths[free] > 0).all():
            return None
        scale = np.outer(1 / self.lengths[free], 1 / self.lengths[free])
        roots, vectors = np.linalg.eigh(self.hessian[np.ix_(free, free)] * scale)
        if np.abs(roots).min() < SINGULAR * max(np.abs(roots).max(), 1):
            return None
        inverse = np.zeros_like(self.hessian)
        inverse[np.ix_(free, free)] = (vectors / roots) @ vectors.T * scale
        return inverse

    def is_convex(self, free: Flags) -> bool:
        scale = np.outer(self.lengths[free], self.lengths[free])
        return bool(np.linalg.eigvalsh(self.hessian[np.ix_(free, free)] / scale)[0] > 0)


def period_influence(sample: Sample, point: Point, jacobian: Floats, influence: Floats) -> Floats:
    """Each unit's contribution (T, N) to the period effects, given that (P, N) to the rest."""
    effects = sample.effects
    response = np.array([effects.period_effects(row) for row in jacobian])
    return effects.inverse @ effects.spread(point.residual) - response.T @ influence
