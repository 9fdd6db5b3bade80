"""The within estimator, with errors clustered by unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from firmfin.errors import InputError, require_choice
from firmfin.estimators.common.clusters.effects import Effects
from firmfin.estimators.common.clusters.groups import Groups
from firmfin.estimators.common.design import prepare_panel, warn
from firmfin.estimators.regress.models import least_squares
from firmfin.estimators.regress.options import Errors, cluster_names
from firmfin.estimators.regress.results import RegressResult
from firmfin.estimators.regress.sample import Sample


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FixedEffectsResult(RegressResult):
    """`rsquared_within` is net of the unit effects alone, as in Stata's xtreg."""

    title: ClassVar[str] = "Fixed-effects OLS"


def fixed_effects(
    formula: str,
    data: pd.DataFrame,
    *,
    entity: str,
    time: str,
    time_effects: bool = False,
    cov: str = "CR1",
    cluster: str | Sequence[str] | None = None,
) -> FixedEffectsResult:
    """Estimate y_it = μ_i [+ λ_t] + x_it'β + u_it by least squares on deviations from unit means.

    The default covariance is Arellano's (1987), (X'X)⁻¹ Σ_i X_i'u_i u_i'X_i (X'X)⁻¹, times
    G/(G − 1) · (n − 1)/(n − k) for G units, n rows and k slopes and time dummies, with normal
    quantiles. Units with one row carry no information, and are dropped.

    Parameters
    ----------
    cov
        ``"CR1"``, or for few or unequal units ``"CR2"``, ``"auto"`` or ``"wild"``, as in `regress`.
    cluster
        Other clusters than the units, as in `regress`. They turn ``"CR1"`` into ``"auto"``.
    """
    require_choice("cov", cov, ["CR1", "CR2", "auto", "wild"])
    clusters = cluster_names(cluster, cov, entity)
    errors = Errors(
        kind="auto" if cov == "CR1" and clusters != (entity,) else cov, clusters=clusters
    )
    others = [name for name in clusters if name not in (entity, time)]
    panel = prepare_panel(formula, data, entity=entity, time=time, groups=others)
    panel = panel.keep(panel.sizes[panel.unit] > 1, "the unit has one row")
    if not panel.names:
        raise InputError(f"The formula {formula!r} has no regressor. Add one.")
    if len(panel.units) < 2:
        raise InputError(f"{entity!r} has one unit; clustered errors need several. Check entity.")
    panel = panel.identified(time_effects=time_effects)
    groups = {name: Groups(*panel.selection.groups(name)) for name in others}
    groups[entity] = Groups(panel.unit, len(panel.units))
    groups[time] = Groups(panel.period, len(panel.periods))
    absorbed = (entity, time) if time_effects else (entity,)
    sample = Sample(
        selection=panel.selection,
        outcome=panel.outcome,
        y=panel.y,
        groups=groups,
        absorbed=absorbed,
        effects=Effects([groups[name] for name in absorbed]),
    )
    fields = least_squares(sample, panel.regressors, errors)
    residuals, within = fields["_fit"].residuals, panel.within(panel.y)
    fields["rsquared_within"] = float(1 - residuals @ residuals / (within @ within))
    warn(fields["notes"])
    return FixedEffectsResult(**fields)
