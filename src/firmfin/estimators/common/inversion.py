"""A confidence interval as the values that a test does not reject."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from firmfin.estimators.common.results import Result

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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InvertedResult(Result):
    """A result in which some terms have a test of their own, in place of the t test."""

    def _own_tests(self) -> dict[int, Callable[[float], float]]:
        """By the term's position, the p-value of any null value."""
        raise NotImplementedError

    def _usable_tests(self) -> dict[int, Callable[[float], float]]:
        known = np.isfinite(np.diag(self.cov))
        return {term: test for term, test in self._own_tests().items() if known[term]}

    @property
    def pvalues(self) -> pd.Series:
        values = super().pvalues.copy()
        for term, p_value in self._usable_tests().items():
            values.iloc[term] = p_value(0.0)
        return values

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Lower and upper limits, in columns 0 and 1: the values that `pvalues`' test accepts."""
        limits = super().conf_int(alpha)
        for term, p_value in self._usable_tests().items():
            estimate, error = self.params.iloc[term], self.bse.iloc[term]
            limits.iloc[term] = accepted_range(p_value, estimate, error, alpha)
        return limits
