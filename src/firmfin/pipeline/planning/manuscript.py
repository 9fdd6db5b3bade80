"""The jobs behind a manuscript: the preamble, the numbers that it quotes, and the PDF."""

from typing import Any

from firmfin.imports import PACKAGE_FOLDER
from firmfin.pipeline.files import DERIVED
from firmfin.pipeline.jobs import NUMBERS_JOB, Job
from firmfin.pipeline.planning.selection import Selection, template_files, whole_outputs
from firmfin.projects.manuscript.latex import engine_for


def fits_of(plan: Selection, study: str) -> dict[str, Any]:
    """As an entry of a job's inputs: each variant's outputs."""
    tasks = {variant: plan.catalog.fit(study, variant) for variant in plan.catalog.variants(study)}
    jobs = {variant: plan.graph.add_task(study, task) for variant, task in tasks.items()}
    return {"group": {variant: {"job": job.id, "output": None} for variant, job in jobs.items()}}


def manuscript_jobs(plan: Selection) -> list[Job]:
    """A run of some names leaves the numbers and the PDF alone, since they speak of all."""
    config = plan.config
    if not (config.is_project or config.exhibits or config.general.manuscript):
        return []
    preamble = plan.summary_job("preamble", "write the preamble", template_files())
    if not plan.is_whole:
        return [preamble]
    studies = [analysis for analysis in plan.finished_analyses if analysis.kind == "study"]
    numbers = plan.summary_job(
        "numbers",
        "write the numbers",
        {"commands.tex": PACKAGE_FOLDER / "projects/manuscript/commands.tex"},
        params={"synthetic": [a.name for a in studies if plan.graph.is_synthetic([a.render])]},
        inputs={analysis.name: fits_of(plan, analysis.name) for analysis in studies},
        placed={"values.json": str(DERIVED / NUMBERS_JOB / "values.json")},
    )
    # After a failure, reports/ may hold that analysis's earlier tables.
    if plan.manuscript is None or plan.failures or plan.waiting:
        return [preamble, numbers]
    main = plan.manuscript.files[0]
    rendered = [analysis.render for analysis in plan.finished_analyses]
    manuscript = plan.summary_job(
        "manuscript",
        "compile the manuscript",
        {name: plan.workdir / name for name in plan.manuscript.files},
        params={"main": main, "engine": engine_for(plan.workdir / main)},
        inputs=whole_outputs([preamble.id, numbers.id, *rendered]),
        seconds=3.0,
    )
    return [preamble, numbers, manuscript]
