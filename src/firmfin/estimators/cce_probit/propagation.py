"""Each unit's probit likelihood with θ ~ N(μ, Σ) integrated out, by expectation propagation.

Row t's term Φ(±z′θ) is replaced by a Gaussian site exp(νη − τη²/2) in its index η = z′θ. In turn,
each site is chosen so that the posterior N(m, V) has the mean and variance that it would have with
the true term in the site's place (Minka, 2001). Sites are kept between evaluations, so that one or
two sweeps over the rows suffice after a small change of μ and Σ.

Here a tile holds one period of `BLOCK` units. Rows of zeros pad a unit, and contribute nothing.
"""

from dataclasses import dataclass

import numpy as np

from firmfin.estimators.cce_probit.lanes import (
    DEPTH,
    Rows,
    Vector,
    if_less,
    inline_kernel,
    inner_kernel,
    lane_count,
    sqrt,
    store,
    tile,
    zero_rows,
)
from firmfin.estimators.cce_probit.links import mills_ratio, normal_density
from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.jit import kernel

BLOCK = DEPTH * lane_count(float)
MAX_SWEEPS = 50

_PRECISION, _SHIFT, _PROBABILITY, _RESIDUAL = range(4)
_MEAN, _SCORE, _EFFECT, _PULL = range(4)
_COVARIANCE, _INFORMATION = range(2)
_EXPONENT, _GROWTH, _MOVEMENT = range(3)


@dataclass(frozen=True, kw_only=True)
class Posterior:
    """The integral for N units with q coefficients.

    Attributes
    ----------
    means, scores
        (N, q). The posterior mean of θ, and the derivative of the log likelihood in μ.
    covariances, curvatures
        (N, q, q). The posterior covariance, and minus the second derivative in μ with the sites
        held fixed. With score g and curvature W, the derivative in Σ is (gg′ − W)/2.
    effects
        (N, q). The posterior mean of θ φ(z′θ), summed over the unit's rows.
    """

    log_likelihood: float
    means: Floats
    scores: Floats
    covariances: Floats
    curvatures: Floats
    effects: Floats
    settled: bool


class Integrator:
    """A 0/1 `outcome` (n,) and `design` (n, q), where unit i holds rows starts[i]:starts[i + 1]."""

    def __init__(self, outcome: Floats, design: Floats, starts: Integers) -> None:
        sizes, columns = np.diff(starts), design.shape[1]
        # Units of similar length share a block, so little of it is padding.
        order = np.argsort(-sizes, kind="stable")
        self._block, self._lane = np.divmod(np.argsort(order), BLOCK)
        self._starts = np.cumsum([0, *sizes[order[::BLOCK]]])
        blocks, rows = len(self._starts) - 1, int(self._starts[-1])
        row = np.arange(len(outcome)) + np.repeat(self._starts[self._block] - starts[:-1], sizes)
        lane = np.repeat(self._lane, sizes)

        self._design, self._signs = _tiles(rows, columns), _tiles(rows)
        self._design.reshape(rows, columns, BLOCK)[row, :, lane] = design
        self._signs.reshape(rows, BLOCK)[row, lane] = 2 * outcome - 1
        self._sites, self._places = _tiles(rows, 4), (row, slice(None), lane)
        self._vectors = _tiles(blocks, 4, columns)
        self._matrices = _tiles(blocks, 2, columns, columns)
        self._totals = _tiles(blocks, 3)

    def integrate(self, means: Floats, covariance: Floats, *, tolerance: float) -> Posterior:
        """Sweep until no posterior moves by `tolerance` of its standard deviations."""
        columns = len(covariance)
        self._vectors.reshape(-1, 4, columns, BLOCK)[self._block, _MEAN, :, self._lane] = means
        self._matrices[:, _COVARIANCE] = covariance[:, :, None, None]
        state = (self._vectors, self._matrices, self._totals)
        settled = _integrate(self._design, self._signs, self._sites, self._starts, tolerance, state)
        vectors, matrices, totals = map(self._by_unit, state)
        with np.errstate(all="ignore"):
            rows = np.log(self._sites[:, _PROBABILITY]).sum()
            total = rows + totals[:, _EXPONENT].sum() - np.log(totals[:, _GROWTH]).sum() / 2
        if not np.isfinite(total):
            self._sites.fill(0.0)
        information = matrices[:, _INFORMATION]
        return Posterior(
            log_likelihood=float(total),
            means=vectors[:, _MEAN],
            scores=vectors[:, _SCORE],
            covariances=matrices[:, _COVARIANCE],
            curvatures=information - information @ matrices[:, _COVARIANCE] @ information,
            effects=vectors[:, _EFFECT],
            settled=settled,
        )

    def rows(self) -> tuple[Floats, Floats]:
        """The posterior mean of each row's generalised residual, and its site's τ."""
        sites = self._sites.reshape(len(self._sites), -1, BLOCK)[self._places]
        return sites[:, _RESIDUAL], sites[:, _PRECISION]

    def _by_unit(self, values: Rows) -> Floats:
        return values.reshape(*values.shape[:-2], BLOCK)[self._block, ..., self._lane]


