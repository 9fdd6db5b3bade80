"""Turn declared sources, simulations and tasks into jobs."""

import json
import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from firmfin.errors import InputError
from firmfin.imports import PACKAGE_FOLDER, source_digests
from firmfin.pipeline.files import DATASETS, DERIVED, sha256_of
from firmfin.pipeline.jobs import Job, Record
from firmfin.pipeline.planning.config import GeneralSettings
from firmfin.pipeline.planning.sources import Located, PartlySuppliedError, locate
from firmfin.tasks.declarations import (
    Input,
    Output,
    PublishedNumbers,
    Simulation,
    Source,
    SourceFile,
    SourceTable,
    Task,
)
from firmfin.tasks.seeds import named_seed
from firmfin.tasks.slugs import slug

NUMERICAL_LIBRARIES = ("formulaic", "numba", "numpy", "pandas", "pyarrow", "scipy", "statsmodels")
_STAGE_LIBRARIES = {
    "source": ("charset-normalizer", "pyreadstat", "python-calamine", "rdata"),
    "exhibits": ("matplotlib",),
    "render": ("jinja2", "matplotlib", "python-docx"),
    "report": ("jinja2", "matplotlib"),
}
_VERBS = {"sample": "build sample", "estimate": "estimate", "exhibits": "tabulate"}
library_version = cache(version)


def published_file(paper: str) -> Path:
    return PACKAGE_FOLDER / "papers" / paper / "published.csv"


