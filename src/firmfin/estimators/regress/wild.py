"""The restricted wild cluster bootstrap-t (Cameron, Gelbach and Miller, 2008).

Nothing is refitted: each draw's estimate and cluster scores are linear in its weights, as in
Roodman, MacKinnon, Nielsen and Webb (2019).
"""

from collections.abc import Iterator

import numpy as np

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.clusters.covariance import Sandwich
from firmfin.estimators.common.clusters.leverage import hat_basis

# Signs alone give too few distinct draws below 12 clusters, so Webb's six points are used there.
_WEBB = np.array([-(1.5**0.5), -1.0, -(0.5**0.5), 0.5**0.5, 1.0, 1.5**0.5])
_SIGNS = np.array([-1.0, 1.0])
_TIE = 1 - 1e-9


class WildBootstrap:
    """p-values and intervals for a regression clustered one way."""

    def __init__(self, sandwich: Sandwich, residuals: Floats, *, draws: int, seed: int) -> None:
        self.loadings, self.residuals = sandwich.projection.loadings, residuals
        self.clusters = sandwich.layers[0].groups
        self.basis, self.shrinkage = hat_basis(
            sandwich.projection, sandwich.scheme.effects, self.clusters
        )
        self.draws, self.seed = draws, seed
        self._moments: dict[int, Floats] = {}

    def weights(self) -> Iterator[Floats]:
        """The same (draws, G) weights at every call, in batches that bound the memory."""
        generator, count = np.random.default_rng(self.seed), self.clusters.count
        points, batch = _WEBB if count < 12 else _SIGNS, max(1, 500_000 // count)
        for start in range(0, self.draws, batch):
            shape = (min(batch, self.draws - start), count)
            yield points[generator.integers(len(points), size=shape, dtype=np.uint8)]

    def _resample(self, loadings: Floats, errors: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Estimates (B, J) and cluster scores (B, J, G) when the outcome is weights × `errors`."""
        own = self.clusters.sums(loadings, errors)
        moved = self.clusters.sums(self.basis, errors)
        felt = np.hstack([self.clusters.sums(self.basis, column).T for column in loadings.T])
        for weights in self.weights():
            refitted = (weights @ moved @ felt).reshape(len(weights), -1, len(own))
            yield weights @ own, (weights[:, None] * own.T - refitted) / self.shrinkage**0.5

    def joint_p_value(self, contrasts: Floats, gap: Floats) -> float:
        loadings = self.loadings @ contrasts.T
        restricted = self.residuals + loadings @ np.linalg.solve(loadings.T @ loadings, gap)
        scores = self.clusters.sums(loadings, self.residuals)
        observed = gap @ np.linalg.solve(scores.T @ scores, gap)
        exceeding = 0
        for estimates, drawn in self._resample(loadings, restricted):
            solved = np.linalg.solve(drawn @ drawn.mT, estimates[..., None])[..., 0]
            exceeding += int(((estimates * solved).sum(axis=1) >= observed * _TIE).sum())
        return (1 + exceeding) / (1 + self.draws)

    def p_value(self, term: int, estimate: float, null: float) -> float:
        gap = estimate - null
        if term not in self._moments:
            self._moments[term] = self._polynomials(term)
        drawn, slope, constant, linear, square = self._moments[term]
        relative_variance = constant + gap * (2 * linear + gap * square)
        exceeding = (drawn + gap * slope) ** 2 >= gap**2 * relative_variance * _TIE
        return float(1 + exceeding.sum()) / (1 + self.draws)

    def _polynomials(self, term: int) -> Floats:
        """Each draw's estimate, and its variance over the sample's, as polynomials in the gap."""
        loadings = self.loadings[:, [term]]
        per_gap = loadings[:, 0] / (loadings**2).sum()
        observed = (self.clusters.sums(loadings, self.residuals) ** 2).sum()
        both = self._resample(loadings, self.residuals), self._resample(loadings, per_gap)
        batches = []
        for (estimate, scores), (slope, changes) in zip(*both, strict=True):
            pairs = (scores, scores), (scores, changes), (changes, changes)
            batches.append(np.hstack([estimate, slope, *(np.vecdot(*p) / observed for p in pairs)]))
        return np.ascontiguousarray(np.vstack(batches).T)
