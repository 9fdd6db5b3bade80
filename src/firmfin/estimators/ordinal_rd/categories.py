"""From a running variable to ordered codes, and from a threshold to the two arms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.ratings import LABELS, rating_notch
from firmfin.errors import InputError, require_choice, unknown_name
from firmfin.estimators.common.arrays import Flags, Integers
from firmfin.estimators.ordinal_rd.nuisance import Assignment

MAX_CATEGORIES = 200


@dataclass(frozen=True)
class Scale:
    """The possible values of the column `name`, lowest first. A code is a position in `values`."""

    name: str
    values: tuple[Any, ...]
    is_rating: bool = False

    def labels(self, codes: Integers) -> list[str]:
        return [_label(self.values[code]) for code in codes]

    def doubts(self, codes: Integers) -> tuple[str, ...]:
        """A caution if what was taken for credit ratings could be grades in either order."""
        present = self.labels(np.unique(codes))
        if not self.is_rating or any(len(label) > 1 for label in present):
            return ()
        return (
            f"{self.name!r} was read as credit ratings, in the order {' < '.join(present)}. "
            "List its categories from lowest to highest in order=[...] to confirm or change that.",
        )

    def assignment(self, threshold: Any, treated: str, codes: Integers) -> Assignment:
        """The rule that treats `threshold` and all `treated` ("above" or "below") it."""
        require_choice("treated side", treated, ("above", "below"))
        present = self.labels(np.unique(codes))
        position = self._position(threshold)
        if position is None:
            raise InputError(
                f"The threshold {threshold!r} is not a category of {self.name!r}. "
                f"Choose from: {', '.join(present)}."
            )
        rule = Assignment(position + (treated == "below"), treated == "above")
        arm = is_treated(codes, rule)
        if arm.all() or not arm.any():
            raise InputError(
                f"{'Every' if arm.all() else 'No'} row is at or {treated} {threshold!r}, so the "
                f"{'control' if arm.all() else 'treated'} arm is empty. {self.name!r} runs from "
                f"{present[0]} up to {present[-1]}: change the threshold, or the sample."
            )
        return rule

    def _position(self, threshold: Any) -> int | None:
        if self.is_rating:
            if _holds_numbers(pd.Series([str(threshold)])):
                return None  # Notches run the other way, so "above" would be ambiguous.
            try:
                notch = rating_notch(pd.Series([str(threshold)])).iloc[0]
            except InputError:
                return None
            return None if pd.isna(notch) else len(self.values) - int(notch)
        labels = self.labels(np.arange(len(self.values)))
        return labels.index(_label(threshold)) if _label(threshold) in labels else None


def is_treated(codes: Integers, rule: Assignment) -> Flags:
    """A row with no category is not treated."""
    return (codes >= 0) & ((codes >= rule.split) == rule.above)


def encode(column: pd.Series, order: Sequence[Any] | None) -> tuple[Scale, Integers]:
    """The scale, and each row's code; −1 where the value is missing or means "unrated".

    The order comes from `order`, else from an ordered categorical, else from the size of
    numbers. Other text is read as credit ratings, with AAA highest.
    """
    name = str(column.name)
    if order is not None:
        scale, codes = _by_list(column, order)
    elif isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        scale, codes = Scale(name, tuple(column.cat.categories)), column.cat.codes.to_numpy()
    elif _holds_numbers(column):
        codes, values = pd.factorize(pd.to_numeric(column.astype(object)), sort=True)
        scale = Scale(name, tuple(values))
    else:
        scale, codes = _by_rating(column)
    if len(scale.values) > MAX_CATEGORIES:
        raise InputError(
            f"{name!r} has {len(scale.values)} distinct values, and an ordinal variable may have "
            f"{MAX_CATEGORIES}. Group them, or use a design for a continuous running variable."
        )
    return scale, codes.astype(np.int64)


def _holds_numbers(column: pd.Series) -> bool:
    """Digits stored as text count too: read as notches, their order would be reversed."""
    distinct = pd.Series(column.dropna().unique().tolist())
    return bool(pd.to_numeric(distinct, errors="coerce").notna().all())


def _by_list(column: pd.Series, order: Sequence[Any]) -> tuple[Scale, Integers]:
    labels = [_label(value) for value in order] if pd.api.types.is_list_like(order) else []
    if len(labels) < 2 or len(set(labels)) < len(labels) or isinstance(order, set | frozenset):
        raise InputError(f"order must list each category once, lowest first, not {order!r}.")
    codes, values = pd.factorize(column)
    for value in values:
        if _label(value) not in labels:
            problem = unknown_name("category", _label(value), labels)
            raise InputError(f"{column.name!r}: {problem} Correct the value, or add it to order.")
    positions = np.array([*(labels.index(_label(value)) for value in values), -1])
    return Scale(str(column.name), tuple(labels)), positions[codes]


def _by_rating(column: pd.Series) -> tuple[Scale, Integers]:
    try:
        notches = rating_notch(column).to_numpy(float, na_value=np.nan)
    except InputError as error:
        raise InputError(
            f"{error} If {column.name!r} is not a credit rating, list its categories from lowest "
            "to highest in order=[...]."
        ) from None
    codes = np.nan_to_num(len(LABELS) - notches, nan=-1).astype(np.int64)
    return Scale(str(column.name), LABELS[::-1], is_rating=True), codes


def _label(value: Any) -> str:
    """3, 3.0 and "3" name one category, since files and configs disagree on types."""
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if whole else value)
