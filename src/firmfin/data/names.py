"""Match column names whatever their case and spacing. This module imports no pandas."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from firmfin.errors import InputError, unknown_name

if TYPE_CHECKING:
    import pandas as pd

# The columns that tell Compustat's formats apart, and their values in the usual one.
COMPUSTAT_FORMAT = {"indfmt": "INDL", "datafmt": "STD", "consol": "C"}

# A column of flags that every estimator honours: after lags are taken, it fits the flagged rows.
SELECTED = "_selected_"

READINGS = ("yearly", "fiscal", "quarterly", "monthly", "weekly", "daily")
_READING = re.compile(rf"\s*({'|'.join(READINGS)})\(\s*`?(.+?)`?\s*\)\s*")


def split_time(time: str) -> tuple[str, str | None]:
    """The column and the reading in a `time` such as ``yearly(datadate)``, or a plain name."""
    found = _READING.fullmatch(time) if isinstance(time, str) else None
    return (found[2], found[1]) if found else (time, None)


def name_key(name: object) -> str:
    """What `Total Assets`, `total_assets` and `TOTAL-ASSETS` have in common."""
    return re.sub(r"(?<=\w)[\s_-]+(?=\w)", "_", str(name).strip()).casefold()


def find_names(available: Iterable[str], wanted: Iterable[str]) -> dict[str, str]:
    """Map each wanted name that is present to its spelling in `available`.

    An exact match wins. A name that fits several columns, and none exactly, is refused.
    """
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(available):
        spellings.setdefault(name_key(name), []).append(name)
    found = {}
    for name in wanted:
        fitting = spellings.get(name_key(name), [])
        if name in fitting:
            found[name] = name
        elif len(fitting) > 1:
            choices = " and ".join(map(repr, fitting))
            raise InputError(f"Column {name!r} could be {choices}. Spell it exactly.")
        elif fitting:
            found[name] = fitting[0]
    return found


def match_columns(data: "pd.DataFrame", wanted: Iterable[str | None]) -> "pd.DataFrame":
    """`data` with its columns respelled as in `wanted`. Names it lacks are passed over.

    Where `wanted` spells one column in two ways, the frame's own spelling or else the first stands.
    """
    found = find_names(data.columns, [name for name in wanted if name is not None])
    renamed: dict[str, str] = {}
    for name, present in found.items():
        if present not in found:
            renamed.setdefault(present, name)
    return data.rename(columns=renamed)


def require_columns(data: "pd.DataFrame", names: Iterable[str]) -> None:
    for name in names:
        if name in data.index.names and name not in data.columns:
            raise InputError(f"{name!r} is in the index. Pass data.reset_index().")
        if name not in data.columns:
            raise InputError(unknown_name("column", name, data.columns))
        if not data.columns.is_unique and (data.columns == name).sum() > 1:
            raise InputError(f"Two columns are named {name!r}. Rename or drop one.")


def as_list(names: str | Iterable[str] | None) -> list[str]:
    """One name, several or none, as a list."""
    return [names] if isinstance(names, str) else [] if names is None else list(names)
