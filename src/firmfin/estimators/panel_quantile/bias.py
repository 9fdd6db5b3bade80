"""A forecast of the bias that the random effect v leaves in pooled slopes.

If a regressor stretches the errors e by a share g, its true slope at τ holds g·q_τ(e), but the
pooled slope holds g·E[e | v + e = q_τ(v + e)]. Both are computed here from the residuals. The
forecast is rough: it serves to decide on a warning, not to correct an estimate.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.design import Panel
from firmfin.estimators.panel_quantile.covariance import unit_influence
from firmfin.estimators.panel_quantile.random_effect import RandomEffect
from firmfin.estimators.panel_quantile.regression import Regression

# What the extrapolation leaves of the bias, with symmetric errors. It does little for skewed ones.
LEFT_BY_CORRECTION = 0.4
# By how much one 5% tail is longer than the other, as a share of the two together.
SKEWED = 0.15
_LEVELS = (np.arange(100) + 0.5) / 100


def forecast_bias(
    panel: Panel,
    regression: Regression,
    to_slopes: Floats,
    effect: RandomEffect,
    quantiles: Sequence[float],
    corrected: bool,
) -> Floats:
    """Its size, as (quantiles, regressors); 0 where a regressor's stretch could be chance."""
    residuals = regression.ols_residuals
    others = panel.sizes[panel.unit] - 1.0
    within, means = panel.within(residuals)[others > 0], panel.unit_means(residuals)
    # Taking out a unit's mean dilutes the errors' skew, and the errors dilute that of v.
    inverse = 1 / others[others > 0]
    kept = np.mean(1 - inverse**2) / np.mean(1 + inverse) ** 1.5 * (1 - max(effect.rho, 0))
    errors = _points(within, residuals.var() * max(1 - effect.share, 1e-4), kept)
    effects = _points(means, effect.variance, min(effect.variance / means.var(), 1) ** 1.5)

    joint = _volatilities(panel, residuals, means)[:, None] * errors
    sums = effects[:, None] + joint
    distances = sums.ravel() - np.quantile(sums, quantiles)[:, None]
    weights = special.softmax(-(distances**2) / (0.05 * effect.variance), axis=1)
    factors = weights @ joint.ravel() - np.quantile(joint, quantiles)
    low, middle, high = np.quantile(errors, [0.05, 0.5, 0.95])
    if abs(high + low - 2 * middle) > SKEWED * (high - low):
        # The two terms can cancel by a chance of the errors' form, which is known too roughly.
        factors = np.maximum(np.abs(factors), effect.share * abs(errors.mean() - middle))
    elif corrected:
        factors *= LEFT_BY_CORRECTION
    per_stretch = float(np.mean(joint * np.sign(sums)))
    return np.abs(np.outer(factors, _stretches(panel, regression, to_slopes, per_stretch)))


def _volatilities(panel: Panel, residuals: Floats, means: Floats) -> Floats:
    """The errors' relative spread at each quantile of v, as a log-linear trend.

    Firms that invest more also vary more, which moves the bias into one tail.
    """
    scores = special.ndtri((means.argsort().argsort() + 0.5) / len(means))[panel.unit]
    sizes = np.abs(panel.within(residuals))
    trend = np.cov(scores, sizes)[0, 1] / scores.var() / max(sizes.mean(), np.finfo(float).tiny)
    return np.exp(trend * special.ndtri(_LEVELS) - trend**2)


def _points(values: Floats, variance: float, skew_kept: float) -> Floats:
    """Even quantiles of `values`, rescaled to `variance`, with their diluted skew restored."""
    points = np.quantile(values, _LEVELS)
    points += (points + points[::-1]) / 2 * (1 / max(skew_kept, 0.5) - 1)
    return np.sort(points) * np.sqrt(variance / max(values.var(), 1e-12 * variance))


def _stretches(
    panel: Panel, regression: Regression, to_slopes: Floats, per_stretch: float
) -> Floats:
    """g, from whichever of two regressions measures it better.

    The size of the residual has slope g·`per_stretch`. Its size within the unit, as a multiple of
    the unit's usual one, is free of v and of outliers, but says nothing with two rows a unit.
    """
    sizes, rows = np.abs(panel.within(regression.ols_residuals)), panel.sizes[panel.unit]
    usual = panel.unit_means(sizes)[panel.unit]
    ratios = np.divide(sizes, usual, out=np.ones_like(sizes), where=usual > 0)
    seen = float(np.sum((rows - 2).clip(0) / rows) / np.sum((rows - 1) / rows))
    found = []
    for outcome, factor in ((np.abs(regression.ols_residuals), per_stretch), (ratios, seen)):
        if factor > 0:
            coefficients = np.linalg.solve(regression.gram, outcome @ regression.x)
            rest = outcome - regression.x @ coefficients
            influence = unit_influence(regression.x, regression.gram, rest, panel.starts)
            error = np.linalg.norm(influence @ to_slopes.T, axis=0)
            found.append(np.array([to_slopes @ coefficients, error]) / factor)
    if not found:
        return np.zeros(len(to_slopes))
    slopes, errors = np.where(found[0][1] < found[-1][1], found[0], found[-1])
    return slopes * (np.abs(slopes) > special.ndtri(1 - 0.025 / len(slopes)) * errors)
