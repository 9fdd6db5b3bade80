"""The allow-list: what of a run goes into an archive, and what is withheld and why."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from firmfin.archive.archived_config import config_lines, config_text
from firmfin.archive.machine import Machine
from firmfin.archive.manifest import checksum
from firmfin.archive.traces import cleaned_picture, cleaned_result, holds_folder
from firmfin.errors import InputError
from firmfin.imports import PACKAGE_FOLDER
from firmfin.pipeline.files import CONFIG, DERIVED, RAW, REPORTS, project_folder, sha256_of
from firmfin.pipeline.jobs import MANUSCRIPT_JOB, Job, Record
from firmfin.pipeline.planning.plan import Plan
from firmfin.pipeline.stages.scoring import load_exhibits

VENDOR = "vendor/firmfin/"
SHOWS_ROWS = "shows withheld rows"
TELLS_OF_MACHINE = "names a folder of the author's machine"
_FIRMFIN_FILES = (
    "CHANGELOG.md",
    *("LICENSE", "Snakefile", "environment.yml", "pyproject.toml", "requirements.lock"),
    *(
        "config/starter.yaml",
        "config/schema.json",
        "config/*_project/**/[!.]*.*",
        "profiles/default/config.yaml",
    ),
    *("workflow/rules/*.smk", "workflow/profiles/*/config.yaml", "docs/**/*.md", "docs/**/*.png"),
)
_PACKAGE_FILES = (
    *("**/*.py", "*.pyi", "**/*.R", "**/*.sql", "**/*.tex", "py.typed", "papers/*/published.csv"),
    *("reporting/templates/[!.]*", "archive/licence_texts/*.txt"),
)


@dataclass(frozen=True)
class Omission:
    name: str
    checksum: str
    reason: str


@dataclass
class Contents:
    """What goes in, and what does not.

    Attributes
    ----------
    private
        Ids of the jobs that descend from a source that is not shareable.
    code
        Where firmfin lies: under `VENDOR` in a project's archive, and otherwise at the top.
    own
        The author's scripts, queries and manuscript, each with its purpose.
    waiting
        By analysis, the withheld files in data/raw/ without which it cannot run at all.
    """

    machine: Machine
    private: set[str]
    code: str
    entries: dict[str, Path | bytes] = field(default_factory=dict)
    omissions: dict[str, Omission] = field(default_factory=dict)
    own: dict[str, str] = field(default_factory=dict)
    waiting: dict[str, list[str]] = field(default_factory=dict)
    config_lines: dict[tuple[str, str], int] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)

    def add(self, name: str, content: Path | bytes) -> None:
        known = self.entries.setdefault(name, content)
        if known != content and checksum(known) != checksum(content):
            raise InputError(f"An archive has its own {name}. Rename or move the project's file.")

    def omit(self, name: str, path: Path, reason: str) -> None:
        self.omissions[name] = Omission(name, sha256_of(path), reason)

    def offer(self, name: str, path: Path, refusal: str = "") -> None:
        """A file that the run wrote."""
        content = None if refusal else cleaned_result(path, self.machine)
        if content is not None:
            self.add(name, content)
            return
        self.omit(name, path, refusal or TELLS_OF_MACHINE)
        if not refusal:
            self.cautions.append(f"Left out {name}, which {TELLS_OF_MACHINE}.")

    def add_own(self, name: str, workdir: Path, purpose: str) -> None:
        """A file of the author's. No text of it is changed, since results depend on it."""
        if name in self.own:
            return
        if not (workdir / name).is_file():
            raise InputError(f"Cannot find {name} ({purpose}). Paths start at the project's root.")
        if (content := cleaned_picture(workdir / name, self.machine)) is None:
            text = (workdir / name).read_text(errors="replace")
            lines = [text.count("\n", 0, m.start()) + 1 for m in self.machine.folders_in(text)]
            place = f"{name}, line {lines[0]}," if lines else name
            raise InputError(
                f"Not archived: {place} names a folder of this machine, which no replicator has. "
                "Write paths from the project's root, and use `firmfin run` again."
            )
        self.add(name, content)
        self.own[name] = purpose


def choose_contents(
    plan: Plan, jobs: Mapping[str, Job], records: Mapping[str, Record], machine: Machine
) -> Contents:
    """Everything but the report and the documents, which depend on what is withheld."""
    closed = {found.source.name for found in plan.sources() if not found.shareable}
    private = {job_id for job_id, job in jobs.items() if closed & set(job.sources)}
    contents = Contents(machine, private, VENDOR if plan.config.is_project else "")
    contents.entries |= dict(_firmfin_files(contents.code))
    _offer_sources(plan, contents)
    for job_id, job in jobs.items():
        if job_id != MANUSCRIPT_JOB:
            _add_job_files(plan, job, contents)
            _offer_outputs(plan, job, records[job_id], contents)
    if MANUSCRIPT_JOB in jobs:
        _offer_manuscript(plan, jobs[MANUSCRIPT_JOB], records[MANUSCRIPT_JOB], contents)
    text = config_text(plan, jobs, contents.waiting, machine)
    contents.config_lines = config_lines(text)
    contents.entries[CONFIG.as_posix()] = config = text.encode()
    if contents.code:  # In a clone, the project's config is the file of defaults too.
        is_same = project_folder() == plan.workdir
        contents.entries[f"{VENDOR}{CONFIG}"] = config if is_same else project_folder() / CONFIG
    return contents


