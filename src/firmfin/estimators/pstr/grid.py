"""The concentrated sum of squares at many transitions in one pass over the rows.

It works from cross-products, which lose digits where x·g is nearly collinear with x. That is
enough to rank starting points and to draw a surface; estimates come from `concentrate`.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.pstr.grid_kernels import add_effect_sums, fill_weights
from firmfin.estimators.pstr.linear_fit import LinearFit
from firmfin.estimators.pstr.sample import Sample
from firmfin.estimators.pstr.transition import Transition

# Values of g held at a time: few enough to stay in the processor's cache.
BLOCK = 50_000
# A direction that keeps less than this share of its sum of squares is rounding error.
REDUNDANT = 1e-12


def ssr_at_each(sample: Sample, points: Sequence[Transition], given: LinearFit) -> Floats:
    """SSR with each of `points` added to `given`. They share their variable and order."""
    raw, explained, scores = _moments(sample, points, given)
    lengths = np.sqrt(np.einsum("jkk->jk", raw))
    scale = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
    roots, vectors = np.linalg.eigh((raw - explained) * scale[:, None] * scale[:, :, None])
    rotated = np.einsum("jka,jk->ja", vectors, scores * scale)
    return given.ssr - np.sum(rotated**2 / np.where(roots > REDUNDANT, roots, np.inf), axis=1)


def _moments(
    sample: Sample, points: Sequence[Transition], given: LinearFit
) -> tuple[Floats, Floats, Floats]:
    """For Z = x·g at each point: the lower triangles of Z'Z and of what `given` explains; Z'u."""
    effects, q, k, count = given.effects, sample.q[points[0].variable], len(sample.x), len(points)
    c = np.ascontiguousarray(np.array([point.c for point in points]).T)
    # Where g is mostly near one, 1 − g spans the same model and keeps its digits.
    mean_index = np.prod(q.mean() - c, axis=0) + (len(c) - 1) * q.var()
    gamma = np.where(mean_index > 0, -1, 1) * np.array([point.gamma for point in points], float)
    loadings, (a, b) = np.vstack([given.residual, given.basis]), np.tril_indices(k)
    raw, between = np.zeros((2, k, k, count))
    loaded = np.zeros((len(loadings) * k, count))
    by_period = np.zeros((len(effects.inverse), k, count))
    cuts = effects.starts.searchsorted(np.arange(0, len(q), max(BLOCK // count, 64)))
    for first, last in pairwise(np.unique([*cuts, effects.units])):
        starts = effects.starts[first : last + 1]
        rows = slice(starts[0], starts[-1])
        x, g = np.ascontiguousarray(sample.x[:, rows]), np.empty((rows.stop - rows.start, count))
        fill_weights(q[rows], gamma, c, g)
        add_effect_sums(x, g, starts - starts[0], effects.period[rows], between, by_period)
        loaded += (loadings[:, None, rows] * x).reshape(len(loaded), -1) @ g
        raw[a, b] += (x[a] * x[b]) @ np.square(g, out=g)
    scores, *removed = loaded.reshape(-1, k, count)
    if effects.has_periods:
        removed += list(np.tensordot(effects.whitener, by_period, 1))
    explained = between + np.einsum("paj,pbj->abj", removed, removed)
    return raw.transpose(2, 0, 1), explained.transpose(2, 0, 1), scores.T
