"""Mean coefficients, and the unit fits behind them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import numpy as np
import pandas as pd

from firmfin.errors import InputError, require_choice
from firmfin.estimators.cce_probit.dependence import DependenceTest
from firmfin.estimators.cce_probit.notes import issue
from firmfin.estimators.cce_probit.regressors import WITHIN, Regressors
from firmfin.estimators.common.arrays import Flags, Floats, Integers
from firmfin.estimators.common.design import dropped_table
from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.plots import axes_or_new
from firmfin.estimators.common.results import Result, Summary
from firmfin.formatting import format_number, format_p_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False)
class Roster:
    """Each unit of a panel: its rows and events, and why it is excluded, which is "" if it is not.

    `chosen` marks the units of a group, or all.
    """

    regressors: Regressors
    sizes: Integers
    events: Integers
    reasons: np.ndarray
    chosen: Flags

    @cached_property
    def used(self) -> Integers:
        return np.flatnonzero(self.chosen & (self.reasons == ""))

    @cached_property
    def excluded(self) -> Integers:
        return np.flatnonzero(self.chosen & (self.reasons != ""))

    def losses(self) -> list[tuple[str, int, int]]:
        reasons, sizes = self.reasons[self.excluded], self.sizes
        lost = {why: self.excluded[reasons == why] for why in sorted(set(reasons))}
        lost["outside the group"] = np.flatnonzero(~self.chosen)
        return [(why, int(sizes[units].sum()), len(units)) for why, units in lost.items()]

    def require_units(self, count: int, method: str) -> None:
        if len(self.used) < count:
            counts = "; ".join(f"{why} ({units})" for why, _, units in self.losses()[:-1])
            raise InputError(
                f"{method} usable units, but {len(self.used)} of {self.chosen.sum()} can be used. "
                f"Excluded: {counts or 'none'}. Add units, lower min_periods or min_events, or "
                "leave out a term that is named here."
            )


class UnitModel(Protocol):
    """What a method knows of its roster's used units. Columns are in the regressors' order."""

    @property
    def roster(self) -> Roster: ...
    @property
    def name(self) -> str: ...
    @property
    def errors(self) -> str: ...
    @property
    def coefficients(self) -> Floats: ...
    @property
    def effects(self) -> Floats: ...
    def unit_errors(self) -> Floats: ...
    def residuals(self) -> Floats: ...
    def dependence(self, residuals: Floats) -> DependenceTest: ...
    def unit_details(self) -> Mapping[str, Any]: ...
    def statistics(self) -> Mapping[str, float | int]: ...
    def for_units(self, chosen: Flags) -> CCEResult: ...


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CCEResult(Result):
    """`params` is the mean of the unit coefficients, and `cov` the covariance of that mean."""

    title: ClassVar[str] = "Binary choice with unit coefficients"

    _model: UnitModel
    _effects_cov: Floats
    _effects_bias: Floats | float = 0.0

    @property
    def n_units(self) -> int:
        return len(self._model.roster.used)

    @cached_property
    def marginal_effects(self) -> pd.DataFrame:
        """A row per regressor: `estimate`, `std_error`, `statistic`, `p_value` and 95% limits.

        Where a mean group's effect is biased, its limits also hold the interval of the corrected
        effect, and `p_value` is that of the test which they invert.
        """
        means = self.unit_marginal_effects.mean()
        cov = pd.DataFrame(self._effects_cov, means.index, means.index)
        plain, corrected = (
            Result(params=centre, cov=cov, nobs=self.nobs).tidy().set_index("term")
            for centre in (means, means - self._effects_bias)
        )
        spans_zero = plain["estimate"] * corrected["estimate"] < 0
        return plain.assign(
            p_value=np.maximum(plain["p_value"], corrected["p_value"]).mask(spans_zero, 1.0),
            conf_low=np.minimum(plain["conf_low"], corrected["conf_low"]),
            conf_high=np.maximum(plain["conf_high"], corrected["conf_high"]),
        )

    @cached_property
    def units(self) -> pd.DataFrame:
        """A row per included unit, and a column per term."""
        return self._by_term(self._model.coefficients)

    @cached_property
    def unit_bse(self) -> pd.DataFrame:
        """Standard errors of `units`."""
        return self._by_term(self._model.unit_errors())

    @cached_property
    def unit_marginal_effects(self) -> pd.DataFrame:
        names = self._model.roster.regressors.panel.names
        return pd.DataFrame(self._model.effects, self.units.index, list(names))

    @cached_property
    def unit_details(self) -> pd.DataFrame:
        """Included units' `periods` and `events`; in a mean group, `iterations` and `roots`."""
        return self._counts(self._model.roster.used).assign(**self._model.unit_details())

    @cached_property
    def excluded(self) -> pd.DataFrame:
        """The other units' `reason`, `periods` and `events`."""
        roster = self._model.roster
        table = self._counts(roster.excluded)
        table.insert(0, "reason", pd.array(roster.reasons[roster.excluded], "str"))
        return table

    @cached_property
    def resid(self) -> pd.DataFrame:
        """Generalised residuals, (y − F) f / (F(1 − F)), as units by periods."""
        roster = self._model.roster
        panel = roster.regressors.panel
        table = np.full((self.n_units, len(panel.periods)), np.nan)
        units = np.arange(self.n_units).repeat(roster.sizes[roster.used])
        table[units, panel.period[np.isin(panel.unit, roster.used)]] = self._model.residuals()
        return pd.DataFrame(table, self.units.index, panel.periods)

    def cd_test(self) -> DependenceTest:
        """A test that no dependence between units is left in `resid`."""
        return self._model.dependence(self.resid.to_numpy())

    def for_units(self, units: Iterable[Any]) -> CCEResult:
        """The results for some units, with the averages of all."""
        chosen = pd.Index(list(units))
        known = self.units.index.append(self.excluded.index)
        if len(unknown := chosen.difference(known)):
            raise InputError(
                f"{unknown.tolist()[0]!r} is not a {known.name} of this fit. "
                "Choose from the index of .units or .excluded."
            )
        group = self._model.for_units(self._model.roster.regressors.panel.units.isin(chosen))
        issue(note for note in group.notes if note not in self.notes)
        return group

    def details(self) -> dict[str, Any]:
        regressors = self._model.roster.regressors
        averages = {False: "no", WITHIN: "within-unit"}.get(regressors.averages, "cross-sectional")
        return {
            "Model": f"{self._model.name}, with {averages} averages",
            "Units": f"{self.n_units} ({len(self._model.roster.excluded)} excluded)",
            **{name: format_number(value) for name, value in self._model.statistics().items()},
            **super().details(),
        }

    def facts(self) -> Facts:
        roster = self._model.roster
        panel = roster.regressors.panel
        return Facts(
            outcome=panel.outcome,
            effects=(panel.entity,),
            errors=self._model.errors,
            units=self.n_units,
            statistics={
                "Model": self._model.name,
                "Period averages": "Yes" if roster.regressors.averages else "No",
                "Events": int(roster.events[roster.used].sum()),
                "Units excluded": len(roster.excluded),
                **self._model.statistics(),
            },
        )

    def summary(self) -> Summary:
        effects = self.marginal_effects[["estimate", "std_error", "p_value"]].rename_axis(None)
        table = effects.to_string(formatters=[format_number, format_number, format_p_value])
        return Summary(f"{super().summary()}\nAverage marginal effects\n{table}")

    def plot_units(self, term: str | None = None, *, ax: Axes | None = None) -> Figure:
        """A histogram of one term's unit coefficients, with their mean."""
        term = self.params.index[0] if term is None else term
        require_choice("term", term, self.params.index)
        figure, ax = axes_or_new(ax)
        ax.hist(self.units[term], bins=min(50, max(10, self.n_units // 5)), color="silver")
        ax.axvline(self.params[term], label="Mean")
        ax.set_xlabel(f"Coefficient of {term}", parse_math=False)
        ax.set_ylabel("Units")
        ax.legend()
        return figure

    def _by_term(self, values: Floats) -> pd.DataFrame:
        roster = self._model.roster
        terms, labels = roster.regressors.terms, roster.regressors.panel.units[roster.used]
        return pd.DataFrame(values[:, list(terms.values())], labels, list(terms))

    def _counts(self, units: Integers) -> pd.DataFrame:
        roster = self._model.roster
        panel = roster.regressors.panel
        counts = {"periods": roster.sizes[units], "events": roster.events[units]}
        return pd.DataFrame(counts, panel.units[units])


def build_result(
    model: UnitModel,
    cov: Floats,
    effects_cov: Floats,
    *,
    converged: bool,
    notes: Iterable[str],
    effects_bias: Floats | float = 0.0,
) -> CCEResult:
    """The covariances are those of the means of the model's coefficients and effects."""
    roster = model.roster
    panel, terms = roster.regressors.panel, roster.regressors.terms
    labels, order = pd.Index(list(terms)), list(terms.values())
    return CCEResult(
        params=pd.Series(model.coefficients.mean(axis=0)[order], labels),
        cov=pd.DataFrame(cov[np.ix_(order, order)], labels, labels),
        nobs=int(roster.sizes[roster.used].sum()),
        converged=converged,
        dropped=dropped_table([*panel.losses, *roster.losses()]),
        notes=(*panel.notes, *notes),
        _model=model,
        _effects_cov=effects_cov,
        _effects_bias=effects_bias,
    )
