"""The logistic transition function, equation (2) of the paper, and its derivatives."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.pstr.kernels import fill_logistic


@dataclass(frozen=True)
class Transition:
    """g(q) = 1 / (1 + exp(−γ ∏ⱼ (q − cⱼ))). Derivatives are in the order γ, c₁, …, cₘ."""

    variable: str
    gamma: float
    c: tuple[float, ...]

    @property
    def order(self) -> int:
        return len(self.c)

    def __call__(self, q: Floats) -> Floats:
        return logistic(self.index(q))

    def index(self, q: Floats) -> Floats:
        return self.gamma * self._product(np.asarray(q, float))

    def gradient(self, q: Floats) -> Floats:
        """∂g/∂(γ, c), as (1 + m, n)."""
        index = self.index(q)
        return self._index_gradient(q) * (logistic(index) * logistic(-index))

    def hessian(self, q: Floats) -> Floats:
        """∂²g/∂(γ, c)∂(γ, c)', as (1 + m, 1 + m, n)."""
        index, first = self.index(q), self._index_gradient(q)
        upper, lower = logistic(index), logistic(-index)
        second = first[:, None] * (first * (lower - upper))
        for j in range(self.order):
            second[0, 1 + j] -= self._product(q, j)
            second[1 + j, 0] = second[0, 1 + j]
        for j, other in permutations(range(self.order), 2):
            second[1 + j, 1 + other] += self.gamma * self._product(q, j, other)
        return second * (upper * lower)

    def slope(self, q: Floats) -> Floats:
        """∂g/∂q. Raising q is the same as lowering every cⱼ."""
        return -self.gradient(q)[1:].sum(axis=0)

    def slope_gradient(self, q: Floats) -> Floats:
        """∂²g/∂q∂(γ, c), as (1 + m, n)."""
        return -self.hessian(q)[1:].sum(axis=0)

    def _index_gradient(self, q: Floats) -> Floats:
        locations = [-self.gamma * self._product(q, j) for j in range(self.order)]
        return np.array([self._product(q), *locations])

    def _product(self, q: Floats, *omitted: int) -> Floats:
        factors = [q - location for j, location in enumerate(self.c) if j not in omitted]
        product = factors.pop() if factors else np.ones_like(q)
        for factor in factors:
            product *= factor
        return product


def logistic(index: Floats) -> Floats:
    out = np.empty(np.shape(index))
    fill_logistic(np.ravel(index), out.reshape(-1))
    return out[()]
