"""Linear GMM with moments that are independent across units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.dynamic_gmm.instruments import Equations, Instruments


@dataclass(frozen=True, eq=False)
class Weight:
    """W = S⁻¹ on the `kept` moments, which are as many as the rank of S. `factor` is upper."""

    kept: Integers
    factor: Floats
    size: int

    @classmethod
    def inverse_of(cls, matrix: Floats, among: Integers | None = None) -> Self:
        among = np.arange(len(matrix)) if among is None else among
        among = among[np.diag(matrix)[among] > 0]
        scales = np.sqrt(np.diag(matrix)[among])
        scaled = matrix[np.ix_(among, among)] / np.outer(scales, scales)
        np.fill_diagonal(scaled, 1.0)  # Otherwise rounding would choose the first pivot.
        factor, pivots, rank, _ = linalg.lapack.dpstrf(scaled, tol=1e-11)
        order = pivots[:rank] - 1
        return cls(among[order], np.triu(factor[:rank, :rank]) * scales[order], len(matrix))

    def whiten(self, moments: Floats) -> Floats:
        return linalg.solve_triangular(self.factor, moments[self.kept], "T", check_finite=False)

    def times(self, moments: Floats) -> Floats:
        product = np.zeros(moments.shape)
        product[self.kept] = linalg.cho_solve(
            (self.factor, False), moments[self.kept], False, False
        )
        return product


@dataclass(frozen=True, kw_only=True, eq=False)
class Step:
    """The minimum of m′Wm for m = Z′(y − Xβ). `bread` is (X′ZWZ′X)⁻¹; `gain` maps m to β."""

    weight: Weight
    params: Floats
    bread: Floats
    gain: Floats
    criterion: float


def minimise(zx: Floats, zy: Floats, weight: Weight) -> Step | None:
    """None if the moments do not identify every coefficient."""
    x, y = weight.whiten(zx), weight.whiten(zy)
    if len(x) < x.shape[1]:
        return None
    basis, triangle = np.linalg.qr(x)
    if (np.abs(np.diag(triangle)) <= 1e-9 * np.linalg.norm(x, axis=0)).any():
        return None
    inverse = linalg.lapack.dtrtri(triangle)[0]
    params, bread = inverse @ (basis.T @ y), inverse @ inverse.T
    criterion = float(((y - x @ params) ** 2).sum())
    gain = bread @ weight.times(zx).T
    return Step(weight=weight, params=params, bread=bread, gain=gain, criterion=criterion)


class Model:
    """y = Xβ + u with instruments Z, fitted in one step and in two."""

    def __init__(self, y: Floats, x: Floats, z: Instruments, equations: Equations) -> None:
        self.y, self.x, self.z, self.equations = y, x, z, equations
        self.zx, self.zy = z.cross(x), z.cross(y)
        first = minimise(self.zx, self.zy, Weight.inverse_of(z.gram())) if z.keys else None
        if first is None:
            raise InputError(
                f"The {len(z.keys)} instruments do not identify the {x.shape[1]} coefficients, "
                "time effects included. Start gmm at an earlier lag or end it at a later one, "
                "leave out collapse, or use fewer terms or more periods."
            )
        self.first = first
        self.moments = z.by_unit(self.residuals(first))
        self.spread = self.moments.T @ self.moments
        self.second = self.efficient(first.weight.kept)

    def efficient(self, among: Integers) -> Step | None:
        """The second step on some of the instruments, weighted by the full first step."""
        return minimise(self.zx, self.zy, Weight.inverse_of(self.spread, np.sort(among)))

    def residuals(self, step: Step) -> Floats:
        return self.y - self.x @ step.params

    def unit_sums(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.equations.unit, values, self.equations.n_units), float)

    @cached_property
    def robust_cov(self) -> Floats:
        """Of the first step, clustered by unit."""
        scores = self.moments @ self.first.gain.T
        return scores.T @ scores

    def windmeijer_cov(self, second: Step) -> Floats:
        """Windmeijer's (2005) V + DV + VD′ + DV₁D′, where D = ∂β₂/∂β₁ through the weights."""
        weighted = second.weight.times(self.zy - self.zx @ second.params)
        by_row = self.z.times(weighted)
        left = self.z.cross(self.x * (self.moments @ weighted)[self.equations.unit, None])
        right = self.moments.T @ np.column_stack([self.unit_sums(c * by_row) for c in self.x.T])
        derivative = second.gain @ (left + right)
        shift = derivative @ second.bread
        return second.bread + shift + shift.T + derivative @ self.robust_cov @ derivative.T
