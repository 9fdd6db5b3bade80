"""Rows as integer codes, by which they are sorted and grouped without comparing their values."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Codes = NDArray[np.intp]


def fits_a_table(size: int, rows: int) -> bool:
    """Whether an array with `size` slots is a cheaper index of `rows` codes than a hash table."""
    return size <= 4 * rows + 1000


def whole_span(values: pd.Series) -> tuple[int, int] | None:
    """The least of a column of plain integers and their range, if a table can hold that."""
    if not (isinstance(values.dtype, np.dtype) and values.dtype.kind == "i" and len(values)):
        return None
    low, high = int(values.to_numpy().min()), int(values.to_numpy().max())
    return (low, high - low + 1) if fits_a_table(high - low, len(values)) else None


def sorted_codes(values: pd.Series, *, descending: bool = False) -> tuple[Codes, int]:
    """Codes in the values' order, missing last, and a bound on them. Some may go unused."""
    if span := whole_span(values):
        codes, size = np.subtract(values.to_numpy(), span[0], dtype=np.intp), span[1]
    else:
        codes, distinct = pd.factorize(values, sort=True)
        size = len(distinct)
    missing = codes < 0
    if descending:
        codes = size - 1 - codes
    codes[missing] = size
    return codes, size + 1


def combined_codes(columns: Iterable[pd.Series], rows: int) -> tuple[Codes, int]:
    """`sorted_codes` of several columns, the first deciding."""
    codes, size = np.zeros(rows, np.intp), 1
    for column in columns:
        inner, count = sorted_codes(column)
        if size * count >= 2**62:
            codes, size = sorted_codes(pd.Series(codes))
        codes *= count
        codes += inner
        size *= count
    return codes, size


def group_codes(columns: Iterable[pd.Series], rows: int) -> tuple[Codes, int]:
    """Groups numbered from 0 in sorted order, and their count. Missing is a value like others."""
    codes, size = combined_codes(columns, rows)
    if not fits_a_table(size, rows):
        distinct, codes = np.unique(codes, return_inverse=True)
        return codes, len(distinct)
    used = np.zeros(size, bool)
    used[codes] = True
    return (codes if used.all() else (np.cumsum(used) - 1)[codes]), int(used.sum())


def first_rows(groups: Codes, count: int) -> Codes:
    """The position of each group's first row."""
    first = np.full(count, len(groups))
    np.minimum.at(first, groups, np.arange(len(groups)))
    return first


def group_order(groups: Codes, count: int) -> Codes:
    """The stable order of `groups`. NumPy sorts 16-bit numbers in linear time."""
    return np.argsort(groups.astype(np.uint16) if count < 2**16 else groups, kind="stable")


def take_rows(data: pd.DataFrame, rows: Codes) -> pd.DataFrame:
    """The rows at those positions, with a new index. Position -1 gives a row of missing values."""
    if len(rows) and rows.min() < 0:
        return pd.DataFrame({name: take(values, rows) for name, values in data.items()}, copy=False)
    return data.take(rows).reset_index(drop=True)


def take(values: pd.Series, rows: Codes) -> pd.Series:
    kind = values.dtype.kind if isinstance(values.dtype, np.dtype) else None
    # To hold a missing value, flags would become objects, and long identifiers rounded floats.
    if (kind == "b" or (kind in ("i", "u") and values.abs().max() > 2**53)) and (rows < 0).any():
        values = values.convert_dtypes()
    source = values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array
    taken = pd.api.extensions.take(source, rows, allow_fill=True)
    return pd.Series(taken, name=values.name, dtype=taken.dtype, copy=False)


def sort_rows(data: pd.DataFrame, keys: Iterable[pd.Series]) -> tuple[pd.DataFrame, bool]:
    """Rows in an order that their contents alone decide, and whether `keys` sufficed for that."""
    data, rows = data.reset_index(drop=True), len(data)
    codes, size = combined_codes(keys, rows)
    if (codes[1:] > codes[:-1]).all():
        return data, True
    if fits_a_table(size, rows):
        slots = np.full(size, -1)
        slots[codes] = np.arange(rows)
        if len(filled := slots[slots >= 0]) == rows:
            del codes, slots
            return take_rows(data, filled), True
    order = group_order(codes, size)
    places, runs = _ties(np.arange(rows), codes[order])
    keys_suffice = not len(places)
    # Each further column is read only in the rows that are still tied.
    for _, column in data.items():
        if not len(places):
            break
        inner, count = sorted_codes(column.take(order[places]))
        refined = runs * count + inner
        moved = np.argsort(refined, kind="stable")
        order[places] = order[places[moved]]
        places, runs = _ties(places, refined[moved])
    return (data if (order[1:] > order[:-1]).all() else take_rows(data, order)), keys_suffice


def _ties(places: Codes, codes: Codes) -> tuple[Codes, Codes]:
    """The places whose sorted code is shared, and a number for each run of one code."""
    starts = np.append(True, codes[1:] != codes[:-1])
    tied = ~(starts & np.append(starts[1:], True))
    return places[tied], np.cumsum(starts[tied])
