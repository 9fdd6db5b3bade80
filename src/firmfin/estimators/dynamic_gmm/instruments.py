"""The instruments of difference and system GMM, all restated for the equation in levels.

A differenced moment z_t (u_t − u_{t−1}) gives u_t the instrument z_t, and u_{t−1} the instrument
−z_t. So one matrix Z serves every moment, and Z′Z is the usual one-step Σ_i Z_i′ H Z_i.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Flags, Floats, Integers

LEVELS, STANDARD, EFFECTS = "levels", "standard instruments", "time effects"
_MOST_INSTRUMENTS = 4000

# An instrument's set, whether its equation is in levels, and what tells it from the set's others.
Key = tuple[str, bool, int, int]


@dataclass(frozen=True, kw_only=True, eq=False)
class Equations:
    """Complete rows in levels, sorted by period and then by unit.

    Attributes
    ----------
    previous
        The row of the same unit one period earlier, or −1.
    differenced, in_levels
        Whether the row gives such an equation.
    """

    unit: Integers
    period: Integers
    previous: Integers
    differenced: Flags
    in_levels: Flags
    n_units: int

    def by_period(self) -> Iterator[tuple[int, slice]]:
        periods, starts = np.unique(self.period, return_index=True)
        for period, start, stop in zip(
            periods, starts, [*starts[1:], len(self.period)], strict=True
        ):
            yield int(period), slice(start, stop)

    def differences(self, values: Floats) -> Floats:
        """First differences of (n,) or (n, k) values, and zero where there is no such equation."""
        return ((values - values[self.previous]).T * self.differenced).T


@dataclass(frozen=True, eq=False)
class History:
    """A variable by unit and period, NaN where unknown, and the lags of it that are instruments."""

    name: str
    values: Floats
    first: int
    last: int | None

    def lags(self, period: int) -> Integers:
        return np.arange(self.first, min(period, period if self.last is None else self.last) + 1)


@dataclass(frozen=True, eq=False)
class Block:
    """The rows of one period, and the only columns of Z that are not zero there."""

    rows: slice
    units: Integers
    columns: Integers
    values: Floats


@dataclass(frozen=True, eq=False)
class Instruments:
    """Z, a period at a time."""

    blocks: Sequence[Block]
    keys: Sequence[Key]
    n_units: int

    def gram(self) -> Floats:
        total = np.zeros((len(self.keys), len(self.keys)))
        for block in self.blocks:
            total[np.ix_(block.columns, block.columns)] += block.values.T @ block.values
        return total

    def cross(self, values: Floats) -> Floats:
        """Z′ values."""
        total = np.zeros((len(self.keys), *values.shape[1:]))
        for block in self.blocks:
            total[block.columns] += block.values.T @ values[block.rows]
        return total

    def times(self, vector: Floats) -> Floats:
        """Z vector."""
        return np.concatenate([block.values @ vector[block.columns] for block in self.blocks])

    def by_unit(self, values: Floats) -> Floats:
        """Z_i′ values_i for each unit i, as (N, L)."""
        moments = np.zeros((self.n_units, len(self.keys)))
        for block in self.blocks:
            moments[np.ix_(block.units, block.columns)] += block.values * values[block.rows, None]
        return moments


def build_instruments(
    equations: Equations,
    histories: Sequence[History],
    standard: Floats,
    *,
    collapse: bool,
    time_effects: bool,
) -> Instruments:
    """Missing values count as zero, and an instrument that is always zero is left out."""
    columns: dict[Key, int] = {}
    changes = equations.differences(standard)
    rows_of = dict(equations.by_period())

    def instruments(period: int, in_levels: bool) -> tuple[list[int], Floats]:
        rows = rows_of[period]
        units, when = equations.unit[rows], 0 if collapse else period
        parts = [(standard if in_levels else changes)[rows]]
        keys: list[Key] = [(STANDARD, in_levels, 0, j) for j in range(standard.shape[1])]
        if in_levels or (time_effects and not equations.in_levels.any()):
            parts.append(np.ones((len(units), 1)))
            keys.append((EFFECTS, in_levels, period if time_effects else 0, 0))
        for history in histories:
            if not in_levels:
                lags = history.lags(period)
                parts.append(history.values[np.ix_(units, period - lags)])
                keys += [(history.name, False, when, lag) for lag in lags.tolist()]
            elif (latest := period - max(history.first - 1, 0)) >= 1:
                parts.append(np.diff(history.values[units, latest - 1 : latest + 1]))
                keys.append((history.name, True, when, 0))
        values = np.hstack(parts)
        values[~(equations.in_levels if in_levels else equations.differenced)[rows]] = 0
        values[np.isnan(values)] = 0
        used = np.flatnonzero(values.any(axis=0))
        positions = [columns.setdefault(keys[j], len(columns)) for j in used]
        if len(columns) > _MOST_INSTRUMENTS:
            raise InputError(
                f"There would be over {_MOST_INSTRUMENTS:,} instruments. Use collapse=True, or "
                "give gmm a last lag, as in [2, 4]."
            )
        return positions, values[:, used]

    differenced = {period: instruments(period, False) for period in rows_of}
    blocks = []
    for period, rows in rows_of.items():
        pieces = [differenced.pop(period)]
        if equations.in_levels.any():
            pieces.append(instruments(period, True))
        if period + 1 in rows_of:
            later, (positions, values) = rows_of[period + 1], differenced[period + 1]
            has = equations.differenced[later]
            moved = np.zeros((rows.stop - rows.start, len(positions)))
            moved[equations.previous[later][has] - rows.start] = -values[has]
            pieces.append((positions, moved))
        used = np.unique([position for piece in pieces for position in piece[0]]).astype(np.int64)
        merged = np.zeros((len(used), rows.stop - rows.start))
        for positions, values in pieces:
            merged[np.searchsorted(used, positions)] += values.T
        blocks.append(Block(rows, equations.unit[rows], used, merged.T))
    return Instruments(blocks, list(columns), equations.n_units)
