"""Everything that a config declares, as tasks that know of each other by name."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pydantic_core import to_jsonable_python

from firmfin.errors import unknown_name
from firmfin.projects.datasets.names import UnknownNameError, tables_used
from firmfin.projects.datasets.plan import Reading, Tables, data_of
from firmfin.projects.exhibits.config import Exhibit, Label
from firmfin.projects.exhibits.plan import exhibit_task
from firmfin.projects.scripts.config import ScriptedExhibit
from firmfin.projects.studies.plan import Study, StudyTasks, plan_study, study_tasks
from firmfin.tasks.declarations import Input, PublishedNumbers, Task


class Catalog:
    def __init__(
        self, tables: Tables, studies: Mapping[str, Study], labels: Mapping[str, Label]
    ) -> None:
        self.tables, self.studies, self.labels = tables, studies, labels
        self._planned: dict[str, StudyTasks] = {}

    def check_names(self) -> None:
        """Refuse a dataset or study that names a table which does not exist."""
        datasets = self.tables.datasets
        specs = [(f"datasets.{name}", dataset) for name, dataset in datasets.items()]
        places = [(place, table) for place, spec in specs for table in tables_used(spec)]
        for name, study in self.studies.items():
            specs_of_study = study.expanded().values()
            places += [(f"studies.{name}", t) for s in specs_of_study for t in tables_used(s)]
        for place, table in dict.fromkeys(places):
            self.tables.raw.require_known(table, datasets, place)

    def dataset_tasks(self, name: str) -> list[Task]:
        function = "firmfin.projects.datasets.exhibits:dataset_exhibits"
        inputs = {"attrition": self.tables.dataset(name).output("attrition")}
        return [Task("exhibits", "attrition", function, inputs=inputs, params={"name": name})]

    def study_tasks(self, name: str) -> list[Task]:
        labels = to_jsonable_python(self.labels)
        study, planned = self.studies[name], self._study(name)
        tasks = study_tasks(name, study, planned, labels)
        if study.published:
            comparison = Task(
                "exhibits",
                "published",
                "firmfin.projects.studies.published:published_table",
                inputs={"fits": planned.fits, "printed": PublishedNumbers()},
                params={"title": study.title or name},
                files={"published.csv": self.tables.root / study.published},
            )
            tasks.append(comparison)
        return tasks

    def exhibit_tasks(self, name: str, exhibit: Exhibit | ScriptedExhibit) -> list[Task]:
        try:
            if isinstance(exhibit, Exhibit):
                task = exhibit_task(name, exhibit, self.labels, self)
            else:
                task = self._scripted(name, exhibit)
        except UnknownNameError as error:
            raise UnknownNameError(f"exhibits.{name}: {error}") from None
        return [replace(task, name="exhibit")]

    def _scripted(self, name: str, exhibit: ScriptedExhibit) -> Task:
        """An input may also be a study, or study/variant, which gives its estimates."""
        tables: dict[str, Input] = {}
        fits: dict[str, Input] = {}
        for key, reference in exhibit.inputs.items():
            study, _, variant = reference.partition("/")
            if study in self.studies and reference not in self.tables.datasets:
                wanted = [variant] if variant else self.variants(study)
                fits[key] = {v: self.fit(study, v).output("estimates") for v in wanted}
            else:
                tables[key] = self.table(reference)
        script, fields = self.tables.script(exhibit, f"exhibits/{name}")
        params = exhibit.as_params("title", "notes", "row_level") | {"id": name, "script": script}
        return Task(
            "exhibits",
            name,
            "firmfin.projects.scripts.exhibits:scripted_exhibit",
            inputs={"tables": tables, "fits": fits},
            params=params | {"labels": to_jsonable_python(self.labels)},
            **fields,
        )

    def variants(self, study: str) -> Sequence[str]:
        return list(self._study(study).fits)

    def fit(self, study: str, variant: str) -> Task:
        fits = self._study(study).fits
        if variant not in fits:
            raise UnknownNameError(unknown_name(f"variant of {study}", variant, fits))
        return fits[variant]

    def table(self, name: str, columns: Sequence[str] | None = None) -> Input:
        self.tables.raw.require_known(name, self.tables.datasets, "data")
        return data_of(self.tables.find([name], Reading({})), columns)

    def entity(self, name: str) -> str | None:
        dataset = self.tables.datasets.get(name)
        return self.tables.with_keys(dataset).entity if dataset else None

    def _study(self, name: str) -> StudyTasks:
        if name not in self.studies:
            raise UnknownNameError(unknown_name("study", name, self.studies))
        if name not in self._planned:
            self._planned[name] = plan_study(name, self.studies[name], self.tables)
        return self._planned[name]
