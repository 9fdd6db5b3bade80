"""The random-coefficient probit's columns, and the traits of a unit that shift its coefficients.

Each regressor is split as xᵢₜ = Aᵢ′gₜ + eᵢₜ, where g holds the shared columns. A unit's index is
linear in z = (g, e), with coefficients θᵢ ~ N(μᵢ, Σ). The slopes of e are those of x, but are
learnt only from a unit's own movements. In the manner of Mundlak (1978), μᵢ depends on Aᵢ, so that
a unit's propensity and loadings may be related to those of its regressors.
"""

from dataclasses import dataclass

import numpy as np

from firmfin.estimators.cce_probit.regressors import Regressors
from firmfin.estimators.common.arrays import Flags, Floats, Integers
from firmfin.estimators.common.design import require_full_rank

# A short unit cannot estimate its loadings or its spread alone. This many periods of a typical
# unit are added to its own.
_PERIODS_FOR_LOADINGS = 1.0
_PERIODS_FOR_SPREAD = 2.0
# A trait is kept only if there are this many units for each one that a coefficient has.
_UNITS_PER_TRAIT = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class MixedModel:
    """n rows of N units, with q columns and r traits.

    Attributes
    ----------
    design
        (n, q). Its columns have mean square 1.
    traits, owners
        (N, r) and (r,). Trait j shifts the mean of coefficient owners[j]. A coefficient's first
        trait is the constant, and its others are centred and orthonormal.
    restore
        (N, q, q). restore[i] @ θᵢ gives unit i's coefficients of the original columns.
    """

    outcome: Floats
    design: Floats
    starts: Integers
    traits: Floats
    owners: Integers
    restore: Floats


def build_model(regressors: Regressors, rows: Flags) -> MixedModel:
    """The model of the panel's `rows`, which hold whole units."""
    panel, shared = regressors.panel, regressors.slopes.start
    matrix = regressors.matrix()[rows]
    _, first, sizes = np.unique(panel.unit[rows], return_index=True, return_counts=True)
    centre = np.r_[0.0, matrix[:, 1:].mean(axis=0)]
    levels = np.add.reduceat(matrix, first) / sizes[:, None]
    within = matrix - levels.repeat(sizes, axis=0)
    # A column that varies within no unit is left as rounding noise, which would pass for data.
    within[:, np.abs(within).max(axis=0) <= 1e-12 * np.abs(matrix).max(axis=0)] = 0.0
    require_full_rank(within[:, 1:], regressors.columns[1:], after=f"within a {panel.entity}")

    basis = np.zeros((shared, shared))
    basis[1:, 1:] = _whitener(matrix[:, 1:shared] - centre[1:shared])
    basis[0] = np.r_[1.0, -centre[1:shared] @ basis[1:, 1:]]
    factors, x = within[:, :shared] @ basis[:, 1:], within[:, shared:]
    loadings = _loadings(factors, x, first)
    own = x - np.einsum("np,npk->nk", factors, loadings.repeat(sizes, axis=0))
    factor_levels = levels[:, :shared] @ basis[:, 1:]
    intercepts = levels[:, shared:] - np.einsum("np,npk->nk", factor_levels, loadings)
    scales = np.sqrt((own**2).mean(axis=0))
    spreads = _log_spreads(own / scales, first, np.maximum(sizes - shared, 0))

    # A unit's length is no trait, because events may be what ends or prolongs its spell.
    traits = [
        np.hstack([intercepts, spreads]),
        *loadings.swapaxes(0, 1),
        *(np.hstack([intercepts[:, [j]], spreads[:, [j]]]) for j in range(len(scales))),
    ]
    # A unit whose regressor never moves says nothing of that slope, and is given the typical one.
    for columns, moves in zip(
        traits[shared:], np.logical_or.reduceat(_moves(x), first).T, strict=True
    ):
        columns[~moves] = columns[moves].mean(axis=0)
    traits = [_with_constant(columns) for columns in traits]

    restore = np.zeros((len(sizes), len(centre), len(centre)))
    restore[:, :shared, :shared] = basis
    restore[:, :shared, shared:] = -basis @ np.hstack([intercepts[:, None], loadings]) / scales
    restore[:, shared:, shared:] = np.diag(1 / scales)
    return MixedModel(
        outcome=panel.y[rows],
        design=np.hstack([matrix[:, :shared] @ basis, own / scales]),
        starts=np.append(first, len(matrix)),
        traits=np.hstack(traits),
        owners=np.repeat(np.arange(len(traits)), [columns.shape[1] for columns in traits]),
        restore=restore,
    )


def _moves(within: Floats) -> Flags:
    return np.asarray(np.abs(within) > 1e-9 * np.abs(within).max(axis=0))


def _whitener(centred: Floats) -> Floats:
    """The transform to orthonormal columns that treats all alike, whatever their order or scale."""
    scales = np.sqrt((centred**2).mean(axis=0))
    _, singular, axes = np.linalg.svd(centred / scales / np.sqrt(len(centred)), full_matrices=False)
    return np.asarray((axes.T / singular) @ axes / scales[:, None])


def _loadings(factors: Floats, x: Floats, first: Integers) -> Floats:
    """(N, factors, regressors): each unit's regression of demeaned x on the demeaned factors."""
    moments = np.add.reduceat(factors[:, :, None] * factors[:, None, :], first)
    products = np.add.reduceat(factors[:, :, None] * x[:, None, :], first)
    share = _PERIODS_FOR_LOADINGS / len(x)
    return np.linalg.solve(
        moments + share * moments.sum(axis=0), products + share * products.sum(axis=0)
    )


def _log_spreads(own: Floats, first: Integers, freedom: Integers) -> Floats:
    squares = np.add.reduceat(own**2, first)
    variances = squares / np.maximum(freedom, 1)[:, None]
    typical = np.array([np.median(column[column > 1e-20]) for column in variances.T])
    return np.log(
        (squares + _PERIODS_FOR_SPREAD * typical) / (freedom + _PERIODS_FOR_SPREAD)[:, None]
    )


def _with_constant(traits: Floats) -> Floats:
    """A constant, and an orthonormal basis for the traits that differ between units."""
    units, centred = len(traits), traits - traits.mean(axis=0)
    spread = centred.std(axis=0)
    varies = spread > 1e-9 * np.abs(traits).max(axis=0)
    vectors, singular, _ = np.linalg.svd(centred[:, varies] / spread[varies], full_matrices=False)
    kept = vectors[:, singular > 1e-7 * np.sqrt(units)][:, : units // _UNITS_PER_TRAIT]
    return np.hstack([np.ones((units, 1)), np.sqrt(units) * kept])
