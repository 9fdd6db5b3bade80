"""The rows on which a model is fitted, with every other row counted."""

from collections.abc import Iterable, Iterator, Sequence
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
from firmfin.data.names import SELECTED
from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Flags, Floats, Integers
from firmfin.estimators.common.counts import Losses, dropped_table
from firmfin.estimators.common.expressions import Variable, parse_variable
from firmfin.estimators.common.formula_syntax import split_outside_brackets
from firmfin.estimators.common.matrices import Matrix, multiply_out
from firmfin.estimators.common.source import Source
from firmfin.estimators.common.terms import Terms, parse_terms

NOT_SELECTED = "outside the chosen rows"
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

    def __len__(self) -> int:
        return len(self.at)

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

    @property
    def n_units(self) -> int:
        """With no entity, each row is a unit."""
        if self.source.entity is None:
            return len(self)
        return int(np.count_nonzero(np.bincount(self.source.units[0][self.at] + 1)[1:]))

    @property
    def period_notes(self) -> tuple[str, ...]:
        """More cautions, for a model with time effects, period averages or a trend."""
        note = self.source.calendar.note if self.source.time is not None else ""
        return (note,) if note and note not in self.notes else ()

    def keep(self, mask: Flags, reason: str) -> Self:
        """The rows where `mask` holds, with the others counted under `reason`."""
        if mask.all():
            return self
        if not mask.any():
            raise InputError(f"No rows are left: all were dropped for this reason: {reason}.")
        kept = replace(self, at=self.at[mask], _values={})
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
        value = self.value(variable)
        if type(value) is not pd.Series:
            return value, ""
        if value.dtype.kind in "biufm":
            return spelled_numbers(value), ""
        name = variable.label
        written = name if variable.lags or name.isidentifier() else f"`{name}`"
        if value.dtype.kind == "M":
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
            advice = " finite(…) around a variable leaves such rows out."
            require_numbers(pd.Series(values, self.index, name=name), ~np.isfinite(values), advice)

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
    return parse_variable("*".join(split_outside_brackets(expression, ":")))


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


def select_rows(
    data: Any,
    *,
    entity: str | None = None,
    time: str | None = None,
    outcome: str | None = None,
    terms: Iterable[str] = (),
    groups: Iterable[str] = (),
    extra: Iterable[str] = (),
    panel: bool = False,
) -> Selection:
    """The rows that have a value for everything named, after lags are taken on all rows.

    Parameters
    ----------
    outcome, terms
        A formula's left side, and any right sides.
    groups
        Effects or clusters of any type, such as ``firm`` and ``sic2^year``.
    extra
        Other columns, or expressions such as ``lag(q)``.
    panel
        Whether rows need both keys, must be unique in them, and are sorted by them. Otherwise
        they keep their order, and keys matter only to lags.
    """
    source = Source(data, entity, time)
    if not len(source.data):
        raise InputError("The data have no rows. Check the filters that produced them.")
    sides = [parse_terms(text) for text in terms if text]
    regressors = [variable for side in sides for variable in side.variables.values()]
    modelled = [*([] if outcome is None else [outcome_variable(outcome)]), *regressors]
    others = [variable for name in groups for variable in group_variables(source, name)]
    others += map(source.variable, extra)
    variables = [*map(source.declare, modelled), *filter(None, others)]
    keys = source.keys if panel else source.keys[-1:] * (None in others)
    required = [*keys, *sorted({n for v in modelled for n in v.required}, key=str)]
    required = list(dict.fromkeys([*required, *(n for v in variables for n in v.required)]))
    inputs = dict.fromkeys([*required, *(name for v in variables for name in v.inputs)])
    is_lagged = any(variable.lags for variable in variables)

    rows = Selection(source=source, at=np.arange(len(source.data)), inputs=tuple(inputs))
    if SELECTED in source.data.columns:
        rows = rows.keep(source.input(SELECTED).fillna(False).to_numpy(bool), NOT_SELECTED)
    if panel:
        rows = replace(rows, at=_in_key_order(source, rows.at))
    elif is_lagged:
        _in_key_order(source, np.arange(len(source.data)))
    rows = _complete(rows, required)
    notes = list(rows.period_notes) if is_lagged or None in others else []
    for variable in dict.fromkeys(v for v in variables if v.code is not None):
        value = rows.value(variable)
        if type(value) is pd.Series and (count := int(value.isna().sum())):
            rows = rows.keep(value.notna().to_numpy(), f"{variable.label} is undefined")
            if "finite(" not in variable.label:
                notes.append(f"{variable.label} is undefined in {count} rows, which were dropped.")
    notes += [note for side in sides for note in _cautions(rows, side)]
    return replace(rows, notes=tuple(dict.fromkeys(notes)))


