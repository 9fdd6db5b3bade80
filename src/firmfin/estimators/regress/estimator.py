"""The entry point of linear regression."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from firmfin.errors import InputError
from firmfin.estimators.common.design import warn
from firmfin.estimators.common.formula_syntax import split_parts
from firmfin.estimators.regress.models import least_squares, random_unit_effects, two_stage
from firmfin.estimators.regress.options import Errors, cluster_names, covariance_kind, require_flag
from firmfin.estimators.regress.results import RegressResult
from firmfin.estimators.regress.sample import choose_sample


def regress(
    formula: str,
    data: pd.DataFrame,
    *,
    entity: str | None = None,
    time: str | None = None,
    cluster: str | Sequence[str] | None = None,
    cov: str = "auto",
    weights: str | None = None,
    random_effects: bool = False,
    anderson_rubin: bool = False,
    lags: int | None = None,
    draws: int = 9999,
    seed: int = 0,
) -> RegressResult:
    """Estimate y = x′β + w′γ + effects + u by least squares, in two stages if w is instrumented.

    Parameters
    ----------
    formula
        ``y ~ x | firm + industry^year | w ~ z``. The effects and the instruments may be left out.
    entity, time
        The panel's keys, which `lag` and `diff` need.
    cluster
        One or more columns. By default `entity`, or else the first effect; ``[]`` for none.
    cov
        ``"auto"`` is CR2 with Bell and McCaffrey's (2002) degrees of freedom where clusters are
        few or unequal, and otherwise ``"CRV1"``, fixest's rule. The others are ``"CR2"``,
        ``"CGM"`` (CRV1 with each way's own number of clusters), ``"wild"`` (bootstrap), ``"DK"``
        (Driscoll-Kraay), ``"HC1"`` and ``"iid"``.
    weights
        A column of weights on the squared residuals, as Stata's aweight.
    random_effects
        Give `entity` random effects, by Swamy and Arora's (1972) GLS.
    anderson_rubin
        Give instrumented terms p-values and intervals that hold under weak instruments.
    lags
        Of Driscoll-Kraay errors. By default the fourth root of the number of periods.
    draws, seed
        Of the wild bootstrap.
    """
    parts, kind = split_parts(formula), covariance_kind(cov)
    default_cluster = next(iter(parts.effects), None) if entity is None else entity
    errors = Errors(
        kind=kind,
        clusters=cluster_names(cluster, kind, default_cluster),
        lags=lags,
        draws=draws,
        seed=seed,
        anderson_rubin=anderson_rubin,
    )
    require_flag("random_effects", random_effects)
    if anderson_rubin and not parts.endogenous:
        raise InputError("anderson_rubin needs instruments, as in 'y ~ x | w ~ z'. Leave it out.")
    if random_effects and entity is None:
        raise InputError("Random effects need units. Name their column in entity.")
    if random_effects and (parts.endogenous or weights is not None):
        raise InputError(
            f"Random effects take neither instruments nor weights. Absorb '| {entity}' instead."
        )
    sample = choose_sample(
        parts,
        data,
        entity=entity,
        time=time,
        weights=weights,
        errors=errors,
        random_effects=random_effects,
    )
    matrix = sample.selection.matrix
    regressors = matrix(parts.regressors, intercept=not parts.effects)
    result: RegressResult
    if parts.endogenous:
        instrumented = matrix(parts.endogenous), matrix(parts.instruments)
        result = two_stage(sample, regressors, *instrumented, errors)
    elif random_effects and entity is not None:
        result = random_unit_effects(sample, regressors, errors, entity)
    else:
        result = RegressResult(**least_squares(sample, regressors, errors))
    warn(result.notes)
    return replace(result, weights=weights)
