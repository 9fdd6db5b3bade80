"""The allow-list: what of a run goes into an archive, and what is withheld and why."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from firmfin.imports import PACKAGE_FOLDER
from firmfin.pipeline.files import CONFIG, RAW, REPORTS, project_folder, sha256_of
from firmfin.pipeline.jobs import Job, Record
from firmfin.pipeline.planning.config import default_values, yaml_text
from firmfin.pipeline.planning.plan import Plan
from firmfin.pipeline.stages.scoring import load_exhibits

_PROJECT_FILES = (
    *("LICENSE", "Snakefile", "environment.yml", "pyproject.toml", "replicate"),
    *("requirements.lock", "config/starter.yaml", "profiles/default/config.yaml"),
    *("workflow/rules/*.smk", "workflow/profiles/*/config.yaml", "docs/**/*.md", "docs/*.png"),
)
_PACKAGE_FILES = (
    "**/*.py",
    "*.pyi",
    "**/*.R",
    "py.typed",
    "papers/*/published.csv",
    "reporting/templates/[!.]*",
)


@dataclass(frozen=True)
class Omission:
    name: str
    checksum: str
    reason: str


@dataclass
class Contents:
    """`private` holds the ids of jobs that descend from a source that is not shareable."""

    private: set[str]
    entries: dict[str, Path | bytes] = field(default_factory=dict)
    omissions: list[Omission] = field(default_factory=list)

    def offer(self, name: str, path: Path, refusal: str) -> None:
        if refusal:
            self.omissions.append(Omission(name, sha256_of(path), refusal))
        else:
            self.entries[name] = path


def choose_contents(plan: Plan, records: Mapping[str, Record]) -> Contents:
    """Everything but the report and the README, which depend on what is withheld."""
    jobs = plan.jobs()
    closed = {found.source.name for found in plan.sources() if not found.shareable}
    contents = Contents({job_id for job_id, job in jobs.items() if closed & set(job.sources)})
    contents.entries |= dict(_code_files())
    contents.entries[CONFIG.as_posix()] = _config_text(plan).encode()
    for found in plan.sources():
        for name, path in found.paths.items():
            refusal = "" if found.shareable else "raw data"
            contents.offer(f"{RAW}/{found.stored_name(name)}", path, refusal)
    for job_id, job in jobs.items():
        _offer_outputs(plan, job, records[job_id], contents)
    contents.omissions = list(dict.fromkeys(contents.omissions))
    return contents


def _code_files() -> Iterator[tuple[str, Path]]:
    for folder, prefix, patterns in (
        (project_folder(), "", _PROJECT_FILES),
        (PACKAGE_FOLDER, "src/firmfin/", _PACKAGE_FILES),
    ):
        for path in (path for pattern in patterns for path in folder.glob(pattern)):
            yield prefix + path.relative_to(folder).as_posix(), path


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
        refusals = {n: "shows withheld rows" * (Path(n).stem in row_level) for n in record.outputs}
    elif job.stage == "scorecard":
        refusals = dict.fromkeys(record.outputs, "")
    elif job.stage == "changes":
        # It can quote data that were replaced since, whose rights are no longer known.
        refusals = dict.fromkeys(record.outputs, "shows rows of earlier data")
    for name, refusal in refusals.items():
        contents.offer(job.path_of(name).as_posix(), plan.workdir / job.path_of(name), refusal)
    if job.folder != REPORTS and (plan.workdir / job.log).is_file():
        contents.offer(
            job.log.as_posix(), plan.workdir / job.log, "may quote withheld rows" * private
        )


def needs_withheld_file(plan: Plan, name: str) -> bool:
    """Whether an analysis cannot run at all from the archive, having no stand-in."""
    sources = plan.graph.jobs[plan.analyses[name].render].sources
    located = [plan.graph.located[source] for source in sources]
    return any(not (found.shareable or found.source.stand_in) for found in located)


def _config_text(plan: Plan) -> str:
    """The config in force, narrowed to this run, so that one command repeats it."""
    values: dict[str, Any] = plan.config.general.model_dump(exclude_unset=True)
    values |= {"data_dir": None, "offline": True, "strict": False}
    used = {found.source.name for found in plan.sources()}
    values["sources"] = {name: entry for name, entry in values["sources"].items() if name in used}
    for kind in ("papers", "studies"):
        for name, section in list(values[kind].items()):
            enabled = name in plan.analyses and not needs_withheld_file(plan, name)
            values[kind][name] = {**(section or {}), "enabled": enabled}
    shipped = default_values()["studies"]
    values["studies"] = {
        name: section if name in plan.analyses else None
        for name, section in values["studies"].items()
        if name in plan.analyses or name in shipped
    }
    heading = "# Every setting of the archived run. docs/config.md explains the keys.\n"
    return heading + yaml_text(values)
