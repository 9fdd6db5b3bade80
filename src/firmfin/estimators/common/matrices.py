"""Labelled columns of a design, and how a formula's terms become them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.common.terms import SLOT, Terms


@dataclass(frozen=True, eq=False)
class Matrix:
    """Columns (n, k) and their labels.

    Attributes
    ----------
    coded
        For each column that codes a category, the term that it comes from.
    dummies
        The columns that hold no number of the user's: the constant, and pure dummies.
    uses
        For each column of a formula, the columns of the data behind it.
    noise
        Gives, on demand, an (n, k) draw of the error that rounding in storage left in `values`.
    """

    values: Floats
    names: tuple[str, ...]
    coded: Mapping[str, str] = field(default_factory=dict)
    dummies: frozenset[str] = frozenset()
    uses: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    noise: Callable[[], Floats] | None = None

    @classmethod
    def constant(cls, rows: int, name: str = "Intercept") -> Self:
        return cls(np.ones((rows, 1)), (name,), dummies=frozenset([name]))

    @classmethod
    def stack(cls, *parts: "Matrix") -> Self:
        return cls(
            np.hstack([part.values for part in parts]),
            tuple(name for part in parts for name in part.names),
            {name: term for part in parts for name, term in part.coded.items()},
            frozenset().union(*(part.dummies for part in parts)),
            {name: columns for part in parts for name, columns in part.uses.items()},
            lambda: np.hstack([part.rounding() for part in parts]),
        )

    def rounding(self) -> Floats:
        return self.noise() if self.noise else np.zeros(self.values.shape)

    def take(self, columns: Sequence[int] | Integers) -> Self:
        names = tuple(self.names[column] for column in columns)
        values = self.values[:, columns]
        return replace(self, values=values, names=names, noise=lambda: self.rounding()[:, columns])

    def on(self, rows: Any) -> Self:
        """The same columns on some of the rows."""
        return replace(self, values=self.values[rows], noise=lambda: self.rounding()[rows])


def multiply_out(terms: Terms, values: Mapping[str, Any], rows: int) -> Matrix:
    """The terms' columns, without the constant, from each slot's floats or categories."""
    if all(type(value) is np.ndarray and value.ndim == 1 for value in values.values()):
        matrix = np.ones((len(terms.products), rows))
        with np.errstate(all="ignore"):
            for column, product in zip(matrix, terms.products, strict=True):
                for slot in product:
                    column *= values[slot] if slot in values else float(slot)
        labels = tuple(map(terms.label, terms.products))
        uses = dict(zip(labels, map(terms.columns, terms.products), strict=True))
        return Matrix(np.ascontiguousarray(matrix.T), labels, uses=uses)

    frame = pd.DataFrame(index=pd.RangeIndex(rows))
    try:
        with np.errstate(all="ignore"):
            coded = terms.formula.get_model_matrix(
                frame, context=dict(values), na_action="ignore", output="numpy"
            )
    except (FormulaicError, ValueError, TypeError) as error:
        problem = SLOT.sub(lambda slot: terms.variables[slot[0]].label, str(error))
        raise InputError(f"Cannot evaluate {terms.text!r}: {problem}") from None
    spec = coded.model_spec
    categorical = {
        slot for slot, (kind, _) in spec.encoder_state.items() if kind.value == "categorical"
    }
    kept, names, origins, dummies, uses = [], [], {}, set(), {}
    for term, columns in spec.term_indices.items():
        product = tuple(factor.expr for factor in term.factors if factor.expr in values)
        for column in columns if product else ():
            name = SLOT.sub(lambda slot: terms.variables[slot[0]].label, spec.column_names[column])
            kept.append(column)
            names.append(name)
            uses[name] = terms.columns(product)
            if categorical & set(product):
                origins[name] = terms.label(product)
            if categorical >= set(product):
                dummies.add(name)
    return Matrix(
        np.asarray(coded, float)[:, kept], tuple(names), origins, frozenset(dummies), uses
    )
