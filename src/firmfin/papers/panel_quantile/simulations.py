"""The Monte Carlo of section 3: two periods, two regressors, heteroskedastic normal errors."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import special

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.panel_quantile.covariance import clustered, factorised
from firmfin.estimators.panel_quantile.extrapolation import Estimate, extrapolated
from firmfin.estimators.panel_quantile.random_effect import random_effect
from firmfin.estimators.panel_quantile.regression import Regression
from firmfin.papers.panel_quantile.designs import QUANTILES, column_name

Seeds = NDArray[np.uint64]

PERIODS = 2
LOCATION = np.array([3.0, -2.5, 2.0])
SPREAD = np.array([0.1, 0.3, 0.2])
PROJECTION = np.array([1.5, -2.0, -3.0, 2.5])


def true_coefficients(tau: float) -> Floats:
    return LOCATION + SPREAD * special.ndtri(tau)


def draw_panel(seed: int, *, firms: int, family: str, scale: float) -> tuple[Floats, Floats]:
    """The Chamberlain design (2N, 7) and the outcome of equation (11), sorted by firm."""
    generator = np.random.default_rng(seed)
    x = generator.random((firms, PERIODS, 2)) * [2.0, 3.0]
    errors = generator.standard_normal(firms * PERIODS)
    families: dict[str, Callable[[], Floats]] = {
        "normal": lambda: generator.standard_normal(firms),
        "laplace": lambda: generator.laplace(size=firms),
        "student": lambda: generator.standard_t(5, firms),
    }
    history = x.reshape(firms, -1)
    effects = history @ PROJECTION + scale * families[family]()
    current = np.column_stack([np.ones(firms * PERIODS), x.reshape(-1, 2)])
    y = current @ LOCATION + effects.repeat(PERIODS) + (current @ SPREAD) * errors
    return np.column_stack([current, history.repeat(PERIODS, axis=0)]), y


def accuracy(
    seeds: Seeds, *, firms: int, family: str, scale: float, sigma: float
) -> dict[str, Floats]:
    """Estimation errors at the `fixed` σ, and after the paper's iteration from there."""
    values = defaultdict(list)
    for seed in seeds:
        regression = Regression(*draw_panel(int(seed), firms=firms, family=family, scale=scale))
        failures = positive = 0
        for tau in QUANTILES:
            fixed = regression.smoothed(tau, sigma)
            iterated = regression.iterated(tau, start=fixed)
            failures += (not fixed.converged) + (not iterated.converged)
            positive += iterated.sigma > 0
            for method, fit in (("fixed", fixed), ("iterated", iterated)):
                for name, error in _named(method, tau, _errors(fit.coefficients, tau)):
                    values[name].append(error)
        values["failures"].append(failures)
        values["positive_sigmas"].append(positive)
    return {name: np.array(column) for name, column in values.items()}


def coverage(
    seeds: Seeds, *, firms: int, family: str, scale: float, sigma: float
) -> dict[str, Floats]:
    """Errors and standard errors of the `paper`'s procedure, the `default` and the `corrected`."""
    values = defaultdict(list)
    starts, period = PERIODS * np.arange(firms + 1), np.tile(np.arange(PERIODS), firms)
    for seed in seeds:
        regression = Regression(*draw_panel(int(seed), firms=firms, family=family, scale=scale))
        variance = random_effect(regression.ols_residuals, starts, period).variance
        methods = {
            "paper": [Estimate((regression.smoothed(tau, sigma),)) for tau in QUANTILES],
            "default": [Estimate((regression.fit(tau, "auto"),)) for tau in QUANTILES],
            "corrected": [extrapolated(regression, tau, variance) for tau in QUANTILES],
        }
        terms = (np.eye(regression.x.shape[1]), len(LOCATION))
        for method, estimates in methods.items():
            if method == "paper":
                covariance = factorised(regression, estimates, PERIODS, *terms)
            else:
                covariance = clustered(regression, estimates, starts, *terms)
            for tau, estimate, row in zip(QUANTILES, estimates, covariance.variances, strict=True):
                for name, value in (
                    *_named(method, tau, _errors(estimate.coefficients, tau)),
                    *_named(f"{method} se", tau, np.sqrt(row[: len(LOCATION)])),
                ):
                    values[name].append(value)
        values["failures"].append(sum(not e.converged for es in methods.values() for e in es))
    return {name: np.array(column) for name, column in values.items()}


def _errors(coefficients: Floats, tau: float) -> Floats:
    return coefficients[: len(LOCATION)] - true_coefficients(tau)


def _named(statistic: str, tau: float, values: Floats) -> Iterator[tuple[str, float]]:
    return ((column_name(statistic, tau, j), value) for j, value in enumerate(values))
