"""What every format gives, and which of a file's columns are read."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.formats import limits
from firmfin.data.names import find_names, name_key
from firmfin.data.read_options import ReadOptions, Role
from firmfin.data.values.numbers import Marks
from firmfin.errors import InputError, unknown_name

Columns = dict[str, pd.Series]
# The other names by which a column can be asked for, by its heading.
Aliases = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class RawTable:
    """Columns indexed by their row number in the file.

    Attributes
    ----------
    marks
        None if the file stored types. Otherwise the types of text columns are to be inferred.
    roles, codes
        The columns' usual types in the file's layout, and its own codes for a missing value.
    spread
        For a column that holds each security or date once, its position in each row of the result.
    names
        All the columns that the table has, asked for or not.
    seen
        What was recognised, for the user.
    advice
        The option that would leave out a row at fault, if that row may lie outside the table.
    counted
        By column, the marks that are already missing, and how many there were.
    """

    columns: Columns
    marks: Marks | None = None
    roles: Mapping[str, Role] = field(default_factory=dict)
    codes: Sequence[str | float] = ()
    spread: Mapping[str, np.ndarray] = field(default_factory=dict)
    names: Sequence[str] = ()
    seen: Sequence[str] = ()
    advice: Callable[[int], str] = lambda row: ""
    counted: Mapping[str, Mapping[str, int]] = field(default_factory=dict)


class RepeatedName(InputError):
    """Two columns of one name, which a second row of headings might tell apart."""


def tidy(heading: str) -> str:
    return " ".join(heading.replace("\ufeff", "").split())


def column_names(header: Sequence[str]) -> list[str]:
    return [tidy(name) or f"column_{position + 1}" for position, name in enumerate(header)]


def available_names(
    header: Sequence[str], options: ReadOptions, aliases: Aliases | None = None
) -> list[str]:
    """Every column's name: as the options spell it, or else as the file does."""
    return list(_spelled(*_matched(header, options, aliases or {})))


def choose_columns(
    header: Sequence[str], options: ReadOptions, aliases: Aliases | None = None
) -> dict[str, int]:
    """The position of each column to read, by its name in the result."""
    names, found = _matched(header, options, aliases or {})
    absent = [name for name in options.required if name not in found]
    if absent:
        rest = f" Also absent: {', '.join(absent[1:])}." if absent[1:] else ""
        unclaimed = [name for name in names if name not in found.values()]
        raise InputError(
            f"{unknown_name('column', absent[0], unclaimed or names)}{rest} "
            "If the file has another name for a column, map it in the rename option."
        )
    if options.columns is None:
        found = _spelled(names, found)
    counts, positions = Counter(names), {name: position for position, name in enumerate(names)}
    for present in found.values():
        if counts[present] > 1:
            raise RepeatedName(
                f"Columns {names.index(present) + 1} and {positions[present] + 1} are both named "
                f"{present!r}. Rename one in the file, or leave it out with the columns option."
            )
    return {name: positions[present] for name, present in found.items()}


@dataclass
class Picker:
    """Chooses among a typed file's columns, and remembers them all in `names`."""

    class Done(InputError):
        """Ends a read that was made for the names only."""

    options: ReadOptions
    names_only: bool
    names: Sequence[str] = ()

    def __call__(self, stored: Iterable[object]) -> dict[str, Any]:
        """The file's name for each column to read, by its name in the result."""
        listed = list(stored)
        header = list(map(str, listed))
        self.names = available_names(header, self.options)
        if self.names_only:
            raise self.Done
        return {name: listed[n] for name, n in choose_columns(header, self.options).items()}


def joined_chunks(chunks: Iterable[pd.DataFrame], chosen: Mapping[str, Any]) -> Columns:
    parts, rows = [], 0
    for chunk in chunks:
        parts.append(chunk[list(dict.fromkeys(chosen.values()))].copy())
        rows += len(chunk)
        limits.check_cells(rows, len(chosen))
    data = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    return {name: data[stored] for name, stored in chosen.items() if parts}


def _matched(
    header: Sequence[str], options: ReadOptions, aliases: Aliases
) -> tuple[list[str], dict[str, str]]:
    """The columns' names after renaming, and the one that each name in the options stands for."""
    limits.check_width(len(header))
    headings = column_names(header)
    others: dict[str, int] = {}
    for position, heading in enumerate(headings):
        for alias in aliases.get(heading, ()):
            others.setdefault(name_key(alias), position)
    for name, spellings in (options.aliases or {}).items():
        if present := _found(headings, spellings, others):
            others.setdefault(name_key(name), headings.index(next(iter(present.values()))))
    rename = options.rename or {}
    renamed = {old: rename[key] for key, old in _found(headings, rename, others).items()}
    names = [renamed.get(name, name) for name in headings]
    return names, _found(names, options.named, others)


def _spelled(names: list[str], found: dict[str, str]) -> dict[str, str]:
    asked = {present: name for name, present in found.items()}
    return {asked.get(name, name): name for name in names} | found


def _found(names: list[str], wanted: Iterable[str], others: Mapping[str, int]) -> dict[str, str]:
    """The wanted names' columns. A column's own name beats another's alias."""
    own = find_names(names, wanted)
    return {
        name: own[name] if name in own else names[others[name_key(name)]]
        for name in wanted
        if name in own or name_key(name) in others
    }
