"""A test of one coefficient that holds however weak the instruments are."""

import numpy as np
from scipy import special

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.dynamic_gmm.gmm import Model, Weight, minimise

_MOST_STEPS, _MOST_HALVINGS = 100, 12
# In units of a χ² statistic.
_SETTLED = 1e-6


class Criterion:
    """S = m′(Σᵢ mᵢmᵢ′)⁻¹m at β, with mᵢ = Zᵢ′(yᵢ − Xᵢβ) and m their sum."""

    def __init__(self, model: Model, params: Floats) -> None:
        self.model, self.params = model, params
        self.moments = model.z.by_unit(model.y - model.x @ params)
        self.total = self.moments.sum(axis=0)
        self.weight = Weight.inverse_of(self.moments.T @ self.moments, model.first.weight.kept)
        self.value = float((self.weight.whiten(self.total) ** 2).sum())

    def lowered(self, free: Floats) -> "Criterion":
        """After a Gauss-Newton step in the span of `free`, with the weights' derivative."""
        model = self.model
        shrink = 1 - self.moments @ self.weight.times(self.total)
        slopes = model.z.cross(model.x * shrink[model.equations.unit, None])
        if step := minimise(slopes @ free, self.total, self.weight):
            for length in 0.5 ** np.arange(_MOST_HALVINGS):
                tried = Criterion(model, self.params + length * free @ step.params)
                if tried.value < self.value:
                    return tried
        return self


def p_value(model: Model, term: int, value: float) -> float:
    """Stock and Wright's (2000) S test, with the other coefficients at S's minimum.

    With N units and d degrees of freedom, (N − d)/d · S/(N − S) is referred to F(d, N − d), as
    Hotelling's T² would be.
    """
    axes = np.eye(model.x.shape[1])
    free, params = np.delete(axes, term, axis=1), value * axes[term]
    if free.size and (
        start := minimise(model.zx @ free, model.zy - model.zx @ params, model.first.weight)
    ):
        params = params + free @ start.params
    best = Criterion(model, params)
    for _ in range(_MOST_STEPS if free.size else 0):
        last, best = best, best.lowered(free)
        if last.value - best.value < _SETTLED:
            break
    units, df = len(best.moments), len(best.weight.kept) - free.shape[1]
    return float(special.betaincc(df / 2, (units - df) / 2, min(best.value / units, 1.0)))
