"""The papers, datasets, studies and exhibits that a run was asked for, and their jobs."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from firmfin.coverage.plan import coverage_tasks
from firmfin.errors import InputError, describe_failure, unknown_name
from firmfin.pipeline.files import CONFIG, EXHIBITS, REPORTS
from firmfin.pipeline.jobs import EXHIBITS_OWNER, Job
from firmfin.pipeline.planning.config import Config, load_config
from firmfin.pipeline.planning.freshness import with_ancestors
from firmfin.pipeline.planning.graph import Graph, published_file
from firmfin.pipeline.planning.names import check_names
from firmfin.pipeline.planning.sources import Located, data_folders
from firmfin.projects.catalog import Catalog
from firmfin.projects.datasets.names import RawFiles, UnknownNameError
from firmfin.projects.datasets.plan import Tables
from firmfin.projects.manuscript.sources import Sources, read_sources
from firmfin.projects.studies.plan import Study
from firmfin.reporting.printed import read_published
from firmfin.reporting.render import TEMPLATES
from firmfin.tasks.declarations import Context, Paper, PaperSettings, sources_of
from firmfin.tasks.slugs import slug


@dataclass(frozen=True)
class Request:
    """What the user asked for. `overrides` are config keys set by flags or the environment."""

    workdir: Path
    targets: Sequence[str] = ()
    overrides: Mapping[str, Any] = field(default_factory=dict)


def environment_overrides() -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    if folder := os.environ.get("FIRMFIN_DATA_DIR"):
        overrides["data_dir"] = str(Path(folder).expanduser().resolve())
    if os.environ.get("FIRMFIN_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        overrides["offline"] = True
    return overrides


COVERAGE = "coverage"
Kind = Literal["paper", "dataset", "study", "exhibit", "coverage"]


@dataclass(frozen=True)
class Analysis:
    """A paper, dataset, study or exhibit in this run. `exhibits` and `render` are job ids.

    A dataset's `name` is ``datasets/<name>``, and an exhibit's ``exhibits/<name>``.
    """

    name: str
    kind: Kind
    exhibits: Sequence[str]
    render: str

    @property
    def is_paper(self) -> bool:
        return self.kind == "paper"


class Selection:
    """`chosen` has the kind of each analysis asked for, and `failures` why it has no results.

    In an archive, `waiting` has the withheld files without which an analysis is passed over.
    """

    def __init__(self, request: Request, *, fetch: bool = False, cluster: bool = False) -> None:
        self.request = request
        self.workdir = request.workdir
        self.config: Config = load_config(self.workdir, request.overrides, named=request.targets)
        general = self.config.general
        raw = RawFiles(general.sources, data_folders(self.workdir, general))
        tables = Tables(self.config.datasets, raw, self.workdir, general.seed)
        self.catalog = Catalog(tables, self.config.studies, general.labels)
        if cluster:
            general = general.model_copy(update={"batch_seconds": general.cluster_batch_seconds})
        self.graph = Graph(self.workdir, general, fetch=fetch)
        self.analyses: dict[str, Analysis] = {}
        self.failures: dict[str, str] = {}
        self.waiting: dict[str, list[str]] = {}
        self.chosen = self._chosen()
        try:
            self.warnings = check_names(self.config, self.catalog)
            for name, kind in self.chosen.items():
                absent = [file for file in general.withheld.get(name, ()) if not raw.exists(file)]
                if absent and not request.targets:
                    self.waiting[name] = absent
                else:
                    self._try_to_add(name, kind)
        except UnknownNameError as error:
            raise InputError(f"{self.workdir / CONFIG}: {error}") from None
        self.manuscript: Sources | None = None
        if absent := [f for f in general.withheld.get("manuscript", ()) if not raw.exists(f)]:
            self.waiting["manuscript"] = absent
        elif general.manuscript and self.is_whole:
            try:
                self.manuscript = read_sources(general.manuscript, self.workdir)
            except (InputError, OSError) as error:
                self.failures["manuscript"] = describe_failure(error)

    @property
    def is_whole(self) -> bool:
        """Whether the run is of everything enabled, as a manuscript needs."""
        asks_for_manuscript = (
            self.config.general.manuscript and "manuscript" in self.request.targets
        )
        return bool(asks_for_manuscript or not self.request.targets)

    def _chosen(self) -> dict[str, Kind]:
        config = self.config
        declared: list[tuple[str, Kind, Any]] = [
            *((name, "paper", settings) for name, (_, settings) in config.papers.items()),
            *((f"datasets/{name}", "dataset", spec) for name, spec in config.datasets.items()),
            *((name, "study", spec) for name, spec in config.studies.items()),
            *((f"exhibits/{name}", "exhibit", spec) for name, spec in config.exhibits.items()),
        ]
        wanted = set(self.request.targets)
        if COVERAGE not in config.studies:
            declared.append((COVERAGE, "coverage", PaperSettings(enabled=False)))
        spellings = {name: {name, name.rpartition("/")[2]} for name, _, _ in declared}
        if config.general.manuscript:
            spellings.setdefault("manuscript", {"manuscript"})
        for target in self.request.targets:
            if not any(target in names for names in spellings.values()):
                plain = [name.rpartition("/")[2] for name in spellings]
                what = "name" if config.is_project else "paper or study"
                raise InputError(unknown_name(what, target, plain))
        return {
            name: kind
            for name, kind, spec in declared
            if wanted & spellings[name] or (self.is_whole and getattr(spec, "enabled", True))
        }

    def _try_to_add(self, name: str, kind: Kind) -> None:
        try:
            self.analyses[name] = self._add_analysis(name, kind)
        except UnknownNameError:
            raise
        except (InputError, OSError) as error:
            self.failures[name] = describe_failure(error)

    def _add_analysis(self, name: str, kind: Kind) -> Analysis:
        if kind == "study" and (printed := self.published(name)):
            if not printed.is_file():
                raise InputError(
                    f"published: cannot find {printed}. Paths start at the project's root."
                )
            read_published(printed)  # So that a slip in it stops this study, and not the scorecard.
        context = Context(self.config.general.scale, self.config.general.seed)
        files = template_files()
        own = name.rpartition("/")[2]
        owner, part, folder = slug(name), "files", REPORTS / name
        if kind == "paper":
            paper, settings = self.config.papers[name]
            tasks = paper.plan(settings, context)
        elif kind == "coverage":
            tasks = coverage_tasks(context)
        elif kind == "dataset":
            tasks = self.catalog.dataset_tasks(own)
        elif kind == "study":
            tasks, folder = self.catalog.study_tasks(name), REPORTS / "studies" / name
        else:
            tasks = self.catalog.exhibit_tasks(own, self.config.exhibits[own])
            owner, part, folder = EXHIBITS_OWNER, own, EXHIBITS
        if published := self.published(name):
            files["published.csv"] = published
        self.graph.find_sources(sources_of(tasks))
        exhibits = [self.graph.add_task(name, task).id for task in tasks]
        render = Job(
            stage="render",
            owner=owner,
            name=part,
            title=f"{name}: render tables",
            params={"smoke": context.scale == "smoke" and kind == "paper"},
            inputs=whole_outputs(exhibits),
            destination=str(folder),
        )
        return Analysis(name, kind, exhibits, self.graph.add(render, files).id)

    def published(self, name: str) -> Path | None:
        """The file of printed numbers of a paper or study, if it has one."""
        if name in self.config.papers:
            return published_file(name)
        study = self.config.studies.get(name)
        return self.workdir / study.published if study and study.published else None

    def summary_job(self, stage: str, title: str, files: Mapping[str, Path], **fields: Any) -> Job:
        """One that speaks of the whole run, and writes to reports/."""
        job = Job(
            stage=stage, owner="all", name="papers", title=title, destination=str(REPORTS), **fields
        )
        return self.graph.completed(job, files)

    @property
    def finished_analyses(self) -> list[Analysis]:
        return [analysis for name, analysis in self.analyses.items() if name not in self.failures]

    def jobs_of(self, analysis: Analysis) -> dict[str, Job]:
        return with_ancestors(self.graph.jobs, [analysis.render])

    def stages_behind(self, job_id: str) -> set[str]:
        return {job.stage for job in with_ancestors(self.graph.jobs, [job_id]).values()}

    def analysis_jobs(self) -> dict[str, Job]:
        """Jobs of the papers and studies that have not failed."""
        return with_ancestors(self.graph.jobs, [a.render for a in self.finished_analyses])

    def sources(self) -> list[Located]:
        used = {name for job in self.analysis_jobs().values() for name in job.sources}
        return [found for name, found in self.graph.located.items() if name in used]


def whole_outputs(job_ids: Sequence[str]) -> dict[str, Any]:
    return {job_id: {"job": job_id, "output": None} for job_id in job_ids}


def template_files() -> dict[str, Path]:
    return {f"template {path.name}": path for path in sorted(TEMPLATES.glob("[!.]*"))}


def about_paper(paper: Paper) -> dict[str, Any]:
    """Its text for the report."""
    texts = {key: getattr(paper, key) for key in ("short_name", "citation", "question", "method")}
    return texts | {"findings": list(paper.findings), "errata": [asdict(e) for e in paper.errata]}


def about_study(name: str, study: Study) -> dict[str, Any]:
    return {
        "short_name": study.title or name,
        "citation": study.description or "An analysis declared in the config.",
        "question": "",
        "method": f"Estimated by {study.script}."
        if study.script
        else f"{study.formula}, estimated by {study.estimator}.",
        "findings": [],
        "errata": [],
    }
