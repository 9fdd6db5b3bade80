"""The whole README, with its overview, programs, instructions and references."""

from firmfin import __version__
from firmfin.archive.readme.data import availability, dataset_list
from firmfin.archive.readme.exhibits import exhibit_list
from firmfin.archive.readme.package import Package, duration, listed
from firmfin.archive.readme.requirements import requirements
from firmfin.archive.statements import sentence
from firmfin.pipeline.files import RAW, REPORTS
from firmfin.pipeline.jobs import MANUSCRIPT_JOB
from firmfin.reporting.document import Commands, Document, Grid, Items, Title

FIRMFIN_PROGRAMS = (
    ("Snakefile, workflow/, profiles/", "The Snakemake rules, and local and Slurm settings."),
    ("src/firmfin/data/", "Reads and cleans raw files."),
    ("src/firmfin/estimators/", "The statistical methods."),
    ("src/firmfin/papers/", "Per paper: sample, simulations, exhibits and the printed numbers."),
    ("src/firmfin/projects/", "Runs the analyses declared in the config."),
    ("src/firmfin/reporting/", "Renders tables, figures, the scorecard and the report."),
    ("src/firmfin/pipeline/", "Plans and runs the jobs."),
    ("docs/", "The manual, with the methods and the variables of each source."),
)


def readme_blocks(package: Package) -> Document:
    statements, project = package.statements, package.statements.project
    about = {"Authors": statements.authors, "Version": project.version, "DOI": project.doi}
    return [
        Title(f"Replication package: {statements.title}", 1),
        Items([f"{key}: {value}" for key, value in about.items() if value]),
        *_overview(package),
        *availability(package),
        *dataset_list(package),
        *requirements(package),
        *_programs(package),
        *_instructions(package),
        *exhibit_list(package),
        *_references(package),
    ]


def _overview(package: Package) -> Document:
    plan, contents = package.plan, package.contents
    waiting, stood_in_for = list(contents.waiting), package.stood_in_for
    rebuilt = [name for name in plan.analyses if name not in (*waiting, *stood_in_for)]
    if MANUSCRIPT_JOB in package.jobs:
        waiting = [name for name in waiting if name != "manuscript"]
        group = waiting if contents.waiting else stood_in_for or rebuilt
        group.append("the manuscript")
    scale = f", at scale {plan.config.general.scale}" * any(
        analysis.is_paper for analysis in plan.analyses.values()
    )
    text = "This package cannot rebuild any of its results without data that are withheld."
    if rebuilt:
        text = f"This package rebuilds {listed(rebuilt)} from raw data{scale}, "
        text += "with one command: ./replicate."
    elif stood_in_for:
        text = (
            f"This package runs with one command, ./replicate{scale}, but some data are withheld."
        )
    if waiting:
        text += (
            f" Withheld data are needed for {listed(waiting)}. Once those files are in {RAW}/, the "
            "same command builds these too."
            if rebuilt or stood_in_for
            else f" Once they are in {RAW}/, one command builds {listed(waiting)}: ./replicate."
        )
    if stood_in_for:
        text += (
            f" Until withheld data are in {RAW}/, what rests on them in {listed(stood_in_for)} "
            "comes from a synthetic stand-in, says so, and differs from the archived results."
        )
    total = duration(sum(record.seconds for record in package.records.values()))
    pdf = f"{REPORTS}/manuscript.pdf"
    start = pdf if pdf in contents.entries else f"{REPORTS}/index.html"
    abstract = package.statements.project.abstract
    return [
        Title("Overview"),
        *([abstract] if abstract else []),
        text,
        f"The jobs took {total} in all, and run side by side on the cores available. The archived "
        f"results are under {REPORTS}/; start with {start}.",
    ]


def _programs(package: Package) -> Document:
    contents = package.contents
    rows = [
        ("replicate", "Builds .venv from the lock file, then runs everything."),
        ("config/config.yaml", "Declares what is built, from which data, and with which settings."),
        *((name, sentence(purpose)) for name, purpose in contents.own.items()),
    ]
    if contents.code:
        purpose = (
            f"firmfin {__version__}, the program that runs the config: its source, its lock file, "
            "and under docs/ its manual, which describes the methods."
        )
        rows.append((contents.code, purpose))
    else:
        rows += FIRMFIN_PROGRAMS
    return [
        Title("Description of programs"),
        Grid(("Path", "Purpose"), rows, (3, 5)),
        f"firmfin is under the MIT licence; see {contents.code}LICENSE.",
    ]


def _instructions(package: Package) -> Document:
    software = package.software
    steps = ["Unzip the package, and open a terminal in its folder."]
    if programs := ["R and its packages"] * bool(software.r_version) + list(software.programs):
        steps.append(f"Install {listed(programs)}, as listed under Software.")
    if package.withheld:
        files = (found.stored_name(name) for found in package.withheld for name in found.paths)
        step = f"If you have the withheld files, put them in {RAW}/: "
        step += f"{', '.join(dict.fromkeys(files))}."
        if remote := [found.source.name for found in package.withheld if found.settings.is_remote]:
            step += f" With access to them, ./replicate fetch gets {listed(remote)}."
        if package.contents.waiting:
            step += " Without them, what needs them is passed over and keeps its archived files."
        steps.append(step)
    steps += [
        f"Run ./replicate (or python3 replicate). It writes over {REPORTS}/.",
        f"Open {REPORTS}/index.html"
        + f", or {REPORTS}/manuscript.pdf" * (MANUSCRIPT_JOB in package.jobs)
        + ".",
    ]
    option = " --data-dir FOLDER_WITH_WITHHELD_FILES" * bool(package.withheld)
    return [
        Title("Instructions to replicators"),
        Items(steps, numbered=True),
        "To check the zip against its manifest, then rebuild in a temporary folder and compare "
        "every table:",
        Commands([f"./replicate verify PACKAGE.zip --rerun{option}"]),
    ]


def _references(package: Package) -> Document:
    plan, statements = package.plan, package.statements
    entries = [statements.project.paper] if statements.project.paper else []
    entries += [
        paper.citation for n, (paper, _) in plan.config.papers.items() if n in plan.analyses
    ]
    entries += [
        f"{found.source.title}. {statements.sources[found.source.name]['citation']}"
        for found in plan.sources()
    ]
    return [Title("References"), Items(entries) if entries else "None."]
