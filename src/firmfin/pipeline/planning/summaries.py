"""The jobs that report on a whole run: scorecard, change report and report."""

import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from firmfin import __version__
from firmfin.coverage.plan import ABOUT
from firmfin.errors import InputError
from firmfin.pipeline.jobs import RULES, Job
from firmfin.pipeline.planning.graph import (
    NUMERICAL_LIBRARIES,
    library_version,
)
from firmfin.pipeline.planning.manuscript import fits_of
from firmfin.pipeline.planning.selection import (
    Selection,
    about_paper,
    about_study,
    template_files,
    whole_outputs,
)
from firmfin.reporting.pdf import latex_engine
from firmfin.reporting.printed import read_published
from firmfin.tasks.slugs import slug

_SECTIONS = {"studies": ("study", "coverage"), "datasets": ("dataset",), "exhibits": ("exhibit",)}


def summary_jobs(plan: Selection) -> list[Job]:
    papers = {
        name: _entry(plan, name, about_paper(p)) for name, (p, _) in plan.config.papers.items()
    }
    sections = {
        plural: {
            name: _entry(plan, name, _about(plan, name, chosen))
            for name, chosen in plan.chosen.items()
            if chosen in kinds
        }
        for plural, kinds in _SECTIONS.items()
    }
    scored = {
        name: entry
        for name, entry in (papers | sections["studies"]).items()
        if _is_scored(plan, name)
    }
    published = {f"{name}/published.csv": cast(Path, plan.published(name)) for name in scored}
    scorecard = plan.summary_job(
        "scorecard",
        "write the scorecard",
        params={
            **{
                kind: {
                    n: {k: e[k] for k in ("exhibits", "absence")}
                    for n, e in of_kind.items()
                    if n in scored
                }
                for kind, of_kind in (("papers", papers), ("studies", sections["studies"]))
            },
            "scale": plan.config.general.scale,
        },
        inputs=whole_outputs([job_id for entry in scored.values() for job_id in entry["exhibits"]]),
        files=published,
    )
    changes = _changes_job(plan)
    # A job of its own, since it seldom changes and takes as long as the rest of the report.
    graph = Job(
        stage="exhibits",
        owner="all",
        name="rule_graph",
        title="draw the rules",
        function="firmfin.reporting.report_figures:rule_exhibit",
        params={"arguments": _rules(plan.analysis_jobs(), scorecard, changes), "synthetic": False},
    )
    graph = plan.graph.completed(graph, {})
    project = plan.config.general.project
    shown = [job_id for a in plan.finished_analyses for job_id in (*a.exhibits, a.render)]
    report = plan.summary_job(
        "report",
        "write the report",
        params={
            "papers": papers,
            **sections,
            "project": project and project.heading,
            "scale": plan.config.general.scale,
            "seed": plan.config.general.seed,
            "sources": _sources(plan),
            "versions": software_versions(),
            "latex_engine": latex_engine(),
        },
        inputs=whole_outputs([*shown, graph.id])
        | {"messages": {"messages": list(plan.analysis_jobs())}},
        files=published | template_files(),
    )
    return [scorecard, changes, graph, report]


def _is_scored(plan: Selection, name: str) -> bool:
    try:
        published = plan.published(name)
        return published is not None and (
            name in plan.config.papers or bool(read_published(published))
        )
    except (InputError, OSError):  # The study has failed with that message.
        return False


def _about(plan: Selection, name: str, kind: str) -> dict[str, Any]:
    if kind == "coverage":
        return ABOUT
    if kind == "study":
        return about_study(name, plan.config.studies[name])
    own = name.rpartition("/")[2]
    dataset = plan.config.datasets[own] if kind == "dataset" else None
    title, description = (dataset.title, dataset.description) if dataset else ("", "")
    return {"short_name": title or own, "citation": description}


def software_versions() -> dict[str, str]:
    libraries = (*NUMERICAL_LIBRARIES, "matplotlib", "jinja2", "snakemake")
    versions = {name: library_version(name) for name in sorted(libraries)}
    return {"firmfin": __version__, "Python": platform.python_version(), **versions}


def _entry(plan: Selection, name: str, about: Mapping[str, Any]) -> dict[str, Any]:
    entry: dict[str, Any] = {"anchor": slug(name), "about": about, "folder": "", "absence": ""}
    entry |= {"exhibits": [], "sources": [], "jobs": {}}
    if name in plan.failures or name not in plan.analyses:
        otherwise = "waits for withheld data" if name in plan.waiting else "not run"
        return entry | {"absence": "failed" if name in plan.failures else otherwise}
    analysis = plan.analyses[name]
    render = plan.graph.jobs[analysis.render]
    titles = {job_id: job.title for job_id, job in plan.jobs_of(analysis).items()}
    return entry | {
        "exhibits": list(analysis.exhibits),
        "sources": render.sources,
        "folder": render.destination,
        "jobs": titles,
    }


def _sources(plan: Selection) -> dict[str, Any]:
    return {
        found.source.name: {
            "title": found.source.title,
            "citation": found.source.citation,
            "licence": found.source.licence,
            "access": found.source.access,
            "synthetic": found.synthetic,
            "checksums": {found.stored_name(name): sha for name, sha in found.checksums.items()},
        }
        for found in plan.sources()
    }


def _rules(jobs: Mapping[str, Job], *summaries: Job) -> dict[str, Any]:
    everything = [*jobs.values(), *summaries]
    stages = {"report", *(job.stage for job in everything)}
    edges = {(jobs[need].stage, job.stage) for job in everything for need in job.needs}
    edges |= {("render", "report")} if jobs else set()
    return {
        "rules": [rule for stage, rule in RULES.items() if stage in stages],
        "edges": sorted([RULES[start], RULES[end]] for start, end in edges),
    }


def _changes_job(plan: Selection) -> Job:
    analyses: dict[str, Any] = {}
    inputs: dict[str, Any] = {}
    main = plan.config.general.manuscript
    for analysis in plan.finished_analyses:
        if analysis.kind == "exhibit":
            continue
        files: dict[str, Any] = {}
        estimates = {}
        for job in plan.jobs_of(analysis).values():
            if job.stage == "source":
                inputs |= whole_outputs([job.id])
                file = plan.graph.source_files[job.id]
                entry: dict[str, Any] = {"job": job.id, "output": "table", "keys": list(file.keys)}
                entry["stacked"] = bool({"*", "?", "["} & set(job.sources[0]))
                files.setdefault(file.name, entry | {"checksum": job.checksums.get(file.name, "")})
            elif job.stage == "estimate" and job.sources:
                inputs[job.id] = {"job": job.id, "output": "estimates"}
                estimates[job.id] = job.title.removeprefix(f"{analysis.name}: estimate ")
        if files:
            analyses[analysis.name] = {"files": files, "estimates": estimates}
        if files and analysis.kind == "study" and main:
            inputs[f"fits of {analysis.name}"] = fits_of(plan, analysis.name)
    params = {"analyses": analyses, "manuscript": main}
    texts = {name: plan.workdir / name for name in plan.manuscript.files} if plan.manuscript else {}
    return plan.summary_job(
        "changes", "report changes", template_files() | texts, params=params, inputs=inputs
    )
