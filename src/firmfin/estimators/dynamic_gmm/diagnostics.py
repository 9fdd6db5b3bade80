"""Specification tests of dynamic GMM, and a measure of its instruments' strength."""

import numpy as np
from scipy import special

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.dynamic_gmm.gmm import Model, Step
from firmfin.estimators.dynamic_gmm.instruments import EFFECTS, LEVELS

# A statistic, its degrees of freedom (NaN for a normal one) and its p-value.
Test = tuple[float, float, float]
_NO_TEST = np.nan, np.nan, np.nan


def serial_correlation(model: Model, step: Step, cov: Floats, order: int) -> Test:
    """Arellano and Bond's (1991, eq. 8) test on the differenced residuals.

    In a system, only the differenced moments count as moving with the statistic, as in plm.
    """
    equations, residuals = model.equations, model.residuals(step)
    lagged = changes = equations.differences(residuals)
    for _ in range(order):
        lagged = np.where(equations.previous >= 0, lagged[equations.previous], 0.0)
    lagged = lagged * equations.differenced
    products = model.unit_sums(lagged * changes)
    slope = lagged @ model.x - lagged @ model.x[equations.previous]
    moving = model.z.cross(residuals * products[equations.unit])
    through_estimates = step.gain @ np.where([key[1] for key in model.z.keys], 0.0, moving)
    variance = products @ products - 2 * slope @ through_estimates + slope @ cov @ slope
    if not variance > 0:
        return _NO_TEST
    statistic = float(products.sum() / np.sqrt(variance))
    return statistic, np.nan, float(2 * special.ndtr(-abs(statistic)))


def overidentification(model: Model) -> dict[str, Test]:
    """Sargan's test, Hansen's, and the difference in Hansen's for each set of instruments."""
    equations, terms, kept = model.equations, model.x.shape[1], model.first.weight.kept
    changes = equations.differences(model.residuals(model.first))
    variance = float(changes @ changes) / (2 * max(equations.differenced.sum() - terms, 1))
    tests = {"Sargan": _chi_squared(model.first.criterion / variance, len(kept) - terms)}
    if (full := model.second) is None:
        return tests | {"Hansen": _NO_TEST}
    tests["Hansen"] = _chi_squared(full.criterion, len(full.weight.kept) - terms)
    sets = np.array([model.z.keys[column][0] for column in kept])
    in_levels = np.array([model.z.keys[column][1] for column in kept])
    doubted = {LEVELS: in_levels & (sets != EFFECTS)}
    doubted |= {name: sets == name for name in np.unique(sets).tolist() if name != EFFECTS}
    for name, flags in doubted.items():
        if flags.any() and not flags.all() and (rest := model.efficient(kept[~flags])):
            fewer = len(full.weight.kept) - len(rest.weight.kept)
            difference = max(full.criterion - rest.criterion, 0.0)
            tests[f"Difference in Hansen, {name}"] = _chi_squared(difference, fewer)
    return tests


def _chi_squared(statistic: float, df: int) -> Test:
    return (float(statistic), df, float(special.chdtrc(df, statistic))) if df > 0 else _NO_TEST


def strength(model: Model, term: int) -> float:
    """A first-stage F: what Z explains of a term, over what each unit's own rows would by chance.

    That is |Σ_i m_i|² / Σ_i |m_i|², for whitened m_i = Z_i′x_i and x net of the other terms.
    It is near 1 for irrelevant instruments.
    """
    moments = model.first.weight.whiten(model.z.by_unit(model.x @ model.first.bread[:, term]).T)
    return float((moments.sum(axis=1) ** 2).sum() / (moments**2).sum())
