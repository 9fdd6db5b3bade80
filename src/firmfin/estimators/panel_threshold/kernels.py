"""Cross-products of Z = x·1(q < γ), updated row by row as γ passes the sorted values of q.

Row j of `x` (n, k) is row order[j] of the panel. Candidate g has ends[g] rows below it.
"""

import numpy as np

from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.jit import kernel


@kernel
def unit_products(
    x: Floats, unit: Integers, weight: Floats, units: int, ends: Integers, out: Floats
) -> None:
    """Take Σᵢ sᵢsᵢ' from out[g], where sᵢ sums weight·Z over unit i."""
    k = x.shape[1]
    sums, total, first = np.zeros((units, k)), np.zeros((k, k)), 0
    for candidate in range(len(ends)):
        for row in range(first, ends[candidate]):
            i, w = unit[row], weight[row]
            for a in range(k):
                for b in range(a + 1):
                    total[a, b] += w * x[row, a] * (sums[i, b] + w * x[row, b])
                    total[a, b] += w * x[row, b] * sums[i, a]
            for a in range(k):
                sums[i, a] += w * x[row, a]
        first = ends[candidate]
        for a in range(k):
            for b in range(a + 1):
                out[candidate, a, b] -= total[a, b]


@kernel
def gains(
    x: Floats,
    order: Integers,
    ends: Integers,
    moments: Floats,
    floors: Floats,
    loadings: Floats,
    out: Floats,
) -> None:
    """out[g] ← s'(A − CC')⁻¹s, the fall in SSR from adding Z. It is −∞ where Z is redundant.

    A = moments[g] is Z'Z once the linear model is removed. `loadings` (1 + m, n) holds the residual
    e, then an orthonormal basis U for the thresholds already placed: s = Z'e and C = Z'U.
    A pivot under floors[g] is rounding error.
    """
    k, first = x.shape[1], 0
    sums, matrix, score = np.zeros((len(loadings), k)), np.zeros((k, k)), np.zeros(k)
    for candidate in range(len(ends)):
        for row in range(first, ends[candidate]):
            for j in range(len(loadings)):
                loading = loadings[j, order[row]]
                for a in range(k):
                    sums[j, a] += loading * x[row, a]
        first = ends[candidate]
        for a in range(k):
            score[a] = sums[0, a]
            for b in range(a + 1):
                rest = moments[candidate, a, b]
                for j in range(1, len(loadings)):
                    rest -= sums[j, a] * sums[j, b]
                matrix[a, b] = rest
        out[candidate] = _eliminated(matrix, score, floors, candidate)


@kernel(forceinline=True)
def _eliminated(matrix: Floats, score: Floats, floors: Floats, candidate: int) -> float:
    """score'matrix⁻¹score, by Gaussian elimination in the lower triangle."""
    total = 0.0
    for a in range(len(score)):
        if not matrix[a, a] > floors[candidate, a]:
            return -np.inf
        inverse = 1.0 / matrix[a, a]
        total += score[a] * score[a] * inverse
        for b in range(a + 1, len(score)):
            slope = matrix[b, a] * inverse
            score[b] -= slope * score[a]
            for c in range(a + 1, b + 1):
                matrix[b, c] -= slope * matrix[c, a]
    return total
