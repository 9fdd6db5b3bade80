"""The transformation that removes the fixed effects, with or without each unit's last row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firmfin.estimators.common.arrays import Flags, Floats
from firmfin.estimators.pstr.fixed_effects import FixedEffects


@dataclass(frozen=True, eq=False)
class Within:
    """The matrix W. A dropped row is kept as a zero, so that every array has all n rows."""

    effects: FixedEffects
    drop_last: bool

    @cached_property
    def used(self) -> Flags:
        used = np.ones(len(self.effects.unit), bool)
        used[self.effects.starts[1:] - 1] = not self.drop_last
        return used

    @property
    def dimension(self) -> int:
        """The rank of W, which is N(T − 1) in a balanced panel with no period effects."""
        return len(self.effects.unit) - self.effects.rank

    def __call__(self, values: Floats) -> Floats:
        """Wv of an (n,) or (k, n) array."""
        removed = self.effects.remove(values)
        return removed * self.used if self.drop_last else removed

    def transposed(self, values: Floats) -> Floats:
        """W'v, for a v that W produced. Without `drop_last`, W is a projection."""
        return self.effects.remove(values) if self.drop_last else values

    def unit_weights(self) -> list[Floats]:
        """The w (n,) for which W'W = I − Σ ww' within a unit, the period effects aside."""
        sizes = np.diff(self.effects.starts)[self.effects.unit]
        return [sizes**-0.5, ~self.used - 1 / sizes] if self.drop_last else [sizes**-0.5]
