"""A study's config section, and the tasks it leads to."""

import contextlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from firmfin.data.expression_syntax import expression_columns
from firmfin.data.names import name_key
from firmfin.data.step_config import ColumnNeeds, Expression, columns_needed
from firmfin.errors import InputError, unknown_name
from firmfin.estimators.common.formula_syntax import named_columns
from firmfin.projects.datasets.config import Cleaned, Data
from firmfin.projects.datasets.names import RawFiles
from firmfin.projects.datasets.plan import Reading, Tables
from firmfin.projects.scripts.config import ProjectPath
from firmfin.projects.studies.mentions import possible_columns
from firmfin.settings import Specification
from firmfin.tasks.declarations import Task

HERE = "firmfin.projects.studies"
PANEL_ESTIMATORS = (
    *("fixed_effects", "dynamic_gmm", "panel_threshold"),
    *("pstr", "pstr_cycle", "cce_probit", "panel_quantile"),
)
ESTIMATORS = ("regress", *PANEL_ESTIMATORS, "ordinal_rd")


class Study(Specification, Cleaned):
    """docs/studies.md describes each key."""

    data: Data
    estimator: str = ""
    formula: str = ""
    where: Expression | None = None
    split: str | None = None
    show: list[str] = Field(default_factory=list)
    published: ProjectPath | None = None

    @model_validator(mode="after")
    def _check_estimator(self) -> Self:
        if self.script:
            if "data" in self.inputs or "data" in self.options:
                raise ValueError("A study's script gets the study's `data`. Choose another name.")
            return self
        for key in ("estimator", "formula"):
            if not getattr(self, key):
                raise ValueError(f"`{key}` is required, unless there is a `script`. Add it.")
        if self.estimator not in ESTIMATORS:
            raise ValueError(unknown_name("estimator", self.estimator, ESTIMATORS))
        return self

    def require_keys(self) -> None:
        """Call once the keys of its dataset are filled in."""
        if not self.script and self.estimator in PANEL_ESTIMATORS and len(self.keys) < 2:
            raise InputError(f"{self.estimator} needs `entity` and `time`. Name those columns.")

    def columns(self) -> list[str]:
        """Those that the formula and `where` name."""
        return [*named_columns(self.formula), *(expression_columns(self.where or "0"))]

    def possible_columns(self) -> list[str]:
        """Words that may name a column."""
        words = [*possible_columns(list(self.options.values())), *filter(None, [self.split])]
        with contextlib.suppress(InputError):
            words += expression_columns(self.split or "0")
        return words


@dataclass(frozen=True)
class StudyTasks:
    """By variant: the task that fits it, and the one that cleans its sample."""

    fits: dict[str, Task]
    samples: dict[str, Task]


def plan_study(name: str, study: Study, tables: Tables) -> StudyTasks:
    """Variants share what they can: one reading of a file, and one sample per way of cleaning."""
    specs = {variant: tables.with_keys(spec) for variant, spec in study.expanded().items()}
    sharing: dict[str, dict[str, Study]] = defaultdict(dict)
    for variant, spec in specs.items():
        spec.require_keys()
        needs_all = _needs(spec) is None
        origin = spec.model_dump_json(include={"data", "read", "entity", "time"})
        sharing[f"{name} {origin} {needs_all}"][variant] = spec
    samples: dict[str, Task] = {}
    for reader, group in sharing.items():
        samples |= _samples(name, group, tables, reader)
    fits = {v: _fit(name, v, spec, samples[v], tables) for v, spec in specs.items()}
    return StudyTasks(fits, {variant: samples[variant] for variant in specs})


def study_tasks(
    name: str,
    study: Study,
    planned: StudyTasks | None = None,
    labels: Mapping[str, Any] | None = None,
) -> list[Task]:
    """Those that make its tables and its plot."""
    planned = planned or plan_study(name, study, Tables({}, RawFiles({}, []), Path(), 1))
    attritions = {variant: task.output("attrition") for variant, task in planned.samples.items()}
    params = {"title": study.title or name, "show": study.show, "labels": labels or {}}
    return [
        Task(
            "exhibits",
            "results",
            f"{HERE}.exhibits:study_exhibits",
            inputs={"fits": planned.fits, "attritions": attritions},
            params=params | {"description": study.description},
        ),
        Task(
            "exhibits",
            "plot",
            f"{HERE}.exhibits:study_plot",
            inputs={"fits": planned.fits},
            params=params,
            seconds=3.0,
        ),
    ]


def _needs(spec: Study) -> ColumnNeeds | None:
    if spec.script:
        return None
    needs = columns_needed(spec.clean, keys=spec.keys, wanted=spec.columns())
    guessed = columns_needed(spec.clean, wanted=spec.possible_columns())
    if needs is None or guessed is None:
        return None
    return ColumnNeeds(needs.required, [*needs.optional, *guessed.required, *guessed.optional])


def _samples(name: str, group: Mapping[str, Study], tables: Tables, reader: str) -> dict[str, Task]:
    """Only what all the variants need is required, so that one's typo does not stop the rest."""
    first = next(iter(group.values()))
    each = [needs for spec in group.values() if (needs := _needs(spec))]
    needs = None
    if each:
        common = set.intersection(*({name_key(n) for n in one.required} for one in each))
        needs = ColumnNeeds(
            [column for column in each[0].required if name_key(column) in common],
            [column for one in reversed(each) for column in (*one.required, *one.optional)],
        )
    reading = Reading(first.read, first.entity, first.keys, needs, reader)
    start = tables.find(first.data_names, reading, name)
    dataset = tables.datasets.get(first.data) if isinstance(first.data, str) else None
    is_ready = dataset is not None and tables.with_keys(dataset).keys == first.keys
    by_steps: dict[str, Task] = {"[]": start} if is_ready and isinstance(start, Task) else {}
    samples = {}
    for variant, spec in group.items():
        steps = str(spec.as_params("clean")["clean"])
        if steps not in by_steps:
            by_steps[steps] = tables.cleaned(spec, start, variant, name)
        samples[variant] = by_steps[steps]
    return samples


def _fit(name: str, variant: str, spec: Study, sample: Task, tables: Tables) -> Task:
    params = {"keys": spec.as_params("entity", "time"), **spec.as_params("where", "split")}
    if spec.script:
        script, fields = tables.script(spec, name)
        fields = {
            **fields,
            "also_runs": ["firmfin.projects.scripts.estimates", *fields["also_runs"]],
        }
        return Task(
            "estimate",
            variant,
            f"{HERE}.estimation:estimate_by_script",
            inputs={"data": sample.output("data"), "inputs": tables.inputs(spec.inputs)},
            params=params | {"script": script},
            owner=name,
            **fields,
        )
    data = sample.output("data", [*spec.keys, *spec.columns(), *spec.possible_columns()])
    if len(spec.keys) < 2:
        function = "firmfin.projects.datasets.build:in_own_order"
        ordered = Task("sample", f"{variant} in order", function, inputs={"data": data}, owner=name)
        data = ordered.output("data", data.columns)
    is_linear = spec.estimator in ("regress", "fixed_effects")
    module = f"firmfin.estimators.{spec.estimator.removesuffix('_cycle')}"
    return Task(
        "estimate",
        variant,
        f"{HERE}.estimation:estimate",
        inputs={"data": data},
        params=params | spec.as_params("estimator", "formula", "options") | {"module": module},
        also_runs=[module, *["firmfin.estimators.regress", "pyfixest"] * is_linear],
        owner=name,
        **spec.resources(),
    )
