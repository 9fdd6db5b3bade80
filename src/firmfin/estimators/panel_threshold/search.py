"""Least squares at every candidate in one pass, and the sequential choice of thresholds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.panel_threshold.candidates import Candidates
from firmfin.estimators.panel_threshold.kernels import gains, unit_products
from firmfin.estimators.panel_threshold.within import Within

# A regime's column is redundant when the others leave less than this share of its sum of squares.
REDUNDANT = 1e-10


class Split(NamedTuple):
    """Thresholds as positions among the candidates, in the order of their entry."""

    placed: tuple[int, ...]
    ssr: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Search:
    """What does not depend on the outcome, and so serves every bootstrap draw.

    Attributes
    ----------
    basis
        Orthonormal (K, n), for the transformed regressors of the linear model.
    moments, floors
        For each candidate, the lower triangle of Z'Z (k, k) once the effects and `basis` are
        removed from Z = x·1(q < γ), and the smallest pivots (k,) that are not rounding error.
    trims
        The least share of a regime when the first, second and third threshold is placed.
    """

    x: Floats
    q: Floats
    within: Within
    candidates: Candidates
    trims: Sequence[float]
    basis: Floats
    sorted_x: Floats
    moments: Floats
    floors: Floats

    @classmethod
    def of(
        cls,
        regressors: Floats,
        switching: int,
        q: Floats,
        within: Within,
        candidates: Candidates,
        trims: Sequence[float],
    ) -> Self:
        order, ends, effects = candidates.order, candidates.ends, within.effects
        x = np.ascontiguousarray(regressors[:switching, order].T)
        basis = np.ascontiguousarray(np.linalg.qr(within(regressors).T)[0].T)
        moments = np.cumsum(x[:, :, None] * x[:, None], axis=0)[ends - 1]
        floors = REDUNDANT * np.einsum("gkk->gk", moments)
        for weight in within.unit_weights():
            unit_products(x, effects.unit[order], weight[order], effects.units, ends, moments)
        for direction in _removed_directions(within, basis):
            sums = np.cumsum(x * direction[order, None], axis=0)[ends - 1]
            moments -= sums[:, :, None] * sums[:, None]
        return cls(
            x=regressors[:switching],
            q=q,
            within=within,
            candidates=candidates,
            trims=trims,
            basis=basis,
            sorted_x=x,
            moments=moments,
            floors=floors,
        )

    def linear_residual(self, outcome: Floats) -> Floats:
        transformed = self.within(outcome)
        return transformed - self.basis @ transformed @ self.basis

    def added_basis(self, placed: Sequence[int]) -> Floats:
        """Orthonormal (jk, n): what j thresholds add to the linear model."""
        if not placed:
            return np.empty((0, len(self.q)))
        below = self.q < self.candidates.values[list(placed), None]
        columns = self.within((self.x * below[:, None]).reshape(-1, len(self.q)))
        columns -= columns @ self.basis.T @ self.basis
        # No pivot is under REDUNDANT, so the normal equations keep enough digits.
        return np.linalg.inv(np.linalg.cholesky(columns @ columns.T)) @ columns

    def profile(self, residual: Floats, placed: Sequence[int], trim: float) -> Floats:
        """SSR with each candidate added to `placed`, or ∞. `residual` is the linear model's."""
        added = self.added_basis(placed)
        if placed:
            residual = residual - added @ residual @ added
        loadings = self.within.transposed(np.vstack([residual, added]))
        order, ends = self.candidates.order, self.candidates.ends
        fall = np.empty(len(ends))
        gains(self.sorted_x, order, ends, self.moments, self.floors, loadings, fall)
        for refused in self.candidates.too_near(placed, trim):
            fall[refused] = -np.inf
        return residual @ residual - fall

    def splits(self, residual: Floats, count: int, *, refine: bool) -> list[Split]:
        """The models with 0 to `count` thresholds. It stops early if no candidate is left."""
        found = [Split((), float(residual @ residual))]
        for trim in self.trims[:count]:
            ssr = self.profile(residual, found[-1].placed, trim)
            if not np.isfinite(ssr.min(initial=np.inf)):
                break
            split = Split((*found[-1].placed, int(ssr.argmin())), float(ssr.min()))
            found.append(self._refined(residual, split) if refine else split)
        return found

    def _refined(self, residual: Floats, split: Split) -> Split:
        """Search each threshold again given the others, until none moves (Bai, 1997)."""
        count, position, settled = len(split.placed), 0, 1
        while settled < count:
            before, after = split.placed[:position], split.placed[position + 1 :]
            ssr = self.profile(residual, (*before, *after), self.trims[position])
            best = int(ssr.argmin())
            if best != split.placed[position] and ssr[best] < split.ssr * (1 - 1e-12):
                split, settled = Split((*before, best, *after), float(ssr[best])), 0
            position, settled = (position + 1) % count, settled + 1
        return split


def _removed_directions(within: Within, basis: Floats) -> Iterator[Floats]:
    """W'b for an orthonormal basis b of the regressors and of the period effects, one at a time."""
    yield from within.transposed(basis)
    effects = within.effects
    sizes = np.diff(effects.starts)
    for by_period in effects.whitener:
        values = by_period[effects.period]
        yield values - (effects.unit_sums(values) / sizes)[effects.unit]
