"""The columns that steps two and three need when they are used alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Flags, Floats
from firmfin.estimators.common.selection import Selection, select_rows


def scored_rows(
    data: Any, *, treatment: str, propensity: str, extra: Sequence[str] = (), **needed: Any
) -> tuple[Selection, Flags, Floats]:
    """The rows with all that is `needed`, as in `select_rows`, and their arms and propensities."""
    rows = select_rows(data, extra=[treatment, propensity, *extra], **needed)
    arms, scores = rows.column(treatment), rows.column(propensity)
    for name, values, bad, allowed in (
        (treatment, arms, (arms != 0) & (arms != 1), "0 or 1"),
        (propensity, scores, (scores < 0) | (scores > 1), "a probability between 0 and 1"),
    ):
        if bad.any():
            first = np.flatnonzero(bad)[0]
            raise InputError(
                f"{name!r} must be {allowed}, but row {rows.index[first]} has {values[first]:g}. "
                "Recode the column."
            )
    return rows, arms == 1, scores
