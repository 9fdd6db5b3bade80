"""Choose the rows on which a model is fitted, with every other row counted."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.names import SELECTED
from firmfin.errors import InputError
from firmfin.estimators.common.keys import in_order, unique_places
from firmfin.estimators.common.rows import Selection as Selection
from firmfin.estimators.common.rows import group_variables, outcome_variable
from firmfin.estimators.common.source import Source
from firmfin.estimators.common.terms import Terms, parse_terms

NOT_SELECTED = "outside the chosen rows"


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
    if panel or is_lagged:
        places = unique_places(source, rows.at if panel else slice(None))
    rows = _complete(rows, required)
    if panel:
        rows = rows.taking(in_order(rows.at, places))
    notes = list(rows.period_notes) if is_lagged or None in others else []
    for variable in dict.fromkeys(v for v in variables if v.code is not None):
        value = rows.value(variable)
        if type(value) is pd.Series and (count := int(value.isna().sum())):
            rows = rows.keep(value.notna().to_numpy(), f"{variable.label} is undefined")
            notes.append(
                f"{variable.label} is undefined in {count} of the rows, which were dropped."
            )
    notes += [note for side in sides for note in _cautions(rows, side)]
    return replace(rows, notes=tuple(dict.fromkeys(notes)))


def _cautions(rows: Selection, terms: Terms) -> Iterator[str]:
    """Where the terms, with these types of column, may not mean what was meant."""
    read = {slot: rows.regressor(variable) for slot, variable in terms.variables.items()}
    yield from (note for _, note in read.values() if note)
    coded = {slot: value for slot, (value, _) in read.items() if type(value) is pd.Series}
    yield from (note for slots, note in terms.doubts if coded.keys().isdisjoint(slots))
    present: set[frozenset[str]] = {frozenset(product) for product in terms.products} | {
        frozenset()
    }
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
    missing = {name: rows.source.missing(name) for name in required}
    missing = {name: flags[rows.at] for name, flags in missing.items() if flags.any()}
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
