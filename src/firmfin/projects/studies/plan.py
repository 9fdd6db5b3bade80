"""A study's config section, and the tasks it leads to."""

import hashlib
import json
from dataclasses import replace
from pathlib import PurePath
from typing import Any, Self

from pydantic import Field, model_validator

from firmfin.data.names import COMPUSTAT_FORMAT, name_key
from firmfin.data.read_options import ReadingOptions
from firmfin.data.step_config import Step, columns_read
from firmfin.errors import unknown_name
from firmfin.estimators.common.formula_syntax import named_columns
from firmfin.projects.studies.mentions import possible_columns
from firmfin.projects.studies.public_sources import PUBLIC_SOURCES
from firmfin.settings import Specification
from firmfin.tasks.declarations import Source, SourceFile, SourceTable, Task

PANEL_ESTIMATORS = ("fixed_effects", "pstr", "pstr_cycle", "cce_probit", "panel_quantile")
ESTIMATORS = (*PANEL_ESTIMATORS, "ordinal_rd")


class Study(Specification):
    """docs/studies.md describes each key."""

    enabled: bool = True
    title: str = ""
    description: str = ""
    data: str
    read: ReadingOptions = Field(default_factory=dict)
    entity: str | None = None
    time: str | None = None
    clean: list[Step] = Field(default_factory=list)
    estimator: str
    formula: str
    options: dict[str, Any] = Field(default_factory=dict)
    show: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_estimator(self) -> Self:
        if self.estimator not in ESTIMATORS:
            raise ValueError(unknown_name("estimator", self.estimator, ESTIMATORS))
        if self.estimator in PANEL_ESTIMATORS and not (self.entity and self.time):
            raise ValueError(f"{self.estimator} needs `entity` and `time`. Name those columns.")
        if PurePath(self.data).is_absolute() or ".." in PurePath(self.data).parts:
            raise ValueError(
                "data: give a file name in data/raw/. For another folder, use --data-dir."
            )
        return self

    @property
    def keys(self) -> list[str]:
        return [key for key in (self.entity, self.time) if key]


def study_tasks(name: str, study: Study) -> list[Task]:
    samples, fits = {}, {}
    for variant, spec in study.expanded().items():
        is_panel = spec.estimator in PANEL_ESTIMATORS
        samples[variant] = Task(
            "sample",
            variant,
            "firmfin.projects.studies.sample:build_sample",
            inputs={"raw": _raw_table(spec)},
            params={
                **spec.as_params("entity", "time", "clean"),
                "formula": spec.formula,
                "mentioned": sorted(set(possible_columns(spec.options))),
                "drop_incomplete": is_panel,
            },
        )
        keys = spec.as_params("entity", "time") if is_panel else {}
        module = f"firmfin.estimators.{spec.estimator.removesuffix('_cycle')}"
        fits[variant] = Task(
            "estimate",
            variant,
            "firmfin.projects.studies.estimation:estimate",
            inputs={"data": samples[variant].output("data")},
            params={
                **spec.as_params("estimator", "formula", "options"),
                "keys": keys,
                "module": module,
            },
            also_runs=[module],
        )
    attritions = {variant: sample.output("attrition") for variant, sample in samples.items()}
    exhibits = Task(
        "exhibits",
        "results",
        "firmfin.projects.studies.exhibits:study_exhibits",
        inputs={"fits": fits, "attritions": attritions},
        params={"title": study.title or name, **study.as_params("description", "show")},
    )
    return [exhibits]


def _raw_table(study: Study) -> SourceTable:
    source = PUBLIC_SOURCES.get(study.data) or Source(
        name=study.data,
        title=study.data,
        files=[SourceFile(study.data)],
        citation="Supplied by the author.",
        licence="to be stated by the author.",
        access=f"Put {study.data} in data/raw/.",
        exact=True,
    )
    read = {"identifiers": [study.entity] if study.entity else [], **study.read}
    # Rows can be told to be duplicates only from all their columns.
    if "columns" not in read and all(step.kind != "drop_duplicates" for step in study.clean):
        read |= _columns_to_read(study)
    file = replace(source.files[0], read=read, keys=study.keys)
    reading = hashlib.sha256(json.dumps(read, sort_keys=True).encode()).hexdigest()[:8]
    return replace(source, files=[file], reading=reading).table(file.name)


def _columns_to_read(study: Study) -> dict[str, list[str]]:
    """So that a wide export is quick to read, and a fault in an unused column stops nothing."""
    made = {name_key(name) for step in study.clean for name in step.action.creates()}
    modelled = [name for name in named_columns(study.formula) if name_key(name) not in made]
    needed = {name_key(name): name for name in (*modelled, *columns_read(study.clean), *study.keys)}
    guessed = possible_columns([study.formula, study.options, study.read.get("optional", [])])
    optional = {name_key(name): name for name in (*guessed, *COMPUSTAT_FORMAT)}
    return {
        "columns": sorted(needed.values()),
        "optional": sorted(name for key, name in optional.items() if key not in {*needed, *made}),
    }
