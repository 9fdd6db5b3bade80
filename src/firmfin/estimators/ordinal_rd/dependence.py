"""Signs in a fit's own data that its rows are not independent."""

import numpy as np
import pandas as pd
from scipy import special

from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.common.selection import Selection
from firmfin.estimators.ordinal_rd.effects import Effect

FALSE_ALARMS = 0.025
# A covariate with fewer values is a category, whose ties say nothing of issuers.
_FEWEST_GROUPS = 10


def _possible_clusters(rows: Selection) -> dict[str, Integers]:
    """Groups of rows that may be one issuer's, by the column in which they agree.

    Rows with the same entity are; so, often, are rows with the same value of a covariate.
    """
    entity = rows.source.entity
    seen: dict[str, Integers] = {}
    for name in dict.fromkeys([*filter(None, [entity]), *rows.inputs]):
        codes, labels = pd.factorize(rows.source.input(name).array.take(rows.at))
        codes = np.where(codes < 0, len(labels) + np.arange(len(codes)), codes)
        has_ties = _FEWEST_GROUPS <= len(np.unique(codes)) < len(codes)
        if has_ties and not any(np.array_equal(codes, other) for other in seen.values()):
            seen[name] = codes
    return seen


def unclustered(effect: Effect, rows: Selection) -> list[str]:
    """A caution if rows' errors are correlated within groups that may be issuers.

    With u the signs of the outcome's residuals, c_g = (Σ u)² − Σ u² over group g has mean zero
    if rows are independent, and Σ c_g / √(Σ c_g²) is then standard normal.
    """
    scores = _residual_signs(effect)
    entity, evidence = rows.source.entity, {}
    for name, codes in _possible_clusters(rows).items():
        cross = np.bincount(codes, scores) ** 2 - np.bincount(codes, scores**2)
        evidence[name] = cross.sum() / max(float(np.linalg.norm(cross)), 1e-8)
    limit = -special.ndtri(FALSE_ALARMS / max(len(evidence), 1))
    found = [name for name, statistic in evidence.items() if statistic > limit]
    if not found:
        return []
    name = entity if entity in found else max(found, key=lambda name: evidence[name])
    remedy = f"Set cluster={name!r}." if name == entity else "Name the issuer's column in cluster=."
    return [
        f"Rows with the same {name!r} have correlated errors, as one issuer's bonds do, so the "
        f"standard error is likely to be too small. {remedy}"
    ]


def _residual_signs(effect: Effect) -> Floats:
    """±1 above or below the arm's median residual, so that no outlier decides; 0 if unobserved."""
    scores = np.zeros(len(effect.rows))
    outcomes = effect.outcomes
    for arm in (False, True):
        own = outcomes.observed & (outcomes.treated == arm)
        design = outcomes.design[own]
        scales = np.maximum(np.linalg.norm(design, axis=0), np.finfo(float).tiny)
        slopes = np.linalg.lstsq(design / scales, outcomes.y[own])[0] / scales
        residuals = outcomes.y[own] - design @ slopes
        scores[own] = np.sign(residuals - np.median(residuals))
    return scores
