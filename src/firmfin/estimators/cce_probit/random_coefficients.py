"""The mean of the units' coefficients, from their distribution's likelihood."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from firmfin.errors import InputError
from firmfin.estimators.cce_probit.bias import TOLERABLE_BIAS
from firmfin.estimators.cce_probit.cautions import FEWEST_UNITS
from firmfin.estimators.cce_probit.dependence import DependenceTest, pooled_test
from firmfin.estimators.cce_probit.mixed_model import build_model
from firmfin.estimators.cce_probit.notes import Failure, Remark
from firmfin.estimators.cce_probit.regressors import Regressors
from firmfin.estimators.cce_probit.results import CCEResult, Roster, build_result
from firmfin.estimators.common.arrays import Flags, Floats, Integers
from firmfin.formatting import format_number

if TYPE_CHECKING:
    from firmfin.estimators.cce_probit.mixed_fit import MixedFit

# Below this many events for each coefficient of a unit, even the pooled fit is unreliable.
_EVENTS_PER_COLUMN = 10
# In simulations, the correction for serial correlation was off by this multiple of its square.
_ROUGHNESS = 25


@dataclass(frozen=True, kw_only=True, eq=False)
class RandomCoefficients:
    """A unit's coefficients are their posterior mean, and its errors the posterior's."""

    name: ClassVar[str] = "random-coefficient probit"

    roster: Roster
    fit: MixedFit
    limit: int

    @property
    def errors(self) -> str:
        return f"clustered by {self.roster.regressors.panel.entity}"

    @property
    def coefficients(self) -> Floats:
        return np.hsplit(self.fit.values, 2)[0]

    @property
    def effects(self) -> Floats:
        return np.hsplit(self.fit.values, 2)[1][:, self.roster.regressors.slopes]

    def unit_errors(self) -> Floats:
        return self.fit.deviations

    def residuals(self) -> Floats:
        return self.fit.residuals

    def dependence(self, residuals: Floats) -> DependenceTest:
        return pooled_test(residuals)

    def unit_details(self) -> dict[str, Integers]:
        return {}

    def statistics(self) -> dict[str, float | int]:
        return {"Log likelihood": self.fit.log_likelihood}

    def for_units(self, chosen: Flags) -> CCEResult:
        return _fit(replace(self.roster, chosen=chosen), self.limit)


def fit_random_coefficients(
    regressors: Regressors, *, min_periods: int, min_events: int, limit: int
) -> CCEResult:
    panel = regressors.panel
    roster = Roster(
        regressors=regressors,
        sizes=panel.sizes,
        events=np.bincount(panel.unit, panel.y).astype(np.int64),
        reasons=np.where(panel.sizes < min_periods, f"fewer than {min_periods} periods", ""),
        chosen=panel.sizes > 0,
    )
    result = _fit(roster, limit)
    if min_events == 1:
        return result
    ignored = Remark("min_events is ignored: choosing units by their outcome would bias this fit.")
    return replace(result, notes=(*result.notes, ignored))


def _fit(roster: Roster, limit: int) -> CCEResult:
    # SciPy's optimisers take long to import, and a mean group needs none.
    from firmfin.estimators.cce_probit.mixed_fit import fit_mixed

    roster.require_units(FEWEST_UNITS, f"Random coefficients need {FEWEST_UNITS}")
    regressors, used = roster.regressors, roster.used
    panel, events = regressors.panel, roster.events[used]
    if not ((events > 0) & (events < roster.sizes[used])).any():
        raise InputError(
            f"The outcome {panel.outcome!r} does not vary within any {panel.entity}, so no slope "
            "can be estimated. Check how it is defined."
        )
    fit = fit_mixed(build_model(regressors, np.isin(panel.unit, used)), limit)
    coefficients, effects = np.hsplit(fit.influence, 2)
    effects = effects[:, regressors.slopes]
    model = RandomCoefficients(roster=roster, fit=fit, limit=limit)
    cov = coefficients.T @ coefficients
    return build_result(
        model, cov, effects.T @ effects, converged=fit.converged, notes=_notes(model, cov)
    )


def _notes(model: RandomCoefficients, cov: Floats) -> Iterator[str]:
    roster, fit = model.roster, model.fit
    regressors, slopes = roster.regressors, roster.regressors.slopes
    if not fit.converged:
        yield Failure(
            f"The random coefficients did not converge in {fit.iterations} iterations. A term may "
            "predict the outcome perfectly. Use fewer terms, or raise max_iterations."
        )
    events = int(roster.events[roster.used].sum())
    rarer = min(events, len(fit.residuals) - events)
    if rarer < _EVENTS_PER_COLUMN * len(regressors.columns):
        yield (
            f"The rarer outcome occurs only {rarer} times in all, for {len(regressors.columns)} "
            "coefficients, so estimates and errors are unreliable. Add units, or use fewer terms."
        )
    statistics = np.abs(model.coefficients.mean(axis=0) / np.sqrt(np.diag(cov)))[slopes]
    persistence = fit.persistence
    if change := persistence.deviation - 1:
        correlation = format_number(persistence.correlation, 1)
        note = (
            f"The errors are serially correlated (about {correlation}), "
            f"so the coefficients were multiplied by {format_number(persistence.deviation, 3)}."
        )
        if _ROUGHNESS * change**2 * statistics.max() > TOLERABLE_BIAS:
            yield (
                f"{note} That correction is rough, and their intervals may miss too often. Report "
                ".marginal_effects, which do not depend on the errors' scale."
            )
        else:
            yield Remark(note)
