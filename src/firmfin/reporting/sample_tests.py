"""Tests for descriptive tables, in which the rows of a cluster may depend on each other."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special


def equal_means(values: pd.Series, codes: Any, clusters: pd.Series | None) -> tuple[float, float]:
    """The last group's mean less the first's, and the p-value of equal means in all groups.

    Without clusters this is Welch's (1951) test, which for two groups is his t test. With them
    it is the Wald test in a regression on group dummies, with the covariance of Liang and Zeger
    (1986) times G/(G − 1) · (n − 1)/(n − k), referred to F(k − 1, G − 1). A code of −1 is no group.
    """
    used = values.notna().to_numpy() & (codes >= 0)
    y = values.to_numpy()[used]
    present, group = np.unique(codes[used], return_inverse=True)
    k, sizes = len(present), np.bincount(group)
    if k < 2:
        return np.nan, np.nan
    means = np.bincount(group, y) / sizes
    gap, residual = means[-1] - means[0], y - means[group]
    if sizes.min() < 2:
        return gap, np.nan
    if clusters is None:
        variances = np.bincount(group, residual**2) / (sizes - 1)
        if variances.min() <= 0:
            return gap, np.nan
        weights = sizes / variances
        shares = weights / weights.sum()
        excess = ((1 - shares) ** 2 / (sizes - 1)).sum() / (k**2 - 1)
        f = weights @ (means - shares @ means) ** 2 / (k - 1) / (1 + 2 * (k - 2) * excess)
        return gap, special.fdtrc(k - 1, 1 / (3 * excess), f)
    cluster = _cluster_codes(clusters[used])
    count = cluster.max() + 1
    scores = np.bincount(cluster * k + group, residual / sizes[group], count * k).reshape(count, k)
    contrasts = scores[:, 1:] - scores[:, :1]
    cov = contrasts.T @ contrasts
    # A group within one cluster has no estimable variance, and would look perfectly precise.
    spread = np.bincount(np.unique(cluster * k + group) % k)
    if spread.min() < 2 or np.linalg.matrix_rank(cov) < k - 1:
        return gap, np.nan
    cov *= count / (count - 1) * (len(y) - 1) / (len(y) - k)
    gaps = means[1:] - means[0]
    return gap, special.fdtrc(k - 1, count - 1, gaps @ np.linalg.solve(cov, gaps) / (k - 1))


def correlation(
    first: pd.Series, second: pd.Series, clusters: pd.Series | None, *, by_rank: bool
) -> tuple[float, float, int]:
    """The correlation in the rows that have both, the p-value of its being zero, and their number.

    With standardised x and y, the test is of E[xy] = 0, by the t statistic of the clusters' sums
    of xy. Without clusters, each row is one.
    """
    used = first.notna() & second.notna()
    x, y = (own[used].rank() if by_rank else own[used] for own in (first, second))
    if len(x) < 3 or x.nunique() < 2 or y.nunique() < 2:
        return np.nan, np.nan, len(x)
    products = ((x - x.mean()) / x.std(ddof=0) * (y - y.mean()) / y.std(ddof=0)).to_numpy()
    r = products.mean()
    sums = products - r
    if clusters is not None:
        sums = np.bincount(_cluster_codes(clusters[used]), sums)
    if len(sums) < 2 or not sums.any():
        return r, np.nan, len(x)
    error = np.sqrt(sums @ sums * len(sums) / (len(sums) - 1)) / len(x)
    return r, 2 * special.stdtr(len(sums) - 1, -abs(r) / error), len(x)


def _cluster_codes(clusters: pd.Series) -> Any:
    return pd.factorize(clusters, use_na_sentinel=False)[0]
