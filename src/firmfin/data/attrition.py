"""The record of what each cleaning step left of a sample, and of where its columns came from."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from firmfin.data.frames import as_frame
from firmfin.data.names import find_names

_COUNTS = ["step", "rows", "units", "changed"]


class Matches(NamedTuple):
    """The rows of each side of a join that did and did not find a partner."""

    matched: int
    unmatched: int
    other_matched: int
    other_unmatched: int


class _Origin(NamedTuple):
    table: str | None
    original: str | None
    step: str | None


class Attrition:
    """Rows and units left after each step, and the values that it changed.

    The first line, named `start`, counts `data` as given. With no `entity`, each row is a unit;
    until a step has made that column, units are missing. `source` names the table that `data` is.
    To go on from an earlier record, give its `table()` as `earlier` and its `origins()`.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        *,
        entity: str | None = None,
        start: str = "Raw data",
        source: str | None = None,
        earlier: pd.DataFrame | None = None,
        origins: pd.DataFrame | None = None,
    ) -> None:
        data = as_frame(data)
        self.entity = entity
        self._lines: list[dict[Any, Any]] = [] if earlier is None else earlier.to_dict("records")
        self._origins = {str(name): _Origin(source, str(name), None) for name in data.columns}
        if origins is not None:
            stored = origins[["column", *_Origin._fields]].itertuples(index=False)
            self._origins |= {name: _Origin(*origin) for name, *origin in stored}
        self.record(start, data)
        if len(self._lines) > 1 and self.table()[["rows", "units"]].tail(2).duplicated().any():
            self._lines.pop()

    def record(
        self, step: str, data: pd.DataFrame, changed: int = 0, *, matches: Matches | None = None
    ) -> None:
        """Add a line for `step`, which left `data`."""
        units: int | None = len(data)
        if self.entity is not None:
            found = find_names(data.columns, [self.entity])
            units = int(data[found[self.entity]].nunique()) if found else None
        line = dict(zip(_COUNTS, (step, len(data), units, int(changed)), strict=True))
        self._lines.append(line | (matches._asdict() if matches else {}))
        self._columns = [str(name) for name in data.columns]

    def note_changed(self, step: str, sources: Mapping[str, str | None]) -> None:
        """`step` wrote these columns, each from the one column named, if there is just one."""
        known = find_names(self._origins, filter(None, sources.values()))
        self._origins |= {
            name: self._origins[known[source]]._replace(step=step)
            if source in known
            else _Origin(None, None, step)
            for name, source in sources.items()
        }

    def note_brought(self, step: str, table: str, originals: Mapping[str, str]) -> None:
        """`step` brought these columns from `table`, where they have the names given."""
        self._origins |= {name: _Origin(table, str(old), step) for name, old in originals.items()}

    def table(self) -> pd.DataFrame:
        """A row per step: `step`, `rows`, `units`, `changed` and, after a join, its `Matches`."""
        table = pd.DataFrame(self._lines)
        return table.astype(dict.fromkeys(_with_gaps(table, table.columns[1:]), "Int64"))

    def origins(self) -> pd.DataFrame:
        """A row per `column`: its `table`, its `original` name, and the last `step` to write it."""
        known = find_names(self._origins, self._columns)
        rows = [
            (name, *(self._origins[known[name]] if name in known else (None,) * 3))
            for name in self._columns
        ]
        return pd.DataFrame(rows, columns=["column", *_Origin._fields], dtype="str")


def _with_gaps(table: pd.DataFrame, names: Iterable[str]) -> list[str]:
    return [name for name in names if name in (*_COUNTS, *Matches._fields) and table[name].hasnans]
