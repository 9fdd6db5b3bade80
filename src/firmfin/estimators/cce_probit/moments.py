"""Sums over each unit's rows at its estimate, from which `bias` predicts a mean group's error.

V is the inverse of the expected information, v = z′Vz the variance of a row's fitted index, and
h = wv its hat value. `links` defines w, λ, f and pull. A prime marks the next row's value.
"""

import numpy as np

from firmfin.estimators.cce_probit.lanes import (
    DEPTH,
    Rows,
    Vector,
    fold,
    if_less,
    inline_kernel,
    inner_kernel,
    lanes,
    store,
    tile,
    zero_rows,
)
from firmfin.estimators.cce_probit.links import link_terms
from firmfin.estimators.cce_probit.solver import add_outer, invert, linear_index
from firmfin.estimators.common.arrays import Integers
from firmfin.jit import kernel

# The sums of: w; h·pull²; f″v/2; wh; ww′; λλ′; ww′z′Vz. Then the largest h.
WEIGHT, STRAIN, BEND, OWN_HAT, NEXT_WEIGHT, NEXT_RESIDUAL, NEXT_HAT, TOP_HAT = range(8)
# The vectors Σ z·h·pull, which is Firth's adjustment, and Σ z df/dη.
ADJUSTMENT, TILT = range(2)
_WEIGHT, _RESIDUAL, _PULL, _SLOPE, _BEND = range(5)


def block_moments(
    design: Rows, signs: Rows, starts: Integers, coefficients: Rows, link: int
) -> tuple[Rows, Rows, Rows]:
    """The sums (blocks, 8, lanes), the vectors (blocks, 2, k, lanes) and V (blocks, k, k, lanes).

    `design` needs one row to spare at its end.
    """
    blocks, columns, _ = coefficients.shape
    sums, vectors, inverses = (
        zero_rows(blocks, *shape, dtype=float) for shape in ([8], [2, columns], [columns, columns])
    )
    terms = zero_rows(5, int(np.diff(starts).max()) + 1, dtype=float)
    _all_blocks(design, signs, starts, coefficients, link, terms, (sums, vectors, inverses))
    return sums, vectors, inverses


@kernel
def _all_blocks(
    design: Rows,
    signs: Rows,
    starts: Integers,
    coefficients: Rows,
    link: int,
    terms: Rows,
    out: tuple[Rows, Rows, Rows],
) -> None:
    for block in range(len(starts) - 1):
        top, rows = starts[block], starts[block + 1] - starts[block]
        inverse = out[2][block]
        for t in range(0, rows, DEPTH):
            sign = tile(signs, (top + t,))
            index = linear_index(design, len(design), top + t, coefficients[block])
            density, weight, residual, _, pull, stiffness = link_terms(link, index, sign)
            store(terms, (_WEIGHT, t), sign * sign * weight)
            store(terms, (_RESIDUAL, t), sign * sign * residual)
            store(terms, (_PULL, t), pull)
            store(terms, (_SLOPE, t), 2.0 * pull * density)
            store(terms, (_BEND, t), density * (2.0 * pull * pull - stiffness))
            add_outer(inverse, design, len(design), top + t, weight)
        for term in (_WEIGHT, _RESIDUAL):
            store(terms, (term, rows), 0.0 * lanes(terms, (_PULL, 0)))
        invert(inverse)
        _add_up(design, top, rows, terms, inverse, out[0][block], out[1][block])


@inline_kernel
def _add(sums: Rows, place: tuple[int, ...], values: Vector) -> None:
    store(sums, place, lanes(sums, place) + fold(values))


@inner_kernel
def _add_up(
    design: Rows, top: int, rows: int, terms: Rows, inverse: Rows, sums: Rows, vectors: Rows
) -> None:
    for t in range(0, rows, DEPTH):
        weight, pull = tile(terms, (_WEIGHT, t)), tile(terms, (_PULL, t))
        variance = covariance = 0.0 * weight
        for j in range(len(inverse)):
            partial = lanes(inverse, (j, 0)) * tile(design, (0, top + t))
            for m in range(1, len(inverse)):
                partial += lanes(inverse, (j, m)) * tile(design, (m, top + t))
            variance += partial * tile(design, (j, top + t))
            covariance += partial * tile(design, (j, top + t + 1))
        hat, both = weight * variance, weight * tile(terms, (_WEIGHT, t + 1))
        for j in range(len(inverse)):
            _add(vectors, (ADJUSTMENT, j), hat * pull * tile(design, (j, top + t)))
            _add(vectors, (TILT, j), tile(terms, (_SLOPE, t)) * tile(design, (j, top + t)))
        _add(sums, (WEIGHT,), weight)
        _add(sums, (STRAIN,), hat * pull * pull)
        _add(sums, (BEND,), variance * tile(terms, (_BEND, t)))
        _add(sums, (OWN_HAT,), weight * hat)
        _add(sums, (NEXT_WEIGHT,), both)
        _add(sums, (NEXT_RESIDUAL,), tile(terms, (_RESIDUAL, t)) * tile(terms, (_RESIDUAL, t + 1)))
        _add(sums, (NEXT_HAT,), both * covariance)
        store(terms, (_PULL, t), hat)
        for row in range(t, t + DEPTH):
            this, top_hat = lanes(terms, (_PULL, row)), lanes(sums, (TOP_HAT,))
            store(sums, (TOP_HAT,), if_less(top_hat, this, this, top_hat))
