"""Corrected values for two slips that cannot be repeated, found without the library.

The scorecard grants these errata only where the library agrees with this dense least squares.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
import pandas as pd
from scipy import optimize, special

from firmfin.estimators.common.arrays import Floats
from firmfin.papers.pstr.variables import ENTITY, OUTCOME, REGRESSORS, TIME, TRANSITION


@dataclass(frozen=True, eq=False)
class DenseModel:
    """`linear` (n, 17) is an orthonormal basis of the demeaned year dummies and regressors."""

    data: pd.DataFrame
    firm: np.ndarray
    x: Floats
    linear: Floats

    @classmethod
    def of(cls, data: pd.DataFrame) -> Self:
        firm, x = pd.factorize(data[ENTITY])[0], data[list(REGRESSORS)].to_numpy(float)
        years = pd.get_dummies(data[TIME], drop_first=True, dtype=float)
        return cls(data, firm, x, np.linalg.qr(_demeaned(np.hstack([years, x]), firm))[0])

    def constancy_hac(self, *, gamma: float, c: float) -> dict[str, float]:
        """Table 9's HAC test on x and x·g times t/T, without the redundant year dummies."""
        switched, time = self._switched(gamma, c), self.data[[TIME]].to_numpy()
        tested = np.hstack([self.x, switched]) * (time - time.min() + 1) / (np.ptp(time) + 1)
        rest = self._residuals(np.column_stack([self.data[OUTCOME], tested]), switched)
        scores = pd.DataFrame(rest[:, 1:] * rest[:, :1]).groupby(self.firm).sum().to_numpy()
        (firms, df), total = scores.shape, scores.sum(axis=0)
        hac = float(total @ np.linalg.pinv(scores.T @ scores) @ total)
        df_resid = len(rest) - firms - self.linear.shape[1] - switched.shape[1] - df
        f = hac * df_resid / (len(rest) * df)
        p_values = {"hac_p": special.chdtrc(df, hac), "hac_f_p": special.fdtrc(df, df_resid, f)}
        return {"hac": hac, "hac_f": f} | {key: float(p) for key, p in p_values.items()}

    def minimum(self) -> dict[str, float]:
        """Where SciPy descends to from the best of a coarse grid, with c inside the range of Q."""
        outcome, q = self.data[[OUTCOME]].to_numpy(float), self.data[TRANSITION]

        def ssr(point: Floats) -> float:
            return np.sum(self._residuals(outcome, self._switched(np.exp(point[0]), point[1])) ** 2)

        bounds, options = [(-10, 10), (q.min(), q.max())], {"ftol": 1e-13}
        start = min(map(np.array, product(range(-2, 5), q.quantile(np.linspace(0, 1, 6)))), key=ssr)
        found = optimize.minimize(ssr, start, bounds=bounds, options=options).x
        return {"gamma": float(np.exp(found[0])), "c": float(found[1])}

    def _switched(self, gamma: float, c: float) -> Floats:
        return self.x * special.expit(gamma * (self.data[TRANSITION].to_numpy(float) - c))[:, None]

    def _residuals(self, columns: Floats, switched: Floats) -> Floats:
        both = _demeaned(np.hstack([columns, switched]), self.firm)
        left, right = np.hsplit(both - self.linear @ (self.linear.T @ both), [columns.shape[1]])
        return left - right @ np.linalg.lstsq(right, left)[0]


def _demeaned(columns: Floats, firm: np.ndarray) -> Floats:
    return columns - pd.DataFrame(columns).groupby(firm).transform("mean").to_numpy()
