"""Change what a row stands for: wide to long, long to wide, a row per group or per key."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import reduce

import numpy as np
import pandas as pd

from firmfin.data.appending import concatenated
from firmfin.data.expressions import evaluate
from firmfin.data.keys import differences, example_keys, in_natural_order, shown, spell_dates
from firmfin.data.names import find_names, name_key
from firmfin.data.ordering import (
    Codes,
    first_rows,
    group_codes,
    sorted_codes,
    take,
    take_rows,
)
from firmfin.data.periods import as_dates
from firmfin.data.table_actions import Stack
from firmfin.data.transforms import spelled
from firmfin.errors import InputError

_MOST_CELLS = 200_000_000


def stack(data: pd.DataFrame, action: Stack, name: str) -> pd.DataFrame:
    """A row for each row and stacked column. `name` holds what told those columns apart."""
    data = data.rename(columns=shown).reset_index(drop=True)
    sources = _by_stub(data, action.stubs) or {action.value: _listed(data, action)}
    labels = list(dict.fromkeys(label for columns in sources.values() for label in columns))
    kept = data.drop(columns=[old for columns in sources.values() for old in columns.values()])
    _require_new([*kept.columns, name, *sources], "Give another name or value")
    result = take_rows(kept, np.tile(np.arange(len(data)), len(labels)))
    result[name] = take(_typed(labels, name), np.repeat(np.arange(len(labels)), len(data)))
    absent = pd.Series(np.nan, data.index)
    for new, columns in sources.items():
        parts = [data[columns[label]] if label in columns else absent for label in labels]
        alike = len({part.dtype for part in parts}) == 1
        result[new] = pd.concat(parts, ignore_index=True) if alike else reduce(concatenated, parts)
    return result


def _by_stub(data: pd.DataFrame, stubs: Sequence[str]) -> dict[str, dict[str, str]]:
    """For each stub its columns, by their ending. An ending starts with a digit, if any does."""
    found: dict[str, dict[str, str]] = {stub: {} for stub in stubs}
    free = list(data.columns)
    for stub in sorted(stubs, key=len, reverse=True):
        for ending in (r"[ _.-]?((?:FY)?\d.*)", r"[ _.-](.+)"):
            pattern = re.compile(re.escape(stub) + ending, re.IGNORECASE)
            fits = [fit for name in free if (fit := pattern.fullmatch(name))]
            if fits:
                break
        else:
            raise InputError(f"No column is named like {stub}2001 or {stub}_a. Check the stub.")
        found[stub] = {fit[1]: fit[0] for fit in fits}
        free = [name for name in free if name not in found[stub].values()]
    return found


def _listed(data: pd.DataFrame, action: Stack) -> dict[str, str]:
    keys = [spelled(data, key) for key in action.keys]
    others = [name for name in data.columns if name not in keys]
    chosen = []
    for wanted in action.columns or ["*"]:
        if find_names(data.columns, [wanted]) or not re.search(r"[*?\[]", wanted):
            chosen.append(spelled(data, wanted))
        elif fits := [name for name in others if fnmatchcase(name.lower(), wanted.lower())]:
            chosen += fits
        else:
            raise InputError(f"No column fits {wanted!r}. They are {', '.join(others[:20])}.")
    return {name: name for name in chosen}


def _typed(labels: list[str], name: str) -> pd.Series:
    """Headings as whole numbers or dates, if all of them are."""
    text = pd.Series(labels, dtype="str", name=name)
    if text.str.fullmatch(r"(?i:FY ?)?[0-9]{1,9}").all():
        return text.str.replace(r"\D", "", regex=True).astype(np.int64)
    return as_dates(text) if spell_dates(text) else text


def unstack(
    data: pd.DataFrame, keys: Sequence[str], name: str, values: Sequence[str], prefix: str | None
) -> pd.DataFrame:
    """A row per key, and a column per value of `name`. Other columns must not vary in a key."""
    others = [column for column in data.columns if column not in (name, *values)]
    keys = list(keys) or others
    if lacking := [column for column in (*keys, name) if data[column].hasnans]:
        raise InputError(f"Some rows have no {lacking[0]}. Remove them with drop_missing first.")
    rows, height = group_codes((data[key] for key in keys), len(data))
    places, width = group_codes([data[name]], len(data))
    if height * width * len(values) > _MOST_CELLS:
        raise InputError(f"{name} has {width:,} values, too many for columns. Name another column.")
    cells = np.full((width, height), -1)
    cells[places, rows] = np.arange(len(data))
    if (repeated := cells[places, rows] != np.arange(len(data))).any():
        examples = example_keys(data[[*keys, name]][repeated])
        raise InputError(
            f"Several rows would fill one cell, such as {examples}. "
            "Add a key, or first apply one_per_key or collapse."
        )
    first = first_rows(rows, height)
    if varying := [column for column in others if _varies(data[column], rows, first)]:
        raise InputError(
            f"{', '.join(varying[:6])} differs among the rows of one {' and '.join(keys)}. List it "
            "under value or keys, or leave it out with select."
        )
    labels = [shown(label) for label in data[name].take(first_rows(places, width))]
    stems = [f"{prefix or ''}{value}_" for value in values] if len(values) > 1 else [prefix or ""]
    names = [stem + label for stem in stems for label in labels]
    _require_new([*others, *names], "Give a prefix")
    new = (take(data[value], cell) for value in values for cell in cells)
    wide = pd.DataFrame(dict(zip(names, new, strict=True)), copy=False)
    return pd.concat([take_rows(data[others], first), wide], axis=1)


def collapse(
    data: pd.DataFrame,
    by: Sequence[str],
    columns: Sequence[tuple[str, str]],
    *,
    entity: str | None = None,
    time: str | None = None,
) -> pd.DataFrame:
    """A row per group of `by`, with each named expression. Statistics are those of the group."""
    _require_new([*by, *(name for name, _ in columns)], "Give each result its own name")
    groups, count = group_codes((data[name] for name in by), len(data))
    first = first_rows(groups, count)
    result = take_rows(data[list(by)], first)
    for name, expression in columns:
        values = evaluate(data, expression, entity=entity, time=time, groups=groups)
        if _varies(values, groups, first):
            raise InputError(
                f"{expression} differs among the rows of a group. Summarise it with mean, median, "
                "sum, count, sd, min, max or quantile; to keep a whole row, use one_per_key."
            )
        result[name] = take(values, first)
    return result


def one_per_key(
    data: pd.DataFrame, keys: Sequence[str], rules: Sequence[tuple[str, str]]
) -> pd.DataFrame:
    """Of the rows that share `keys`, the "first" or "last" by each rule's column in turn.

    A missing value loses to any other. Rows that lack a key are not compared, and stay.
    """
    groups, count = group_codes((data[key] for key in keys), len(data))
    keep = ~data[list(keys)].notna().all(axis=1).to_numpy()
    rows = np.flatnonzero(~keep)
    for name, end in rules:
        ranks, size = sorted_codes(
            in_natural_order(data[name]).take(rows), descending=end == "last"
        )
        best = np.full(count, size)
        np.minimum.at(best, groups[rows], ranks)
        rows = rows[ranks == best[groups[rows]]]
    tied = rows[np.bincount(groups[rows], minlength=count)[groups[rows]] > 1]
    if len(tied):
        differing = differences(data.take(tied[groups[tied] == groups[tied].min()]))
        remedy = (
            f"The first example's rows differ in {', '.join(differing)}. Add one of them to by."
            if differing
            else "The first example's rows are identical; apply drop_duplicates first."
        )
        raise InputError(
            f"Rows tie on {' and '.join(name for name, _ in rules)}, such as "
            f"{example_keys(data[list(keys)].take(tied))}. {remedy}"
        )
    keep[rows] = True
    return data[keep]


def _varies(values: pd.Series, groups: Codes, first: Codes) -> bool:
    codes = pd.factorize(values)[0]
    return bool((codes != codes[first][groups]).any())


def _require_new(names: Sequence[str], remedy: str) -> None:
    seen = set()
    for name in names:
        if name_key(name) in seen:
            raise InputError(f"There would be two columns {name!r}. {remedy}.")
        seen.add(name_key(name))