def _tiles(*shape: int) -> Rows:
    return zero_rows(*shape, DEPTH, dtype=float)


@kernel
def _integrate(
    design: Rows,
    signs: Rows,
    sites: Rows,
    starts: Integers,
    tolerance: float,
    state: tuple[Rows, Rows, Rows],
) -> bool:
    settled = True
    for block in range(len(starts) - 1):
        rows = slice(starts[block], starts[block + 1])
        vectors, matrices, totals = state[0][block], state[1][block], state[2][block]
        _absorb_sites(design[rows], sites[rows], vectors, matrices, totals)
        for sweep in range(1, MAX_SWEEPS + 1):
            exponent, growth = _sweep(
                design[rows], signs[rows], sites[rows], vectors, matrices, totals
            )
            if not _exceeds(totals[_MOVEMENT], tolerance**2):
                break
            settled &= sweep < MAX_SWEEPS
        store(totals, (_EXPONENT, 0), tile(totals, (_EXPONENT, 0)) - exponent)
        store(totals, (_GROWTH, 0), tile(totals, (_GROWTH, 0)) / growth)
        _summarise(design[rows], signs[rows], sites[rows], vectors, matrices)
    return settled


@inner_kernel
def _exceeds(values: Rows, limit: float) -> bool:
    count = 0
    for row in range(DEPTH):
        for lane in range(values.shape[1]):
            count += values[row, lane] > limit
    return count > 0


@inline_kernel
def _project(design: Rows, t: int, vectors: Rows, matrices: Rows) -> tuple[Vector, Vector]:
    """The posterior mean and variance of row t's index. Vz is left in `vectors`."""
    mean = variance = 0.0 * tile(design, (t, 0, 0))
    for j in range(design.shape[1]):
        pull = tile(matrices, (_COVARIANCE, j, 0, 0)) * tile(design, (t, 0, 0))
        for m in range(1, design.shape[1]):
            pull += tile(matrices, (_COVARIANCE, max(j, m), min(j, m), 0)) * tile(design, (t, m, 0))
        store(vectors, (_PULL, j, 0), pull)
        mean += tile(vectors, (_MEAN, j, 0)) * tile(design, (t, j, 0))
        variance += pull * tile(design, (t, j, 0))
    return mean, variance


@inline_kernel
def _mass(
    precision: Vector, shift: Vector, mean: Vector, variance: Vector
) -> tuple[Vector, Vector]:
    """A site's expectation under N(mean, variance) is exp(exponent)/√growth."""
    growth = 1.0 + precision * variance
    return (
        shift * (0.5 * shift * variance + mean) - 0.5 * precision * mean * mean
    ) / growth, growth


@inline_kernel
def _absorb(
    precision: Vector,
    shift: Vector,
    mean: Vector,
    variance: Vector,
    vectors: Rows,
    matrices: Rows,
    totals: Rows,
) -> None:
    """Multiply the posterior by a site in the index that was last projected."""
    exponent, growth = _mass(precision, shift, mean, variance)
    store(totals, (_EXPONENT, 0), tile(totals, (_EXPONENT, 0)) + exponent)
    store(totals, (_GROWTH, 0), tile(totals, (_GROWTH, 0)) * growth)
    step, shrinkage = (shift - precision * mean) / growth, precision / growth
    for j in range(vectors.shape[1]):
        pull = tile(vectors, (_PULL, j, 0))
        store(vectors, (_MEAN, j, 0), tile(vectors, (_MEAN, j, 0)) + step * pull)
        for m in range(j + 1):
            loss = shrinkage * pull * tile(vectors, (_PULL, m, 0))
            store(matrices, (_COVARIANCE, j, m, 0), tile(matrices, (_COVARIANCE, j, m, 0)) - loss)


