"""Covariances of least-squares coefficients, and the degrees of freedom that go with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.common.clusters.effects import Effects
from firmfin.estimators.common.clusters.groups import Groups
from firmfin.estimators.common.clusters.least_squares import Projection
from firmfin.estimators.common.clusters.leverage import (
    Leverage,
    cluster_shares,
    correct_for_leverage,
    hat_basis,
)
from firmfin.estimators.common.wald import WaldTest, gap_test

# With this many effective clusters, CR2 widens an interval by about 2% or less.
MANY_CLUSTERS = 100


@dataclass(frozen=True, kw_only=True, eq=False)
class Scheme:
    """How errors are computed, for any regression on the same rows and effects.

    Attributes
    ----------
    kind
        "auto", "iid", "HC1", "CRV1", "CGM", "CR2", "DK", "wild", or `fixed_effects`' "CR1".
    calendar, lags
        Each row's position in time, and the last lag that Driscoll-Kraay errors allow for.
    """

    kind: str
    effects: Effects
    clusters: Mapping[str, Groups] = field(default_factory=dict)
    calendar: Integers | None = None
    lags: int = 0

    @cached_property
    def partitions(self) -> list[tuple[int, Groups]]:
        """Each way of clustering, then their intersections, with the signs that sum them."""
        return [
            ((-1) ** (size + 1), reduce(Groups.crossed_with, chosen))
            for size in range(1, len(self.clusters) + 1)
            for chosen in combinations(self.clusters.values(), size)
        ]

    def counted(self, clusters: Sequence[Groups]) -> int:
        """Absorbed parameters that cost degrees of freedom: a nested set counts as a constant."""
        _, crossing = self.effects.split(clusters)
        constant = bool(self.effects.sets) and self.kind != "CR1"
        return constant + sum(groups.count - 1 for groups in crossing.sets)


@dataclass(frozen=True, kw_only=True, eq=False)
class Layer:
    """One term of a covariance: `sign` · `factor` · Σ_g s_g s_g′, for s_g = loadings_g′ u_g."""

    groups: Groups
    loadings: Floats
    factor: float
    df: float
    sign: int = 1
    leverage: Leverage | None = None

    def scores(self, residuals: Floats) -> Floats:
        return self.groups.sums(self.loadings, residuals) * np.sqrt(self.factor)

    def reference(self, contrasts: Floats) -> tuple[float, float]:
        """A factor on the Wald statistic, and the denominator's degrees of freedom."""
        if self.leverage is None:
            return 1.0, self.df
        eta = self.leverage.degrees_of_freedom(contrasts)
        return (eta - len(contrasts) + 1) / eta, eta - len(contrasts) + 1


