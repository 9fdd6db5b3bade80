"""`panel_quantile`: from a formula and a frame to a result."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from firmfin.errors import InputError, require_choice
from firmfin.estimators.common.design import Panel, prepare_panel
from firmfin.estimators.common.rank import without_noise
from firmfin.estimators.common.results import Result
from firmfin.estimators.panel_quantile import covariance, options
from firmfin.estimators.panel_quantile.location_scale.fit import likelihood_paths
from firmfin.estimators.panel_quantile.paths import Caution
from firmfin.estimators.panel_quantile.pooled import pooled_paths
from firmfin.estimators.panel_quantile.projection import (
    DESIGNS,
    Design,
    build_design,
    clock,
    usable_panel,
)
from firmfin.estimators.panel_quantile.random_effect import random_effect
from firmfin.estimators.panel_quantile.regression import DegenerateError, Regression
from firmfin.estimators.panel_quantile.results import PanelQuantileResult


def panel_quantile(
    formula: str,
    data: pd.DataFrame,
    *,
    entity: str,
    time: str,
    tau: float | Sequence[float] = 0.5,
    method: str = "pooled",
    sigma: float | str = "auto",
    time_effects: bool = False,
    design: str = "chamberlain",
    cov: str = "cluster",
    correction: str | None = None,
    draws: int = 200,
    seed: int = 0,
) -> PanelQuantileResult:
    """Quantile regression with a unit effect that may be correlated with the regressors.

    The model of Cai, Shi, Wu and Zhao, equation (2), is

        q_τ(y_it) = δ₀ + x_it′δ + Σₛ x_is′ηₛ + v_i.

    It is fitted to the pooled rows by their quasi-likelihood, a check loss smoothed by σ.
    That is biased when var(v) is large and a regressor changes the errors' spread. The fit then
    warns, and `method` offers an estimator that is not.

    Parameters
    ----------
    formula
        ``y ~ x1 + x2``. The pooled method always adds a constant.
    tau
        A quantile, or a list of them. With a list, `params` is indexed by τ and term.
    method
        "pooled" is the paper's. "location_scale" fits y = α_i + x′β + (1 + x′γ)·e by the
        likelihood of differences within units, so α may be anything and e serially correlated.
        "location_scale_shape" also lets x change the skew and tails of e. These two are
        firmfin's own. They take any panel, and use none of the options below but `time_effects`.
    sigma
        "auto" follows a bandwidth rule, and does not depend on the outcome's units. A number
        fixes σ in the paper's loss, and 0 is exact quantile regression. "iterate" maximises
        over σ too, as the paper describes.
    time_effects
        Adds a dummy for each period but the first.
    design
        "chamberlain" projects the unit effect on every period's regressors, and needs a
        balanced panel. "mundlak" projects it on their means.
    cov
        "cluster" is the sandwich clustered by unit, "paper" the paper's formula, and
        "bootstrap" resamples units `draws` times from `seed`.
    correction
        "extrapolation" removes part of the bias that v causes, if the errors are symmetric.
    """
    quantiles = options.checked_quantiles(tau)
    options.check_smoothing(sigma, correction)
    options.check_inference(cov, draws, seed)
    require_choice("design", design, DESIGNS)
    require_choice("time_effects", time_effects, (True, False))
    options.check_method(method, sigma=sigma, cov=cov, correction=correction)
    panel = prepare_panel(formula, data, entity=entity, time=time)
    panel = usable_panel(panel, time_effects=time_effects, singletons=method == "pooled")
    if method != "pooled":
        design = "mundlak"  # For least squares, whose slopes are then the within estimator.
    model = build_design(panel, design=design, time_effects=time_effects)
    try:
        regression = Regression(model.basis, panel.y)
        effect = random_effect(regression.ols_residuals, panel.starts, clock(panel))
        if method == "pooled":
            paths = pooled_paths(
                panel,
                model,
                regression,
                effect,
                quantiles=quantiles,
                sigma=sigma,
                cov=cov,
                corrected=bool(correction),
                draws=draws,
                seed=seed,
            )
        else:
            paths = likelihood_paths(panel, model, regression, quantiles, "shape" in method)
    except DegenerateError as error:
        raise InputError(f"Cannot fit {formula!r}. {error} Check the formula.") from None

    index = pd.MultiIndex.from_product([quantiles, paths.names], names=["tau", "term"])
    deviations = np.sqrt(np.where(paths.variances >= 0, paths.variances, np.nan))
    columns = {"estimate": paths.coefficients.ravel(), "std_error": deviations.ravel()}
    table = pd.DataFrame(columns, index)
    is_reported = np.tile(np.arange(len(paths.names)) < paths.reported, len(quantiles))
    params = table["estimate"][is_reported].rename(None)
    params.index = params.index.remove_unused_levels()
    joint = pd.DataFrame(paths.joint, params.index, params.index)
    noise: tuple[str, ...] = ()
    if cov != "paper":
        plain = pd.Series(regression.spread * np.linalg.norm(model.to_terms, axis=1), model.names)
        reference = plain[params.index.get_level_values("term")].to_numpy()
        joint, noise = without_noise(joint, reference, largest=np.inf)
    cautions = [*map(Caution, panel.notes), *paths.cautions, *map(Caution, noise)]
    for caution in cautions:
        warnings.warn(caution.text, caution.category, stacklevel=2)
    result = PanelQuantileResult(
        params=params,
        cov=joint,
        nobs=len(panel.y),
        converged=bool(paths.fits["converged"].all()),
        dropped=panel.dropped,
        notes=(*(caution.text for caution in cautions), *paths.remarks),
        outcome=panel.outcome,
        effects=(entity, time) if time_effects else (entity,),
        n_units=len(panel.units),
        method=method,
        design=design,
        cov_type=cov,
        correction=correction,
        effect_share=effect.share,
        rho=paths.rho,
        specification=paths.specification,
        fits=paths.fits,
        nuisance=table[~is_reported].reset_index(),
        ols=_least_squares(regression, panel, model),
    )
    return result if np.ndim(tau) else result.at(quantiles[0])


def _least_squares(regression: Regression, panel: Panel, model: Design) -> Result:
    influence = covariance.unit_influence(
        regression.x, regression.gram, regression.ols_residuals, panel.starts
    )
    influence = influence @ model.to_terms.T
    return Result(
        params=pd.Series(model.to_terms @ regression.ols, model.names),
        cov=pd.DataFrame(influence.T @ influence, model.names, model.names),
        nobs=len(panel.y),
    )