@inner_kernel
def _absorb_sites(design: Rows, sites: Rows, vectors: Rows, matrices: Rows, totals: Rows) -> None:
    """From the prior to the posterior under the sites as they stand."""
    totals[_EXPONENT].fill(0.0)
    totals[_GROWTH].fill(1.0)
    for t in range(len(design)):
        mean, variance = _project(design, t, vectors, matrices)
        precision, shift = tile(sites, (t, _PRECISION, 0)), tile(sites, (t, _SHIFT, 0))
        _absorb(precision, shift, mean, variance, vectors, matrices, totals)


@inline_kernel
def _best_site(sign: Vector, mean: Vector, variance: Vector) -> tuple[Vector, Vector, Vector]:
    """τ and ν that match the moments of Φ(sign·η) N(η; mean, variance), and its integral."""
    scale = 1.0 / sqrt(1.0 + variance)
    margin = sign * mean * scale
    density, mills = (
        normal_density(margin),
        mills_ratio(if_less(margin, 0.0, -1.0 * margin, margin)),
    )
    probability = if_less(margin, 0.0, density * mills, 1.0 - density * mills)
    hazard = sign * sign * density / probability
    curvature = hazard * (hazard + margin) * scale * scale
    sharpening = 1.0 / (1.0 - variance * curvature)
    shift = (sign * hazard * scale + mean * curvature) * sharpening
    return curvature * sharpening, shift, if_less(0.0, sign * sign, probability, 1.0)


@inner_kernel
def _sweep(
    design: Rows, signs: Rows, sites: Rows, vectors: Rows, matrices: Rows, totals: Rows
) -> tuple[Vector, Vector]:
    """Renew each site. Returns the product of their masses, which the likelihood divides out."""
    exponents = movement = 0.0 * tile(signs, (0, 0))
    growths = exponents + 1.0
    for t in range(len(design)):
        mean, variance = _project(design, t, vectors, matrices)
        old_precision, old_shift = tile(sites, (t, _PRECISION, 0)), tile(sites, (t, _SHIFT, 0))
        # The posterior without this row.
        widening = 1.0 / (1.0 - old_precision * variance)
        cavity_mean, cavity_variance = (mean - old_shift * variance) * widening, variance * widening
        precision, shift, probability = _best_site(
            tile(signs, (t, 0)), cavity_mean, cavity_variance
        )
        store(sites, (t, _PRECISION, 0), precision)
        store(sites, (t, _SHIFT, 0), shift)
        store(sites, (t, _PROBABILITY, 0), probability)
        exponent, growth = _mass(precision, shift, cavity_mean, cavity_variance)
        exponents += exponent
        growths *= growth
        precision, shift = precision - old_precision, shift - old_shift
        _absorb(precision, shift, mean, variance, vectors, matrices, totals)
        step = shift - precision * mean
        movement += (step * step + precision * precision * variance) * variance
    store(totals, (_MOVEMENT, 0), movement)
    return exponents, growths


@inner_kernel
def _summarise(design: Rows, signs: Rows, sites: Rows, vectors: Rows, matrices: Rows) -> None:
    """The score, the sum of τzz′ and the marginal effects, with both triangles filled."""
    columns = design.shape[1]
    vectors[_SCORE].fill(0.0)
    vectors[_EFFECT].fill(0.0)
    matrices[_INFORMATION].fill(0.0)
    for t in range(len(design)):
        mean, variance = _project(design, t, vectors, matrices)
        precision, sign = tile(sites, (t, _PRECISION, 0)), tile(signs, (t, 0))
        residual = tile(sites, (t, _SHIFT, 0)) - precision * mean
        store(sites, (t, _RESIDUAL, 0), residual)
        scale = 1.0 / sqrt(1.0 + variance)
        density = sign * sign * scale * normal_density(mean * scale)
        for j in range(columns):
            value = tile(design, (t, j, 0))
            store(vectors, (_SCORE, j, 0), tile(vectors, (_SCORE, j, 0)) + residual * value)
            tilt = tile(vectors, (_PULL, j, 0)) * (mean * scale * scale)
            effect = density * (tile(vectors, (_MEAN, j, 0)) - tilt)
            store(vectors, (_EFFECT, j, 0), tile(vectors, (_EFFECT, j, 0)) + effect)
            for m in range(j + 1):
                entry = (_INFORMATION, j, m, 0)
                gain = precision * value * tile(design, (t, m, 0))
                store(matrices, entry, tile(matrices, entry) + gain)
    for which in range(len(matrices)):
        for j in range(columns):
            for m in range(j):
                store(matrices, (which, m, j, 0), tile(matrices, (which, j, m, 0)))
