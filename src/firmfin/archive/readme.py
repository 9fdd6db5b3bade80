"""An archive's README, in the order of the Social Science Data Editors' template."""

import re
from collections.abc import Mapping
from typing import Any

from firmfin.archive.contents import Contents, needs_withheld_file
from firmfin.imports import PACKAGE_FOLDER, module_file
from firmfin.pipeline.files import RAW
from firmfin.pipeline.jobs import RULES, Job, Record
from firmfin.pipeline.planning.plan import Plan
from firmfin.pipeline.planning.summaries import software_versions
from firmfin.pipeline.stages.scoring import load_exhibits
from firmfin.reporting.document import Commands, Document, Grid, Items, Title
from firmfin.reporting.exhibits import Table

AUTHOR = "[AUTHOR]"
PROGRAMS = (
    ("replicate", "Builds .venv from requirements.lock, then runs everything."),
    ("Snakefile, workflow/, profiles/", "The Snakemake rules, and local and Slurm settings."),
    ("config/config.yaml", "Every setting of this run, the seed included."),
    ("src/firmfin/data/", "Reads and cleans raw files."),
    ("src/firmfin/estimators/", "The statistical methods."),
    ("src/firmfin/papers/", "Per paper: sample, simulations, exhibits and the printed numbers."),
    ("src/firmfin/projects/", "Runs the analyses declared in the config."),
    ("src/firmfin/reporting/", "Renders tables, figures, the scorecard and the report."),
    ("src/firmfin/pipeline/", "Plans and runs the jobs."),
    ("docs/", "The manual, with the methods and the variables of each source."),
)


def readme_blocks(
    plan: Plan,
    records: Mapping[str, Record],
    journal: Mapping[str, Any],
    contents: Contents,
    *,
    wheels: bool,
) -> Document:
    total = _duration(sum(record.seconds for record in records.values()))
    return [
        Title("Replication package", 1),
        Title("Overview"),
        f"This package rebuilds the results of {', '.join(plan.analyses)} from raw data, at scale "
        f"{plan.config.general.scale}, with one command: ./replicate. Its jobs took {total} in "
        "all, and run side by side on the cores available. The archived results are under "
        "reports/; start with reports/index.html.",
        f"Statements marked {AUTHOR} are for the author to complete before deposit.",
        *_availability(plan),
        *_datasets(plan, contents),
        *_requirements(plan, records, journal, wheels),
        Title("Description of programs"),
        Grid(("Path", "Purpose"), PROGRAMS, (3, 5)),
        "The code is under the MIT licence; see LICENSE.",
        *_instructions(plan),
        *_exhibits(plan, contents),
        Title("References"),
        Items(
            [
                *(
                    paper.citation
                    for n, (paper, _) in plan.config.papers.items()
                    if n in plan.analyses
                ),
                *(f"{found.source.title}. {found.source.citation}" for found in plan.sources()),
            ]
        ),
    ]


def _availability(plan: Plan) -> Document:
    real = [found for found in plan.sources() if not found.synthetic]
    withheld = [found for found in real if not found.shareable]
    summary = "All the data used are in this package."
    if not real:
        summary = "No external data were used: every result comes from simulated or synthetic data."
    elif withheld:
        summary = (
            f"{'Some of the' if len(withheld) < len(real) else 'The'} data used cannot be shared."
        )
    details = []
    for found in plan.sources():
        source = found.source
        state = "Included." if found.shareable else "Withheld."
        if found.synthetic:
            state = "Not available to this run: results come from a synthetic stand-in, and say so."
        if not found.shareable:
            state += f" {AUTHOR} State how an outsider obtains it, the cost and the delay."
        details.append(f"{source.title}. {state} Licence: {source.licence} {source.access}")
    rights = [
        f"{AUTHOR} Confirm that you had legitimate access to, and permission to use, the data.",
        f"{AUTHOR} Confirm that you may redistribute the data included, and name their licence.",
    ]
    if withheld:
        rights.append(f"{AUTHOR} State for how long you will keep the withheld data.")
    return [
        Title("Data availability and provenance"),
        Title("Statement about rights", 3),
        Items(rights),
        Title("Summary of availability", 3),
        summary,
        Title("Details on each source", 3),
        Items(details) if details else "None.",
    ]


def _datasets(plan: Plan, contents: Contents) -> Document:
    rows = []
    for found in plan.sources():
        for file in found.source.files:
            if found.synthetic:
                rows.append((file.name, found.source.title, "Synthetic; written by the code", "No"))
            else:
                name = found.stored_name(file.name)
                note = f"SHA-256 {found.checksums[file.name]}"
                provided = "Yes" if found.shareable else "No"
                rows.append((f"{RAW}/{name}", found.source.title, note, provided))
    omitted = [(item.name, item.reason, item.checksum) for item in contents.omissions]
    return [
        Title("Dataset list"),
        Grid(("File", "Source", "Notes", "Provided"), rows, (4, 4, 5, 1.5)) if rows else "None.",
        "Typed tables, samples and estimates from shareable data are under data/derived/, as "
        "Parquet and JSON. The code rebuilds them, and the simulations' replications.",
        Title("Omitted files", 3),
        Grid(("File", "Reason", "SHA-256"), omitted, (5, 3, 5)),
    ]


