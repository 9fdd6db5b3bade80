"""The sum of squares concentrated in (γ, c), equation (11) of the paper."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.pstr.kernels import weighted_gradient
from firmfin.estimators.pstr.linear_fit import LinearFit
from firmfin.estimators.pstr.sample import Sample
from firmfin.estimators.pstr.transition import Transition, logistic


@dataclass(frozen=True, eq=False)
class Point:
    """Transitions, with the least-squares β₁, …, βᵣ (r, k) and residuals that go with them."""

    transitions: tuple[Transition, ...]
    shifts: Floats
    residual: Floats
    ssr: float


def concentrate(
    sample: Sample, transitions: Sequence[Transition], given: LinearFit | None = None
) -> Point:
    """Least squares at fixed transitions, on top of `given` (by default the homogeneous fit)."""
    given = given or sample.linear
    columns = switched_columns(sample, transitions)
    lengths = np.sqrt(np.vecdot(columns, columns))
    scale = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
    columns = given.effects.remove(columns, overwrite=True)
    columns -= (columns @ given.basis.T) @ given.basis
    # A flat or repeated transition makes columns redundant; they get no weight.
    roots, vectors = np.linalg.eigh(columns @ columns.T * scale * scale[:, None])
    usable = roots > max(1e-14 * roots.max(initial=0), 1e-22)
    rotation = vectors[:, usable] * scale[:, None]
    shifts = rotation @ (columns @ given.residual @ rotation / roots[usable])
    residual = given.residual - shifts @ columns
    shifts = shifts.reshape(len(transitions), len(sample.x))
    return Point(tuple(transitions), shifts, residual, float(residual @ residual))


def switched_columns(sample: Sample, transitions: Sequence[Transition]) -> Floats:
    """x·g for each transition (rk, n), up to a multiple of x, which the model already holds."""
    columns = np.empty((len(transitions), *sample.x.shape))
    for block, transition in zip(columns, transitions, strict=True):
        index = transition.index(sample.q[transition.variable])
        # Where g is mostly near one, g − 1 keeps the digits that g would lose.
        weight = -logistic(-index) if index.sum() > 0 else logistic(index)
        np.multiply(sample.x, weight, out=block)
    return columns.reshape(-1, sample.x.shape[1])


def transition_derivatives(sample: Sample, point: Point) -> Floats:
    """∂ŷ/∂(γ, c) = (βⱼ'x) ∂gⱼ/∂(γ, c) for each transition in turn, as (Σ(1 + mⱼ), n)."""
    blocks = [
        transition.gradient(sample.q[transition.variable]) * (shift @ sample.x)
        for transition, shift in zip(point.transitions, point.shifts, strict=True)
    ]
    return np.vstack([np.empty((0, len(point.residual))), *blocks])


def ssr_gradient(sample: Sample, point: Point) -> Floats:
    """∂SSR/∂(γ, c). The slopes are at their optimum, so their response drops out."""
    sums: list[float] = []
    for t, shift in zip(point.transitions, point.shifts, strict=True):
        weight = shift @ sample.x * point.residual
        found = weighted_gradient(sample.q[t.variable], weight, t.gamma, t.c[0], t.c[-1], t.order)
        sums += found[: 1 + t.order]
    return -2 * np.array(sums)
