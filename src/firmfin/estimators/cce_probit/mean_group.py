"""A regression for each unit, and the mean of their coefficients."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from firmfin.estimators.cce_probit import cautions
from firmfin.estimators.cce_probit.bias import Bias, predict_bias
from firmfin.estimators.cce_probit.dependence import DependenceTest, cd_test
from firmfin.estimators.cce_probit.packing import FULL_RANK
from firmfin.estimators.cce_probit.regressors import Regressors
from firmfin.estimators.cce_probit.results import CCEResult, Roster, build_result
from firmfin.estimators.cce_probit.roots import search_roots
from firmfin.estimators.cce_probit.units import UnitFits, fit_units
from firmfin.estimators.common.arrays import Flags, Floats, Integers
from firmfin.estimators.common.design import warn

_NEEDS = "A mean group needs two"
# With fewer events for each coefficient, residuals mostly repeat the fitted probabilities.
_EVENTS_FOR_CD = 2


@dataclass(frozen=True, kw_only=True, eq=False)
class MeanGroup:
    """`fits` has each unit's root by the rule `root`, and `other_fits` that by the other rule."""

    errors: ClassVar[str] = "from the spread of the units' estimates"

    roster: Roster
    fits: UnitFits
    other_fits: UnitFits
    root: str
    several_roots: Flags
    bias: Bias

    @property
    def name(self) -> str:
        if self.fits.link == "linear":
            return "mean-group least squares"
        method = "Firth" if self.fits.firth else "maximum likelihood"
        return f"mean-group {self.fits.link} ({method})"

    @property
    def coefficients(self) -> Floats:
        return self.fits.coefficients[self.roster.used]

    @property
    def effects(self) -> Floats:
        return self.fits.slopes_and_effects(self.roster.regressors.slopes)[self.roster.used, 1]

    def unit_errors(self) -> Floats:
        return np.array([self.fits.sandwich_errors(unit) for unit in self.roster.used])

    def residuals(self) -> Floats:
        return np.concatenate([self.fits.residuals_and_curvature(u)[0] for u in self.roster.used])

    def dependence(self, residuals: Floats) -> DependenceTest:
        used = self.roster.used
        events, sizes = self.roster.events[used], self.roster.sizes[used]
        rarer = float(np.median(np.minimum(events, sizes - events)))
        if self.fits.link != "linear" and rarer < _EVENTS_FOR_CD * self.fits.design.shape[1]:
            warn([cautions.rare_dependence_note(rarer)], stacklevel=3)
        return cd_test(residuals)

    def unit_details(self) -> dict[str, Integers]:
        used = self.roster.used
        return {"iterations": self.fits.iterations[used], "roots": 1 + self.several_roots[used]}

    def statistics(self) -> dict[str, float | int]:
        count = int(self.several_roots[self.roster.used].sum())
        return {"Units with several roots": count} if count else {}

    def for_units(self, chosen: Flags) -> CCEResult:
        roster = replace(self.roster, chosen=chosen)
        roster.require_units(2, _NEEDS)
        return replace(self, roster=roster).result()

    def result(self) -> CCEResult:
        def covariance(values: Floats) -> Floats:
            centred = values - values.mean(axis=0)
            return centred.T @ centred / (len(values) * (len(values) - 1))

        reasons = self.roster.reasons[self.roster.excluded]
        effects_cov = covariance(self.effects)
        return build_result(
            self,
            covariance(self.coefficients),
            effects_cov,
            converged=not (reasons == cautions.NOT_CONVERGED).any(),
            notes=self._notes(),
            effects_bias=self.bias.allowances(np.sqrt(np.diag(effects_cov))),
        )

    def _notes(self) -> Iterator[str]:
        roster, used = self.roster, self.roster.used
        panel, slopes = roster.regressors.panel, roster.regressors.slopes
        values, units = self.fits.slopes_and_effects(slopes)[used], panel.units[used]
        means, errors = values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(used))
        excluded = roster.excluded
        yield from cautions.failure_notes(panel.units[excluded], roster.reasons[excluded])
        # With fewer units the remedy cannot be fitted, and the last note warns instead.
        if roster.chosen.sum() >= cautions.FEWEST_UNITS:
            yield from cautions.bias_notes(self.bias, panel.names, means, errors, self.fits.link)
        yield from cautions.dominance_notes(units, panel.names, values[:, 0])
        if (several := self.several_roots[used]).any():
            others = self.other_fits.coefficients[used, slopes]
            yield cautions.root_note(units[several], self.root, panel.names, values[:, 0], others)
        if len(used) < cautions.FEWEST_UNITS:
            yield cautions.few_units_note(len(used))


def fit_mean_group(
    regressors: Regressors,
    *,
    link: str,
    firth: bool,
    root: str,
    min_periods: int,
    min_events: int,
    limit: int,
) -> CCEResult:
    panel, columns = regressors.panel, regressors.columns
    starts, min_periods = panel.starts, max(min_periods, len(columns) + 1)
    sizes, events = np.diff(starts), np.add.reduceat(panel.y, starts[:-1]).astype(np.int64)
    reasons = np.full(len(sizes), "", object)
    # A later reason replaces an earlier one.
    reasons[events == sizes] = "an event in every period"
    reasons[events < min_events] = f"fewer than {min_events} events"
    reasons[events == 0] = "no event"
    reasons[sizes < min_periods] = f"fewer than {min_periods} periods"
    roster = Roster(
        regressors=regressors, sizes=sizes, events=events, reasons=reasons, chosen=sizes > 0
    )
    roster.require_units(2, _NEEDS)

    wanted, design = reasons == "", regressors.matrix()
    first = fit_units(
        panel.y, design, starts, link=link, firth=firth, wanted=wanted, max_iterations=limit
    )
    reasons = reasons.copy()
    for unit in np.flatnonzero(wanted & ~first.converged).tolist():
        if first.collinear[unit] != FULL_RANK:
            reasons[unit] = f"{columns[first.collinear[unit]]} is constant or collinear"
        else:
            separated = link != "linear" and not firth and first.is_separated(unit)
            reasons[unit] = cautions.SEPARATED if separated else cautions.NOT_CONVERGED
    roster = replace(roster, reasons=reasons)
    roster.require_units(2, _NEEDS)

    likeliest, several = search_roots(first, limit)
    fits, other_fits = (first, likeliest) if root == "first" else (likeliest, first)
    return MeanGroup(
        roster=roster,
        fits=fits,
        other_fits=other_fits,
        root=root,
        several_roots=several,
        bias=predict_bias(regressors, fits, sizes >= min_periods, min_events),
    ).result()
