"""The whole procedure, and step three alone."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from firmfin.errors import ConvergenceError, InputError, require_choice
from firmfin.estimators.common.design import warn
from firmfin.estimators.ordinal_rd import cautions, dependence
from firmfin.estimators.ordinal_rd.balance import (
    ESTIMANDS,
    SearchRule,
    checked_window,
)
from firmfin.estimators.ordinal_rd.bootstrap import Procedure, bootstrap
from firmfin.estimators.ordinal_rd.categories import is_treated
from firmfin.estimators.ordinal_rd.effects import SANDWICHES, Effect, Outcomes
from firmfin.estimators.ordinal_rd.finishing import effect_fields, estimable
from firmfin.estimators.ordinal_rd.inputs import scored_rows
from firmfin.estimators.ordinal_rd.nuisance import Propensity
from firmfin.estimators.ordinal_rd.prepare import (
    OutcomeFormula,
    cluster_codes,
    cluster_columns,
    prepare,
)
from firmfin.estimators.ordinal_rd.probit import fit_or_explain, probit_result
from firmfin.estimators.ordinal_rd.results import EffectResult, OrdinalRDResult, require_augmented
from firmfin.estimators.ordinal_rd.windows import Covariates


def ordinal_rd(
    formula: str,
    data: pd.DataFrame,
    *,
    rating: str,
    threshold: Any,
    rating_model: str | None = None,
    treated: str = "above",
    order: Sequence[Any] | None = None,
    unrated: str = "drop",
    estimand: str = "ato",
    augmented: bool = True,
    window: str | Sequence[float] = "auto",
    balance: str | Sequence[str] | None = None,
    step: float = SearchRule.step,
    critical_value: float = SearchRule.critical_value,
    min_per_arm: int = SearchRule.min_per_arm,
    stop: str = SearchRule.stop,
    extend: str = SearchRule.extend,
    variance: str = "stacked",
    cluster: str | None = None,
    draws: int = 499,
    seed: int = 0,
    entity: str | None = None,
    time: str | None = None,
) -> OrdinalRDResult:
    """The effect of a treatment that an ordinal variable assigns at a threshold.

    An ordered probit gives each row's propensity e to be treated. In a window of propensities
    where covariates are balanced, the effect is a weighted difference in outcomes (Li,
    Mercatanti, Mäkinen and Silvestrini, 2020, equations 4-6).

    Parameters
    ----------
    formula
        The outcome model, fitted by least squares to each arm of the whole sample.
    rating, order
        The running variable, and its categories from lowest to highest; see `ordered_probit`.
    threshold, treated
        Rows at `threshold` are treated, with those "above" or "below" it.
    rating_model
        The probit's terms. By default, the outcome model's.
    unrated
        "drop" rows with no category, or keep them in the "control" outcome regression alone.
    estimand
        "ato" weights rows by e(1 − e); "att" is the effect on the treated.
    augmented
        Whether to use the outcome model (equations 5 and 6) or weights alone (equation 4).
    window
        "auto" to search, or (lower, upper).
    balance
        Columns or terms to balance. By default, every column in either model.
    step, critical_value, min_per_arm, stop, extend
        The search's options; see `search_window`.
    variance
        "stacked" is the sandwich of all the estimating equations. "supplement" is equations B.10
        and B.18, and "authors_script" their form in the authors' program. "bootstrap" repeats
        every step, the search included, on `draws` resamples made from `seed`.
    cluster
        A column, such as the issuer, within which rows may be dependent.
    entity, time
        A panel's keys, for ``lag(x)`` and ``diff(x)`` and to count units. They cluster nothing.
    """
    _check_estimator(estimand, augmented)
    _check_variance(variance, augmented, draws, seed)
    rule = SearchRule(
        step=step, critical_value=critical_value, min_per_arm=min_per_arm, stop=stop, extend=extend
    )
    fixed = None if isinstance(window, str) and window == "auto" else checked_window(window)
    prepared = prepare(
        formula,
        data,
        rating=rating,
        order=order,
        unrated=unrated,
        rating_model=rating_model,
        balance=balance,
        cluster=cluster,
        entity=entity,
        time=time,
    )
    sample, scale, clusters = prepared.sample, prepared.scale, prepared.clusters
    rated = sample.codes >= 0

    assignment = scale.assignment(threshold, treated, sample.codes[rated])
    fit = fit_or_explain(scale, sample.codes[rated], prepared.x)
    probit = probit_result(fit, scale, prepared.x.names, prepared.rated)
    model = Propensity(fit, assignment, rated)

    outcomes = Outcomes(sample.y, is_treated(sample.codes, assignment), sample.design)
    scores = np.where(outcomes.observed, model.values, np.nan)
    covariates = Covariates(sample.covariates, prepared.covariate_names, outcomes.treated, scores)
    cluster_size = 1.0 if clusters is None else np.bincount(clusters)[clusters].mean()
    search = None if fixed else covariates.search(estimand, rule, cluster_size)

    effect = Effect(
        outcomes=outcomes,
        propensity=model.values,
        model=model,
        window=search.window if search else checked_window(fixed),
        estimand=estimand,
        augmented=augmented,
    )
    effect, redundant = estimable(effect, prepared.design)
    biases = covariates.biases(effect.window)
    notes = [*prepared.notes, *redundant, *cautions.thin_window(effect, clusters)]
    notes += dependence.unclustered(effect, prepared.rows) if clusters is None else []
    notes += cautions.imbalance(biases[estimand], critical_value)

    resampled, remarks = None, list(probit.notes)
    if variance == "bootstrap":
        procedure = Procedure(
            assignment=assignment,
            window=fixed or rule,
            estimand=estimand,
            augmented=augmented,
            columns=effect.outcomes.columns,
        )
        values, failures = bootstrap(procedure, sample, clusters, draws=draws, seed=seed)
        notes += cautions.failed_draws(failures, draws)
        if failures.total() > min(draws / 2, draws - 2):
            raise ConvergenceError(f"{notes[-1]} Use variance='stacked', or a wide fixed window.")
        resampled = pd.DataFrame(values)
        remarks += cautions.unbalanced_draws(resampled["fell_back"])
        std_error = resampled["estimate"].std()
    else:
        std_error = effect.std_error(variance, clusters)

    fields, unusable = effect_fields(
        effect, std_error, prepared.design, prepared.rated, clusters, rated
    )
    warn([*notes, *unusable])
    return OrdinalRDResult(
        **fields,
        outcome=prepared.outcome,
        notes=(*notes, *unusable, *remarks),
        variance=variance,
        cluster=cluster,
        probit=probit,
        rows=probit.assign(threshold, treated=treated).assign(in_window=effect.rows[rated]),
        balance=biases,
        search=search,
        draws=resampled,
        _effect=effect,
        _clusters=clusters,
        _covariates=covariates,
        _critical_value=critical_value,
    )


def weighted_effect(
    formula: str,
    data: pd.DataFrame,
    *,
    treatment: str = "treated",
    propensity: str = "propensity",
    window: Sequence[float] = (0.0, 1.0),
    estimand: str = "ato",
    augmented: bool = True,
    cluster: str | None = None,
) -> EffectResult:
    """Step three alone, from a 0/1 `treatment` column and a `propensity` column of any origin.

    The sandwich allows for the outcome model but takes the propensities as known. To allow for
    the ordered probit too, pass the window to `ordinal_rd`, which describes the other options.
    """
    _check_estimator(estimand, augmented)
    edges = checked_window(window)
    model = OutcomeFormula(formula, data)
    rows, arms, scores = scored_rows(
        data,
        treatment=treatment,
        propensity=propensity,
        outcome=model.response,
        terms=[model.terms.text],
        extra=cluster_columns(cluster),
    )
    design = model.design(rows)
    effect = Effect(
        outcomes=Outcomes(model.outcome(rows), arms, design.values),
        propensity=scores,
        window=edges,
        estimand=estimand,
        augmented=augmented,
    )
    effect, redundant = estimable(effect, design)
    clusters = cluster_codes(rows, cluster)
    fields, unusable = effect_fields(
        effect, effect.std_error("stacked", clusters), design, rows, clusters
    )
    notes = [*rows.notes, *redundant, *cautions.thin_window(effect, clusters), *unusable]
    notes += dependence.unclustered(effect, rows) if clusters is None else []
    warn(notes)
    return EffectResult(
        **fields,
        outcome=model.variable.label,
        notes=tuple(notes),
        variance="sandwich with known propensities",
        cluster=cluster,
    )


def _check_estimator(estimand: str, augmented: bool) -> None:
    require_choice("estimand", estimand, ESTIMANDS)
    if not isinstance(augmented, bool | np.bool_):
        raise InputError(f"augmented must be True or False, not {augmented!r}.")


def _check_variance(variance: str, augmented: bool, draws: int, seed: int) -> None:
    if variance in ("cluster", "clustered"):
        raise InputError("To cluster, name the column in cluster=; it works with any variance.")
    require_choice("variance", variance, (*SANDWICHES, "bootstrap"))
    require_augmented(variance, augmented)
    for name, value, least in (("draws", draws, 2), ("seed", seed, 0)):
        if not (isinstance(value, Integral) and value >= least):
            raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
