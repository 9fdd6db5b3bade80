"""The papers and studies that a run was asked for, and their jobs."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from firmfin.errors import InputError, describe_failure, unknown_name
from firmfin.pipeline.files import REPORTS
from firmfin.pipeline.jobs import Job
from firmfin.pipeline.planning.config import Config, load_config
from firmfin.pipeline.planning.freshness import with_ancestors
from firmfin.pipeline.planning.graph import Graph, published_file
from firmfin.pipeline.planning.sources import Located, data_folders
from firmfin.projects.studies.plan import Study, study_tasks
from firmfin.reporting.render import TEMPLATES
from firmfin.tasks.declarations import Context, Paper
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


@dataclass(frozen=True)
class Analysis:
    """A paper or study in this run. `exhibits` and `render` are job ids."""

    name: str
    is_paper: bool
    exhibits: Sequence[str]
    render: str


class Selection:
    """`failures` holds, by name, why a chosen paper or study has no results."""

    def __init__(self, request: Request, *, fetch: bool = False, cluster: bool = False) -> None:
        self.request = request
        self.workdir = request.workdir
        self.config: Config = load_config(request.workdir, request.overrides)
        general = self.config.general
        data_folders(self.workdir, general)
        if cluster:
            general = general.model_copy(update={"batch_seconds": general.cluster_batch_seconds})
        self.graph = Graph(self.workdir, general, fetch=fetch)
        self.analyses: dict[str, Analysis] = {}
        self.failures: dict[str, str] = {}
        for name in self._chosen():
            try:
                self.analyses[name] = self._add_analysis(name)
            except (InputError, OSError) as error:
                self.failures[name] = describe_failure(error)

    def _chosen(self) -> list[str]:
        sections: dict[str, Any] = {
            name: settings for name, (_, settings) in self.config.papers.items()
        }
        sections |= self.config.studies
        for target in self.request.targets:
            if target not in sections:
                raise InputError(unknown_name("paper or study", target, sections))
        wanted = self.request.targets
        return [name for name, s in sections.items() if (name in wanted if wanted else s.enabled)]

    def _add_analysis(self, name: str) -> Analysis:
        context = Context(self.config.general.scale, self.config.general.seed)
        files = template_files()
        is_paper = name in self.config.papers
        if is_paper:
            paper, settings = self.config.papers[name]
            tasks = paper.plan(settings, context)
            files["published.csv"] = published_file(name)
        else:
            tasks = study_tasks(name, self.config.studies[name])
        exhibits = [self.graph.add_task(name, task).id for task in tasks]
        render = Job(
            stage="render",
            owner=slug(name),
            name="files",
            title=f"{name}: render tables",
            params={"smoke": context.scale == "smoke"},
            inputs=whole_outputs(exhibits),
            destination=str(REPORTS / name if is_paper else REPORTS / "studies" / name),
        )
        return Analysis(name, is_paper, exhibits, self.graph.add(render, files).id)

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
        "method": f"{study.formula}, estimated by {study.estimator}.",
        "findings": [],
        "errata": [],
    }