def _requirements(
    plan: Plan, records: Mapping[str, Record], journal: Mapping[str, Any], wheels: bool
) -> Document:
    jobs = plan.jobs()
    runtimes = []
    for name, analysis in plan.analyses.items():
        own = [records[job_id] for job_id in plan.jobs_of(analysis)]
        time, memory = sum(r.seconds for r in own), max(r.peak_memory_mb for r in own)
        runtimes.append((name, str(len(own)), _duration(time), f"{memory} MB"))
    stored = sum(
        (plan.workdir / jobs[job_id].path_of(name)).stat().st_size
        for job_id, record in records.items()
        for name in record.outputs
    )
    versions = ", ".join(f"{name} {version}" for name, version in software_versions().items())
    packages = "needs a Python package index once"
    if wheels:
        packages = "installs from wheels/, with no network, on the system and Python version below"
    return [
        Title("Computational requirements"),
        Title("Software", 3),
        f"Linux or macOS (on Windows, WSL), with Python 3.11 or later and pip. ./replicate "
        f"{packages}. requirements.lock pins every package with its hash; environment.yml has the "
        f"same versions for conda. The run used {versions}. LaTeX is optional.",
        Title("Controlled randomness", 3),
        f"The seed is {plan.config.general.seed}, set by the key seed in config/config.yaml. Each "
        "design and replication derives its own seed from it by name, never from the clock, so "
        "results do not depend on the number of cores.",
        Title("Memory, runtime and storage", 3),
        f"The latest run ended on {journal['finished'][:10]}, on {journal['hardware']}. It ran "
        f"{len(journal['ran'])} of the {len(jobs)} jobs in {_duration(journal['seconds'])}, "
        f"at most {journal['cores']} at once, and found any others up to date. The times "
        f"below were measured when each job last ran. Results take {stored / 1e6:.0f} MB, and "
        ".venv about 1 GB.",
        Grid(("Analysis", "Jobs", "Time on one core", "Peak memory"), runtimes, (4, 1, 2, 2)),
    ]


def _instructions(plan: Plan) -> Document:
    steps = ["Unzip the package, and open a terminal in its folder."]
    if any(not found.shareable for found in plan.sources()):
        steps.append(
            "If you have the withheld files, put them in data/raw/. Without them a paper runs on a "
            "synthetic stand-in, so its tables say so and differ from the archived ones."
        )
        if waiting := [name for name in plan.analyses if needs_withheld_file(plan, name)]:
            steps[-1] += (
                " These studies have no stand-in, and run once you set their key enabled to true "
                f"in config/config.yaml: {', '.join(waiting)}."
            )
    steps += [
        "Run ./replicate (or python3 replicate). It writes over reports/.",
        "Open reports/index.html.",
    ]
    return [
        Title("Instructions to replicators"),
        Items(steps, numbered=True),
        "To check the zip against its manifest, then rebuild in a temporary folder and compare "
        "every number:",
        Commands(["./replicate verify PACKAGE.zip --rerun"]),
    ]


def _exhibits(plan: Plan, contents: Contents) -> Document:
    blocks: list[Any] = [
        Title("List of tables and programs"),
        "Each exhibit is computed by the rules listed, tabulated by the program named, and written "
        "by the rule render_exhibits. Tables also come as .csv and .html, and figures as .png. "
        "Numbers in a paper's running text are covered only where a table here lists them. "
        "reports/scorecard.csv compares every printed number with ours.",
    ]
    for name, analysis in plan.analyses.items():
        rows = []
        folder = plan.graph.jobs[analysis.render].destination
        for job_id, exhibit in load_exhibits(analysis.exhibits, plan.workdir):
            job = plan.graph.jobs[job_id]
            stages = plan.stages_behind(job_id)
            data = "real" if job.sources else "none"
            if job_id in contents.private or exhibit.synthetic:
                data = "withheld" if job_id in contents.private else "synthetic"
            suffix = "pdf"
            if isinstance(exhibit, Table):
                suffix = "csv" if exhibit.csv_only else "tex"
            rules = ", ".join(rule for stage, rule in RULES.items() if stage in stages)
            label = exhibit.label or exhibit.id
            rows.append((label, rules, _program(job), f"{folder}/{exhibit.id}.{suffix}", data))
        header = ("Exhibit", "Rules", "Program and line", "Output", "Data")
        blocks += [Title(name, 3), Grid(header, rows, (2.2, 3.2, 4.4, 4, 1.4))]
    return blocks


def _program(job: Job) -> str:
    module, _, function = job.function.partition(":")
    path = module_file(module)
    assert path is not None
    text = path.read_text(encoding="utf-8")
    definition = re.search(rf"^def {function}\(", text, re.MULTILINE)
    line = text.count("\n", 0, definition.start()) + 1 if definition else 1
    return f"src/firmfin/{path.relative_to(PACKAGE_FOLDER).as_posix()}:{line}"


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:.1f} minutes"
