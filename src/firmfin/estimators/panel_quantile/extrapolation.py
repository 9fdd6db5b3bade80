"""An estimate as a weighted sum of fits: one fit, or five that extrapolate the bias away.

Smoothing by σ acts much like adding σ² to the variance of the random effect v. So the model is
fitted at σ² = λ·var(v) for several λ, and a parabola in λ is followed back to λ = −1, where no
random effect would be left.
"""

from dataclasses import dataclass

import numpy as np

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.panel_quantile.regression import Fit, Regression

MULTIPLES = np.array([0.25, 0.5, 1.0, 1.5, 2.0])
WEIGHTS = (np.vander([-1.0], 3) @ np.linalg.pinv(np.vander(MULTIPLES, 3)))[0]


@dataclass(frozen=True, eq=False)
class Estimate:
    fits: tuple[Fit, ...]
    weights: tuple[float, ...] = (1.0,)

    @property
    def terms(self) -> list[tuple[float, Fit]]:
        return list(zip(self.weights, self.fits, strict=True))

    @property
    def coefficients(self) -> Floats:
        return np.array(self.weights) @ [fit.coefficients for fit in self.fits]

    @property
    def converged(self) -> bool:
        return all(fit.converged for fit in self.fits)


def extrapolated(regression: Regression, tau: float, variance: float) -> Estimate:
    """The corrected estimate, or the bandwidth rule's fit if there is no random effect."""
    if variance == 0:
        return Estimate((regression.fit(tau, "auto"),))
    fits: list[Fit] = []
    for sigma in np.sqrt(MULTIPLES * variance):
        start = fits[-1] if fits else None
        fits.append(regression.smoothed(tau, float(sigma), unit=regression.spread, start=start))
    return Estimate(tuple(fits), tuple(WEIGHTS))
