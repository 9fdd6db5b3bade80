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

# Above 90%, since heavy tails and serial correlation lower coverage further.
_LEAST_COVERAGE = 0.925
# A variance that is too small by this share takes a 95% interval to 90%.
_MISSING_VARIANCE = 0.42
_FEW_PERIODS = 30


def watched_terms(terms: Matrix) -> Flags:
    """All but the constant and the dummies of a large factor, which are seldom read."""
    sizes = Counter(terms.coded.values())
    return np.array(
        [name != "Intercept" and sizes[terms.coded.get(name, "")] <= 4 for name in terms.names]
    )


def few_clusters(
    sandwich: Sandwich, residuals: Floats, names: Sequence[str], watched: Flags
) -> Iterator[str]:
    scheme, first = sandwich.scheme, sandwich.layers[0]
    if scheme.kind == "DK" and first.groups.count < _FEW_PERIODS:
        yield (
            f"Driscoll-Kraay errors rest on the number of periods, and with {first.groups.count} "
            "they tend to be too small. Compare with errors clustered by unit and period."
        )
    if not (scheme.clusters and watched.any()):
        return
    for (name, groups), shares in zip(scheme.clusters.items(), sandwich.shares, strict=True):
        largest = shares.max(axis=0) * watched
        if largest[worst := int(largest.argmax())] >= 0.9:
            yield (
                f"One {name} holds {largest[worst]:.0%} of the variation in "
                f"{names[worst]!r}, so no clustered error of it is reliable. Look for an outlier, "
                "or for a treatment of one cluster alone."
            )
            continue
        if scheme.kind not in ("CR1", "CRV1", "CGM"):
            continue
        coverage, effective = implied_coverage(
            _with_volatility(shares, groups, residuals), first.df
        )
        if coverage[worst := int(np.where(watched, coverage, 1).argmin())] < _LEAST_COVERAGE:
            remedy = "CR2" if scheme.kind == "CR1" else "auto"
            yield (
                f"Clusters are few or unequal: for {names[worst]!r}, the {groups.count:,} by "
                f"{name} count as {format_number(effective[worst], 2)} equal ones, so intervals "
                f"are too narrow and p-values too small. Use cov={remedy!r}."
            )


def _with_volatility(shares: Floats, groups: Groups, residuals: Floats) -> Floats:
    """Shares of each estimate's variance, where errors are larger in clusters whose x varies more.

    The elasticity of one variance to the other is fitted, as a cluster's own is too noisy.
    """
    x, y = shares / groups.sizes[:, None], groups.means(residuals**2)
    x, y = np.log(x + 1e-3 * x.mean(axis=0)), np.log(y + 1e-3 * y.mean())
    x -= x.mean(axis=0)
    elasticity = np.clip(y @ x / ((x * x).sum(axis=0) + 1e-6), 0, 1)
    weighted = shares * np.exp(elasticity * x)
    return weighted / weighted.sum(axis=0)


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
                f"{_shock_remedy(sample, name, periods.count)}"
            )
            return


def _shock_remedy(sample: Sample, cluster: str, periods: int) -> str:
    """Runs of periods allow for shocks that last, which so few periods seldom reveal."""
    calendar, time = sample.selection.source.calendar, str(sample.selection.source.time)
    labels = calendar.labels
    is_count = labels.dtype.kind in "if" and np.array_equal(labels - labels[0], calendar.positions)
    if not (is_count and periods >= 12 and time.isidentifier()):
        return f"Use cluster={[cluster, time]!r}."
    runs = f"I({time} // {round(periods**0.55)})"
    return f"Use cluster={[cluster, runs]!r}, or {[cluster, time]!r} if shocks do not last."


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
