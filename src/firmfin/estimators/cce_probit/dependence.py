"""Tests of dependence between units: Pesaran's CD, and a pooled form for rare events."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats

_FEWEST_SHARED_PERIODS = 4
_UNITS_AT_ONCE = 256
_NO_OVERLAP = (
    "No two units share {}, so their dependence cannot be tested. Check that the time column is "
    "calendar time."
)


@dataclass(frozen=True)
class DependenceTest:
    """`statistic` is standard normal when units are independent. `pairs` counts those used."""

    statistic: float
    p_value: float
    mean_correlation: float
    pairs: int


def cd_test(residuals: Floats) -> DependenceTest:
    """CD = Σ √Tᵢⱼ ρᵢⱼ / √pairs, from an (N, T) array with NaN where a unit is absent.

    ρᵢⱼ is the correlation over the Tᵢⱼ periods that units i and j share. A pair is left out if
    it shares fewer than four, or if either series is constant over them.
    """
    present = np.isfinite(residuals).astype(float)
    values = np.nan_to_num(residuals)
    squares = values**2
    weighted_sum = plain_sum = 0.0
    pairs = 0
    for first in range(0, len(values), _UNITS_AT_ONCE):
        these, later = slice(first, first + _UNITS_AT_ONCE), slice(first, None)
        shared = present[these] @ present[later].T
        own_sums, other_sums = values[these] @ present[later].T, present[these] @ values[later].T
        own_squares = squares[these] @ present[later].T
        other_squares = present[these] @ squares[later].T
        covariance = shared * (values[these] @ values[later].T) - own_sums * other_sums
        own_spread = shared * own_squares - own_sums**2
        other_spread = shared * other_squares - other_sums**2
        usable = np.triu(shared >= _FEWEST_SHARED_PERIODS, 1)
        usable &= own_spread > 1e-12 * shared * own_squares
        usable &= other_spread > 1e-12 * shared * other_squares
        spreads = np.sqrt(own_spread[usable]) * np.sqrt(other_spread[usable])
        correlations = covariance[usable] / spreads
        weighted_sum += float(np.sqrt(shared[usable]) @ correlations)
        plain_sum += float(correlations.sum())
        pairs += len(correlations)
    if not pairs:
        raise InputError(_NO_OVERLAP.format(f"{_FEWEST_SHARED_PERIODS} periods"))
    return _normal_test(weighted_sum / math.sqrt(pairs), plain_sum / pairs, pairs)


def pooled_test(residuals: Floats) -> DependenceTest:
    """Σ λᵢₜλⱼₜ / √Σ λᵢₜ²λⱼₜ², both over all periods and pairs of units.

    CD scales each unit by its own spread. That of a unit with no event is only the movement of its
    fitted probability, which others share. Here nothing is scaled, so each product has mean zero.
    """
    present, values = np.isfinite(residuals).astype(np.float32), np.nan_to_num(residuals)

    def over_pairs(terms: Floats) -> float:
        return float((terms.sum(axis=0) ** 2).sum() - (terms**2).sum()) / 2

    # Units with the same periods are counted together.
    spells, counts = np.unique(present, axis=0, return_counts=True)
    pairs = (int(counts @ (spells @ spells.T > 0) @ counts) - len(values)) // 2
    if not pairs:
        raise InputError(_NO_OVERLAP.format("a period"))
    products = over_pairs(values)
    scale = over_pairs(present.astype(float)) * np.nanmean(residuals**2)
    return _normal_test(products / math.sqrt(over_pairs(values**2)), float(products / scale), pairs)


def _normal_test(statistic: float, correlation: float, pairs: int) -> DependenceTest:
    return DependenceTest(statistic, float(2 * special.ndtr(-abs(statistic))), correlation, pairs)
