"""The likelihood ratio of a threshold, and the confidence interval that it gives."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.panel_threshold.search import Search, Split


def critical_value(alpha: float) -> float:
    """−2 ln(1 − √(1 − α)), from Theorem 1 of Hansen (1999): 7.35 at 5%."""
    return float(-2 * np.log(1 - np.sqrt(1 - alpha)))


@dataclass(frozen=True, eq=False)
class Profile:
    """LR(γ) = (S(γ) − S(γ̂))/η² of one threshold, the others held at their estimates.

    `values` are the candidates that leave room for every regime; `lowest` is as in `Candidates`.
    """

    values: Floats
    lowest: Floats
    ratio: Floats

    @classmethod
    def of(
        cls, search: Search, residual: Floats, split: Split, position: int, scale: float
    ) -> Self:
        others = split.placed[:position] + split.placed[position + 1 :]
        ssr = search.profile(residual, others, search.trims[position])
        # A threshold that entered later may have been allowed nearer than this one's trim.
        ssr[split.placed[position]] = split.ssr
        allowed, candidates = np.isfinite(ssr), search.candidates
        ratio = (ssr[allowed] - ssr.min()) / scale
        return cls(candidates.values[allowed], candidates.lowest[allowed], ratio)

    def interval(self, alpha: float) -> tuple[float, float]:
        """The smallest interval that holds every threshold not rejected."""
        accepted = np.flatnonzero(self.ratio <= critical_value(alpha))
        return float(self.lowest[accepted[0]]), float(self.values[accepted[-1]])


def local_variance(search: Search, errors: Floats, jump: Floats, threshold: float) -> float:
    """η² = E[(δ'x)²e² | q = γ] / E[(δ'x)² | q = γ], from the n^0.8 rows nearest the threshold.

    It replaces σ² under heteroskedasticity (Hansen, 2000). `jump` (n,) is δ'x, the change in the
    fit when a row crosses. A unit's rows with the same q cross together, and so count as one.
    """
    distance, effects = np.abs(search.q - threshold), search.within.effects
    reach = np.quantile(distance[jump != 0], len(distance) ** -0.2)
    near = np.flatnonzero(distance <= reach)
    levels = np.unique(search.q[near], return_inverse=True)[1]
    groups, group = np.unique(levels * effects.units + effects.unit[near], return_inverse=True)
    sizes = np.diff(effects.starts)[groups % effects.units]
    scores = np.bincount(group, (jump * search.within.transposed(errors))[near])
    curvature = jump[near] @ jump[near] - np.sum(np.bincount(group, jump[near]) ** 2 / sizes)
    return float(scores @ scores / curvature) if curvature > 0 else np.nan
