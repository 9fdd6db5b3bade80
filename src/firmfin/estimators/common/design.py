"""From a formula and a frame to a panel's validated arrays, with every dropped row counted."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data import names as column_names
from firmfin.data.column_types import require_numbers, spelled_numbers
from firmfin.data.frames import as_frame
from firmfin.errors import FirmfinWarning, InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.counts import Losses
from firmfin.estimators.common.counts import dropped_table as dropped_table
from firmfin.estimators.common.formula_syntax import named_columns
from firmfin.estimators.common.formula_syntax import split_formula as split_formula
from firmfin.estimators.common.panel import Panel as Panel
from firmfin.estimators.common.panel import panel_fields
from firmfin.estimators.common.rank import require_full_rank as require_full_rank
from firmfin.estimators.common.selection import Selection, select_rows
from firmfin.estimators.common.source import Source


def prepare_panel(
    formula: str,
    data: Any,
    *,
    entity: str,
    time: str,
    extra: Sequence[str] = (),
    terms: Sequence[str] = (),
    groups: Sequence[str] = (),
) -> Panel:
    """Evaluate ``y ~ x1 + x2`` on the rows that are complete in it and in the keys.

    `extra`, `terms` and `groups` name what else a row must have, as in `select_rows`.
    """
    if entity is None or time is None:
        raise InputError("A panel needs entity and time. Name the columns of units and periods.")
    left, right = split_formula(formula)
    selection = select_rows(
        data,
        entity=entity,
        time=time,
        outcome=left,
        terms=[right, *terms],
        groups=groups,
        extra=extra,
        panel=True,
    )
    y, outcome = selection.outcome(left)
    fields = panel_fields(selection, selection.matrix(right))
    return Panel(entity=entity, time=time, outcome=outcome, terms=right, y=y, **fields)


def warn(notes: Iterable[str], *, stacklevel: int = 2) -> None:
    """Issue each caution. `stacklevel` counts from the caller, as in `warnings.warn`."""
    for note in notes:
        warnings.warn(note, FirmfinWarning, stacklevel=stacklevel + 1)


def formula_columns(formula: str, data: Any) -> list[str]:
    """The columns of `data` that a formula, or one side of it, names."""
    names = sorted(named_columns(formula))
    require_columns(data, names)
    return names


def require_columns(data: Any, names: Iterable[str]) -> None:
    column_names.require_columns(as_frame(data), names)


def complete_rows(
    data: Any, columns: Sequence[str], *, entity: str | None = None
) -> tuple[pd.DataFrame, Losses]:
    """`columns` without incomplete rows, and the loss as entries for `dropped_table`."""
    selection = select_rows(data, entity=entity, extra=columns)
    return selection.rows, selection.losses


def regressor_matrix(terms: str, rows: pd.DataFrame) -> tuple[Floats, tuple[str, ...]]:
    """`Selection.matrix` on all of `rows`, in which a lag is a column under its label."""
    matrix = Selection(source=Source(rows), at=np.arange(len(rows))).matrix(terms)
    return matrix.values, matrix.names


def outcome_vector(expression: str, rows: pd.DataFrame) -> tuple[Floats, str]:
    return Selection(source=Source(rows), at=np.arange(len(rows))).outcome(expression)


def numeric_column(rows: pd.DataFrame, name: str) -> Floats:
    """A column as finite floats, or an error naming the first cell that is not."""
    values = np.array(spelled_numbers(rows[name]))
    require_numbers(rows[name], ~np.isfinite(values))
    return values


def require_within_variation(panel: Panel, values: Floats, names: Sequence[str]) -> None:
    """Refuse a column of `values` (n, k) that is constant within every unit."""
    flat = np.abs(panel.within(values)).max(axis=0) <= 1e-12 * np.abs(values).max(axis=0)
    if flat.any():
        raise InputError(
            f"{names[int(flat.argmax())]!r} does not vary within any {panel.entity}, so the unit "
            "effects absorb it. Leave it out of the model."
        )
