"""The values that a threshold may take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from firmfin.estimators.common.arrays import Floats, Integers


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidates:
    """Observed values γ of q, in rising order. Each splits the rows at q < γ.

    Attributes
    ----------
    lowest
        Where the thresholds that each candidate stands for begin: at the observed value below it,
        since nothing between the two changes the split. On a grid, at the candidate itself.
    order, ends
        The rows sorted by q, and how many of them lie below each candidate.
    places, span
        Each candidate's place on the scale from 0 to `span` on which regimes are trimmed: rows, or
        the steps of a grid.
    """

    values: Floats
    lowest: Floats
    order: Integers
    ends: Integers
    places: Integers
    span: int

    @classmethod
    def of(cls, q: Floats, grid: int | None) -> Self:
        """Every value or, as in Hansen's programs, `grid` quantiles of the distinct values."""
        order = np.argsort(q, kind="stable")
        distinct, starts = np.unique(q[order], return_index=True)
        if grid is None:
            chosen, places = np.arange(1, len(distinct)), starts[1:]
        else:
            ranks = np.arange(grid) * len(distinct) // grid - 1
            chosen, places = np.unique(ranks, return_index=True)
            chosen, places = chosen[chosen > 0], places[chosen > 0]
        return cls(
            values=distinct[chosen],
            lowest=distinct[chosen - (grid is None)],
            order=order,
            ends=starts[chosen],
            places=places,
            span=grid or len(q),
        )

    def too_near(self, placed: Sequence[int], trim: float) -> list[slice]:
        """The candidates that would leave less than the share `trim` in some regime."""
        room = max(int(np.ceil(trim * self.span - 1e-9)), 1)
        edges = [0, self.span, *self.places[list(placed)]]
        return [slice(*self.places.searchsorted([e - room + 1, e + room])) for e in edges]
