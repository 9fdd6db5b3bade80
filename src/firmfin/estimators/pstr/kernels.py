"""Compiled loops over a panel sorted by unit. Unit i holds rows starts[i]:starts[i + 1].

The bootstrap kernels advance 64 draws at once: one random word gives a row its sign in each.
Draw b therefore depends on the seed and b alone, and both kernels see the same signs.
"""

import numpy as np

from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.common.special import fast_exp
from firmfin.estimators.common.streams import Stream, new_stream, random_bits
from firmfin.jit import kernel

LANES = 64


@kernel(forceinline=True, fastmath={"contract"})
def logistic_of(index: float) -> float:
    # The cap keeps the squares of tail values out of the slow subnormal range.
    return 1.0 / (1.0 + fast_exp(200.0 if index < -200.0 else -index))


@kernel(fastmath={"contract"})
def fill_logistic(index: Floats, out: Floats) -> None:
    for row in range(len(index)):
        out[row] = logistic_of(index[row])


@kernel(fastmath={"reassoc", "contract"})
def weighted_gradient(
    q: Floats, weight: Floats, gamma: float, first: float, second: float, order: int
) -> tuple[float, float, float]:
    """Σ weight·∂g/∂(γ, c₁, c₂), where the locations are `first` and, if `order` is 2, `second`."""
    by_gamma = by_first = by_second = 0.0
    for row in range(len(q)):
        one, other = q[row] - first, q[row] - second if order == 2 else 1.0
        tail = logistic_of(-abs(gamma * one * other))
        term = weight[row] * tail * (1.0 - tail)
        by_gamma += term * one * other
        by_first += term * other
        by_second += term * one
    return by_gamma, -gamma * by_first, -gamma * by_second


@kernel
def remove_effects(columns: Floats, starts: Integers, period: Integers, inverse: Floats) -> None:
    """Replace each of `columns` (k, n) by its residual from the unit and period dummies.

    `inverse` is (D'MD)⁺, for period dummies D and unit demeaning M; (0, 0) means no period effects.
    """
    periods = len(inverse)
    # An unsigned index needs no test for counting from the end.
    bounds, when = starts.view(np.uint64), period.view(np.uint64)
    for variable in range(len(columns)):
        values, sums, effects = columns[variable], np.zeros(periods), np.zeros(periods)
        for unit in range(len(bounds) - 1):
            first, last, total = bounds[unit], bounds[unit + 1], 0.0
            for row in range(first, last):
                total += values[row]
            mean = total / (last - first)
            for row in range(first, last):
                values[row] -= mean
                if periods:
                    sums[when[row]] += values[row]
        for t in range(periods):
            for s in range(periods):
                effects[t] += inverse[t, s] * sums[s]
        for unit in range(len(bounds) - 1 if periods else 0):
            first, last, total = bounds[unit], bounds[unit + 1], 0.0
            for row in range(first, last):
                total += effects[when[row]]
            mean = total / (last - first)
            for row in range(first, last):
                values[row] -= effects[when[row]] - mean


@kernel(forceinline=True)
def _draw_signs(stream: Stream, signs: Floats) -> None:
    word = random_bits(stream)
    for lane in range(len(signs)):
        signs[lane] = 1.0 if (word >> np.uint64(lane)) & np.uint64(1) else -1.0


@kernel
def signed_sums(scores: Floats, seed: np.uint64, out: Floats) -> None:
    """Add Σᵢ sᵢ scores[j, i] to out[block, j, lane], with new Rademacher signs s in each draw."""
    stream, signs = new_stream(seed), np.empty(out.shape[2])
    for block in range(len(out)):
        for row in range(scores.shape[1]):
            _draw_signs(stream, signs)
            for variable in range(len(scores)):
                score = scores[variable, row]
                for lane in range(len(signs)):
                    out[block, variable, lane] += score * signs[lane]


@kernel
def signed_effect_sums(
    residual: Floats,
    starts: Integers,
    period: Integers,
    seed: np.uint64,
    between: Floats,
    out: Floats,
) -> None:
    """What the fixed effects explain of e = s∘residual, with a sign for each row.

    Adds Σᵢ Tᵢ ēᵢ² to between[block, lane], and Σᵢ (eᵢₜ − ēᵢ) to out[block, t, lane].
    """
    lanes = out.shape[2]
    stream, signs = new_stream(seed), np.empty(lanes)
    for block in range(len(out)):
        for unit in range(len(starts) - 1):
            size = starts[unit + 1] - starts[unit]
            mean = np.zeros(lanes)
            for row in range(starts[unit], starts[unit + 1]):
                _draw_signs(stream, signs)
                t, value, share = period[row], residual[row], residual[row] / size
                for lane in range(lanes):
                    out[block, t, lane] += value * signs[lane]
                    mean[lane] += share * signs[lane]
            for row in range(starts[unit], starts[unit + 1]):
                t = period[row]
                for lane in range(lanes):
                    out[block, t, lane] -= mean[lane]
            for lane in range(lanes):
                between[block, lane] += size * mean[lane] ** 2
