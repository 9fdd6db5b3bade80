"""How unequally clusters weigh on an estimate, and the CR2 correction for it.

CR2 and its degrees of freedom are Bell and McCaffrey's (2002). Pustejovsky and Tipton (2018)
extend them to absorbed effects and to joint tests.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.clusters.effects import Effects, orthonormal_span
from firmfin.estimators.common.clusters.groups import Groups
from firmfin.estimators.common.clusters.least_squares import Projection


def cluster_shares(loadings: Floats, clusters: Groups) -> Floats:
    """Each cluster's share (G, k) of the variation that identifies each coefficient."""
    squares = clusters.sums(loadings**2)
    return squares / squares.sum(axis=0)


def implied_coverage(shares: Floats, df: float = np.inf) -> tuple[Floats, Floats]:
    """How often plain clustered 95% intervals on t(`df`) cover under iid errors, for each term.

    Also the effective number of clusters, 1/Σh² for `cluster_shares` h. The estimated variance
    is taken as a scaled χ² with the same first two moments.
    """
    squares = shares * shares
    second, third = squares.sum(axis=0), (squares * shares).sum(axis=0)
    kept = np.maximum(1 - second, 1e-8)
    freedom = np.maximum(kept**2 / np.maximum(second - 2 * third + second**2, 1e-16), 1)
    reach = special.stdtrit(min(df, 1e9), 0.975) * np.sqrt(kept * len(shares) / (len(shares) - 1))
    return 1 - 2 * special.stdtr(freedom, -reach), 1 / second


def hat_basis(projection: Projection, effects: Effects, clusters: Groups) -> tuple[Floats, float]:
    """U of the hat matrix UU′, and the factor by which what U leaves out shrinks a variance.

    Effects nested in clusters change no cluster's score, so U omits them. Those that cross
    clusters are in U unless they are too many, when their average leverage stands in.
    """
    nested, crossing = effects.split([clusters])
    if not crossing.sets:
        return projection.basis, 1.0
    rows, levels = len(clusters.codes), crossing.parameters
    few_clusters = clusters.count <= 100 and levels <= 200 and rows * levels <= 5e6
    if rows * levels**2 > 5e7 and not few_clusters:
        free = rows - nested.parameters
        return projection.basis, free / (free - levels + bool(nested.sets))
    dummies = crossing.dummies().toarray()
    totals = dummies.sum(axis=0) if effects.weights is None else effects.weights @ dummies
    return np.hstack([projection.basis, orthonormal_span(nested.remove(dummies), totals**0.5)]), 1.0


@dataclass(frozen=True, eq=False)
class Leverage:
    """`adjusted` is (I − H_gg)^(−1/2) times the loadings of each cluster g, for H = UU′."""

    basis: Floats
    adjusted: Floats
    clusters: Groups

    def degrees_of_freedom(self, contrasts: Floats) -> float:
        """η of the Wishart law with the mean and total variance of the contrasts' CR2 covariance.

        For one contrast this is Satterthwaite's approximation. `contrasts` is (J, k).
        """
        loadings = (contrasts @ self.adjusted.T).T
        own = np.stack([self.clusters.sums(loadings, column) for column in loadings.T], axis=2)
        shared = np.stack([self.clusters.sums(self.basis, column) for column in loadings.T], axis=2)
        lost = shared.transpose(0, 2, 1) @ shared
        try:
            whiten = np.linalg.inv(np.linalg.cholesky((own - lost).sum(axis=0)))
        except np.linalg.LinAlgError:
            return np.nan
        within = _second_moments(whiten @ (own - lost) @ whiten.T)
        variance = within + _between_clusters(shared @ whiten.T)
        return float(len(contrasts) * (len(contrasts) + 1) / variance)


def _between_clusters(shared: Floats) -> float:
    """The `_second_moments` of S_g′S_h over all pairs g ≠ h, for S of shape (G, p, J).

    Most are summed over all pairs, less g = h. For a cluster that is almost fitted exactly that
    difference would be lost in rounding, so its pairs are taken one by one.
    """
    is_extreme = (shared**2).sum(axis=(1, 2)) > 100
    plain, extreme = shared[~is_extreme], shared[is_extreme]
    flat = plain.reshape(len(plain), shared[0].size)
    pairs = (flat.T @ flat).reshape(*shared.shape[1:], *shared.shape[1:])
    total = (pairs**2).sum() + (pairs * pairs.transpose(2, 1, 0, 3)).sum()
    total -= _second_moments(plain.mT @ plain)
    for position, one in enumerate(extreme):
        total += 2 * sum(_second_moments(one.T @ rest) for rest in (plain, extreme[:position]))
    return float(total)


def correct_for_leverage(basis: Floats, loadings: Floats, clusters: Groups) -> Leverage:
    adjusted = np.empty_like(loadings)
    basis_by_column, loadings_by_column = np.ascontiguousarray(basis.T), loadings.T
    for rows in clusters.blocks():
        block = np.take(basis_by_column, rows, axis=1).transpose(1, 2, 0)
        target = np.take(loadings_by_column, rows, axis=1).transpose(1, 2, 0)
        # U_g U_g′ and U_g′U_g share their eigenvalues, so decompose the smaller.
        if rows.shape[1] <= basis.shape[1]:
            values, vectors = np.linalg.eigh(block @ block.mT)
            target = vectors @ (_inverse_root(values)[..., None] * (vectors.mT @ target))
        else:
            values, vectors = np.linalg.eigh(block.mT @ block)
            gain = (_inverse_root(values) - 1) / np.maximum(values, 1e-12)
            inner = vectors @ (gain[..., None] * (vectors.mT @ (block.mT @ target)))
            target = target + block @ inner
        adjusted[rows] = target
    return Leverage(basis, adjusted, clusters)


def _inverse_root(leverages: Floats) -> Floats:
    """(1 − h)^(−1/2), and 0 where a cluster is fitted exactly."""
    rest = 1 - leverages
    return np.where(rest > 1e-10, np.maximum(rest, 1e-10) ** -0.5, 0.0)


def _second_moments(matrices: Floats) -> float:
    return float((matrices * matrices.mT).sum() + (np.trace(matrices, axis1=1, axis2=2) ** 2).sum())
