"""Covariances of the coefficients, jointly over quantiles.

Each function takes `to_terms` (p, p), which maps the regression's coefficients to the model's
terms, and the number of leading terms whose joint covariance is `reported`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Flags, Floats, Integers
from firmfin.estimators.common.design import Panel
from firmfin.estimators.panel_quantile.extrapolation import Estimate
from firmfin.estimators.panel_quantile.newton import weighted_gram
from firmfin.estimators.panel_quantile.projection import clock
from firmfin.estimators.panel_quantile.regression import DegenerateError, Regression

# A term with less than this share of the rows' average curvature has next to no row in the bend.
FLAT = 0.01


@dataclass(frozen=True, eq=False)
class Covariance:
    """`joint` covers the reported terms, quantile by quantile. `variances` is (quantiles, p)."""

    joint: Floats
    variances: Floats
    failed_draws: int = 0

    def without(self, unknown: Flags) -> Self:
        """The same, with nothing known of the terms flagged in (quantiles, p)."""
        lost = unknown[:, : len(self.joint) // len(unknown)].ravel()
        joint = np.where(lost | lost[:, None], np.nan, self.joint)
        return replace(self, joint=joint, variances=np.where(unknown, np.nan, self.variances))


def unit_influence(x: Floats, hessian: Floats, slope: Floats, starts: Integers) -> Floats:
    """H⁻¹sᵢ for each unit (N, p), where sᵢ is the unit's summed score."""
    scores = np.add.reduceat(x * slope[:, None], starts[:-1])
    return scores @ np.linalg.inv(hessian)


def clustered(
    regression: Regression,
    estimates: Sequence[Estimate],
    starts: Integers,
    to_terms: Floats,
    reported: int,
) -> Covariance:
    """H⁻¹ (Σᵢ sᵢsᵢ′) H⁻¹, with no small-sample factor. A term on which H is flat gets NaN."""
    leading, variances = [], []
    flat = np.zeros((len(estimates), len(to_terms)), bool)
    even = (to_terms @ np.linalg.inv(regression.gram) * to_terms).sum(axis=1)
    for position, estimate in enumerate(estimates):
        influence = np.zeros((len(starts) - 1, len(to_terms)))
        for weight, fit in estimate.terms:
            curvature = regression.curvature(fit)
            hessian = weighted_gram(regression.x, curvature, 0.0)
            # A direction with no curvature gets a huge variance, and leaves the others alone.
            hessian += 1e-12 / (regression.spread + fit.bend) * regression.gram
            actual = (to_terms @ np.linalg.inv(hessian) * to_terms).sum(axis=1)
            flat[position] |= even < FLAT * actual * curvature.mean()
            influence += weight * unit_influence(regression.x, hessian, fit.slope, starts)
        influence = influence @ to_terms.T
        leading.append(influence[:, :reported].copy())
        variances.append((influence**2).sum(axis=0))
    stacked = np.hstack(leading)
    return Covariance(stacked.T @ stacked, np.array(variances)).without(flat)


def factorised(
    regression: Regression,
    estimates: Sequence[Estimate],
    periods: int,
    to_terms: Floats,
    reported: int,
) -> Covariance:
    """The covariance of the paper's section 2.4, for a balanced panel.

    Moments of the design and of the residuals are averaged apart. With C_l the product of the
    two at lag l, the middle of the sandwich is C₀ + Σ (1 − l/T)(C_l + C_l′), l = 1, …, T − 1.
    """
    scores = np.column_stack(
        [
            sum(w * fit.slope / regression.curvature(fit).mean() for w, fit in estimate.terms)
            for estimate in estimates
        ]
    ).reshape(-1, periods, len(estimates))
    levers = regression.x @ np.linalg.solve(regression.gram, to_terms.T)
    levers = levers.reshape(len(scores), periods, -1)
    joint = np.zeros((len(estimates) * reported,) * 2)
    variances = np.zeros((len(estimates), len(to_terms)))
    for lag in range(periods):
        # Summing over the N(T − l) pairs of rows supplies the weight 1 − l/T.
        design = _lagged_products(levers, lag)
        residual = _lagged_products(scores, lag) / (len(scores) * (periods - lag))
        term = np.kron(residual, design[:reported, :reported])
        joint += term + term.T if lag else term
        variances += (2 if lag else 1) * np.outer(np.diag(residual), np.diag(design))
    return Covariance(joint, variances)


def _lagged_products(values: Floats, lag: int) -> Floats:
    """Σᵢ Σₛ vᵢₛ vᵢ,ₛ₊ₗ′ of an (N, T, k) array."""
    periods = values.shape[1]
    return np.tensordot(values[:, : periods - lag], values[:, lag:], axes=([0, 1], [0, 1]))


def bootstrapped(
    x: Floats,
    panel: Panel,
    to_terms: Floats,
    reported: int,
    *,
    estimator: Callable[[Regression, Integers, Integers], Sequence[Estimate]],
    draws: int,
    seed: int,
) -> Covariance:
    """The covariance over resamples of whole units, each estimated afresh, σ included."""
    generator = np.random.default_rng(seed)
    starts, sizes, period = panel.starts, panel.sizes, clock(panel)
    results = []
    for _ in range(draws):
        units = generator.integers(len(sizes), size=len(sizes))
        new_starts = np.concatenate([[0], np.cumsum(sizes[units])])
        rows = np.repeat(starts[units] - new_starts[:-1], sizes[units]) + np.arange(new_starts[-1])
        try:
            estimates = estimator(Regression(x[rows], panel.y[rows]), new_starts, period[rows])
        except DegenerateError:
            continue
        if all(estimate.converged for estimate in estimates):
            results.append([to_terms @ estimate.coefficients for estimate in estimates])
    if len(results) < max(2, draws / 2):
        raise InputError(
            f"Only {len(results)} of {draws} bootstrap samples could be fitted: some column "
            'rests on very few units. Use cov="cluster", or fewer terms.'
        )
    samples = np.array(results)
    joint = np.cov(samples[:, :, :reported].reshape(len(samples), -1), rowvar=False)
    return Covariance(joint, samples.var(axis=0, ddof=1), draws - len(samples))
