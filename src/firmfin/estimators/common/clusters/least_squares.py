"""Least squares as a linear map from an outcome to coefficients."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from firmfin.estimators.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Projection:
    """The projection on regressors X of full rank.

    Attributes
    ----------
    basis
        An orthonormal basis (n, p) of X.
    loadings
        The reported columns (n, k) of X(X′X)⁻¹, so that β̂ − β = loadings′u.
    """

    basis: Floats
    loadings: Floats

    @classmethod
    def on(cls, regressors: Floats, *, controls: Floats | None = None) -> Self:
        """`controls` are regressors too, but their coefficients are not wanted."""
        hidden = 0 if controls is None else controls.shape[1]
        columns = regressors if controls is None else np.hstack([controls, regressors])
        basis, triangle = linalg.qr(columns, mode="economic", check_finite=False)
        inverse, _ = linalg.lapack.dtrtri(triangle[hidden:, hidden:])
        return cls(basis, (inverse @ basis[:, hidden:].T).T)

    def coefficients(self, outcome: Floats) -> Floats:
        return self.loadings.T @ outcome

    def fitted(self, outcome: Floats) -> Floats:
        return self.basis @ (self.basis.T @ outcome)

    def residuals(self, outcome: Floats) -> Floats:
        return outcome - self.fitted(outcome)
