"""A frame with its keys, on which a formula's variables and their lags are evaluated."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.column_types import (
    as_categories,
    is_dates,
    level_names,
    mostly_numbers,
    require_numbers,
    rounding,
    spelled_numbers,
)
from firmfin.data.expression_syntax import FUNCTION_HINTS
from firmfin.data.expressions import evaluate
from firmfin.data.frames import as_frame, plain_column, sorted_codes
from firmfin.data.names import SELECTED, require_columns
from firmfin.data.periods_calendar import Calendar, read_calendar, time_column
from firmfin.errors import InputError, unknown_name
from firmfin.estimators.common.arrays import Flags, Floats, Integers
from firmfin.estimators.common.expressions import (
    AS_CATEGORIES,
    AS_LABELS,
    AS_NUMBERS,
    AS_STORED,
    Lag,
    Statistic,
    Variable,
    column_variable,
    parse_variable,
)
from firmfin.estimators.common.functions import FUNCTIONS

_CALENDAR_UNIT = re.compile(r"(year|quarter|month|week)\((.+)\)")
_FORMULA_HINTS = {"offset": "y - z left of the ~, in a linear model", "i": "C(x)"}
_STATA_PREFIX = re.compile(r"([licd])(\d*)\.(.+)", re.IGNORECASE)


class Source:
    """All rows of the caller's frame, incomplete ones too. A row is known by its position.

    With `shaken`, every number is moved by about as much as storage may have rounded it.
    """

    def __init__(
        self, data: Any, entity: str | None = None, time: str | None = None, *, shaken: bool = False
    ) -> None:
        self.data = as_frame(data).copy(deep=False)
        if entity is not None and entity == time:
            raise InputError(f"entity and time are both {entity!r}. Name two different columns.")
        for option, name in (("entity", entity), ("time", time)):
            if pd.api.types.is_list_like(name):
                raise InputError(f"{option} must be the name of one column, not {name!r}.")
        self.entity, self.time, self._shaken = entity, time, shaken
        self.keys = [] if entity is None else [entity]
        self.keys += [] if time is None else [time_column(self.data, time)]
        if time not in self.data.columns and (guess := _CALENDAR_UNIT.fullmatch(str(time))):
            raise InputError(f'For periods of a {guess[1]}, write time="{guess[1]}ly({guess[2]})".')
        require_columns(self.data, self.keys)
        self._inputs: dict[str, pd.Series] = {}
        self._lags: dict[str, Lag] = {}
        self._statistics: dict[str, Statistic] = {}
        self._last_rows: Integers | None = None
        self._last_cells: dict[str, pd.Series] = {}

    def __getstate__(self) -> dict[str, Any]:
        """With only the columns that were read: the others may be large, or private."""
        used = self.data.columns.isin([*self.keys, *self._inputs, SELECTED])
        return vars(self) | {"data": self.data.loc[:, used], "_last_rows": None, "_last_cells": {}}

    @cached_property
    def units(self) -> tuple[Integers, pd.Index]:
        """Each row's code, −1 if missing, and the sorted labels. With no entity, one unit."""
        if self.entity is None:
            return np.zeros(len(self.data), np.int64), pd.RangeIndex(1)
        codes, labels = sorted_codes(self.input(self.entity))
        return codes, pd.Index(labels, name=self.entity)

    @cached_property
    def calendar(self) -> Calendar:
        assert self.time is not None
        return read_calendar(self.data, self.time, self.units[0])

    def variable(self, name: str) -> Variable:
        """A column, or else an expression such as ``lag(q)``."""
        is_column = name in self.data.columns or not re.search(r"[(`]", str(name))
        return self.declare(column_variable(name) if is_column else parse_variable(name))

    def declare(self, variable: Variable) -> Variable:
        """Check that `variable` can be evaluated, and learn its lags."""
        for name in variable.inputs:
            if name in variable.statistics:
                self._statistics[name] = variable.statistics[name]
                for part in variable.statistics[name].of.values():
                    self.declare(part)
            elif name not in variable.lags:
                self._require_column(name)
            elif self.time is not None:
                self.declare(variable.lags[name].of)
                self._lags[name] = variable.lags[name]
            elif name not in self.data.columns:
                raise InputError(
                    f"{name} needs to know each row's unit and period. Give entity and time, or "
                    "make the column first, with ff.panel_lag or a `lag` cleaning step."
                )
        return variable

    def input(self, name: str) -> pd.Series:
        """A column, or a declared lag or statistic, on all rows."""
        if name in self._statistics and name not in self._inputs:
            found = self._statistics[name]
            parts = {label: self._on_all_rows(part) for label, part in found.of.items()}
            frame = pd.DataFrame(parts, pd.RangeIndex(len(self.data)))
            self._inputs[name] = evaluate(frame, found.expression).rename(name)
        if name not in self._inputs:
            is_lag = name in self._lags
            values = self._lagged(self._lags[name]) if is_lag else plain_column(self.data[name])
            values = pd.Series(values.array, name=name, copy=False)
            if self._shaken and not is_lag and values.dtype.kind == "f":
                numbers = values.to_numpy(float)
                # Equal values move alike, as they were rounded alike.
                shares = pd.util.hash_array(numbers) / 2.0**63 - 1
                values = pd.Series(numbers + shares * rounding(numbers), name=name)
            self._inputs[name] = values
        return self._inputs[name]

    def missing(self, name: str) -> Flags:
        return np.asarray(self.input(name).array.isna())

    def complete(self, inputs: Iterable[str]) -> Flags:
        known = np.ones(len(self.data), bool)
        for name in inputs:
            known &= ~self.missing(name)
        return known

    def evaluate(self, variable: Variable, at: Integers) -> Any:
        """The variable on the rows `at`: a Series, or what a function such as `poly` gave."""
        if variable.code is None:
            return self._cells(variable.inputs[0], at)
        scope: dict[str, Any] = {}
        for marked in variable.code.co_names:
            if marked[0] == AS_CATEGORIES:
                scope[marked] = self.categories(marked[1:], at)
            elif marked[0] == AS_LABELS:
                scope[marked] = pd.Series(as_categories(self.input(marked[1:])).take(at))
            elif marked[0] in (AS_NUMBERS, AS_STORED):
                cells = self._cells(marked[1:], at)
                scope[marked] = self._operand(cells, at) if marked[0] == AS_NUMBERS else cells
        try:
            with np.errstate(all="ignore"):
                values = eval(variable.code, dict(FUNCTIONS), scope)
        except NameError as error:
            public = [name for name in FUNCTIONS if name[0] != "_"] + ["lag", "diff"]
            problem = unknown_name("function", error.name, public)
            if hint := (FUNCTION_HINTS | _FORMULA_HINTS).get(str(error.name)):
                problem = f"There is no {error.name}(). Write {hint}."
            raise InputError(f"Cannot evaluate {variable.label!r}. {problem}") from None
        except InputError as error:
            raise InputError(f"Cannot evaluate {variable.label!r}: {error}") from None
        except Exception as error:  # A formula is the user's code, and can fail in any way.
            for marked, cells in scope.items():
                if marked[0] == AS_NUMBERS and cells.dtype.kind == "O":
                    self.numbers(cells, at)
            raise InputError(f"Cannot evaluate {variable.label!r}: {error}") from None
        if hasattr(values, "__formulaic_metadata__"):
            if values.__formulaic_metadata__.kind.value == "categorical" or np.ndim(values) != 1:
                return values
            values = values.__wrapped__
        if isinstance(values, dict) or np.ndim(values) == 2:
            return values
        if np.shape(values) != (len(at),):
            raise InputError(f"{variable.label!r} must give a value for each row. Name a column.")
        values = pd.Series(values, name=variable.label)
        if values.dtype.kind == "f" and (infinite := np.isinf(values.to_numpy(float))).any():
            # As in Stata, log(0) and 1/0 are missing. An infinite value in the data stays an error.
            for cells in scope.values():
                infinite &= ~np.isinf(spelled_numbers(cells))
            values = values.mask(infinite)
        return self._relabelled(variable, values)

    def categories(self, name: str, at: Integers) -> pd.Series:
        """An input on the rows `at`, with the levels by which its dummies are named."""
        values = as_categories(self.input(name))
        if name in self.data.columns and pd.api.types.is_string_dtype(self.data[name].dtype):
            values = values.rename_categories(level_names(values.categories))
        return pd.Series(values.take(at))

    def numbers(self, cells: pd.Series, at: Integers, advice: str = "") -> Floats:
        """`cells` of the rows `at` as floats. Only a missing cell may spell no number."""
        if is_dates(cells):
            return np.where(cells.isna(), np.nan, cells.array.asi8)
        values = spelled_numbers(cells)
        if cells.dtype.kind not in "biuf":
            bad = np.isnan(values) & cells.notna().to_numpy()
            require_numbers(cells.set_axis(self.data.index[at]), bad, advice)
        return values

    def everywhere(self, expression: str) -> Floats:
        """A column or an expression on all rows, as floats; NaN where it has no value."""
        values = self._on_all_rows(self.variable(expression))
        return self.numbers(values, np.arange(len(values)))

    def _cells(self, name: str, at: Integers) -> pd.Series:
        # The variables of a model ask for the same rows, and often for the same columns.
        if at is not self._last_rows:
            self._last_rows, self._last_cells = at, {}
        if name not in self._last_cells:
            column = self.input(name)
            stored = column.to_numpy() if column.dtype.kind == "f" else column.array
            self._last_cells[name] = pd.Series(stored.take(at), name=name, copy=False)
        return self._last_cells[name]

    def _operand(self, cells: pd.Series, at: Integers) -> pd.Series:
        """Floats, unless the column plainly holds something else."""
        if not mostly_numbers(cells):
            return cells
        return pd.Series(self.numbers(cells, at), name=cells.name, copy=False)

    def _relabelled(self, variable: Variable, values: pd.Series) -> pd.Series:
        """Levels as terms are named: C(sic // 100)[T.28] and C(flag)[T.1.0]."""
        if isinstance(values.dtype, pd.CategoricalDtype):
            levels = values.cat.categories
            columns = [name for name in variable.columns if name in self.data]
            kinds = {self.input(name).dtype.kind for name in columns}
            if kinds == {"b"} and levels.dtype.kind == "b":
                return values.cat.rename_categories(levels.astype(float))
            if (
                kinds <= {"i", "u"}
                and all(self.data[name].dtype != object for name in columns)
                and levels.dtype.kind == "f"
                and not (levels.to_numpy() % 1).any()
            ):
                return values.cat.rename_categories(levels.astype(np.int64))
        return values

    def _on_all_rows(self, variable: Variable) -> pd.Series:
        if variable.code is None:
            return self.input(variable.inputs[0])
        at = np.flatnonzero(self.complete(variable.required))
        values = self.evaluate(variable, at)
        if type(values) is not pd.Series:
            raise InputError(f"{variable.label!r} must be one column here. Put lag() inside it.")
        values = values.astype("boolean") if values.dtype.kind == "b" else values
        return values.set_axis(at).reindex(pd.RangeIndex(len(self.data)))

    def _lagged(self, lag: Lag) -> pd.Series:
        values = self._on_all_rows(lag.of)
        if (lag.is_difference and values.dtype.kind != "M") or values.dtype.kind in "iuf":
            values = pd.Series(self.numbers(values, np.arange(len(values))))
        elif values.dtype.kind == "b":
            values = values.astype("boolean")
        earlier = pd.Series(values.array.take(self.calendar.earlier(lag.periods), allow_fill=True))
        return values - earlier if lag.is_difference else earlier

    def _require_column(self, name: str) -> None:
        if name not in self.data.columns and (stata := _STATA_PREFIX.fullmatch(str(name))):
            count = f", {stata[2]}" * bool(stata[2])
            forms = {"l": f"lag({{}}{count})", "d": "diff({})", "i": "C({})", "c": "{}"}
            if stata[3] in self.data.columns:
                spelling = forms[stata[1].lower()].format(stata[3])
                raise InputError(f"Unknown column {name!r}. For Stata's {name}, write {spelling}.")
        require_columns(self.data, [name])
