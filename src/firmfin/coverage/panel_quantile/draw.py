"""Simulated firm panels whose quantile slopes are known.

    y = x + 0.5·d + x̄ + effect + year shock + s₀·e + s₁·x·r(e)

The errors e follow a Gaussian AR(1) through their own quantile function, and r(e) is e unless
only the upper tail responds. So the slope of x at τ is 1 + s₁·r(e_τ), and that of d is 0.5.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from firmfin.estimators.common.arrays import Floats

_LOG_DEVIATIONS = {"mildly skewed": 0.35, "skewed": 0.8}


@dataclass(frozen=True, kw_only=True)
class Design:
    """A panel's law.

    Attributes
    ----------
    years, span, gaps
        A firm's least and most years, within a calendar of `span`; the share of rows lost.
    regressor, persistence
        x is "uniform" on (0, 2) or "skewed", with this autocorrelation about a firm's level.
    spread
        s₀ and s₁.
    errors, effect_shape
        "normal", "mildly skewed" or "skewed" (lognormal), or "heavy" (t with 3 degrees).
    effect, shocks, volatility
        Standard deviations of the firm effect, of year shocks to y and x, and of the log of a
        firm's own factor on its errors.
    """

    firms: int = 500
    years: tuple[int, int] = (3, 8)
    span: int = 8
    gaps: float = 0.0
    regressor: str = "uniform"
    persistence: float = 0.3
    spread: tuple[float, float] = (0.2, 0.3)
    response: str = "both"
    errors: str = "normal"
    rho: float = 0.0
    effect: float = 0.0
    effect_shape: str = "normal"
    shocks: float = 0.0
    volatility: float = 0.0

    def true_slope(self, tau: float) -> float:
        if self.volatility:
            error = np.quantile(self._mixed_errors, [tau])
        else:
            error = _shaped(special.ndtri([tau]), self.errors)
        return float(1 + self.spread[1] * self._responding(error)[0])

    def draw(self, seed: int) -> pd.DataFrame:
        generator = np.random.default_rng(seed)
        shape = (self.firms, self.span)
        shocks = self.shocks * generator.standard_normal(self.span)
        level, effect, own = generator.standard_normal((3, self.firms, 1))
        latent = 0.6 * level + 0.8 * _autoregression(generator, shape, self.persistence) + shocks
        x = 2 * special.ndtr(latent) if self.regressor == "uniform" else 2 * np.exp(0.45 * latent)
        d = generator.standard_normal(shape)
        errors = _shaped(_autoregression(generator, shape, self.rho), self.errors)
        errors *= self._factor(0.6 * effect + 0.8 * own)

        length = generator.integers(self.years[0], self.years[1] + 1, (self.firms, 1))
        age = np.arange(self.span) - generator.integers(self.span - length + 1)
        listed = (age >= 0) & (age < length) & ((generator.random(shape) >= self.gaps) | (age == 0))
        y = x + 0.5 * d + x.mean(axis=1, where=listed, keepdims=True) + shocks
        y += self.effect * _shaped(effect, self.effect_shape)
        y += self.spread[0] * errors + self.spread[1] * x * self._responding(errors)
        firm, year = np.nonzero(listed)
        columns = {"y": y[listed], "x": x[listed], "d": d[listed]}
        return pd.DataFrame({"firm": firm, "year": 2000 + year, **columns})

    def _responding(self, errors: Floats) -> Floats:
        return np.maximum(errors, 0.0) if self.response == "upper" else errors

    def _factor(self, normal: Floats) -> Floats:
        return np.exp(self.volatility * normal - self.volatility**2)

    @cached_property
    def _mixed_errors(self) -> Floats:
        """An even grid over the errors times a firm's factor, whose quantiles have no formula."""
        scores = special.ndtri((np.arange(500) + 0.5) / 500)
        return np.outer(_shaped(scores, self.errors), self._factor(scores))


def _autoregression(generator: np.random.Generator, shape: tuple[int, int], rho: float) -> Floats:
    values = generator.standard_normal(shape)
    for year in range(1, shape[1]):
        values[:, year] = rho * values[:, year - 1] + np.sqrt(1 - rho**2) * values[:, year]
    return values


def _shaped(normal: Floats, family: str) -> Floats:
    """The quantile of `family`, with mean 0 and variance 1, at a standard normal score."""
    if family == "normal":
        return normal
    if family == "heavy":
        return special.stdtrit(3, special.ndtr(normal)) / np.sqrt(3)
    deviation = _LOG_DEVIATIONS[family]
    return np.expm1(deviation * normal - deviation**2 / 2) / np.sqrt(np.expm1(deviation**2))
