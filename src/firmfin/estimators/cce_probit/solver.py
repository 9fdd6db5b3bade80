"""Binary regressions for a block of units at a time, one unit to a lane.

Each unit solves Σₜ zₜ(λₜ + hₜ·pullₜ) = 0, where h are the hat values under the expected
information (Firth, 1993); maximum likelihood sets h = 0. `links` defines the terms. A step is
Newton's, with the response of h to the index approximated. That affects the number of steps,
about two thirds of Fisher scoring's, and not the solution.

Rows of zeros pad a unit to its block's length, and contribute nothing.
"""

import math
from collections.abc import Sized

import numpy as np
from numpy.typing import NDArray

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
from firmfin.jit import kernel

RUNNING, CONVERGED, SINGULAR = range(3)

_SMALLEST_PIVOT = 1e-13
# A row's hat value falls as it moves into a tail, which takes about this multiple of h·pull²
# off its curvature. The floor keeps the matrix positive definite.
_HAT_RESPONSE = 1.1
_CURVATURE_FLOOR = 0.35
_RESIDUAL, _CURVATURE, _PULL, _STIFFNESS = range(4)
_STRIDE, _DECREMENT = range(2)


class BlockSolver:
    """Regressions on each unit's own columns followed by `shared` columns, with their work space.

    Parameters
    ----------
    starts
        Block b holds rows starts[b]:starts[b + 1], a multiple of `DEPTH` in number.
    specialise
        Compile for this number of columns, which costs seconds and repays them in a simulation.

    Attributes
    ----------
    design
        (columns, rows, lanes). The caller fills the shared columns, which come last.
    coefficients
        (blocks, columns, lanes). Starting values before `solve`, and estimates after it.
    density
        (blocks, lanes). The sum over a unit's rows of the density at its fitted index.
    status, iterations
        (blocks, lanes). A unit that is still `RUNNING` met the iteration limit.
    """

    def __init__(
        self, starts: NDArray[np.int64], *, columns: int, dtype: type, specialise: bool = False
    ) -> None:
        blocks, longest = len(starts) - 1, int(np.diff(starts).max())
        self.starts = starts
        # The compiler knows the length of a tuple, and not that of an array.
        self._width: Sized = (0,) * columns if specialise else np.zeros(columns)
        self.design = zero_rows(columns, longest, dtype=dtype)
        self.coefficients = zero_rows(blocks, columns, dtype=dtype)
        self.density = zero_rows(blocks, dtype=dtype)
        self.status = np.zeros(self.density.shape, np.int64)
        self.iterations = np.zeros(self.density.shape, np.int64)
        self._terms = zero_rows(4, longest, dtype=dtype)
        self._matrices = zero_rows(2, columns, columns, dtype=dtype)
        self._vectors = zero_rows(2, columns, dtype=dtype)
        self._pace = zero_rows(2, dtype=dtype)

    def solve(
        self,
        own: Rows,
        signs: Rows,
        *,
        link: int,
        firth: bool,
        tolerance: float,
        limit: int,
        warm: bool = False,
    ) -> None:
        """Fit `signs` (rows, lanes), which is 2y − 1, on `own` (columns, rows, lanes).

        A unit stops after a step shorter than `tolerance` standard errors. `warm` says that the
        start is near, so that about four steps will do. The first then leaves out the adjustment,
        and the fourth keeps the third's matrix. That saves work, and leaves the solution as it is.
        """
        _solve_blocks(
            own,
            signs,
            self.starts,
            self.design,
            self._width,
            link,
            firth,
            warm,
            tolerance,
            limit,
            (self._terms, self._matrices, self._vectors, self._pace),
            (self.coefficients, self.density, self.status, self.iterations),
        )