def _cautions(rows: Selection, terms: Terms) -> Iterator[str]:
    """Where the terms, with these types of column, may not mean what was meant."""
    read = {slot: rows.regressor(variable) for slot, variable in terms.variables.items()}
    yield from (note for _, note in read.values() if note)
    coded = {slot: value for slot, (value, _) in read.items() if type(value) is pd.Series}
    yield from (note for slots, note in terms.doubts if coded.keys().isdisjoint(slots))
    present = {frozenset(product) for product in terms.products} | {frozenset()}
    for slot, variable in terms.variables.items():
        name = variable.label
        if slot in coded and len(coded[slot].cat.categories) == 1:
            yield f"{name!r} has one category in the rows used, so it has no dummy."
        if getattr(getattr(rows.value(variable), "dtype", None), "kind", "") == "b":
            yield from (
                f"In {terms.label(product)}, {name} counts as 0 or 1, so the term is zero where it "
                f"is false. Write I(1 * {name}) to keep that, or C({name}) for both cases, as in R."
                for product in terms.products
                if slot in product and frozenset(product) - {slot} not in present
            )


def _complete(rows: Selection, required: Sequence[str]) -> Selection:
    missing = {name: rows.source.input(name).isna().to_numpy()[rows.at] for name in required}
    missing = {name: flags for name, flags in missing.items() if flags.any()}
    if not missing:
        return rows
    incomplete = np.logical_or.reduce(list(missing.values()))
    if incomplete.all():
        worst = max(missing, key=lambda name: missing[name].sum())
        advice = "Fill that column in, or leave it out of the model."
        if worst not in rows.source.data.columns:
            advice = "Check that units have rows that many periods apart: a gap has no lag."
        raise InputError(
            f"No row is complete: {worst!r} is missing in {missing[worst].sum()} of {len(rows)} "
            f"rows. {advice}"
        )
    return rows.keep(~incomplete, "missing " + ", ".join(map(str, missing)))


def _in_key_order(source: Source, at: Integers) -> Integers:
    """`at` by unit and period. Rows that share both are refused."""
    (units, labels), calendar = source.units, source.calendar
    unit, period = units[at], calendar.period[at]
    keys = (unit + 1) * (len(calendar.labels) + 1) + period + 1
    order = np.argsort(keys)
    repeats = order[1:][np.diff(keys[order]) == 0]
    repeats = repeats[(unit[repeats] >= 0) & (period[repeats] >= 0)]
    if len(repeats):
        repeats = repeats[np.unique(keys[repeats], return_index=True)[1]]
        named = source.entity is not None
        examples = "; ".join(
            f"{source.entity}={labels[unit[row]]}, " * named
            + f"{source.time}={calendar.labels[period[row]]}"
            for row in repeats[:3]
        )
        what = f"pairs of {source.entity!r} and" if named else "values of"
        raise InputError(
            f"Duplicate keys: {len(repeats)} {what} {source.time!r} have several rows, such as "
            f"{examples}. {'Keep one row per pair' if named else 'Name the units in entity'}."
        )
    return at[order]