class Graph:
    """Jobs in an order in which each follows those it needs."""

    def __init__(self, workdir: Path, general: GeneralSettings, *, fetch: bool) -> None:
        self.workdir = workdir
        self.general = general
        self.fetch = fetch
        self.jobs: dict[str, Job] = {}
        self.located: dict[str, Located] = {}
        self.source_files: dict[str, SourceFile] = {}
        self.readings: list[tuple[Path, dict[str, Any]]] = []
        self._of_task: dict[tuple[str, Task], Job] = {}
        self._by_content: dict[tuple[str, str], Job] = {}

    def add(self, job: Job, files: Mapping[str, Path] | None = None) -> Job:
        """Complete a job with its digests and ancestry, and register it."""
        return self._register(self.completed(job, files or {}))

    def _register(self, job: Job) -> Job:
        known = self.jobs.setdefault(job.id, job)
        if known.own_digest != job.own_digest:
            raise ValueError(f"Two different jobs are named {job.id}.")
        return known

    def completed(self, job: Job, files: Mapping[str, Path]) -> Job:
        own = [f"firmfin.pipeline.stages.{job.stage}", job.function.partition(":")[0]]
        imports = list(dict.fromkeys(filter(None, [*own, *job.imports])))
        code = dict(job.code)
        for module in imports:
            library = module.partition(".")[0]
            is_ours = library == "firmfin"
            code |= source_digests(module) if is_ours else {library: library_version(library)}
        for library in (*NUMERICAL_LIBRARIES, *_STAGE_LIBRARIES.get(job.stage, ())):
            code[library] = library_version(library)
        code["python"] = f"{sys.version_info.major}.{sys.version_info.minor}"
        known = [self.jobs[need] for need in job.needs if need in self.jobs]
        inherited = (name for need in known for name in need.sources)
        return replace(
            job,
            params=json.loads(json.dumps(job.params)),
            files={label: str(path) for label, path in files.items()},
            checksums=job.checksums or {label: sha256_of(path) for label, path in files.items()},
            code=code,
            imports=imports,
            sources=sorted({*job.sources, *inherited}),
        )

    def is_synthetic(self, job_ids: Iterable[str]) -> bool:
        names = (name for job_id in job_ids for name in self.jobs[job_id].sources)
        return any(self.located[name].synthetic for name in names)

    def add_task(self, owner: str, task: Task) -> Job:
        key = task.owner or owner, task
        if key not in self._of_task:
            self._of_task[key] = self._add_task(*key)
        return self._of_task[key]

    def _add_task(self, owner: str, task: Task) -> Job:
        inputs = {name: self._entry(owner, value) for name, value in task.inputs.items()}
        opened = [self._located(source) for source in task.sources]
        job = Job(
            stage=task.stage,
            owner=slug(owner),
            name=slug(task.name),
            title=f"{owner}: {_VERBS.get(task.stage)} {task.name}",
            function=task.function,
            params=task.params,
            inputs=inputs,
            code=task.versions,
            sources=[found.source.name for found in opened],
            imports=list(task.also_runs),
            seconds=task.seconds,
            memory_mb=task.memory_mb,
            minutes=task.minutes,
        )
        files = dict(task.files)
        if any("published" in entry for entry in inputs.values()):
            if task.stage != "exhibits":
                raise ValueError(f"{job.id}: only exhibits may read published.csv.")
            files.setdefault("published.csv", published_file(owner))
        if task.stage == "dataset":
            placed = {"data.parquet": str(DATASETS / f"{task.name}.parquet")}
            job = replace(job, owner="all", name=task.name, title=f"{owner}: build", placed=placed)
        elif task.stage == "exhibits":
            params = {"arguments": task.params, "synthetic": self.is_synthetic(job.needs)}
            job = replace(job, params=params)
        job = self.completed(job, files)
        content = (owner, job.own_digest)
        if content not in self._by_content:
            self._by_content[content] = self._register(job)
        return self._by_content[content]

    def _entry(self, owner: str, value: Input) -> dict[str, Any]:
        match value:
            case SourceTable(source, file):
                return {"job": self._add_reading(source, file).id, "output": "table"}
            case Simulation():
                batches = [job.id for job in self._add_batches(owner, value)]
                return {"batches": batches, "replications": value.replications}
            case Task():
                return {"job": self.add_task(owner, value).id, "output": None}
            case Output(task, name, columns):
                chosen = {} if columns is None else {"columns": sorted(set(columns))}
                return {"job": self.add_task(owner, task).id, "output": name, **chosen}
            case PublishedNumbers():
                return {"published": None}
        return {"group": {name: self._entry(owner, item) for name, item in value.items()}}

    def find_sources(self, sources: Iterable[Source]) -> None:
        """Refuse all that are absent at once, and note in `readings` how the rest are read."""
        problems = []
        for source in dict.fromkeys(sources):
            try:
                found = self._located(source)
            except InputError as error:
                problems.append(str(error))
                if not isinstance(error, PartlySuppliedError):
                    continue
                found = error.found
            for file in (file for file in source.files if file.name in found.paths):
                options = {**file.read, **found.settings.read_options(file.name)}
                reading = found.paths[file.name], json.loads(json.dumps(options))
                self.readings += [] if reading in self.readings else [reading]
        if problems:
            raise InputError("\n  ".join(dict.fromkeys(problems)))

    def _located(self, source: Source) -> Located:
        if source.name not in self.located:
            self.located[source.name] = locate(source, self.workdir, self.general, fetch=self.fetch)
        return self.located[source.name]

    def _add_reading(self, source: Source, file: SourceFile) -> Job:
        found = self._located(source)
        inputs: dict[str, Any] = {}
        paths: dict[str, Path] = {}
        read = dict(file.read)
        if found.synthetic:
            inputs["files"] = {"job": self._add_stand_in(source).id, "output": None}
        else:  # The user's reading options describe their file, not the stand-in.
            paths[file.name] = found.paths[file.name]
            read |= found.settings.read_options(file.name)
        megabytes = sum(path.stat().st_size for path in paths.values()) / 1e6
        job = Job(
            stage="source",
            owner=slug(source.name),
            name=f"{table_name(file.name, source)}.{slug(source.reading)}",
            title=f"{source.name}: read" + f" {file.name}" * (len(source.files) > 1),
            params={"file": file.name, "read": read},
            inputs=inputs,
            checksums={name: found.checksums[name] for name in paths},
            sources=[source.name],
            seconds=2 + megabytes / 50,
        )
        self.source_files.setdefault(job.id, file)
        return self.add(job, paths)

    def _add_stand_in(self, source: Source) -> Job:
        return self.add(
            Job(
                stage="stand_in",
                owner=slug(source.name),
                name="files",
                title=f"{source.name}: make synthetic stand-in",
                function=source.stand_in,
                params={"seed": named_seed(self.general.seed, f"stand-in/{source.name}")},
                sources=[source.name],
            )
        )

    def _add_batches(self, owner: str, simulation: Simulation) -> list[Job]:
        """Cover the replications with batches already on disk, and new ones in the gaps."""

        def batch(start: int, stop: int) -> Job:
            return Job(
                stage="simulation",
                owner=slug(owner),
                name=f"{slug(simulation.name)}.{start}-{stop}",
                title=f"{owner}: simulate {simulation.name}, replications {start + 1}-{stop}",
                function=simulation.function,
                params={
                    "designs": simulation.designs,
                    "name": f"{owner}/{simulation.name}",
                    "seed": self.general.seed,
                    "start": start,
                    "stop": stop,
                },
                seconds=1 + simulation.seconds * (stop - start),
            )

        finished: dict[int, int] = {}
        folder = self.workdir / DERIVED / "simulation" / slug(owner)
        for path in folder.glob(f"{slug(simulation.name)}.*-*/record.json"):
            if record := Record.read(path):
                start, stop = record.params["start"], record.params["stop"]
                if record.own_digest == self.completed(batch(start, stop), {}).own_digest:
                    finished[start] = max(stop, finished.get(start, 0))
        size = max(self.general.batch_seconds / simulation.seconds, 1)
        return [self.add(batch(*span)) for span in cover(simulation.replications, finished, size)]


def table_name(file_name: str, source: Source | None = None) -> str:
    """The files of a user's source may share a stem, so there the whole name counts."""
    return slug(file_name if source and source.exact else Path(file_name).stem)


def cover(count: int, finished: Mapping[int, int], size: float) -> list[tuple[int, int]]:
    """Ranges that tile [0, count): finished ones, and equal new ones of at most `size`."""
    ranges: list[tuple[int, int]] = []
    start = 0
    while start < count:
        if start in finished:
            stop = finished[start]
        else:
            gap = min([count, *(later for later in finished if later > start)]) - start
            stop = start + math.ceil(gap / math.ceil(gap / size))
        ranges.append((start, stop))
        start = stop
    return ranges
