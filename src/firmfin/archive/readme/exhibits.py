"""The list of tables and programs."""

import re
from pathlib import Path

from firmfin.archive.readme.package import Package, listed
from firmfin.archive.software import script_of
from firmfin.imports import PACKAGE_FOLDER, module_file
from firmfin.pipeline.files import CONFIG, REPORTS
from firmfin.pipeline.jobs import MANUSCRIPT_JOB, Job
from firmfin.pipeline.planning.freshness import with_ancestors
from firmfin.pipeline.planning.selection import Analysis
from firmfin.pipeline.stages.scoring import load_exhibits
from firmfin.reporting.document import Document, Grid, Title
from firmfin.reporting.exhibits import Table

HEADER, WIDTHS = (
    ("Exhibit", "Program and line", "Output", "Data", "./replicate"),
    (2.4, 4.4, 4, 1.5, 3),
)
SECTIONS = {"dataset": "datasets", "study": "studies", "exhibit": "exhibits"}


def exhibit_list(package: Package) -> Document:
    plan = package.plan
    text = (
        "Tables also come as .csv, .html and .docx, and figures as .png. The last column says "
        "whether ./replicate rebuilds the exhibit from this package alone."
    )
    if MANUSCRIPT_JOB in package.jobs and plan.manuscript:
        text += (
            f" The manuscript quotes {len(plan.manuscript.quotes)} numbers in its running text "
            f"with \\result, which takes them from {REPORTS}/numbers.tex. Any others were typed."
        )
    else:
        text += " Numbers in a paper's running text are covered only where a table here lists them."
    if any(map(plan.published, plan.analyses)):
        text += f" {REPORTS}/scorecard.csv compares every printed number with the computed one."
    groups: dict[str, list[tuple[str, ...]]] = {"Exhibits": []}
    for name, analysis in plan.analyses.items():
        heading = {"exhibit": "Exhibits", "dataset": "Datasets"}.get(analysis.kind, name)
        groups.setdefault(heading, []).extend(_rows(package, analysis))
    grids = ((Title(name, 3), Grid(HEADER, rows, WIDTHS)) for name, rows in groups.items() if rows)
    return [Title("List of tables and programs"), text, *(part for pair in grids for part in pair)]


def _rows(package: Package, analysis: Analysis) -> list[tuple[str, ...]]:
    plan, contents = package.plan, package.contents
    rows: list[tuple[str, ...]] = []
    folder = package.jobs[analysis.render].destination
    for job_id, exhibit in load_exhibits(analysis.exhibits, plan.workdir):
        job = package.jobs[job_id]
        data, rebuilt = "real" if job.sources else "none", "Rebuilds it"
        if job_id in contents.private:
            data, rebuilt = "withheld", "Needs withheld data; else it uses a stand-in"
        elif exhibit.synthetic:
            data = "synthetic"
        if analysis.name in contents.waiting:
            rebuilt = f"Needs withheld data: {listed(contents.waiting[analysis.name])}"
        suffix = "pdf"
        if isinstance(exhibit, Table):
            suffix = "csv" if exhibit.csv_only else "tex"
        output = f"{folder}/{exhibit.id}.{suffix}"
        label = exhibit.label or (exhibit.caption if analysis.kind != "paper" else "") or exhibit.id
        programs = "; ".join(_programs(package, analysis, job))
        rows.append(
            (label, programs, output + " (omitted)" * (output in contents.omissions), data, rebuilt)
        )
    return rows


def _programs(package: Package, analysis: Analysis, job: Job) -> list[str]:
    """A paper's exhibit has its function; a user's has its place in the config, and its scripts."""
    if analysis.is_paper:
        module, _, function = job.function.partition(":")
        path = module_file(module)
        assert path is not None
        name = f"{package.contents.code}src/firmfin/{path.relative_to(PACKAGE_FOLDER).as_posix()}"
        return [f"{name}:{_line_of(function, path)}"]
    places = [f"{CONFIG}:{_declared_at(package, analysis)}"]
    for script in filter(None, map(script_of, with_ancestors(package.jobs, [job.id]).values())):
        file, function = script["file"], script["function"]
        places.append(
            f"{file}:{_line_of(function, package.plan.workdir / file)}" if function else file
        )
    return list(dict.fromkeys(places))


def _line_of(function: str, path: Path) -> int:
    text = path.read_text(encoding="utf-8", errors="replace")
    definition = re.search(rf"^def {re.escape(function)}\(", text, re.MULTILINE)
    return text.count("\n", 0, definition.start()) + 1 if definition else 1


def _declared_at(package: Package, analysis: Analysis) -> int:
    name = analysis.name if analysis.kind == "study" else analysis.name.partition("/")[2]
    return package.contents.config_lines.get((SECTIONS[analysis.kind], name), 1)
