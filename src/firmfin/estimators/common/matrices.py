"""Labelled columns of a design, and how a formula's terms become them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.common.terms import SLOT, Terms

_Spans = list[tuple[tuple[str, ...], slice]]
# Rows multiplied at a time, so that they stay in the processor's cache.
_BLOCK = 8192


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

    def __getstate__(self) -> dict[str, Any]:
        """A pickled result has had its rank judged, and a closure cannot be pickled."""
        return vars(self) | {"noise": None}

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
    """The terms' columns, without the constant, from each slot's floats or categories.

    formulaic codes one row for each combination of categories, with every number set to 1. Those
    rows are then spread out and multiplied, which is several times faster than coding all.
    """
    numbers = {slot: v for slot, v in values.items() if type(v) is np.ndarray and v.ndim == 1}
    factors = {slot: v for slot, v in values.items() if type(v) is pd.Series}
    if len(numbers) + len(factors) < len(values):
        return _coded(terms, values, rows)[0]
    if factors:
        combination, examples = _combinations(factors.values(), rows)
        ones = dict.fromkeys(numbers, np.ones(len(examples)))
        some = {slot: pd.Series(factor.array.take(examples)) for slot, factor in factors.items()}
        pattern, spans = _coded(terms, ones | some, len(examples))
    else:
        combination, (pattern, spans) = np.zeros(rows, np.int8), _plain(terms)
    matrix = np.empty((rows, len(pattern.names)))
    with np.errstate(all="ignore"):
        for start in range(0, rows, _BLOCK):
            block = slice(start, start + _BLOCK)
            pattern.values.take(combination[block], axis=0, out=matrix[block], mode="clip")
            for product, span in spans:
                for slot in product:
                    if slot in numbers:
                        matrix[block, span] *= numbers[slot][block, None]
    return replace(pattern, values=matrix)


def _combinations(factors: Iterable[pd.Series], rows: int) -> tuple[Integers, Integers]:
    """Each row's combination of categories, and a row that has each."""
    first, *others = factors
    codes = first.array.codes
    for factor in others:
        pairs = codes.astype(np.int64) * len(factor.cat.categories) + factor.array.codes
        codes = pd.factorize(pairs)[0]
    examples = np.zeros(int(codes.max()) + 1, np.int64)
    examples[codes] = np.arange(rows)
    return codes, examples


def _plain(terms: Terms) -> tuple[Matrix, _Spans]:
    """As `_coded`, for one row of ones."""
    labels = tuple(map(terms.label, terms.products))
    uses = dict(zip(labels, map(terms.columns, terms.products), strict=True))
    scales = [
        math.prod(float(part) for part in product if part not in terms.variables)
        for product in terms.products
    ]
    spans = [(product, slice(k, k + 1)) for k, product in enumerate(terms.products)]
    return Matrix(np.array([scales], float), labels, uses=uses), spans


def _coded(terms: Terms, values: Mapping[str, Any], rows: int) -> tuple[Matrix, _Spans]:
    """formulaic's matrix, and each term's slots and columns."""

    def spelled(text: str) -> str:
        return SLOT.sub(lambda slot: terms.variables[slot[0]].label, text)

    frame = pd.DataFrame(index=pd.RangeIndex(rows))
    try:
        with np.errstate(all="ignore"):
            coded = terms.formula.get_model_matrix(
                frame, context=dict(values), na_action="ignore", output="numpy"
            )
    except (FormulaicError, ValueError, TypeError) as error:
        raise InputError(f"Cannot evaluate {terms.text!r}: {spelled(str(error))}") from None
    spec = coded.model_spec
    factors = {
        slot for slot, state in spec.encoder_state.items() if state[0].value == "categorical"
    }
    kept: list[int] = []
    names, origins, dummies, uses, spans = [], {}, set(), {}, []
    for term, columns in spec.term_indices.items():
        if not (product := tuple(factor.expr for factor in term.factors if factor.expr in values)):
            continue
        spans.append((product, slice(len(kept), len(kept) + len(columns))))
        kept += columns
        for name in (spelled(spec.column_names[column]) for column in columns):
            names.append(name)
            uses[name] = terms.columns(product)
            if factors & set(product):
                origins[name] = terms.label(product)
            if factors >= set(product):
                dummies.add(name)
    matrix = np.ascontiguousarray(np.asarray(coded, float)[:, kept])
    return Matrix(matrix, tuple(names), origins, frozenset(dummies), uses), spans
