"""A panel's arrays, and the effects, dummies and trends that go with them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from firmfin.data.frames import as_frame
from firmfin.data.periods_calendar import read_calendar
from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Flags, Floats, Integers
from firmfin.estimators.common.counts import Losses
from firmfin.estimators.common.matrices import Matrix
from firmfin.estimators.common.rank import full_rank
from firmfin.estimators.common.selection import Selection
from firmfin.estimators.common.source import Source


@dataclass(frozen=True, kw_only=True, eq=False)
class Panel:
    """Complete rows, sorted by unit and period.

    Attributes
    ----------
    selection
        The same rows, for other terms, groups and the rows left out.
    y, x
        Outcome (n,) and regressors (n, k). `x` has no constant; `names` labels its columns.
    unit, period
        Codes 0, 1, … of each row, into the labels `units` (sorted) and `periods` (in time order).
    positions
        Each of `periods`' distance from the first, in periods, so that gaps show.
    """

    selection: Selection
    entity: str
    time: str
    outcome: str
    terms: str
    names: tuple[str, ...]
    y: Floats
    x: Floats
    unit: Integers
    period: Integers
    units: pd.Index
    periods: pd.Index
    positions: Floats
    _matrix: Matrix

    @property
    def rows(self) -> pd.DataFrame:
        """The columns and lags used, under the caller's index."""
        return self.selection.rows

    @property
    def losses(self) -> Losses:
        return self.selection.losses

    @property
    def dropped(self) -> pd.DataFrame:
        return self.selection.dropped

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions for the estimator to warn of and to put in its result."""
        return self.selection.notes

    @property
    def regressors(self) -> Matrix:
        """`x`, with what `full_rank` needs to know of it."""
        return self._matrix

    @property
    def sizes(self) -> Integers:
        """Rows per unit."""
        return np.bincount(self.unit, minlength=len(self.units))

    @property
    def starts(self) -> Integers:
        """Unit i holds rows starts[i]:starts[i + 1]."""
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @property
    def trend(self) -> Floats:
        """Each row's period as 1, 2, …, counting the periods that no row has."""
        return self.positions[self.period] + 1

    def column(self, name: str) -> Floats:
        """One of `extra`, as finite numbers."""
        return self.selection.column(name)

    def unit_means(self, values: Floats) -> Floats:
        """Means by unit of an (n,) or (n, k) array."""
        sums = np.add.reduceat(values, self.starts[:-1], axis=0)
        return (sums.T / self.sizes).T

    def within(self, values: Floats, *, time_effects: bool = False) -> Floats:
        """Residuals of an (n,) or (n, k) array from the unit effects, and the period effects."""
        values = values - self.unit_means(values)[self.unit]
        if not time_effects:
            return values
        for _ in range(2):  # The second pass removes the first one's rounding.
            values = values - self.within(self._period_effects(values)[self.period])
        return values

    def noting(self, *notes: str) -> Self:
        merged = tuple(dict.fromkeys([*self.notes, *notes]))
        return replace(self, selection=replace(self.selection, notes=merged))

    def using_periods(self) -> Self:
        """With a caution on how dates were read, for time effects, period averages or a trend."""
        return self.noting(*self.selection.period_notes)

    def keep(self, mask: Flags, reason: str) -> Self:
        """The rows where `mask` holds, with the others counted under `reason`."""
        if mask.all():
            return self
        selection = self.selection.keep(mask, reason)
        matrix = self._matrix.on(mask)
        # A category seen only in the other rows must leave no empty dummy behind.
        if matrix.coded and (rebuilt := selection.matrix(self.terms)).coded != matrix.coded:
            gone = sorted({*matrix.coded.values()} - {*rebuilt.coded.values()})
            notes = [
                f"{term!r} has one category in the rows used, so it has no dummy." for term in gone
            ]
            matrix, selection = rebuilt, replace(selection, notes=(*selection.notes, *notes))
        return replace(self, y=self.y[mask], **panel_fields(selection, matrix))

    def identified(self, *, time_effects: bool = False) -> Self:
        """Without the regressors that the effects and the others explain, each with a caution.

        Call it on the final rows.
        """
        removed = f"{self.entity} and {self.time}" if time_effects else self.entity
        absorbed = self.within(self.x, time_effects=time_effects)
        kept, notes = full_rank(self._matrix, absorbed, after=f"once {removed} effects are removed")
        if self.names and not len(kept):
            problem = notes[0].removesuffix(", so it was dropped.")
            raise InputError(f"No regressor is left: {problem}. Add one that the effects leave.")
        matrix = self._matrix.take(kept) if notes else self._matrix
        panel = replace(self, x=matrix.values, names=matrix.names, _matrix=matrix)
        if not time_effects:
            return panel.noting(*notes)
        if extra := len(self.periods) - 1 - len(self._free_periods):
            notes += (
                f"{extra} of the {self.time} effects were redundant, and were dropped: no "
                f"{self.entity} links their periods to the first.",
            )
        return panel.using_periods().noting(*notes)

    def time_dummies(self, *, unit_effects: bool = True) -> Matrix:
        """A dummy per period but the first; with `unit_effects`, none that those make redundant."""
        later = self._free_periods if unit_effects else np.arange(1, len(self.periods))
        names = tuple(f"{self.time}={label}" for label in self.periods[later])
        values = (self.period[:, None] == later).astype(float)
        return Matrix(values, names, dict.fromkeys(names, self.time), frozenset(names))

    def periods_of(self, data: Any) -> Integers:
        """For each row of another frame, its code into `periods`, or −1."""
        source = self.selection.source
        new = Source(data, self.entity if self.entity in as_frame(data) else None, self.time)
        column = source.keys[-1]
        times = pd.concat([source.input(column), new.input(column)], ignore_index=True)
        units = np.concatenate([source.units[0], new.units[0] + len(source.units[1])])
        calendar = read_calendar(times.to_frame(), self.time, units)
        codes = np.full(len(calendar.labels) + 1, -1)
        codes[calendar.period[self.selection.at]] = self.period
        return codes[calendar.period[len(source.data) :]]

    @cached_property
    def _links(self) -> Any:
        """D'MD for the period dummies D and unit demeaning M."""
        present = sparse.csr_array((self.sizes[self.unit] ** -0.5, (self.unit, self.period)))
        return sparse.diags_array(np.bincount(self.period).astype(float)) - present.T @ present

    @cached_property
    def _free_periods(self) -> Integers:
        """All but the first of each set of periods that units link."""
        sets = connected_components(self._links, directed=False)[1]
        return np.delete(np.arange(len(sets)), np.unique(sets, return_index=True)[1])

    def _period_effects(self, values: Floats) -> Floats:
        free, count = self._free_periods, len(self.period)
        dummies = sparse.csr_array((np.ones(count), (self.period, np.arange(count))))
        effects = np.zeros((len(self.periods), *values.shape[1:]))
        links = self._links.toarray()[np.ix_(free, free)]
        effects[free] = np.linalg.solve(links, (dummies @ values)[free])
        return effects


def panel_fields(selection: Selection, matrix: Matrix) -> dict[str, Any]:
    (units, labels), calendar = selection.source.units, selection.source.calendar
    unit, has_unit = _renumbered(units, selection.at, len(labels))
    period, has_period = _renumbered(calendar.period, selection.at, len(calendar.labels))
    positions = calendar.positions[has_period]
    return {
        **{"selection": selection, "x": matrix.values, "names": matrix.names, "_matrix": matrix},
        **{"unit": unit, "units": labels[has_unit], "period": period},
        **{"periods": calendar.labels[has_period], "positions": positions - positions[0]},
    }


def _renumbered(codes: Integers, at: Integers, count: int) -> tuple[Integers, Flags]:
    # Narrow codes fit in the processor's cache, where scattered rows are quick to fetch.
    codes = codes.astype(np.min_scalar_type(-count - 1)).take(at).astype(np.int64)
    occurs = np.bincount(codes, minlength=count) > 0
    return codes if occurs.all() else (np.cumsum(occurs) - 1)[codes], occurs
