"""The result of `panel_quantile`, at one quantile or several."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from firmfin.errors import InputError, require_choice
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.plots import axes_grid, axes_or_new
from firmfin.estimators.common.results import Result
from firmfin.estimators.common.wald import WaldTest, gap_test, restrictions
from firmfin.estimators.panel_quantile.plots import draw_paths
from firmfin.estimators.panel_quantile.projection import CONSTANT
from firmfin.formatting import format_number, format_p_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COVARIANCES = {
    "cluster": "clustered by {unit}",
    "paper": "by the formula of Cai, Shi, Wu and Zhao",
    "bootstrap": "bootstrapped by {unit}",
}
_METHODS = {
    "pooled": "pooled",
    "location_scale": "location-scale",
    "location_scale_shape": "location-scale-shape",
}
_PATH_PARAMETERS = {"location_scale": 2, "location_scale_shape": 5}
_WALD_COLUMNS = ("estimate", "std_error", "statistic", "df", "p_value")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PanelQuantileResult(Result):
    """Slopes and any constant, by term, or by τ and term for a list of τ.

    Attributes
    ----------
    fits
        By τ: `sigma` in the outcome's units, the minimised `loss`, and `converged`.
    nuisance
        Period dummies and the projection: `tau`, `term`, `estimate`, `std_error`.
    ols
        Least squares on the same design, clustered by unit. Its slopes are the within estimator.
    effect_share
        The random effect's share of the variance of the least-squares residuals.
    rho
        The errors' autocorrelation. A pooled fit reports 0 unless it is significant.
    specification
        The likelihood methods' score tests: `assumption`, `statistic`, `df`, `p_value`.
    """

    title: ClassVar[str] = "Panel quantile regression with correlated random effects"

    n_units: int
    design: str
    cov_type: str
    correction: str | None
    effect_share: float
    fits: pd.DataFrame
    nuisance: pd.DataFrame
    ols: Result
    outcome: str = ""
    effects: tuple[str, ...] = ("unit",)
    method: str = "pooled"
    rho: float = 0.0
    specification: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def quantiles(self) -> list[float]:
        return self.fits.index.tolist()

    @property
    def terms(self) -> list[str]:
        return self.params.index.get_level_values(-1).unique().tolist()

    @property
    def regressors(self) -> list[str]:
        return [term for term in self.terms if term != CONSTANT]

    @property
    def sigma(self) -> float | pd.Series:
        """The σ used: a number, or a Series by τ for a list of τ."""
        return self.fits["sigma"] if self._by_quantile else float(self.fits["sigma"].iloc[0])

    @property
    def _by_quantile(self) -> bool:
        return self.params.index.nlevels > 1

    def at(self, tau: float) -> Self:
        """The result at one of the fitted quantiles."""
        matches = [q for q in self.quantiles if abs(q - tau) < 1e-9]
        if not matches:
            raise InputError(f"tau = {tau} was not fitted. Choose from {self.quantiles}.")
        first = self.quantiles.index(matches[0]) * len(self.terms)
        block = slice(first, first + len(self.terms))
        fits = self.fits.loc[matches]
        return replace(
            self,
            params=self.params.iloc[block].set_axis(self.terms),
            cov=pd.DataFrame(self.cov.to_numpy()[block, block], self.terms, self.terms),
            converged=bool(fits["converged"].all()),
            fits=fits,
            nuisance=self.nuisance[self.nuisance["tau"] == matches[0]].reset_index(drop=True),
        )

    def tidy(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per term, led by a `tau` column for a list of τ."""
        if not self._by_quantile:
            return super().tidy(alpha)
        tables = {tau: self.at(tau).tidy(alpha) for tau in self.quantiles}
        return pd.concat(tables, names=["tau"]).reset_index("tau").reset_index(drop=True)

    def wald_test(self, hypothesis: Any, values: Any = None) -> WaldTest:
        """Test restrictions on the terms, at every fitted τ at once."""
        matrix, targets = restrictions(hypothesis, self.terms, values)
        each = self._free_quantiles
        return self._test(np.kron(each, matrix), np.tile(targets, len(each)))

    def wald(self, hypothesis: str, *, joint: bool = False) -> pd.DataFrame:
        """Test ``x1 = x2``, or ``x1 = 0, x2 = 0``, at each τ, or with `joint` at all at once.

        With one restriction, `estimate` is its left side less its right.
        """
        if joint:
            return wald_table(hypothesis, [self.wald_test(hypothesis)])
        matrix, values = restrictions(hypothesis, self.terms)
        each = np.eye(len(self.quantiles))
        tests = self._tests(hypothesis, [np.kron(one, matrix) for one in each], values)
        tests.insert(1, "tau", self.quantiles)
        return tests

    def wald_across(self, expression: str) -> pd.DataFrame:
        """Test that ``x1``, ``x1 - x2`` or each of ``x1, x2`` is the same at every τ."""
        if len(self.quantiles) < 2:
            raise InputError(
                "A test across quantiles needs two or more. Fit with tau=[0.25, 0.75]."
            )
        changes = np.diff(self._free_quantiles, axis=0)
        matrix = np.kron(changes, restrictions(expression, self.terms)[0])
        return self._tests(f"{expression} constant in tau", [matrix], np.zeros(len(matrix)))

    @property
    def _free_quantiles(self) -> Floats:
        """Rows of the identity that pick as many evenly spread τ as a path has parameters."""
        count = len(self.quantiles)
        free = min(count, _PATH_PARAMETERS.get(self.method, count))
        return np.eye(count)[np.linspace(0, count - 1, free).round().astype(int)]

    def _tests(self, name: str, matrices: Sequence[Any], values: Any) -> pd.DataFrame:
        tests = (self._test(matrix, values) for matrix in matrices)
        return wald_table(name, tests)

    def _test(self, matrix: Any, values: Any) -> WaldTest:
        used = matrix.any(axis=0)  # Another term's missing error must not spoil the test.
        variance = matrix[:, used] @ self.cov.to_numpy()[np.ix_(used, used)] @ matrix[:, used].T
        return gap_test(matrix @ self.params.to_numpy() - values, variance)

    def facts(self) -> Facts:
        unit = self.effects[0]
        statistics: dict[str, float | int | str] = {
            "τ": self._listed_quantiles if len(self.quantiles) > 1 else self.quantiles[0],
            "Method": _METHODS[self.method] + (", extrapolated" if self.correction else ""),
            "Random effect's share": f"{self.effect_share:.0%}",
        }
        if len(self.specification):
            statistics["Specification test p-value"] = float(self.specification["p_value"].iloc[-1])
        return Facts(
            outcome=self.outcome,
            effects=self.effects,
            errors=_COVARIANCES[self.cov_type].format(unit=unit),
            units=self.n_units,
            clusters={} if self.cov_type == "paper" else {unit: self.n_units},
            statistics=statistics,
        )

    @property
    def _listed_quantiles(self) -> str:
        return ", ".join(f"{tau:g}" for tau in self.quantiles)

    def details(self) -> dict[str, Any]:
        if self.method == "pooled":
            sigmas = dict.fromkeys(map(format_number, self.fits["sigma"].dropna()))
            own = {"Design": self.design.title(), "Sigma": ", ".join(sigmas) or "extrapolated"}
        else:
            own = {
                "Method": _METHODS[self.method],
                "Errors' autocorrelation": format_number(self.rho, 2),
                "Specification test p-value": format_p_value(
                    self.specification["p_value"].iloc[-1]
                ),
            }
        return {
            **super().details(),
            "Units": self.n_units,
            "Quantile": self._listed_quantiles,
            **own,
            "Standard errors": self.facts().errors,
            "Random effect's share of residual variance": f"{self.effect_share:.0%}",
        }

    def plot(
        self,
        terms: str | Sequence[str] | None = None,
        *,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Figure:
        """Coefficients against τ, with pointwise bands and least squares as a dashed line.

        Each regressor gets a panel. Named `terms`, or a given `ax`, put them on one.
        """
        chosen = [terms] if isinstance(terms, str) else list(terms or self.regressors)
        for term in chosen:
            require_choice("term", term, self.terms)
        if terms is None and ax is None:
            figure, axes = axes_grid(len(chosen))
            groups = [[term] for term in chosen]
        else:
            figure, ax = axes_or_new(ax)
            axes, groups = [ax], [chosen]
        tidy = self.tidy(alpha).assign(tau=np.repeat(self.quantiles, len(self.terms)))
        for panel, group in zip(axes, groups, strict=True):
            draw_paths(panel, tidy, self.ols.params, group)
            panel.set_ylabel(f"Estimate and {100 * (1 - alpha):g}% band")
        return figure


def wald_table(hypothesis: str, tests: Iterable[WaldTest]) -> pd.DataFrame:
    rows = ({name: getattr(test, name) for name in _WALD_COLUMNS} for test in tests)
    return pd.DataFrame({"hypothesis": hypothesis, **row} for row in rows)
