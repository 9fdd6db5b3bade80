"""What one observation contributes to a binary regression, for a vector of units.

With index η, distribution F and density f, each link returns:

========== ==========================================================
density    f
weight     the expected information, w = f² / (F(1 − F))
residual   the score in η, λ = (y − F) f / (F(1 − F))
curvature  −dλ/dη
pull       f′ / 2f. Firth's adjustment adds hat value × pull to λ.
stiffness  −d pull/dη
========== ==========================================================

`sign` is 2y − 1.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from firmfin.estimators.cce_probit.lanes import (
    Vector,
    if_less,
    inline_kernel,
    interpolant,
    split_power_of_two,
)

PROBIT, LOGIT, LINEAR = range(3)
LINKS = {"probit": PROBIT, "logit": LOGIT, "linear": LINEAR}

_LOG2_E = math.log2(math.e)
_DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
_BEND = 4.0

Terms = tuple[Vector, Vector, Vector, Vector, Vector, Vector]


def _flattened_mills(position: NDArray[np.float64]) -> NDArray[np.float64]:
    """(x + 4) M(x) at x = 4(1 − position)/(1 + position): smooth over the whole half line."""
    x = _BEND * (1 - position) / (1 + position)
    return (x + _BEND) * math.sqrt(math.pi / 2) * special.erfcx(x / math.sqrt(2))


_mills_polynomial = interpolant(_flattened_mills, 1.0, single=9, double=21)
_exp2_polynomial = interpolant(np.exp2, 0.5, single=5, double=10)


@inline_kernel
def exp2(x: Vector) -> Vector:
    """2ˣ for x ≤ 0. It never reaches zero: the floor is 2e-302, or 1e-32 in single precision."""
    power, rest = split_power_of_two(x)
    return power * _exp2_polynomial(rest)


@inline_kernel
def mills_ratio(x: Vector) -> Vector:
    """M(x) = (1 − Φ(x)) / φ(x) for x ≥ 0."""
    reciprocal = 1.0 / (x + _BEND)
    return reciprocal * _mills_polynomial(2.0 * _BEND * reciprocal - 1.0)


@inline_kernel
def normal_density(x: Vector) -> Vector:
    return _DENSITY_AT_ZERO * exp2(-0.5 * _LOG2_E * x * x)


@inline_kernel
def link_terms(link: int, index: Vector, sign: Vector) -> Terms:
    """Density, weight, residual, curvature, pull and stiffness, with no cancellation in a tail."""
    distance = if_less(index, 0.0, -1.0 * index, index)
    margin = sign * index
    if link == PROBIT:
        density = normal_density(index)
        mills = mills_ratio(distance)
        larger_share = 1.0 - density * mills
        scale = 1.0 / (mills * larger_share)
        hazard = scale * if_less(margin, 0.0, larger_share, density * mills)
        half = 0.0 * index + 0.5
        curvature = hazard * (hazard + margin)
        return density, density * scale, sign * hazard, curvature, -0.5 * index, half
    if link == LOGIT:
        odds = exp2(-_LOG2_E * distance)
        larger_share = 1.0 / (1.0 + odds)
        smaller_share = odds * larger_share
        density = larger_share * smaller_share
        residual = sign * if_less(margin, 0.0, larger_share, smaller_share)
        pull = 0.5 - if_less(index, 0.0, smaller_share, larger_share)
        return density, density, residual, density, pull, density
    zero = 0.0 * index
    return zero + 1.0, zero + 1.0, 0.5 * (sign + 1.0) - index, zero + 1.0, zero, zero
