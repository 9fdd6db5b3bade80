"""Explain an absent column, where only some of a file's columns were read."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from firmfin.data.names import name_key
from firmfin.errors import InputError, unknown_name

_UNKNOWN = re.compile(r"Unknown column '(.+?)'\. (?:Did you mean '.*?'\?|Choose from: .*\.)")


@contextlib.contextmanager
def explaining_absences(data: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Take the reader's account of the file off `data`, and use it if a column is missed."""
    account = {key: data.attrs[key] for key in ("all_columns", "problems") if key in data.attrs}
    data.attrs = {}
    try:
        yield account
    except InputError as error:
        if not (found := _UNKNOWN.search(str(error))):
            raise
        key = name_key(found[1])
        problems = {name_key(name): text for name, text in account.get("problems", {}).items()}
        known = dict.fromkeys([*data.columns, *account.get("all_columns", ())])
        if key in problems:
            raise InputError(problems[key]) from None
        if key in map(name_key, known):  # It was there, until a step removed it.
            raise
        better = unknown_name("column", found[1], known)
        raise InputError(str(error).replace(found[0], better)) from None
