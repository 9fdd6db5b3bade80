"""The shared clustered errors, for columns from which a panel's effects have been removed."""

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.clusters.covariance import Sandwich, Scheme
from firmfin.estimators.common.clusters.effects import Effects
from firmfin.estimators.common.clusters.groups import Groups
from firmfin.estimators.common.clusters.least_squares import Projection
from firmfin.estimators.pstr.fixed_effects import FixedEffects


def sandwich_of(effects: FixedEffects, columns: Floats, kind: str) -> Sandwich:
    """Of least squares on `columns` (k, n), clustered by unit. `kind` is "auto" or "CR2"."""
    units = Groups(effects.unit, effects.units)
    sets = [units, Groups.of(effects.period)] if effects.has_periods else [units]
    scheme = Scheme(kind=kind, effects=Effects(sets), clusters={"unit": units})
    return Sandwich(scheme, Projection.on(columns.T))
