"""A fitted panel threshold regression."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.plots import axes_grid, axes_or_new
from firmfin.estimators.common.results import Result
from firmfin.estimators.panel_threshold.likelihood import Profile, critical_value
from firmfin.estimators.panel_threshold.slopes import Slopes
from firmfin.estimators.pstr.options import fraction, whole_number
from firmfin.estimators.pstr.sample import Sample
from firmfin.formatting import format_number, format_p_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ThresholdResult(Result):
    """`x:regime1` is the slope of x below `threshold1`, and `x:regime2` from there on.

    A threshold has no standard error. Its confidence limits come from the likelihood ratio.

    Attributes
    ----------
    variable, thresholds
        The threshold variable, and the estimates in rising order.
    ssr, linear_ssr
        Of this model, and of the one with no threshold.
    tests
        A row for each number of `thresholds`: its `ssr`, `f` against one fewer, the bootstrap
        `p_value`, and the critical values at 10%, 5% and 1%.
    """

    title: ClassVar[str] = "Panel threshold regression"

    variable: str
    thresholds: tuple[float, ...]
    ssr: float
    linear_ssr: float
    tests: pd.DataFrame
    _sample: Sample
    _slopes: Slopes
    _profiles: tuple[Profile, ...]
    _errors: str

    @property
    def resid(self) -> pd.Series:
        """Residuals of the rows that were fitted, under the caller's index."""
        used = self._slopes.within.used
        return pd.Series(self._slopes.errors, self._sample.panel.rows.index, name="resid")[used]

    def regime_of_rows(self) -> pd.DataFrame:
        """The keys and `regime` of each row, counted from 1."""
        panel = self._sample.panel
        return panel.rows[panel.selection.source.keys].assign(regime=self._slopes.regime + 1)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        limits = super().conf_int(alpha)
        limits.iloc[-len(self.thresholds) :] = [each.interval(alpha) for each in self._profiles]
        return limits

    def likelihood_ratio(self, number: int = 1) -> pd.Series:
        """LR of threshold `number` at each candidate, the others held at their estimates."""
        count = len(self.thresholds)
        profile = self._profiles[whole_number("number", number, least=1, most=count) - 1]
        return pd.Series(profile.ratio, pd.Index(profile.values, name=self.variable), name="lr")

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """The likelihood ratio of each threshold or, on `ax`, of the first."""
        figure, axes = axes_grid(len(self.thresholds)) if ax is None else (axes_or_new(ax)[0], [ax])
        for number, each in enumerate(axes, 1):
            self.plot_likelihood_ratio(number, ax=each)
        return figure

    def plot_likelihood_ratio(
        self, number: int = 1, *, alpha: float = 0.05, ax: Axes | None = None
    ) -> Figure:
        """`likelihood_ratio` with its critical value, and the confidence interval shaded."""
        ratio, critical = self.likelihood_ratio(number), critical_value(fraction("alpha", alpha))
        figure, ax = axes_or_new(ax)
        ax.step(ratio.index, ratio, where="pre", linewidth=0.9)
        ax.axhline(critical, color="grey", linestyle="--", linewidth=0.8)
        ax.axvspan(*self._profiles[number - 1].interval(alpha), alpha=0.2, linewidth=0)
        ax.set(ylim=(0, None), ylabel="Likelihood ratio")
        ax.set_title(f"Threshold {number} and its {100 * (1 - alpha):g}% interval")
        ax.set_xlabel(self.variable, parse_math=False)
        return figure

    def facts(self) -> Facts:
        panel = self._sample.panel
        statistics: dict[str, float | int | str] = {"Threshold variable": self.variable}
        for number, profile in enumerate(self._profiles, 1):
            low, high = profile.interval(0.05)
            limits = ", ".join(format_number(end, error=high - low) for end in (low, high))
            statistics[f"Threshold {number}, 95% interval"] = f"[{limits}]"
        for test in self.tests.dropna().itertuples():
            statistics[f"Threshold test p-value, {_hypotheses(test.thresholds)}"] = test.p_value
        return Facts(
            outcome=panel.outcome,
            effects=self._sample.effect_names,
            errors=self._errors,
            units=len(panel.units),
            clusters={panel.entity: len(panel.units)} if "cluster" in self._errors else {},
            statistics=statistics | {"SSR": self.ssr},
        )

    def details(self) -> dict[str, Any]:
        sample, sizes = self._sample, np.bincount(self._slopes.regime)
        tests = {
            f"Thresholds, {_hypotheses(test.thresholds)}": f"F = {format_number(test.f)}, "
            f"bootstrap p = {format_p_value(test.p_value)}"
            for test in self.tests.itertuples()
        }
        return {
            "Outcome": sample.panel.outcome,
            "Observations": self.nobs,
            "Units": len(sample.panel.units),
            "Fixed effects": ", ".join(sample.effect_names),
            "Threshold variable": self.variable,
            "Rows by regime": ", ".join(map(str, sizes)),
            "SSR": f"{format_number(self.ssr, 6)} "
            f"(no threshold {format_number(self.linear_ssr, 6)})",
            **tests,
            "Standard errors": self._errors,
        }


def _hypotheses(count: int) -> str:
    return f"{count - 1} against {count}"
