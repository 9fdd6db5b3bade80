"""The tasks behind a named table."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from firmfin.data.names import name_key
from firmfin.data.read_options import parse_read_options
from firmfin.data.step_config import ColumnNeeds, TableUse, tables_named
from firmfin.errors import InputError
from firmfin.projects.datasets.config import Cleaned, Dataset
from firmfin.projects.datasets.names import RawFiles
from firmfin.projects.scripts.config import Scripted
from firmfin.projects.scripts.plan import script_fields
from firmfin.tasks.declarations import Input, Source, SourceTable, Task
from firmfin.tasks.seeds import named_seed

HERE = "firmfin.projects.datasets"
Spec = TypeVar("Spec", bound=Cleaned)
_RESHAPING = ("collapse", "stack", "unstack")


@dataclass(frozen=True)
class Reading:
    """How files are read. Only `needs` are, if given; `reader` then names whose they are."""

    options: Mapping[str, Any]
    entity: str | None = None
    keys: Sequence[str] = ()
    needs: ColumnNeeds | None = None
    reader: str = ""


class Tables:
    """Turns names into tasks' inputs. `root` is the project's folder."""

    def __init__(
        self, datasets: Mapping[str, Dataset], raw: RawFiles, root: Path, seed: int
    ) -> None:
        self.datasets, self.raw, self.root, self.seed = datasets, raw, root, seed
        self._built: dict[str, Task] = {}
        self._scripts: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {}

    def with_keys(self, spec: Spec) -> Spec:
        """`spec` with the keys of the dataset that it starts from, unless it changes their rows."""
        parent = self.datasets.get(spec.data_names[0]) if spec.data_names else None
        is_made_anew = isinstance(spec, Dataset) and spec.script
        if not parent or is_made_anew or any(step.kind in _RESHAPING for step in spec.clean):
            return spec
        inherited = self.with_keys(parent)
        unset = {"entity", "time"} - spec.model_fields_set
        return spec.model_copy(update={key: getattr(inherited, key) for key in unset})

    def dataset(self, name: str) -> Task:
        if name not in self._built:
            spec, owner = self.with_keys(self.datasets[name]), f"datasets/{name}"
            reading = Reading(spec.read, spec.entity, spec.keys)
            start = self.find(spec.data_names, reading, owner) if spec.data else None
            if spec.script:
                script, fields = self.script(spec, owner)
                first = {"data": data_of(start)} if start else {}
                start = Task(
                    "sample",
                    "script",
                    "firmfin.projects.scripts.datasets:scripted_table",
                    inputs={"inputs": first | self.inputs(spec.inputs)},
                    params={"script": script, "entity": spec.entity},
                    owner=owner,
                    **fields,
                )
            assert start
            task = self.cleaned(spec, start, name, owner)
            self._built[name] = replace(task, stage="dataset")
        return self._built[name]

    def cleaned(self, spec: Cleaned, start: Task | SourceTable, name: str, owner: str) -> Task:
        others = {
            use.name: data_of(self.find([use.name], self._joined(use, spec, owner)), use.columns)
            for use in tables_named(spec.clean)
        }
        history: dict[str, Input] = {}
        if isinstance(start, Task):
            history = {"earlier": start.output("attrition"), "origins": start.output("origins")}
        return Task(
            "sample",
            name,
            f"{HERE}.build:clean_table",
            inputs={"data": data_of(start), "tables": others, "history": history},
            params={
                "name": ", ".join(spec.data_names) or name,
                **spec.as_params("entity", "time", "clean"),
            },
            owner=owner,
            **spec.resources(),
        )

    def _joined(self, use: TableUse, spec: Cleaned, owner: str) -> Reading:
        is_key = spec.entity and name_key(spec.entity) in map(name_key, use.keys)
        needs = None if use.columns is None else ColumnNeeds(list(use.columns), [])
        entity = spec.entity if is_key or not use.keys else None
        return Reading({}, entity, [*use.keys, *use.dates[:1]], needs, f"{owner} {use.columns}")

    def inputs(self, names: Mapping[str, str]) -> dict[str, Input]:
        return {key: data_of(self.find([name], Reading({}))) for key, name in names.items()}

    def script(self, spec: Scripted, owner: str) -> tuple[dict[str, Any], dict[str, Any]]:
        key = f"{owner} {spec.model_dump_json(include=set(Scripted.model_fields))}"
        if key not in self._scripts:
            seed = named_seed(self.seed, f"script/{owner}")
            self._scripts[key] = script_fields(
                spec, self.root, seed, lambda path: self.raw.source_at(self.root / path)
            )
        return self._scripts[key]

    def find(self, names: Sequence[str], reading: Reading, owner: str = "") -> Task | SourceTable:
        """One table, or several stacked. A task has `data`, `attrition` and `origins`."""
        parts: dict[str, Task | SourceTable] = {}
        if len(names) > 1:  # Stacked files need not all have every column.
            reading = replace(reading, needs=None)
        for name in names:
            if name not in self.datasets:
                source = self.raw.source(name)
                parts |= {file.name: _read(source, file.name, reading) for file in source.files}
            elif reading.options:
                raise InputError(f"`read` is for files, but {name} is a dataset. Move it there.")
            else:
                parts[name] = self.dataset(name)
        if len(parts) == 1:
            return next(iter(parts.values()))
        return Task(
            "sample",
            f"stack_{_reading_name(reading, names)}",
            f"{HERE}.build:stack_tables",
            inputs={"tables": {name: data_of(part) for name, part in parts.items()}},
            params={"entity": reading.entity},
            owner=owner or ", ".join(names),
        )


def data_of(table: Task | SourceTable, columns: Sequence[str] | None = None) -> Input:
    return table.output("data", columns) if isinstance(table, Task) else table


def _read(source: Source, file_name: str, reading: Reading) -> SourceTable:
    read = dict(reading.options)
    given = parse_read_options(read)
    needs = reading.needs if "columns" not in read else None
    if needs and needs.required and len(source.files) == 1:
        required = {name_key(name): name for name in needs.required}
        others = {name_key(name): name for name in (*needs.optional, *given.optional)}
        read["columns"] = sorted(required.values())
        read["optional"] = sorted(name for key, name in others.items() if key not in required)
    elif "columns" not in read:  # An odd column that nothing uses must not stop the reading.
        read.setdefault("odd_columns", "text")
    if reading.entity and "identifiers" not in read and given.role_of(reading.entity) is None:
        read["identifiers"] = [reading.entity]
        # A step may yet make that column.
        if name_key(reading.entity) not in map(name_key, parse_read_options(read).columns or ()):
            read["optional"] = sorted({*parse_read_options(read).optional, reading.entity})
    files = [replace(file, read=read, keys=reading.keys) for file in source.files]
    return replace(source, files=files, reading=_reading_name(reading)).table(file_name)


def _reading_name(reading: Reading, *further: Any) -> str:
    """It does not depend on the columns, so that a new variant replaces the stored table."""
    reader = reading.reader if reading.needs else ""
    described = json.dumps([reading.options, reading.entity, reader, *further], sort_keys=True)
    return hashlib.sha256(described.encode()).hexdigest()[:8]
