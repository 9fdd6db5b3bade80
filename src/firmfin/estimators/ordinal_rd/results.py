"""What step three and the whole procedure return."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from firmfin.errors import InputError, require_choice
from firmfin.estimators.common.arrays import Integers
from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.plots import axes_grid
from firmfin.estimators.common.results import Result
from firmfin.estimators.ordinal_rd import plots
from firmfin.estimators.ordinal_rd.balance import Window, checked_window
from firmfin.estimators.ordinal_rd.effects import SANDWICHES, Effect
from firmfin.estimators.ordinal_rd.probit import OrderedProbitResult
from firmfin.estimators.ordinal_rd.windows import Covariates, WindowSearch

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ERRORS = {
    "stacked": "from the sandwich of the probit, the regressions and the effect",
    "supplement": "from the sandwich in the paper's supplement",
    "authors_script": "from the sandwich in the authors' program",
    "bootstrap": "from a bootstrap of every step",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EffectResult(Result):
    """``params["effect"]`` is `mean_treated` − `mean_control`. `nobs` counts the window's rows.

    Attributes
    ----------
    outcome_coefficients
        A column for each arm whose regression the estimator uses.
    """

    title: ClassVar[str] = "Weighted treatment effect"

    outcome: str = ""
    n_units: int | None = None
    n_clusters: int | None = None
    estimand: str
    augmented: bool
    variance: str
    cluster: str | None
    window: Window
    n_control: int
    n_treated: int
    mean_control: float
    mean_treated: float
    outcome_coefficients: pd.DataFrame

    def details(self) -> dict[str, Any]:
        clustered = f", clustered by {self.cluster}" if self.cluster else ""
        return {
            "Estimator": f"{'augmented' if self.augmented else 'plain'} {self.estimand.upper()}",
            "Window": f"{self.window[0]:g} < e < {self.window[1]:g}",
            "Rows in the window": f"{self.n_treated} treated, {self.n_control} control",
            "Variance": self.variance + clustered,
            **({"Degrees of freedom": self.df_t} if np.isfinite(self.df_t) else {}),
        }

    def facts(self) -> Facts:
        clustered = f", clustered by {self.cluster}" if self.cluster else ""
        return Facts(
            outcome=self.outcome,
            errors=_ERRORS.get(self.variance, f"from the {self.variance}") + clustered,
            units=self.n_units,
            clusters={self.cluster: self.n_clusters} if self.cluster and self.n_clusters else {},
            statistics={
                "Estimand": self.estimand.upper(),
                "Window of propensities": f"{self.window[0]:g} to {self.window[1]:g}",
                "Treated rows": self.n_treated,
                "Control rows": self.n_control,
            },
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrdinalRDResult(EffectResult):
    """The effect, with the two steps that led to it.

    Attributes
    ----------
    rows
        For each row in the probit: `category`, `treated`, `propensity` and `in_window`.
    balance
        Standardised biases in the window: a row per covariate and a column per weighting.
    search
        The window search with its path; None if the window was given.
    draws
        Each bootstrap draw's `estimate`, `lower`, `upper`, and whether it `fell_back` on the least
        unbalanced window; None without a bootstrap.
    """

    title: ClassVar[str] = "Regression discontinuity with an ordinal running variable"

    probit: OrderedProbitResult
    rows: pd.DataFrame
    balance: pd.DataFrame
    search: WindowSearch | None
    draws: pd.DataFrame | None
    _effect: Effect
    _clusters: Integers | None
    _covariates: Covariates
    _critical_value: float

    def by_window(
        self, windows: Iterable[Sequence[float]] | None = None, *, variance: str | None = None
    ) -> pd.DataFrame:
        """The same estimator in other windows: by default the search's path, or each 0.5 ± d.

        Columns: `lower`, `upper`, `n_control`, `n_treated`, `estimate`, `std_error`, `p_value`
        and `balanced`. Estimates are missing where an arm has fewer than two rows. Each window
        counts as fixed, so a bootstrapped fit reports the stacked sandwich here.
        """
        variance = variance or self._sandwich
        require_choice("variance", variance, SANDWICHES)
        require_augmented(variance, self.augmented)
        return self._by_window(windows, variance).drop(columns="df_t")

    def _by_window(self, windows: Iterable[Sequence[float]] | None, variance: str) -> pd.DataFrame:
        if windows is None:
            windows = self._default_windows()
        records = [self._in_window(checked_window(window), variance) for window in windows]
        sizes = ["n_control", "n_treated"]
        table = pd.DataFrame(
            records, columns=["lower", "upper", *sizes, "estimate", "std_error", "balanced", "df_t"]
        )
        z = (table["estimate"] / table["std_error"]).to_numpy(float)
        table.insert(6, "p_value", 2 * special.stdtr(table["df_t"].to_numpy(float), -np.abs(z)))
        return table

    def balance_in(self, window: Sequence[float]) -> pd.DataFrame:
        """`balance`, in another window."""
        return self._covariates.biases(checked_window(window))

    def plot_propensity(self, *, ax: Axes | None = None) -> Figure:
        """Box plots of the propensity in each category, over the window."""
        return plots.plot_propensity(self.rows, window=self.window, ax=ax)

    def plot_balance(self, *, ax: Axes | None = None) -> Figure:
        """Standardised biases in the window, with and without weights."""
        shown = self.balance[[self.estimand, "unweighted"]]
        return plots.plot_balance(shown, critical_value=self._critical_value, ax=ax)

    def plot_windows(self, *, ax: Axes | None = None) -> Figure:
        """The effect and its 95% interval as the window widens."""
        table = self._by_window([*self._default_windows(), self.window], self._sandwich)
        return plots.plot_windows(table, chosen=self.window, ax=ax)

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """All three plots; or, on a given `ax`, the effect against the window."""
        if ax is not None:
            return self.plot_windows(ax=ax)
        figure, axes = axes_grid(3, columns=3)
        figure.set_size_inches(13, 4)
        self.plot_propensity(ax=axes[0])
        self.plot_balance(ax=axes[1])
        return self.plot_windows(ax=axes[2])

    def details(self) -> dict[str, Any]:
        treated = self.rows.loc[self.rows["treated"], "category"]
        facts = super().details()
        facts["Window"] += ", searched" if self.search else ", given"
        return {
            "Treated": f"{self.probit.categories.name} from {treated.min()} to {treated.max()}",
            "Rows in the probit": self.probit.nobs,
            **facts,
        }

    @property
    def _sandwich(self) -> str:
        return "stacked" if self.variance == "bootstrap" else self.variance

    def _default_windows(self) -> list[Window]:
        if self.search:
            return list(zip(self.search.path["lower"], self.search.path["upper"], strict=True))
        return [((50 - d) / 100, (50 + d) / 100) for d in range(1, 50)]

    def _in_window(self, window: Window, variance: str) -> tuple[Any, ...]:
        effect = replace(self._effect, window=window)
        if min(effect.sizes) < 2:
            return *window, *effect.sizes, np.nan, np.nan, False, np.inf
        largest = np.abs(self._covariates.weighted_biases(self.estimand, window)).max()
        error = effect.std_error(variance, self._clusters)
        balanced, degrees = (
            largest < self._critical_value,
            effect.degrees_of_freedom(self._clusters),
        )
        return *window, *effect.sizes, effect.estimate, error, balanced, degrees


def require_augmented(variance: str, augmented: bool) -> None:
    if variance in ("supplement", "authors_script") and not augmented:
        raise InputError(
            f"variance={variance!r} exists only for the augmented estimators. "
            "Use 'stacked' or 'bootstrap'."
        )
