"""The slopes at given thresholds, and their covariance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.panel_threshold.within import Within
from firmfin.estimators.pstr.clusters import sandwich_of
from firmfin.estimators.pstr.sample import Sample

COVARIANCES = ("cluster", "white", "classical")


def term_names(sample: Sample, count: int) -> list[str]:
    """x:regime1, x:regime2, … for each switching term; the other terms; threshold1, …"""
    regimes = [f"{name}:regime{j}" for name in sample.switching for j in range(1, count + 2)]
    thresholds = [f"threshold{j}" for j in range(1, count + 1)]
    return [*regimes, *sample.names[len(sample.x) :], *thresholds]


@dataclass(frozen=True, kw_only=True, eq=False)
class Slopes:
    """Least squares in the order of `term_names`. `regime` (n,) counts from 0.

    `columns` (P, n) are before the within transformation and `design` after it. `influence` is
    (X'X)⁻¹X' of the design.
    """

    within: Within
    regime: Integers
    columns: Floats
    design: Floats
    influence: Floats
    params: Floats
    errors: Floats

    @classmethod
    def at(cls, sample: Sample, within: Within, q: Floats, thresholds: Sequence[float]) -> Self:
        regime = np.searchsorted(sorted(thresholds), q, side="right")
        inside = regime == np.arange(len(thresholds) + 1)[:, None]
        switched = (sample.x[:, None] * inside).reshape(-1, len(q))
        columns = np.vstack([switched, sample.regressors[len(sample.x) :]])
        design, outcome = within(columns), within(sample.panel.y)
        basis, triangle = np.linalg.qr(design.T)
        influence = np.linalg.inv(triangle) @ basis.T
        params = influence @ outcome
        return cls(
            within=within,
            regime=regime,
            columns=columns,
            design=design,
            influence=influence,
            params=params,
            errors=outcome - params @ design,
        )

    def cov(self, kind: str) -> tuple[Floats, Floats]:
        """The covariance, and each slope's degrees of freedom.

        The thresholds are taken as known, which they are to first order.
        """
        if kind == "cluster":
            sandwich = sandwich_of(self.within.effects, self.design, "auto")
            return sandwich.cov(self.errors), sandwich.degrees_of_freedom()
        df = self.within.dimension - len(self.params)
        sizes = self.errors if kind == "white" else np.sqrt(self.errors @ self.errors / df)
        scores = self.influence * sizes
        return scores @ scores.T, np.full(len(self.params), float(df))
