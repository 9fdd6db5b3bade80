"""Signs in a regression's own data that its intervals are too narrow."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from firmfin.estimators.common.arrays import Flags, Floats
from firmfin.estimators.common.clusters.covariance import Sandwich
from firmfin.estimators.common.clusters.groups import Groups
from firmfin.estimators.common.clusters.leverage import implied_coverage
from firmfin.estimators.common.matrices import Matrix
from firmfin.estimators.regress.sample import Sample
from firmfin.formatting import format_number

# Above 90%, since errors that are larger in the heavy clusters lower coverage further.
_LEAST_COVERAGE = 0.92
# A variance that is too small by this share takes a 95% interval to 90%.
_MISSING_VARIANCE = 0.42
_FEW_PERIODS = 30


def watched_terms(terms: Matrix) -> Flags:
    """All but the constant and the dummies of a large factor, which are seldom read."""
    sizes = Counter(terms.coded.values())
    return np.array(
        [name != "Intercept" and sizes[terms.coded.get(name, "")] <= 4 for name in terms.names]
    )


def few_clusters(sandwich: Sandwich, names: Sequence[str], watched: Flags) -> Iterator[str]:
    scheme, first = sandwich.scheme, sandwich.layers[0]
    if scheme.kind == "DK" and first.groups.count < _FEW_PERIODS:
        yield (
            f"Driscoll-Kraay errors rest on the number of periods, and with {first.groups.count} "
            "they tend to be too small. Compare with errors clustered by unit and period."
        )
    if not (scheme.clusters and watched.any()):
        return
    for (name, groups), shares in zip(scheme.clusters.items(), sandwich.shares, strict=True):
        coverage, effective = implied_coverage(shares, first.df)
        worst = int(np.where(watched, effective, np.inf).argmin())
        if shares[:, worst].max() >= 0.9:
            yield (
                f"One {name} holds {shares[:, worst].max():.0%} of the variation in "
                f"{names[worst]!r}, so no clustered error of it is reliable. Look for an outlier, "
                "or for a treatment of one cluster alone."
            )
        elif scheme.kind in ("CR1", "CRV1", "CGM") and coverage[worst] < _LEAST_COVERAGE:
            remedy = "CR2" if scheme.kind == "CR1" else "auto"
            yield (
                f"Clusters are few or unequal: for {names[worst]!r}, the {groups.count:,} by "
                f"{name} count as {format_number(effective[worst], 2)} equal ones, so intervals "
                f"are too narrow and p-values too small. Use cov={remedy!r}."
            )


def negative_variances(sandwich: Sandwich, pieces: Floats) -> Iterator[str]:
    signs = np.array([layer.sign for layer in sandwich.layers])
    if sandwich.scheme.kind in ("CRV1", "CGM") and (np.einsum("l,lkk->k", signs, pieces) < 0).any():
        yield (
            "A multi-way clustered variance was negative, so negative eigenvalues were set to "
            "zero, which can leave errors far too small. Use cov='auto'."
        )


def common_shocks(
    sample: Sample, sandwich: Sandwich, residuals: Floats, cov: pd.DataFrame, watched: Flags
) -> Iterator[str]:
    """Where clusters' scores move together within periods, by enough to matter."""
    calendar, clusters = sample.calendar, sandwich.scheme.clusters
    if calendar is None or len(clusters) != 1:
        return
    periods, ((name, groups),) = Groups.of(calendar), clusters.items()
    if periods.count < 3 or periods.nested_in(groups):
        return
    for term in np.flatnonzero(watched):
        cells = _cell_sums(sandwich.projection.loadings[:, term] * residuals, groups, periods)
        together = (cells.sum(axis=0) ** 2).sum()
        missing = (together - (cells * cells).sum()) / cov.iat[term, term]
        if missing > _MISSING_VARIANCE and _p_value(cells, together) < 0.05 / watched.sum():
            time = sample.selection.source.time
            yield (
                f"Errors move together within a {time}, which clustering by {name} ignores: the "
                f"standard error of {cov.index[term]!r} should be about "
                f"{format_number(np.sqrt(1 + missing), 2)} times as large. "
                f"Use cluster={[name, time]!r}."
            )
            return


def _cell_sums(scores: Floats, groups: Groups, periods: Groups) -> Any:
    shape = groups.count, periods.count
    if shape[0] * shape[1] > 16 * len(scores):
        return sparse.csr_array((scores, (groups.codes, periods.codes)), shape)
    cells = groups.codes * periods.count + periods.codes
    return np.bincount(cells, scores, shape[0] * shape[1]).reshape(shape)


def _p_value(cells: Any, together: float) -> float:
    """Of Σ_t (Σ_g s_gt)² under independent clusters, as a scaled χ² with its two moments."""
    products = cells.T @ cells
    count, sums = products.shape[0], products.sum(axis=0)
    # Least squares makes the scores sum to zero, so the periods' common mean is taken out.
    mean = products.trace() - sums.sum() / count
    spread = (products * products).sum() - 2 * (sums @ sums) / count + (sums.sum() / count) ** 2
    return float(special.chdtrc(mean**2 / spread, together * mean / spread))
