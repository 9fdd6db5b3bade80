"""Compiled loops that take many transitions through a block of rows together.

The transitions run fastest in every array, so that each innermost loop vectorises.
"""

import numpy as np

from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.pstr.kernels import logistic_of
from firmfin.jit import kernel


@kernel(fastmath={"contract"})
def fill_weights(q: Floats, gamma: Floats, c: Floats, out: Floats) -> None:
    """out[row, j] ← g(q[row]; gamma[j], c[:, j])."""
    curved = len(c) == 2
    for row in range(len(q)):
        value = q[row]
        for j in range(len(gamma)):
            factor = value - c[len(c) - 1, j] if curved else 1.0
            out[row, j] = logistic_of(gamma[j] * (value - c[0, j]) * factor)


@kernel(fastmath={"contract"})
def add_effect_sums(
    x: Floats, g: Floats, starts: Integers, period: Integers, between: Floats, by_period: Floats
) -> None:
    """What the fixed effects explain of Z = x·g, for x (k, rows) and each column of g.

    Adds Σᵢ Tᵢ Z̄ᵢZ̄ᵢ' to `between` (k, k, J), and Σᵢ (Zᵢₜ − Z̄ᵢ) to `by_period` (T, k, J), where T is
    zero without period effects.
    """
    k, count = len(x), g.shape[1]
    mean = np.zeros((k, count))
    for unit in range(len(starts) - 1):
        first, last = starts[unit], starts[unit + 1]
        for a in range(k):
            for j in range(count):
                mean[a, j] = 0.0
            for row in range(first, last):
                share = x[a, row] / (last - first)
                for j in range(count):
                    mean[a, j] += share * g[row, j]
            for b in range(a + 1):
                for j in range(count):
                    between[a, b, j] += (last - first) * mean[a, j] * mean[b, j]
            for row in range(first, last if len(by_period) else first):
                t, value = period[row], x[a, row]
                for j in range(count):
                    by_period[t, a, j] += value * g[row, j] - mean[a, j]
