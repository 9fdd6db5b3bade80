"""Put observations in a row per security and period, with a column per field."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from firmfin.data.formats import layout, limits
from firmfin.data.names import name_key
from firmfin.data.read_options import ReadOptions, Role
from firmfin.data.values.missing import is_any_code
from firmfin.data.values.numbers import Marks
from firmfin.data.vendors.interface import Subject, Wide
from firmfin.data.vendors.observations import Observations
from firmfin.errors import InputError

_ISIN = re.compile(r"(?:/isin/)?([A-Z]{2}[A-Z\d]{9}\d)(?:[ @=].*)?")
_PERIOD_ALIASES = {
    "date": ["Dates", "Timestamp"],
    "year": ["date", "fyear", "fiscal_year", "period"],
    "quarter": ["period"],
    "relative_year": ["period"],
}


@dataclass(frozen=True)
class Part:
    """One block of one sheet. `field` names the values whose field the sheet does not give."""

    layout: Wide
    observations: Observations
    sheet: str
    field: str


class LongForm:
    """`names` are the columns of the parts together, and `aliases` their other names."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = [part for part in parts if len(part.observations.values)]
        if not self.parts:
            raise InputError("The sheet has headings but no values. Export the data again.")
        kinds = list(dict.fromkeys(str(part.observations.periods.name) for part in self.parts))
        if len(kinds) > 1:
            raise InputError(
                f"Some values are by {kinds[0]} and others by {kinds[1]}, so they make no single "
                "table. Name one sheet in the sheet option."
            )
        self.period = kinds[0]
        # Subjects with no identifier are never taken for the same security.
        units: dict[object, int] = {}
        self.subjects: list[tuple[int, str, Subject]] = []
        for index, part in enumerate(self.parts):
            repeated = _listed_with_other_details(part.observations.subjects)
            for subject in part.observations.subjects:
                key: object = subject.security
                if not subject.security or is_any_code(subject.security):
                    key = (index, subject.place)
                elif subject.security in repeated:
                    key = (subject.security, *subject.details.items())
                unit = units.setdefault(key, len(units))
                self.subjects.append((unit, subject.field or part.field, subject))
        self.fields = list(dict.fromkeys(field for _, field, _ in self.subjects))
        self.details = self._details(len(units))
        self.names = ["security", self.period, *self.fields, *list(self.details)[1:]]
        self.aliases = {self.period: list(_PERIOD_ALIASES[self.period])}
        for part in self.parts:
            for name, others in [*part.layout.aliases.items(), (part.field, [part.sheet])]:
                self.aliases.setdefault(name, []).extend(filter(None, others))
        isins = [_ISIN.fullmatch(security or "") for security in self.details["security"]]
        self.on_request = []
        if any(isins) and "isin" not in map(name_key, self.names):
            self.details["isin"] = [isin and isin[1] for isin in isins]
            self.on_request, self.aliases["isin"] = ["isin"], ["ID_ISIN"]

    def available_names(self, options: ReadOptions) -> list[str]:
        return layout.available_names([*self.names, *self.on_request], options, self.aliases)

    def chosen(self, options: ReadOptions) -> dict[str, str]:
        """The columns to read, by their names in the result."""
        names = [*self.names, *self.on_request]
        return {
            name: names[n]
            for name, n in layout.choose_columns(names, options, self.aliases).items()
            if name not in self.on_request or name in options.named
        }

    def table(self, options: ReadOptions, marks: Marks) -> layout.RawTable:
        chosen = self.chosen(options)
        seen = [part.observations for part in self.parts]
        starts = np.cumsum([0, *(len(each.subjects) for each in seen)])
        subject = np.concatenate([each.subject + n for each, n in zip(seen, starts, strict=False)])
        periods = pd.Index(pd.concat([each.periods for each in seen])).unique().sort_values()
        period = np.concatenate([periods.get_indexer(each.periods)[each.period] for each in seen])
        unit = np.array([unit for unit, _, _ in self.subjects])[subject]
        keys, row = np.unique(unit * len(periods) + period, return_inverse=True)
        limits.check_cells(len(keys), len(chosen), size=len(row))
        values = pd.concat([each.values for each in seen])
        position = {field: n for n, field in enumerate(self.fields)}
        field = np.array([position[field] for _, field, _ in self.subjects])[subject]
        columns, spread = {}, {}
        for name, own in chosen.items():
            if own == self.period:
                columns[name], spread[name] = pd.Series(periods), keys % len(periods)
            elif own in self.details:
                columns[name] = pd.Series(self.details[own], dtype="str")
                spread[name] = keys // len(periods)
            else:
                cells = np.flatnonzero((field == position[own]) & values.notna().to_numpy())
                columns[name], spread[name] = values.iloc[cells], np.full(len(keys), -1)
                clash = _placed(columns[name], row[cells], spread[name])
                if clash is not None:
                    first, second = cells[list(clash)]
                    raise InputError(
                        f"{self.subjects[subject[first]][2].security} has two values of {own} for "
                        f"{str(periods[period[first]]).removesuffix(' 00:00:00')}: "
                        f"{values.iloc[first]} in row {values.index[first]} and "
                        f"{values.iloc[second]} in row {values.index[second]}. Delete one, or "
                        "name one sheet in the sheet option."
                    )
        roles: dict[str, Role] = {"security": "text", "quarter": "text"}
        for part in self.parts:
            roles.update(part.layout.roles)
        usual = {name: roles[own] for name, own in chosen.items() if own in roles}
        return layout.RawTable(
            columns, marks, usual, self.parts[0].layout.codes, spread, self.available_names(options)
        )

    def _details(self, units: int) -> dict[str, list[str | None]]:
        """What is said of each security. Currencies that differ by field get a column each."""
        said: dict[str, dict[tuple[int, str], str]] = {"security": {}}
        for unit, field, subject in self.subjects:
            details: Mapping[str, str] = {"security": subject.security, **subject.details}
            for name, cell in details.items():
                said.setdefault(name, {})[unit, field] = cell
        columns: dict[str, list[str | None]] = {}
        for name, cells in said.items():
            sound = {key: cell for key, cell in cells.items() if cell and not is_any_code(cell)}
            differs = len({(u, cell) for (u, _), cell in sound.items()}) > len(
                {u for u, _ in sound}
            )
            by_field = differs and name == "currency"
            for (unit, field), cell in [*cells.items(), *reversed(sound.items())]:
                label = f"{field} {name}" if by_field else name
                if label not in columns:
                    columns[label] = [None] * units
                columns[label][unit] = cell or None
        return columns


def _listed_with_other_details(subjects: Sequence[Subject]) -> set[str]:
    """Securities whose rows must stay apart, such as an issuer listed once for each bond."""
    first: dict[tuple[str, str], Mapping[str, str]] = {}
    return {
        each.security
        for each in subjects
        if first.setdefault((each.security, each.field), each.details) != each.details
    }


def _placed(cells: pd.Series, rows: np.ndarray, spread: np.ndarray) -> tuple[int, int] | None:
    """Note in `spread` the cell of each row. Returns two cells of one row that disagree, if any."""
    spread[rows] = np.arange(len(rows))
    for other in np.flatnonzero(spread[rows] != np.arange(len(rows)))[::-1]:
        kept = spread[rows[other]]
        if is_any_code(cells.iloc[kept]):
            spread[rows[other]] = other
        elif cells.iloc[other] != cells.iloc[kept] and not is_any_code(cells.iloc[other]):
            return other, kept
    return None