def _firmfin_files(prefix: str) -> Iterator[tuple[str, Path]]:
    yield "replicate", project_folder() / "replicate"
    # A wheel is built from pyproject.toml, which names these two.
    further = ("README.md", "replicate") if prefix else ()
    for folder, start, patterns in (
        (project_folder(), prefix, (*_FIRMFIN_FILES, *further)),
        (PACKAGE_FOLDER, f"{prefix}src/firmfin/", _PACKAGE_FILES),
    ):
        for path in (path for pattern in patterns for path in folder.glob(pattern)):
            if not {"__pycache__", "_project"} & set(path.relative_to(folder).parts):
                yield start + path.relative_to(folder).as_posix(), path


def _offer_sources(plan: Plan, contents: Contents) -> None:
    needed: dict[str, list[str]] = {}
    for found in plan.sources():
        for file, path in found.paths.items():
            name = f"{RAW}/{found.stored_name(file)}"
            if not found.shareable:
                contents.omit(name, path, "raw data")
            elif name not in contents.entries:
                contents.add(name, path)
                if holds_folder(path, contents.machine):
                    contents.cautions.append(
                        f"{name} {TELLS_OF_MACHINE}. Raw data go in unchanged, so edit it yourself."
                    )
        if not (found.shareable or found.source.stand_in):
            needed[found.source.name] = [found.stored_name(file) for file in found.paths]
        if found.settings.wrds and found.settings.wrds.query:
            purpose = f"The query with which ./replicate fetch gets {found.source.name} from WRDS"
            contents.add_own(found.settings.wrds.query, plan.workdir, purpose)
    for name, analysis in plan.analyses.items():
        sources = plan.graph.jobs[analysis.render].sources
        if files := sorted({file for source in sources for file in needed.get(source, ())}):
            contents.waiting[name] = files


def _add_job_files(plan: Plan, job: Job, contents: Contents) -> None:
    """Scripts, what they import or depend on, and a study's printed numbers."""
    if job.stage == "source" or job.folder == REPORTS:
        return
    owner = job.title.rpartition(": ")[0]
    for number, (label, path) in enumerate((label, Path(p)) for label, p in job.files.items()):
        if path.is_relative_to(plan.workdir) and not path.is_relative_to(PACKAGE_FOLDER):
            name = path.relative_to(plan.workdir)
            purpose = f"Used by the script of {owner}" if number else f"The script of {owner}"
            if label == "published.csv":
                purpose = f"The printed numbers of {owner}"
            if not any(name.is_relative_to(folder) for folder in (RAW, DERIVED, REPORTS)):
                contents.add_own(name.as_posix(), plan.workdir, purpose)


def _offer_outputs(plan: Plan, job: Job, record: Record, contents: Contents) -> None:
    private = job.id in contents.private
    refusals: dict[str, str] = {}
    if job.stage in ("source", "dataset", "sample", "estimate"):
        # Files from a stand-in carry no label, so they are left for the code to rebuild.
        if private or not plan.graph.is_synthetic([job.id]):
            refusals = dict.fromkeys(record.outputs, "derived from withheld rows" * private)
    elif job.stage == "render":
        row_level = {
            exhibit.id
            for job_id, exhibit in load_exhibits(job.needs, plan.workdir)
            if exhibit.row_level and job_id in contents.private
        }
        refusals = {name: SHOWS_ROWS * (Path(name).stem in row_level) for name in record.outputs}
    elif job.stage == "changes":
        # It can quote data that were replaced since, whose rights are no longer known.
        refusals = dict.fromkeys(record.outputs, "shows rows of earlier data")
    elif job.folder == REPORTS and job.stage != "report":
        refusals = {name: "" for name in record.outputs if name not in job.placed}
    for name, refusal in refusals.items():
        contents.offer(job.path_of(name).as_posix(), plan.workdir / job.path_of(name), refusal)
    if job.folder != REPORTS and (plan.workdir / job.log).is_file():
        refusal = "may quote withheld rows" * private
        contents.offer(job.log.as_posix(), plan.workdir / job.log, refusal)


def _offer_manuscript(plan: Plan, job: Job, record: Record, contents: Contents) -> None:
    """Its sources, with all that LaTeX read. The PDF is as private as anything in it."""
    refusal = ""
    for name in dict.fromkeys([*job.files, *record.opened]):
        if name.startswith("data/") and name not in contents.entries:
            refusal = SHOWS_ROWS
            if name not in contents.omissions:
                contents.omit(name, plan.workdir / name, "data that the manuscript reads")
            if name.startswith(f"{RAW}/"):
                contents.waiting.setdefault("manuscript", []).append(name.removeprefix(f"{RAW}/"))
        elif name in contents.omissions:
            refusal = refusal or contents.omissions[name].reason
        elif name.startswith(f"{REPORTS}/") and name not in contents.entries:
            raise InputError(
                f"Not archived: the manuscript reads {name}, which this run does not write. "
                f"Declare what makes it or, if the file is your own, move it out of {REPORTS}/."
            )
        elif not name.startswith(("data/", f"{REPORTS}/")):
            is_main = name == job.params["main"]
            contents.add_own(
                name, plan.workdir, "The manuscript" if is_main else "Part of the manuscript"
            )
    for name in record.outputs:
        contents.offer(job.path_of(name).as_posix(), plan.workdir / job.path_of(name), refusal)
