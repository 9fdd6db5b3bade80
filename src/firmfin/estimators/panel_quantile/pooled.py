"""The paper's estimator: one smoothed quantile regression on the pooled rows for each τ."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from firmfin.estimators.common.arrays import Integers
from firmfin.estimators.common.design import Panel
from firmfin.estimators.panel_quantile import covariance, diagnostics
from firmfin.estimators.panel_quantile.extrapolation import Estimate, extrapolated
from firmfin.estimators.panel_quantile.paths import Paths
from firmfin.estimators.panel_quantile.projection import Design, clock, require_balance
from firmfin.estimators.panel_quantile.random_effect import RandomEffect, random_effect
from firmfin.estimators.panel_quantile.regression import Regression


def pooled_paths(
    panel: Panel,
    model: Design,
    regression: Regression,
    effect: RandomEffect,
    *,
    quantiles: Sequence[float],
    sigma: float | str,
    cov: str,
    corrected: bool,
    draws: int,
    seed: int,
) -> Paths:
    if cov == "paper":
        require_balance(panel, "The paper's covariance", 'cov="cluster"')
    estimator = partial(_estimates, quantiles=quantiles, sigma=sigma, corrected=corrected)
    estimates = estimator(regression, panel.starts, clock(panel))
    reported = 1 + len(panel.names)
    terms = (model.to_terms, reported)
    if cov == "cluster":
        errors = covariance.clustered(regression, estimates, panel.starts, *terms)
        errors = errors.without(model.thin_terms(quantiles))
    elif cov == "paper":
        errors = covariance.factorised(regression, estimates, len(panel.periods), *terms)
    else:
        errors = covariance.bootstrapped(
            model.basis, panel, *terms, estimator=estimator, draws=draws, seed=seed
        )
    cautions = [
        *diagnostics.of_fits(regression, estimates, sigma == "auto" or cov != "bootstrap"),
        *diagnostics.of_errors(errors, model.names, len(panel.units), cov),
        *diagnostics.of_effect(panel, model, regression, effect, errors, quantiles, corrected),
    ]
    return Paths(
        names=model.names,
        reported=reported,
        coefficients=np.array([model.to_terms @ each.coefficients for each in estimates]),
        variances=errors.variances,
        joint=errors.joint,
        fits=_fit_table(quantiles, estimates),
        cautions=cautions,
        remarks=diagnostics.remarks(model, effect, corrected),
        rho=effect.rho,
    )


def _estimates(
    regression: Regression,
    starts: Integers,
    period: Integers,
    *,
    quantiles: Sequence[float],
    sigma: float | str,
    corrected: bool,
) -> list[Estimate]:
    if corrected:
        variance = random_effect(regression.ols_residuals, starts, period).variance
        return [extrapolated(regression, tau, variance) for tau in quantiles]
    return [Estimate((regression.fit(tau, sigma),)) for tau in quantiles]


def _fit_table(quantiles: Sequence[float], estimates: Sequence[Estimate]) -> pd.DataFrame:
    """An extrapolated estimate has no one σ, and minimises nothing."""
    single = [estimate.fits[0] if len(estimate.fits) == 1 else None for estimate in estimates]
    columns = {
        "sigma": [fit.sigma if fit else np.nan for fit in single],
        "loss": [fit.loss if fit else np.nan for fit in single],
        "converged": [estimate.converged for estimate in estimates],
    }
    return pd.DataFrame(columns, pd.Index(quantiles, name="tau"))
