"""What a reader should be told about a pooled fit."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from firmfin.errors import ConvergenceWarning
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.design import Panel
from firmfin.estimators.panel_quantile.bias import forecast_bias
from firmfin.estimators.panel_quantile.covariance import Covariance
from firmfin.estimators.panel_quantile.extrapolation import Estimate
from firmfin.estimators.panel_quantile.paths import Caution, listed
from firmfin.estimators.panel_quantile.projection import Design
from firmfin.estimators.panel_quantile.random_effect import (
    RandomEffect,
)
from firmfin.estimators.panel_quantile.regression import Regression
from firmfin.formatting import format_number

# In units of the residuals' spread. A loss curved over this range is close to a parabola.
WIDE_BEND = 4.0
FEW_UNITS = 30
# Shares of the residual variance. Below the first, the effect's estimate is mostly noise. Above
# the second, the pooled rows say too little about the errors to rule a bias out.
SMALL_EFFECT, DOMINANT_EFFECT = 0.05, 0.8
# In standard errors. A bias of 0.65 takes a 95% interval to 90%, and the forecast is rough.
HARMFUL_BIAS = 0.25


def of_fits(
    regression: Regression, estimates: Sequence[Estimate], uses_bandwidth: bool
) -> Iterator[Caution]:
    quantiles = [estimate.fits[0].tau for estimate in estimates]
    if failed := [tau for tau, e in zip(quantiles, estimates, strict=True) if not e.converged]:
        text = f'The fit did not converge at tau = {listed(failed)}. Try sigma="auto" or sigma=0.'
        yield Caution(text, ConvergenceWarning)
    widest = max((fit for e in estimates for fit in e.fits), key=lambda fit: fit.bend)
    if widest.bend > WIDE_BEND * regression.spread:
        yield Caution(
            f"sigma = {format_number(widest.sigma)} smooths so much that the fit is nearer to "
            'least squares than to a quantile. Use sigma="auto" with no correction, or transform '
            "the outcome."
        )
    middle_half = np.ptp(np.quantile(widest.residuals, [0.25, 0.75]))
    if uses_bandwidth and regression.bandwidth > middle_half:
        yield Caution(
            "The bandwidth exceeds the residuals' interquartile range, so outliers or tied values "
            'distort it. Winsorise the outcome, or use sigma=0 with cov="bootstrap".'
        )
    rows, columns = regression.x.shape
    if extreme := [tau for tau in quantiles if min(tau, 1 - tau) * rows < columns]:
        yield Caution(
            f"At tau = {listed(extreme)}, fewer rows lie beyond the quantile than the model has "
            f"columns ({columns}), so estimates and standard errors are unreliable."
        )


def of_errors(errors: Covariance, names: Sequence[str], units: int, cov: str) -> Iterator[Caution]:
    if units < FEW_UNITS and cov != "bootstrap":
        yield Caution(
            f"With only {units} units, the standard errors are likely too small. "
            'Use cov="bootstrap".'
        )
    if errors.failed_draws:
        yield Caution(
            f"{errors.failed_draws} bootstrap samples could not be fitted, and were left out."
        )
    if (errors.variances < 0).any():
        yield Caution(
            'The paper\'s formula gave a negative variance, shown as NaN. Use cov="cluster".'
        )
    yield from of_missing_errors(errors.variances, names)


def of_missing_errors(variances: Floats, names: Sequence[str]) -> Iterator[Caution]:
    if missing := list(compress(names, np.isnan(variances).sum(axis=0))):
        yield Caution(
            f"Too few rows lie near the quantile to give a standard error for {listed(missing)}. "
            "Leave out the periods or categories that have very few rows. Other terms are not "
            "affected."
        )


def of_effect(
    panel: Panel,
    model: Design,
    regression: Regression,
    effect: RandomEffect,
    errors: Covariance,
    quantiles: Sequence[float],
    corrected: bool,
) -> Iterator[Caution]:
    """The slopes that v biases: those of regressors that change the errors' spread."""
    if effect.share < SMALL_EFFECT:
        return
    slopes = slice(1, 1 + len(panel.names))
    bias = forecast_bias(panel, regression, model.to_terms[slopes], effect, quantiles, corrected)
    harmed = bias**2 > HARMFUL_BIAS**2 * errors.variances[:, slopes]
    verb = "biases"
    if effect.share > DOMINANT_EFFECT and any(tau != 0.5 for tau in quantiles):
        harmed[np.array(quantiles) != 0.5], verb = True, "may bias"
    if harmed.any():
        names = list(compress(panel.names, harmed.sum(axis=0)))
        levels = list(compress(quantiles, harmed.sum(axis=1)))
        yield Caution(
            f"The random effect is {effect.share:.0%} of the residual variance, which {verb} the "
            f"slope of {listed(names)} at tau = {listed(levels)}"
            + (", even after the correction. In its place, use" if corrected else ". Use")
            + ' method="location_scale", or "location_scale_shape" if that fit asks for it.'
        )


def remarks(model: Design, effect: RandomEffect, corrected: bool) -> list[str]:
    found = []
    if model.redundant:
        shown = listed(model.redundant)
        found.append(f"Left out of the projection, whose other columns span them: {shown}.")
    if corrected and effect.share == 0:
        found.append("The residuals show no random effect, so nothing was corrected.")
    return found
