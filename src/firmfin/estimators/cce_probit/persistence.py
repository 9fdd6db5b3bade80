"""How much serial correlation in the errors inflates the slopes of a model with unit coefficients.

A unit's coefficients absorb the slow part of its errors. That leaves errors of variance 1 − δ, and
the slopes, which are measured in the errors' standard deviations, grow by about δ/2. With weights
w and V the inverse information, δ = Σₜ≠ₛ ρₜₛ wₜwₛ zₜ′Vzₛ / Σw. Marginal effects have no such scale.
"""

import math
from dataclasses import dataclass
from typing import Self

_LARGEST_CORRELATION = 0.95
_LEAST_VARIANCE = 0.25


@dataclass(frozen=True)
class Persistence:
    """The errors' first autocorrelation, and the slopes' bias as a share of their estimates."""

    correlation: float
    inflation: float

    @property
    def deviation(self) -> float:
        """√(1 − δ), which puts a slope back on the scale of the whole errors."""
        return math.sqrt(max(1 - 2 * self.inflation, _LEAST_VARIANCE))

    @classmethod
    def from_sums(
        cls,
        *,
        products: float,
        absorbed: float,
        pairs: float,
        next_hat: float,
        own_hat: float,
        weight: float,
    ) -> Self:
        """From sums over consecutive rows, taking both ρₜₛ and zₜ′Vzₛ to decay geometrically.

        `products` sums λλ′, `absorbed` what the fit took from it, and `pairs` ww′. `next_hat` and
        `own_hat` sum ww′z′Vz and w²z′Vz. A correlation within three errors of zero counts as zero.
        """
        if not abs(products + absorbed) > 3 * math.sqrt(pairs):
            return cls(0.0, 0.0)
        rho = max(-_LARGEST_CORRELATION, min((products + absorbed) / pairs, _LARGEST_CORRELATION))
        return cls(rho, rho * next_hat / (1 - rho * next_hat / own_hat) / weight)
