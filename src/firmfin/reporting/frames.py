"""Exhibits from what a script returns: a DataFrame, or a picture."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from firmfin.errors import InputError
from firmfin.reporting.exhibits import Block, Cell, Figure, Heading, Number, Table
from firmfin.reporting.labels import Labels
from firmfin.reporting.precision import count, decimals_needed, probability, sized
from firmfin.reporting.regression.columns import spanned

P_VALUE_NAMES = ("p", "p_value", "p-value", "pvalue", "p value", "p.value")


def frame_table(
    frame: pd.DataFrame | pd.Series,
    *,
    id: str,
    caption: Any,
    notes: Sequence[Any] = (),
    labels: Mapping[str, Any] | None = None,
) -> Table:
    """A meaningful index leads the rows, and the upper levels of the columns span the lower."""
    frame = frame.to_frame(frame.name or "") if isinstance(frame, pd.Series) else frame
    if frame.columns.empty:
        raise InputError(f"The table {id!r} has no columns. Return a DataFrame that has some.")
    named = Labels(labels)
    index = frame.index
    # Unnamed integers are row numbers, unless they look like years.
    is_bare = index.names == [None] and pd.api.types.is_integer_dtype(index)
    levels = 0 if is_bare and not (len(index) and 1800 < index.min() < 2200) else index.nlevels
    stub = [[_text(key, named) for key in index.get_level_values(n)] for n in range(levels)]
    body = [_cells(frame.iloc[:, n], named) for n in range(frame.shape[1])]
    header: list[list[Heading | str]] = []
    above: list[str] | None = None
    for level in range(frame.columns.nlevels):
        texts = [_text(name, named) for name in frame.columns.get_level_values(level)]
        if level < frame.columns.nlevels - 1:
            header.append([*[""] * levels, *spanned(texts, above)])
            above = [f"{a}/{b}" for a, b in zip(above or texts, texts, strict=True)]
        else:
            header.append([*(_text(name, named) for name in index.names[:levels]), *texts])
    return Table(
        id=id,
        label="",
        caption=named.text(caption),
        header=header,
        blocks=[Block([list(row) for row in zip(*stub, *body, strict=True)])],
        notes=[named.text(note) for note in notes],
        latex=named.latex,
    )


def picture(
    drawing: Any,
    *,
    id: str,
    caption: Any,
    notes: Sequence[Any] = (),
    labels: Mapping[str, Any] | None = None,
) -> Figure:
    """`drawing` is a matplotlib figure, or the bytes of ready files under `png`, `pdf` or both."""
    named = Labels(labels)
    return Figure(
        id=id,
        label="",
        caption=named.text(caption),
        notes=[named.text(note) for note in notes],
        latex=named.latex,
        drawing=drawing,
    )


def _text(value: Any, labels: Labels) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.date().isoformat()
    if isinstance(value, bool | np.bool_):
        return "Yes" if value else "No"
    return labels(f"{value:.12g}" if isinstance(value, float) else str(value))


def _cells(column: pd.Series, labels: Labels) -> list[Cell]:
    values = column.tolist()
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        values = column.astype(float).tolist()
    cells: list[Cell] = [_text(value, labels) for value in values]
    numbers = {
        row: float(value)
        for row, value in enumerate(values)
        if isinstance(value, Real) and not isinstance(value, bool) and not np.isinf(float(value))
    }
    known = [value for value in numbers.values() if not np.isnan(value)]
    is_large = max(map(abs, known), default=0) >= 10_000
    are_whole = all(value.is_integer() for value in known)
    typical = float(np.median([abs(value) for value in known if value] or [1]))
    for row, value in numbers.items():
        if str(column.name).lower() in P_VALUE_NAMES:
            cells[row] = probability(value)
        elif are_whole:  # Below five digits they may be years, which take no comma.
            cells[row] = count(value) if is_large else Number(value, 0)
        else:  # A column shares its decimals, except with numbers of another order.
            is_apart = 0 < abs(value) < typical / 30 or abs(value) > typical * 1000
            cells[row] = sized(value, decimals_needed(value if is_apart else typical))
    return cells