@kernel
def _solve_blocks(
    own: Rows,
    all_signs: Rows,
    starts: NDArray[np.int64],
    design: Rows,
    width: Sized,
    link: int,
    firth: bool,
    warm: bool,
    tolerance: float,
    limit: int,
    work: tuple[Rows, Rows, Rows, Rows],
    out: tuple[Rows, Rows, Rows, Rows],
) -> None:
    terms, matrices, vectors, pace = work
    information, jacobian, score, step = matrices[0], matrices[1], vectors[0], vectors[1]
    for block in range(len(starts) - 1):
        signs = all_signs[starts[block] : starts[block + 1]]
        theta, status, iterations = out[0][block], out[2][block], out[3][block]
        for j in range(len(own)):
            for t in range(0, len(signs), DEPTH):
                store(design, (j, t), tile(own, (j, starts[block] + t)))
        for lane in range(len(status)):
            status[lane], iterations[lane] = RUNNING, 0
            pace[_STRIDE, lane] = pace[_DECREMENT, lane] = 1.0
        step.fill(0.0)
        for done in range(limit):
            adjusted, renew = firth and not (warm and done == 0), not (warm and done == 3)
            _evaluate(design, width, signs, theta, link, adjusted, terms, information)
            if adjusted:
                invert(information)
            _linearise(
                design, width, len(signs), terms, adjusted, information, score, jacobian, renew
            )
            if renew:
                invert(jacobian)
            _choose_step(jacobian, score, step, pace)
            if not _advance(
                theta, step, pace, tolerance if adjusted == firth else 0.0, status, iterations
            ):
                break
        store(out[1], (block,), _total_density(design, width, signs, theta, link))


@inline_kernel
def linear_index(design: Rows, size: int, t: int, theta: Rows) -> Vector:
    index = tile(design, (0, t)) * lanes(theta, (0,))
    for j in range(1, size):
        index += tile(design, (j, t)) * lanes(theta, (j,))
    return index


@inline_kernel
def add_outer(matrix: Rows, design: Rows, size: int, t: int, weight: Vector) -> None:
    """Add weight × zz′ to the lower triangle."""
    for j in range(size):
        weighted = weight * tile(design, (j, t))
        for m in range(j + 1):
            store(matrix, (j, m), lanes(matrix, (j, m)) + fold(weighted * tile(design, (m, t))))


@inner_kernel
def _evaluate(
    design: Rows,
    width: Sized,
    signs: Rows,
    theta: Rows,
    link: int,
    firth: bool,
    terms: Rows,
    information: Rows,
) -> None:
    """Each row's terms at `theta`, and the expected information."""
    information.fill(0.0)
    for t in range(0, len(signs), DEPTH):
        found = link_terms(link, linear_index(design, len(width), t, theta), tile(signs, (t,)))
        _, weight, residual, curvature, pull, stiffness = found
        store(terms, (_RESIDUAL, t), residual)
        store(terms, (_CURVATURE, t), curvature)
        if firth:
            store(terms, (_PULL, t), weight * pull)
            store(terms, (_STIFFNESS, t), weight * (stiffness - _HAT_RESPONSE * pull * pull))
            add_outer(information, design, len(width), t, weight)


@inner_kernel
def _linearise(
    design: Rows,
    width: Sized,
    rows: int,
    terms: Rows,
    firth: bool,
    inverse: Rows,
    score: Rows,
    jacobian: Rows,
    renew: bool,
) -> None:
    """The adjusted score and, to `renew` it, minus its derivative. `inverse` is I⁻¹."""
    score.fill(0.0)
    if renew:
        jacobian.fill(0.0)
    for t in range(0, rows, DEPTH):
        residual, curvature = tile(terms, (_RESIDUAL, t)), tile(terms, (_CURVATURE, t))
        if firth:
            # z′I⁻¹z, which is the hat value over the weight.
            variance = 0.0 * residual
            for j in range(len(width)):
                partial = 0.5 * lanes(inverse, (j, j)) * tile(design, (j, t))
                for m in range(j):
                    partial += lanes(inverse, (j, m)) * tile(design, (m, t))
                variance += partial * tile(design, (j, t))
            variance += variance
            residual += variance * tile(terms, (_PULL, t))
            floor = _CURVATURE_FLOOR * curvature
            curvature += variance * tile(terms, (_STIFFNESS, t))
            curvature = if_less(curvature, floor, floor, curvature)
        for j in range(len(width)):
            store(score, (j,), lanes(score, (j,)) + fold(residual * tile(design, (j, t))))
        if renew:
            add_outer(jacobian, design, len(width), t, curvature)


