"""Least squares on top of the fixed effects, kept as an orthonormal basis that can grow."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.pstr.fixed_effects import FixedEffects

# A column is redundant when the earlier ones leave less than this share of its length.
REDUNDANT = 1e-10


@dataclass(frozen=True, eq=False)
class LinearFit:
    """`basis` (rank, n) is orthogonal to the effects, and `residual` (n,) to both."""

    effects: FixedEffects
    basis: Floats
    residual: Floats

    @classmethod
    def of(cls, outcome: Floats, columns: Floats, effects: FixedEffects) -> Self:
        return cls(effects, np.empty((0, len(outcome))), effects.remove(outcome)).adding(columns)

    @property
    def ssr(self) -> float:
        return float(self.residual @ self.residual)

    @property
    def df_resid(self) -> int:
        return len(self.residual) - self.effects.rank - len(self.basis)

    def adding(self, columns: Floats) -> Self:
        """The fit with `columns` (k, n) too. The basis grows by their rank, in their order."""
        basis = np.empty((len(self.basis) + len(columns), len(self.residual)))
        rank = len(self.basis)
        basis[:rank] = self.basis
        for column in columns:
            # Gram-Schmidt needs a second pass to leave a small remainder orthogonal.
            for _ in range(2):
                length = np.linalg.norm(column)
                column = self.effects.remove(column)
                column -= (basis[:rank] @ column) @ basis[:rank]
                remainder = np.linalg.norm(column)
                if remainder <= REDUNDANT * length:
                    break
            else:
                basis[rank] = column / remainder
                rank += 1
        added = basis[len(self.basis) : rank]
        return type(self)(self.effects, basis[:rank], self.residual - added @ self.residual @ added)

    def unit_scores(self, larger: Self) -> Floats:
        """Each unit's score (d, N) for the d directions that `larger` adds to this fit."""
        return self.effects.unit_sums(larger.basis[len(self.basis) :] * self.residual)


def powers(q: Floats, order: int) -> Iterator[Floats]:
    """Powers 1 to `order` of q, standardised: that changes the conditioning, but not the span."""
    standardised = (q - np.median(q)) / q.std()
    power = np.ones_like(q)
    for _ in range(order):
        power = power * standardised
        yield power


def clustered_lm(unit_scores: Floats) -> float:
    """s'(Σᵢ sᵢsᵢ')⁻¹s with s = Σᵢ sᵢ: the explained sum of squares of ones on the scores."""
    df, units = unit_scores.shape
    if not 0 < df < units:
        return np.nan
    weights = np.linalg.lstsq(unit_scores.T, np.ones(units), rcond=1e-10)[0]
    return float(np.sum(weights @ unit_scores))
