"""Some rows of a frame, and the outcomes, matrices and groups that they give."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from firmfin.data.column_types import (
    as_categories,
    mostly_numbers,
    require_numbers,
    spelled_numbers,
)
from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Flags, Floats, Integers
from firmfin.estimators.common.counts import Losses, dropped_table
from firmfin.estimators.common.expressions import Variable, parse_variable
from firmfin.estimators.common.formula_syntax import split_outside_brackets
from firmfin.estimators.common.matrices import Matrix, multiply_out
from firmfin.estimators.common.source import Source
from firmfin.estimators.common.terms import Terms, parse_terms

# A larger change is a jump, as of I(x > 0.5) at 0.5, and not rounding.
_LARGEST_NOISE = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class Selection:
    """The rows `at` of `source`. Everything that it returns is for those rows, in that order.

    `notes` are cautions for the estimator to warn of and to put in its result.
    """

    source: Source
    at: Integers
    inputs: tuple[str, ...] = ()
    losses: Losses = ()
    notes: tuple[str, ...] = ()
    _values: dict[Variable, Any] = field(default_factory=dict)
    _regressors: dict[Variable, tuple[Any, str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.at)

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached values, which may hold formulaic's closures."""
        return vars(self) | {"_values": {}, "_regressors": {}}

    @property
    def dropped(self) -> pd.DataFrame:
        return dropped_table(self.losses)

    @cached_property
    def index(self) -> pd.Index:
        return self.source.data.index[self.at]

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The columns and lags used, under the caller's index."""
        cells = {name: self.source.input(name).array.take(self.at) for name in self.inputs}
        return pd.DataFrame(cells, self.index, copy=False)

    @cached_property
    def n_units(self) -> int:
        """With no entity, each row is a unit."""
        if self.source.entity is None:
            return len(self)
        codes, labels = self.source.units
        occurs = np.zeros(len(labels) + 1, bool)
        occurs[codes if len(self) == len(codes) else codes[self.at]] = True
        return int(occurs[:-1].sum())

    @property
    def period_notes(self) -> tuple[str, ...]:
        """More cautions, for a model with time effects, period averages or a trend."""
        note = self.source.calendar.note if self.source.time is not None else ""
        return (note,) if note and note not in self.notes else ()

    def taking(self, at: Integers) -> Self:
        return replace(self, at=at, _values={}, _regressors={})

    def keep(self, mask: Flags, reason: str) -> Self:
        """The rows where `mask` holds, with the others counted under `reason`."""
        if mask.all():
            return self
        if not mask.any():
            raise InputError(f"No rows are left: all were dropped for this reason: {reason}.")
        kept = self.taking(self.at[mask])
        loss = (reason, len(self) - len(kept), self.n_units - kept.n_units)
        return replace(kept, losses=(*self.losses, loss))

    def column(self, name: str) -> Floats:
        """A column, or an expression such as ``lag(q)``, as finite numbers."""
        return self._finite(self.source.variable(name))

    def outcome(self, expression: str) -> tuple[Floats, str]:
        """The left side of a formula, which is arithmetic, and its label."""
        variable = self.source.declare(outcome_variable(expression))
        value = self.value(variable)
        is_coded = variable.code is not None and getattr(value, "dtype", None) == "category"
        if type(value) is pd.Series and not is_coded:
            return self._finite(variable), variable.label
        matrix = self.matrix(expression)
        if len(matrix.names) != 1:
            raise InputError(f"The outcome {expression!r} must be one numeric column.")
        return matrix.values[:, 0].copy(), matrix.names[0]

    def matrix(self, terms: str, *, intercept: bool = False) -> Matrix:
        """Finite columns in the order written, with dummies for the categories that occur.

        With `intercept`, the column ``Intercept`` comes first unless the terms say ``- 1``.
        """
        parsed = parse_terms(terms)
        matrix = self._multiplied(parsed)
        if not np.isfinite(matrix.values).all():
            for name, values in zip(matrix.names, matrix.values.T, strict=True):
                self._require_finite(name, values)
        matrix = replace(matrix, noise=lambda: self._noise(parsed, matrix))
        if intercept and parsed.intercept:
            return Matrix.stack(Matrix.constant(len(self)), matrix)
        return matrix

    def groups(self, name: str) -> tuple[Integers, int]:
        """Codes 0, 1, … in the labels' order, and their number, for ``firm`` or ``sic2^year``."""
        codes, count = np.zeros(len(self), np.int64), 1
        for variable in group_variables(self.source, name):
            if variable is None:
                own = self.source.calendar.period[self.at]
            elif type(value := self.value(variable)) is pd.Series:
                own = as_categories(value).codes.astype(np.int64)
            else:
                raise InputError(f"{variable.label!r} must be one column, to define groups.")
            codes, labels = pd.factorize(codes * (own.max() + 1) + own, sort=True)
            count = len(labels)
        return codes, count

    def value(self, variable: Variable) -> Any:
        if variable not in self._values:
            self._values[variable] = self.source.evaluate(self.source.declare(variable), self.at)
        return self._values[variable]

    def regressor(self, variable: Variable) -> tuple[Any, str]:
        """Floats or categories, and a caution if text had to be taken for one of them."""
        if variable not in self._regressors:
            self._regressors[variable] = self._typed(variable)
        return self._regressors[variable]

    def _typed(self, variable: Variable) -> tuple[Any, str]:
        value = self.value(variable)
        if type(value) is not pd.Series:
            return value, ""
        if value.dtype.kind in "biufm":
            return spelled_numbers(value), ""
        name = variable.label
        written = name if variable.columns != [name] or name.isidentifier() else f"`{name}`"
        if isinstance(value.dtype, pd.PeriodDtype):
            return self.source.numbers(value, self.at), (
                f"{name!r} holds periods, and got a linear trend. Write C({written}) for dummies."
            )
        if value.dtype.kind == "M":
            if variable.code is None:
                value = self.source.categories(variable.inputs[0], self.at)
            return pd.Series(as_categories(value)), (
                f"{name!r} holds dates, and got a dummy for each. Write C({written}) to keep that, "
                f"or year({written}) for a trend."
            )
        if isinstance(value.dtype, pd.CategoricalDtype) or not mostly_numbers(value):
            return pd.Series(as_categories(value)), ""
        if pd.Series(value.unique()).astype("str").str.fullmatch(r"0\d+").any():
            return pd.Series(as_categories(value)), (
                f"{name!r} is text with leading zeros, so it was taken for codes and got dummies. "
                f"Write C({written}) to keep that, or I({written}) for one slope."
            )
        advice = f" If they are codes, write C({written})."
        return self.source.numbers(value.rename(name), self.at, advice), (
            f"{name!r} is text that spells numbers, and got one slope. Write I({written}) to "
            f"keep that, or C({written}) for a dummy per code."
        )

    def _multiplied(self, terms: Terms) -> Matrix:
        values = {slot: self.regressor(variable)[0] for slot, variable in terms.variables.items()}
        return multiply_out(terms, values, len(self))

    def _finite(self, variable: Variable) -> Floats:
        value = self.value(variable)
        if type(value) is not pd.Series:
            raise InputError(f"{variable.label!r} must be one numeric column.")
        values = np.array(self.source.numbers(value.rename(variable.label), self.at))
        self._require_finite(variable.label, values)
        return values

    def _require_finite(self, name: str, values: Floats) -> None:
        if not np.isfinite(values).all():
            require_numbers(pd.Series(values, self.index, name=name), ~np.isfinite(values))

    def _noise(self, terms: Terms, matrix: Matrix) -> Floats:
        source = Source(self.source.data, self.source.entity, self.source.time, shaken=True)
        shaken = Selection(source=source, at=self.at)
        values = {}
        for slot, variable in terms.variables.items():
            values[slot] = exact = self.regressor(variable)[0]
            if type(exact) is np.ndarray and exact.ndim == 1:
                moved = shaken.regressor(variable)[0]
                is_small = np.abs(moved - exact) <= _LARGEST_NOISE * np.abs(exact).max()
                values[slot] = np.where(is_small, moved, exact)
        return multiply_out(terms, values, len(self)).values - matrix.values


def outcome_variable(expression: str) -> Variable:
    factors = split_outside_brackets(expression, ":")
    variable = parse_variable("*".join(factors))
    return variable if len(factors) == 1 else replace(variable, label=":".join(factors))


def group_variables(source: Source, name: str) -> list[Variable | None]:
    """The variables whose combinations are the groups. None stands for the source's periods."""
    parts = [name] if name in source.data.columns else split_outside_brackets(name, "^", ":", "#")
    if len(parts) > 1 or name not in source.data.columns:
        for part in parts:
            if (
                not part
                or part.endswith("]")
                or len(split_outside_brackets(part, "*", "/", "-")) > 1
            ):
                raise InputError(
                    f"Cannot read the groups {name!r}. Write a column, or a^b for the combinations "
                    "of two. A slope for each group is a regressor, C(a):x."
                )
    return [None if part == source.time else source.variable(part) for part in parts]
