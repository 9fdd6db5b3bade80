"""A fitted panel smooth transition regression."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from firmfin.errors import FirmfinWarning, InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.results import Result
from firmfin.estimators.pstr import plots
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
        return self._with_keys(pd.DataFrame(values, self._index))

    def regimes(self, alpha: float = 0.05) -> pd.DataFrame:
        """The switching slopes in each extreme regime: every combination of g = 0 and g = 1."""
        model, labels = self._model, transition_labels(len(self.transitions))
        switching, tables = model.sample.switching, []
        for levels in product((0, 1), repeat=len(labels)):
            gradient = np.eye(len(model.params), len(switching))
            for level, (_, shift, _) in zip(levels, model.parts(), strict=True):
                gradient[shift] = level * np.eye(len(switching))
            columns = _with_limits(model.params @ gradient, model.std_errors(gradient), alpha)
            if self.intervals == "robust":
                low, high = self._robust(alpha).slopes(gradient[: model.slopes].T)[0].T
                columns = {**columns, "conf_low": low, "conf_high": high}
            regime = dict(zip(labels, levels, strict=True))
            tables.append(pd.DataFrame({**regime, "term": switching, **columns}))
        return pd.concat(tables, ignore_index=True)

    def coefficients(self, alpha: float = 0.05) -> pd.DataFrame:
        """β₀ + Σⱼ βⱼgⱼ for each row and switching term. The errors allow for estimated γ and c."""
        model = self._model
        terms = model.sample.switching
        found = ((term, model.coefficient(term, model.sample.q, self.nobs)) for term in terms)
        return pd.concat(self._by_row(term, *pair, alpha) for term, pair in found)

    def marginal_effects(self, alpha: float = 0.05) -> pd.DataFrame:
        """∂y/∂v for each row, and each term or transition variable v, the others held fixed.

        For a transition variable this adds its effect through g to its coefficient.
        """
        model, sample = self._model, self._model.sample
        variables = [transition.variable for transition in self.transitions]
        for variable, term in product(dict.fromkeys(variables), sample.names):
            if term != variable and re.search(rf"(?<![\w.]){re.escape(variable)}(?![\w.])", term):
                warnings.warn(
                    f"The effect of {variable!r} holds the term {term!r} fixed. For the total "
                    "effect, add that term's coefficient times its derivative.",
                    FirmfinWarning,
                    stacklevel=2,
                )
        names = dict.fromkeys([*sample.names, *variables])
        found = ((name, model.marginal_effect(name, sample.x, sample.q)) for name in names)
        return pd.concat(self._by_row(name, *pair, alpha) for name, pair in found)

    def period_effects(self, alpha: float = 0.05) -> pd.DataFrame:
        """λ of each period, relative to the first. NaN where no unit links the two."""
        model = self._model
        if model.period_errors is None:
            raise InputError("The model has no period effects. Fit it with time_effects=True.")
        linked = np.where(model.sample.effects.linked_to_first_period(), 1.0, np.nan)
        columns = _with_limits(model.fixed_effects[1] * linked, model.period_errors * linked, alpha)
        return pd.DataFrame(columns, model.sample.panel.periods)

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

    def _by_row(self, term: str, value: Floats, gradient: Floats, alpha: float) -> pd.DataFrame:
        columns = _with_limits(value, self._model.std_errors(gradient), alpha)
        return self._with_keys(pd.DataFrame({"term": term, **columns}, self._index))

    def _with_keys(self, table: pd.DataFrame) -> pd.DataFrame:
        panel = self._model.sample.panel
        for key in reversed(panel.selection.source.keys):
            table.insert(0, key, panel.rows[key].array, allow_duplicates=True)
        return table


def _with_limits(estimate: Floats, error: Floats, alpha: float) -> Mapping[str, Floats]:
    margin = special.ndtri(1 - fraction("alpha", alpha) / 2) * error
    return {
        "estimate": estimate,
        "std_error": error,
        "conf_low": estimate - margin,
        "conf_high": estimate + margin,
    }
