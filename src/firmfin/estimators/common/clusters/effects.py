"""Absorbed effects: removing them from columns, and counting their parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from firmfin.errors import ConvergenceError, InputError
from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.common.clusters.groups import Groups
from firmfin.estimators.common.matrices import Matrix


@dataclass(frozen=True, eq=False)
class Effects:
    """Sets of dummies, under optional row weights."""

    sets: Sequence[Groups]
    weights: Floats | None = None

    @property
    def parameters(self) -> int:
        """fixest's count: every level, less one for each set after the first."""
        return sum(groups.count - 1 for groups in self.sets) + bool(self.sets)

    def split(self, clusters: Sequence[Groups]) -> tuple["Effects", "Effects"]:
        """The sets nested in any of `clusters`, and those that cross them all."""
        nested = [s for s in self.sets if any(s.nested_in(cluster) for cluster in clusters)]
        crossing = [s for s in self.sets if s not in nested]
        return Effects(nested, self.weights), Effects(crossing, self.weights)

    def dummies(self) -> sparse.csr_array:
        return sparse.hstack([groups.indicators() for groups in self.sets], format="csr")

    def remove(self, values: Floats) -> Floats:
        """Residuals (n, k) from the dummies, times the root of each row's weight."""
        residuals = np.array(values, float, order="F")
        if self.sets:
            for column in residuals.T:
                self._subtract_means(column)
        if self._others and self._is_small:
            for column in residuals.T:
                self._subtract_others(column)
        elif self._others:
            residuals = self._iterate(residuals)
        if self.weights is not None:
            residuals *= np.sqrt(self.weights)[:, None]
        return residuals

    @cached_property
    def _largest(self) -> Groups:
        return max(self.sets, key=lambda groups: groups.count)

    @cached_property
    def _others(self) -> list[Groups]:
        return [groups for groups in self.sets if groups is not self._largest]

    @cached_property
    def _totals(self) -> Floats:
        return np.bincount(self._largest.codes, self.weights).astype(float)

    @property
    def _is_small(self) -> bool:
        """Whether factorising the other sets' normal equations is quicker than iterating."""
        levels = sum(groups.count for groups in self._others)
        return levels <= 300 or levels**3 <= 2e4 * min(len(self._largest.codes), 1e6)

    def _subtract_means(self, column: Floats) -> None:
        column -= (self._largest.sums(column, self.weights) / self._totals)[self._largest.codes]

    @cached_property
    def _normal_equations(self) -> tuple[Floats, Integers, Floats]:
        """For the other sets' dummies, net of the largest: a Cholesky factor, pivots and scales."""
        dummies = Effects(self._others).dummies()
        weighted = dummies if self.weights is None else dummies.multiply(self.weights[:, None])
        scaled_largest = self._largest.indicators(self._totals[self._largest.codes] ** -0.5)
        overlap = scaled_largest.T.tocsr() @ weighted
        if overlap.shape[0] * overlap.shape[1] <= 8 * overlap.nnz:
            overlap = overlap.toarray()
        gram = (dummies.T @ weighted).toarray()
        scales = np.diag(gram) ** -0.5
        gram = np.asarray(gram - overlap.T @ overlap) * np.outer(scales, scales)
        if np.diag(gram).max() < 1e-10:  # LAPACK takes its first pivot whatever the tolerance.
            return np.empty((0, 0)), np.empty(0, np.int64), scales
        factor, pivots, rank, _ = linalg.lapack.dpstrf(gram, tol=1e-10)
        return np.asfortranarray(factor[:rank, :rank]), pivots[:rank] - 1, scales

    def _subtract_others(self, column: Floats) -> None:
        factor, pivots, scales = self._normal_equations
        if not len(pivots):
            return
        sums = np.concatenate([groups.sums(column, self.weights) for groups in self._others])
        levels = np.zeros(len(sums))
        levels[pivots] = linalg.cho_solve((factor, False), (sums * scales)[pivots], False, False)
        levels *= scales
        for groups in self._others:
            column -= levels[groups.codes]
            levels = levels[groups.count :]
        self._subtract_means(column)

    def _iterate(self, values: Floats) -> Floats:
        from pyfixest.core.demean import demean_within

        scales = np.abs(values).max(axis=0)
        scales[scales == 0] = 1.0
        codes = np.column_stack([groups.codes for groups in self.sets]).astype(np.uint32)
        residuals, converged, _ = demean_within(values / scales, codes, self.weights, 1e-12, 10_000)
        if not converged:
            raise ConvergenceError(
                "The effects could not be removed in 10,000 iterations: few rows link their "
                "levels. Absorb fewer or coarser effects."
            )
        return np.asfortranarray(residuals * scales)


def singleton_rows(sets: Sequence[Groups]) -> np.ndarray:
    """Rows that are alone in a level, or become so once other such rows are gone."""
    from pyfixest.core.detect_singletons import detect_singletons

    return detect_singletons(np.array([groups.codes for groups in sets], np.uint32).T)


def orthonormal_span(columns: Floats, lengths: Floats) -> Floats:
    """A basis for `columns`, without directions that are rounding noise beside `lengths`."""
    scaled = columns / np.where(lengths > 0, lengths, 1.0)
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    real = values > 1e-10
    return scaled @ (vectors[:, real] / np.sqrt(values[real]))


def refuse_absorbed(matrix: Matrix, within: Floats, kept: Integers, after: str) -> None:
    """Refuse a term of which the effects leave no column. The arguments are `full_rank`'s."""
    gone = np.linalg.norm(within, axis=0) <= 1e-5 * np.linalg.norm(matrix.values, axis=0)
    gone[kept] = False
    terms = np.array([matrix.coded.get(name, name) for name in matrix.names])
    for term in terms[gone]:
        if gone[terms == term].all():
            raise InputError(
                f"{str(term)!r} does not vary {after}: they absorb it. Leave it out of the model, "
                "or leave out the effects that absorb it."
            )