class Sandwich:
    """The covariance of one regression's coefficients, as a function of its residuals."""

    def __init__(self, scheme: Scheme, projection: Projection) -> None:
        self.scheme, self.projection = scheme, projection
        self.rows, self.columns = projection.basis.shape
        self.df_residual = self.rows - self.columns - scheme.effects.parameters
        if self.df_residual < 1:
            raise InputError(
                "The model has as many parameters as rows. Use fewer terms, or more data."
            )
        self.ways = max(len(scheme.clusters), 1)
        self.layers = self._layers()

    @property
    def is_corrected(self) -> bool:
        return any(layer.leverage for layer in self.layers)

    @cached_property
    def shares(self) -> list[Floats]:
        """`cluster_shares` for each way of clustering."""
        ways = self.scheme.clusters.values() or [Groups.single_rows(self.rows)]
        return [cluster_shares(self.projection.loadings, groups) for groups in ways]

    def _layers(self) -> list[Layer]:
        scheme, loadings = self.scheme, self.projection.loadings
        if scheme.kind == "DK":
            assert scheme.calendar is not None
            periods = Groups.of(scheme.calendar)
            return [self._plain(periods, periods.count, scheme.effects.parameters)]
        if scheme.kind in ("iid", "HC1"):
            rows, factor = Groups.single_rows(self.rows), self.rows / self.df_residual
            return [Layer(groups=rows, loadings=loadings, factor=factor, df=self.df_residual)]
        partitions = scheme.partitions or [(1, Groups.single_rows(self.rows))]
        if scheme.kind in ("auto", "CR2"):
            return [self._careful(way, *partition) for way, partition in enumerate(partitions)]
        fewest = min(groups.count for _, groups in partitions)
        counted = scheme.counted(list(scheme.clusters.values()))
        return [
            self._plain(groups, groups.count if scheme.kind == "CGM" else fewest, counted, sign)
            for sign, groups in partitions
        ]

    def _plain(self, groups: Groups, count: int, absorbed: int, sign: int = 1) -> Layer:
        factor = count / (count - 1) * (self.rows - 1) / (self.rows - self.columns - absorbed)
        df = self.df_residual if count == self.rows else count - 1
        return Layer(
            groups=groups,
            loadings=self.projection.loadings,
            factor=factor,
            df=np.inf if self.scheme.kind == "CR1" else df,
            sign=sign,
        )

    def _careful(self, way: int, sign: int, groups: Groups) -> Layer:
        """CR2, except for intersections and where it would change next to nothing."""
        if way >= self.ways or (
            self.scheme.kind == "auto"
            and (self.shares[way] ** 2).sum(axis=0).max() <= 1 / MANY_CLUSTERS
        ):
            return self._plain(groups, groups.count, self.scheme.counted([groups]), sign)
        basis, factor = hat_basis(self.projection, self.scheme.effects, groups)
        leverage = correct_for_leverage(basis, self.projection.loadings, groups)
        return Layer(
            groups=groups, loadings=leverage.adjusted, factor=factor, df=np.nan, leverage=leverage
        )

    def pieces(self, residuals: Floats) -> Floats:
        """Each layer's (k, k) term, which is quadratic in the residuals."""
        if self.scheme.kind == "iid":
            loadings = self.projection.loadings
            return (residuals @ residuals / self.df_residual * (loadings.T @ loadings))[None]
        scores = [layer.scores(residuals) for layer in self.layers]
        if self.scheme.kind == "DK":
            return self._over_lags(scores[0])[None]
        return np.array([score.T @ score for score in scores])

    def _over_lags(self, scores: Floats) -> Floats:
        """Driscoll and Kraay's (1998) sum, with Bartlett's weights. A gap in time is respected."""
        assert self.scheme.calendar is not None
        positions, total = np.unique(self.scheme.calendar), scores.T @ scores
        for lag in range(1, self.scheme.lags + 1):
            _, later, earlier = np.intersect1d(positions, positions + lag, return_indices=True)
            product = (1 - lag / (self.scheme.lags + 1)) * scores[later].T @ scores[earlier]
            total += product + product.T
        return total

    def combine(self, pieces: Floats) -> Floats:
        """Cameron, Gelbach and Miller's (2011) sum, whose variances can be too small or negative.

        "auto" and "CR2" raise each variance to the largest of its one-way variances.
        """
        cov = np.tensordot([layer.sign for layer in self.layers], pieces, 1)
        if self.ways == 1:
            return cov
        if self.scheme.kind in ("auto", "CR2"):
            one_way = np.diagonal(pieces[: self.ways], axis1=1, axis2=2).max(axis=0)
            np.fill_diagonal(cov, np.maximum(np.diag(cov), one_way))
        elif (np.diag(cov) < 0).any():
            values, vectors = np.linalg.eigh(cov)
            cov = vectors * np.maximum(values, 0) @ vectors.T
        return cov

    def cov(self, residuals: Floats) -> Floats:
        return self.combine(self.pieces(residuals))

    def reference(self, contrasts: Floats) -> tuple[float, float]:
        """`Layer.reference` of the way of clustering with the fewest degrees of freedom."""
        references = [layer.reference(contrasts) for layer in self.layers[: self.ways]]
        return references[int(np.argmin([df for _, df in references]))]

    def degrees_of_freedom(self) -> Floats:
        terms = np.eye(self.projection.loadings.shape[1])
        return np.array([self.reference(term[None])[1] for term in terms])

    def test(self, contrasts: Floats, gap: Floats, cov: Floats) -> WaldTest:
        factor, df = self.reference(contrasts)
        if not df > 0:
            raise InputError(
                f"There are too few clusters to test {len(gap)} restrictions. Test fewer at once."
            )
        return gap_test(gap, contrasts @ cov @ contrasts.T / factor, df)

    def test_last(self, count: int, coefficients: Floats, cov: Floats) -> WaldTest:
        """That the last `count` coefficients are zero; NaN where the clusters are too few."""
        try:
            return self.test(np.eye(len(cov))[-count:], coefficients[-count:], cov)
        except InputError:
            return WaldTest(statistic=np.nan, df=count, p_value=np.nan)


def cr2(columns: Floats, residuals: Floats, clusters: Integers) -> tuple[Floats, Floats]:
    """The CR2 covariance of least squares on `columns`, and each coefficient's degrees of freedom.

    Effects nested in the clusters must already be removed from `columns`.
    """
    scheme = Scheme(kind="CR2", effects=Effects([]), clusters={"": Groups.of(clusters)})
    sandwich = Sandwich(scheme, Projection.on(columns))
    return sandwich.cov(residuals), sandwich.degrees_of_freedom()
