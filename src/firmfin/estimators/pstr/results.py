"""A fitted panel smooth transition regression."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.results import Result
from firmfin.estimators.pstr import frames, plots
from firmfin.estimators.pstr.bootstrap import Bootstrap
from firmfin.estimators.pstr.evaluation import candidate_values, misspecification_tests, time_trend
from firmfin.estimators.pstr.lm import warned
from firmfin.estimators.pstr.model import Model, transition_labels
from firmfin.estimators.pstr.options import column_names, flag, fraction
from firmfin.estimators.pstr.prediction import predict
from firmfin.estimators.pstr.robust import RobustLimits
from firmfin.estimators.pstr.surface import ssr_surface
from firmfin.estimators.pstr.transition import Transition
from firmfin.formatting import format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PSTRResult(Result):
    """`x` is the slope where g = 0, and `x:g` what is added where g = 1.

    Results per row are sorted by unit and period, and carry the labels of the caller's index.

    Attributes
    ----------
    transitions
        Each has `variable`, `gamma` and `c`, and can be called on values of its variable.
    intervals
        If "robust", `conf_int`, `pvalues` and `regimes` do not follow from the standard errors.
    """

    title: ClassVar[str] = "Panel smooth transition regression"

    ssr: float
    transitions: tuple[Transition, ...]
    intervals: str = "wald"
    _problems: tuple[str, ...] = ()
    _model: Model

    @property
    def pvalues(self) -> pd.Series:
        if self.intervals == "wald":
            return super().pvalues
        found = self._robust(0.05).slopes(np.eye(self._model.slopes))[1]
        return pd.Series(found, self.params.index[: len(found)]).reindex(self.params.index)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        limits = super().conf_int(alpha)
        if self.intervals == "robust":
            robust = self._robust(alpha)
            limits[:] = np.vstack([robust.slopes(np.eye(self._model.slopes))[0], robust.shapes])
        return limits

    @property
    def sigma2(self) -> float:
        """SSR over the number of rows, as in the paper."""
        return self.ssr / self.nobs

    @property
    def linear_ssr(self) -> float:
        """SSR of the homogeneous model on the same rows."""
        return self._model.sample.linear.ssr

    @property
    def resid(self) -> pd.Series:
        return pd.Series(self._model.point.residual, self._index, name="resid", copy=True)

    @property
    def fittedvalues(self) -> pd.Series:
        """Fitted values, the fixed effects included."""
        panel = self._model.sample.panel
        return pd.Series(panel.y - self._model.point.residual, self._index, name=panel.outcome)

    def predict(self, data: pd.DataFrame | None = None, *, effects: bool = True) -> pd.Series:
        """Predictions aligned with `data`, by default the frame that was fitted.

        An incomplete row gives NaN. So does a unit or period with no estimated effect, unless
        `effects` is false, which leaves the fixed effects out.
        """
        rows = self._model.sample.panel.selection.source.data if data is None else data
        return predict(self._model, rows, effects=flag("effects", effects))

    def transition_values(self) -> pd.DataFrame:
        """The keys, and g (or g1, g2, …) of each row."""
        q, labels = self._model.sample.q, transition_labels(len(self.transitions))
        values = {
            label: t(q[t.variable]) for label, t in zip(labels, self.transitions, strict=True)
        }
        return frames.with_keys(self._model, values)

    def regimes(self, alpha: float = 0.05) -> pd.DataFrame:
        """The switching slopes in each extreme regime: every combination of g = 0 and g = 1."""
        robust = self._robust(fraction("alpha", alpha)) if self.intervals == "robust" else None
        return frames.regimes(self._model, alpha, robust)

    def coefficients(self, alpha: float = 0.05) -> pd.DataFrame:
        """β₀ + Σⱼ βⱼgⱼ for each row and switching term. The errors allow for estimated γ and c."""
        return frames.coefficients(self._model, alpha)

    def marginal_effects(self, alpha: float = 0.05) -> pd.DataFrame:
        """∂y/∂v for each row, and each term or transition variable v, the others held fixed.

        For a transition variable this adds its effect through g to its coefficient.
        """
        return frames.marginal_effects(self._model, alpha)

    def period_effects(self, alpha: float = 0.05) -> pd.DataFrame:
        """λ of each period, relative to the first. NaN where no unit links the two."""
        return frames.period_effects(self._model, alpha)

    def ssr_surface(self, number: int = 1) -> pd.DataFrame:
        """The sum of squares over γ (rows) and c (columns) of one transition, the others fixed.

        With m = 2 it runs over c₂ and c₁, at the estimate of γ.
        """
        return ssr_surface(self._model, number)

    def test_remaining_heterogeneity(
        self,
        transition: str | Sequence[str] | None = None,
        *,
        order: int = 3,
        direct_effect: bool = False,
        sequential: bool = False,
        draws: int = 999,
        seed: int = 0,
        refit: str = "one_step",
    ) -> pd.DataFrame:
        """Test against one more transition, by equation (17). Laid out as `pstr_homogeneity`.

        `transition` names any columns of the data, by default the model's own variables.
        Each bootstrap response is refitted: the slopes exactly, and γ and c by one Gauss-Newton
        step or, with ``refit="full"``, to convergence, which is far slower.
        """
        sample = self._model.sample
        names = list(sample.q) if transition is None else column_names("transition", transition)
        table = misspecification_tests(
            self._model,
            candidate_values(sample, names),
            all_slopes=False,
            order=order,
            sequential=flag("sequential", sequential),
            direct_effect=flag("direct_effect", direct_effect),
            bootstrap=Bootstrap.checked(draws, seed),
            refit=refit,
        )
        return warned(table)

    def test_constancy(
        self, *, order: int = 3, draws: int = 999, seed: int = 0, refit: str = "one_step"
    ) -> pd.DataFrame:
        """Test against slopes that drift with t/T, by equation (15), for h = 1 to `order`."""
        table = misspecification_tests(
            self._model,
            time_trend(self._model.sample),
            all_slopes=True,
            order=order,
            bootstrap=Bootstrap.checked(draws, seed),
            refit=refit,
        )
        table.attrs["notes"][:0] = self._model.sample.panel.selection.period_notes
        return warned(table)

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """The first transition function, or the estimates of a model that has none."""
        return self.plot_transition(ax=ax) if self.transitions else super().plot(ax=ax)

    def plot_transition(self, number: int = 1, *, ax: Axes | None = None) -> Figure:
        """g against its variable, with a mark for each observation. `number` counts from 1."""
        return plots.transition_function(self._model, number, ax)

    def plot_coefficients(self, number: int = 1, *, alpha: float = 0.05) -> Figure:
        """Each switching slope against the variable of transition `number`, with pointwise bands.

        Other transition variables are held at their medians.
        """
        return plots.coefficient_curves(self._model, number, fraction("alpha", alpha))

    def plot_ssr(self, number: int = 1, *, ax: Axes | None = None) -> Figure:
        """Contours of `ssr_surface`, with the estimate marked."""
        return plots.ssr_contours(self._model, number, ax)

    def facts(self) -> Facts:
        panel = self._model.sample.panel
        robust = "; intervals and p-values also allow for weak identification and few clusters"
        return Facts(
            outcome=panel.outcome,
            effects=self._model.sample.effect_names,
            errors=f"clustered by {panel.entity}" + robust * (self.intervals == "robust"),
            units=len(panel.units),
            clusters={panel.entity: len(panel.units)},
            statistics={"Transitions": self._transitions_text, "SSR": self.ssr},
        )

    def details(self) -> dict[str, Any]:
        panel = self._model.sample.panel
        ssr, linear_ssr = format_number(self.ssr, 6), format_number(self.linear_ssr, 6)
        return {
            "Outcome": panel.outcome,
            **super().details(),
            "Units": len(panel.units),
            "Fixed effects": ", ".join(self._model.sample.effect_names),
            "Transitions": self._transitions_text,
            "SSR": f"{ssr} (homogeneous model {linear_ssr})",
            "Standard errors": self.facts().errors,
        }

    def _robust(self, alpha: float) -> RobustLimits:
        return self._usual_limits if alpha == 0.05 else RobustLimits.of(self._model, alpha)

    @cached_property
    def _usual_limits(self) -> RobustLimits:
        return RobustLimits.of(self._model, 0.05)

    @property
    def _transitions_text(self) -> str:
        pairs = zip(transition_labels(len(self.transitions)), self.transitions, strict=True)
        return "; ".join(f"{g}({t.variable}), m={t.order}" for g, t in pairs) or "none"

    @property
    def _index(self) -> pd.Index:
        return self._model.sample.panel.selection.index
