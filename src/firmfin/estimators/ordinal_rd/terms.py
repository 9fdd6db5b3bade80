"""The right side of a formula.

On a few hundred rows, formulaic takes several times longer to build a matrix than the probit takes
to fit it. So sums of products of numeric columns are multiplied out here; all else is left to it.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.design import formula_columns, regressor_matrix, require_columns
from firmfin.estimators.common.terms import parse_terms

_COLUMN = re.compile(r"([^\W\d]\w*)|`([^`]+)`")
_POWER = re.compile(r"I\(([^\W\d]\w*) ?\*\* ?(\d)\)")

Product = list[tuple[str, int]]


class Terms:
    """Terms such as ``x1 + x1:x2 + I(x2**2)``, and the `columns` of `data` that they use."""

    def __init__(self, text: str, data: pd.DataFrame, *, option: str) -> None:
        if not isinstance(text, str) or {"~", "|"} & set(text) or not text.strip():
            raise InputError(f"{option} must be terms such as 'x1 + x2 + x1:x2', not {text!r}.")
        parse_terms(text)
        self.text = text
        self._products = _products(text)
        if self._products is None:
            self.columns = formula_columns(text, data)
        else:
            self.columns = sorted({name for p in self._products.values() for name, _ in p})
            require_columns(data, self.columns)

    def matrix(self, rows: pd.DataFrame) -> tuple[Floats, tuple[str, ...]]:
        """A finite (n, k) matrix without the constant, and its labels."""
        columns = {name: rows[name] for name in self.columns}
        if self._products is not None and all(c.dtype.kind in "biuf" for c in columns.values()):
            numbers = {name: column.to_numpy(float) for name, column in columns.items()}
            values = np.ones((len(self._products), len(rows)))
            with np.errstate(all="ignore"):
                for term, product in zip(values, self._products.values(), strict=True):
                    for name, power in product:
                        term *= numbers[name] ** power
            if np.isfinite(values).all():
                return values.T, tuple(self._products)
        return regressor_matrix(self.text, rows)


def balance_terms(covariates: str | Sequence[str], data: pd.DataFrame, *, option: str) -> Terms:
    """From terms, or from a list of columns."""
    if not isinstance(covariates, str):
        if not pd.api.types.is_list_like(covariates) or not len(covariates):
            raise InputError(f"{option} must list at least one column, not {covariates!r}.")
        require_columns(data, covariates)
        covariates = " + ".join(f"`{name}`" for name in covariates)
    terms = Terms(covariates, data, option=option)
    if not terms.columns:
        raise InputError(f"{option} must name at least one column, not {covariates!r}.")
    return terms


def _products(text: str) -> dict[str, Product] | None:
    """Each term's label, as formulaic writes it, and its (column, power) pairs.

    None unless the text is a plain sum of products in which nothing is repeated.
    """
    products: dict[str, Product] = {}
    seen = set()
    for term in text.split("+"):
        factors: dict[str, tuple[str, int]] = {}
        for part in term.split(":"):
            if plain := _COLUMN.fullmatch(part.strip()):
                name = plain[1] or plain[2]
                factors[name] = (name, 1)
            elif power := _POWER.fullmatch(part.strip()):
                factors[f"I({power[1]} ** {power[2]})"] = (power[1], int(power[2]))
            else:
                return None
        if frozenset(factors) in seen:
            return None
        seen.add(frozenset(factors))
        products[":".join(factors)] = list(factors.values())
    return products
