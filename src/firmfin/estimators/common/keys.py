"""Check that a panel's keys are unique, and sort by them."""

import numpy as np

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Integers
from firmfin.estimators.common.source import Source

# Up to this many pairs of unit and period for each row, a table of all pairs beats sorting.
_DENSE = 8


def unique_places(source: Source, at: Integers | slice) -> Integers:
    """For every row, a number that rises by unit and period. Repeats among `at` are refused."""
    (units, labels), calendar = source.units, source.calendar
    places = units * len(calendar.labels)
    places += calendar.period
    places[(units < 0) | (calendar.period < 0)] = -1
    known = places[at]
    known = known[known >= 0]
    if len(labels) * len(calendar.labels) <= _DENSE * len(known):
        taken = np.zeros(len(labels) * len(calendar.labels), bool)
        taken[known] = True
        if np.count_nonzero(taken) == len(known):
            return places
    known.sort()
    repeats = np.unique(known[1:][known[1:] == known[:-1]])
    if not len(repeats):
        return places
    named = source.entity is not None
    examples = "; ".join(
        f"{source.entity}={labels[unit]}, " * named + f"{source.time}={calendar.labels[period]}"
        for unit, period in zip(*np.divmod(repeats[:3], len(calendar.labels)), strict=True)
    )
    what = f"pairs of {source.entity!r} and" if named else "values of"
    raise InputError(
        f"Duplicate keys: {len(repeats)} {what} {source.time!r} have several rows, such as "
        f"{examples}. {'Keep one row per pair' if named else 'Name the units in entity'}."
    )


def in_order(at: Integers, places: Integers) -> Integers:
    """The rows `at`, which all have both keys, by their `unique_places`."""
    places = places[at]
    size = int(places.max()) + 1
    if size > _DENSE * len(at):
        return at[np.argsort(places)]
    rows = np.full(size, -1)
    rows[places] = at
    return rows[rows >= 0]
