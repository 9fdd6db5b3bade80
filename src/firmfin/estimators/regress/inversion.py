"""A confidence interval as the values that a test does not reject."""

from collections.abc import Callable

import numpy as np

# Distances from the estimate, in standard errors: dense near it, and reaching as good as infinity.
_DISTANCES = np.tan(np.linspace(-1, 1, 41) * (np.pi / 2 - 1e-7))


def accepted_range(
    p_value: Callable[[float], float], estimate: float, error: float, alpha: float
) -> tuple[float, float]:
    """The smallest interval that holds every value with p above `alpha`; NaN if there is none."""
    from scipy.optimize import brentq

    def margin(distance: float) -> float:
        return p_value(estimate + distance * error) - alpha - 1e-12

    def limit(inward: np.ndarray) -> float:
        for position, distance in enumerate(inward):
            if margin(distance) > 0:
                if position == 0:
                    return float(np.copysign(np.inf, distance))
                return float(brentq(margin, inward[position - 1], distance, xtol=1e-7))
        return np.nan

    return estimate + limit(_DISTANCES) * error, estimate + limit(_DISTANCES[::-1]) * error