@inner_kernel
def invert(matrix: Rows) -> None:
    """Replace a lower triangle by the symmetric matrix's inverse, or by NaN if it is singular."""
    size = len(matrix)
    floor = 0.0 * lanes(matrix, (0, 0))
    for j in range(size):
        floor += _SMALLEST_PIVOT / size * lanes(matrix, (j, j))
        for m in range(j):
            store(matrix, (m, j), lanes(matrix, (j, m)))
    for p in range(size):
        pivot = lanes(matrix, (p, p))
        reciprocal = if_less(floor, pivot, 1.0 / pivot, math.nan)
        for m in range(size):
            store(matrix, (p, m), lanes(matrix, (p, m)) * reciprocal)
        store(matrix, (p, p), reciprocal)
        for j in range(size):
            if j != p:
                factor = lanes(matrix, (j, p))
                for m in range(size):
                    store(matrix, (j, m), lanes(matrix, (j, m)) - factor * lanes(matrix, (p, m)))
                store(matrix, (j, p), -1.0 * factor * reciprocal)


@inner_kernel
def _choose_step(inverse: Rows, score: Rows, step: Rows, pace: Rows) -> None:
    """Newton's step, its product with the score, and the stride with which to take it.

    The stride is the one that the last step should have had, by the secant rule, up to 1. It
    damps the cycles that an outlying regressor can cause.
    """
    left = lanes(step, (0,)) * lanes(score, (0,))
    for j in range(1, len(step)):
        left += lanes(step, (j,)) * lanes(score, (j,))
    gained = 1.0 - left / lanes(pace, (_DECREMENT,))
    stride = lanes(pace, (_STRIDE,))
    stride = if_less(stride, gained, stride / gained, 1.0)
    decrement = 0.0 * left
    for j in range(len(step)):
        total = lanes(inverse, (j, 0)) * lanes(score, (0,))
        for m in range(1, len(step)):
            total += lanes(inverse, (j, m)) * lanes(score, (m,))
        store(step, (j,), total)
        decrement += total * lanes(score, (j,))
    store(pace, (_STRIDE,), stride)
    store(pace, (_DECREMENT,), decrement)


@inner_kernel
def _advance(
    theta: Rows, step: Rows, pace: Rows, tolerance: float, status: Rows, iterations: Rows
) -> bool:
    """Move the units that are still running, and say whether any is left."""
    running = False
    for lane in range(len(status)):
        if status[lane] != RUNNING:
            continue
        iterations[lane] += 1
        squared_step = 0.0
        for j in range(len(theta)):
            squared_step += step[j, lane] * step[j, lane]
            theta[j, lane] += pace[_STRIDE, lane] * step[j, lane]
        # Under separation the decrement vanishes while steps stay long, so both are tested.
        if not math.isfinite(squared_step):
            status[lane] = SINGULAR
        elif pace[_DECREMENT, lane] < tolerance**2 and squared_step < tolerance:
            status[lane] = CONVERGED
        else:
            running = True
    return running


@inner_kernel
def _total_density(design: Rows, width: Sized, signs: Rows, theta: Rows, link: int) -> Vector:
    total = 0.0 * tile(signs, (0,))
    for t in range(0, len(signs), DEPTH):
        sign = tile(signs, (t,))
        total += sign * sign * link_terms(link, linear_index(design, len(width), t, theta), sign)[0]
    return fold(total)
