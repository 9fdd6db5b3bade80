"""What the Snakefile asks of firmfin: each job's inputs, digests and resources."""

import json
import re
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from firmfin.errors import InputError, unknown_name
from firmfin.pipeline.files import EXHIBITS, REPORTS, digest_of, write_atomically
from firmfin.pipeline.jobs import Job
from firmfin.pipeline.planning.freshness import outdated
from firmfin.pipeline.running.cluster_requests import Allowance, first_allowance

STATE = Path(".snakemake/firmfin")
# Snakemake cannot see a damaged output or, once its metadata are gone, a changed digest.
# This file is newer than every output, and counts as an input only for outdated jobs.
CLOCK = STATE / "clock"
_MAIN = {
    "source": "table.parquet",
    "dataset": "data.parquet",
    "sample": "data.parquet",
    "estimate": "estimates.parquet",
    "simulation": "replications.parquet",
    "exhibits": "exhibits.json",
    "preamble": "preamble.tex",
    "numbers": "numbers.tex",
}


def write_schedule(
    workdir: Path,
    jobs: Mapping[str, Job],
    outdated: Collection[str],
    *,
    exact: bool,
    retries: Mapping[str, Allowance] | None = None,
) -> Path:
    """Store the jobs for Snakemake and the job processes to read, and return the file's path.

    With `exact`, the outdated jobs are the targets. `retries` has what a repeated job asks for.
    """
    schedule = {
        "jobs": {job_id: asdict(job) for job_id, job in jobs.items()},
        "outdated": list(outdated),
        "exact": exact,
        "retries": {job_id: asdict(asked) for job_id, asked in (retries or {}).items()},
    }
    path = STATE / f"schedule-{digest_of(schedule)}.json"
    write_atomically(workdir / path, json.dumps(schedule))
    write_atomically(workdir / CLOCK, str(time.time_ns()))
    return path


class Schedule:
    """Methods that take a stage return functions of a rule's wildcards."""

    def __init__(self, path: Path, ancient: Callable[[str], str]) -> None:
        stored = json.loads(path.read_text(encoding="utf-8"))
        self.path = str(path)
        self.jobs = {job_id: Job(**fields) for job_id, fields in stored["jobs"].items()}
        self.outdated = set(stored["outdated"])
        self.exact = stored["exact"]
        self.retries = {job_id: Allowance(**asked) for job_id, asked in stored["retries"].items()}
        self.ancient = ancient
        self.papers = _any_of(
            sorted({re.escape(j.owner) for j in self.jobs.values() if _is_papers(j)})
        )
        self._renders = {_file_pattern(j): j for j in self.jobs.values() if j.stage == "render"}
        self.has_latex = any(job.params.get("engine") for job in self.jobs.values())
        self.exhibit_files = _any_of(self._renders)

    @property
    def targets(self) -> list[str]:
        needed = {need for job in self.jobs.values() for need in job.needs}
        wanted = self.outdated if self.exact else self.jobs.keys() - needed
        return [str(job.record) for job_id, job in self.jobs.items() if job_id in wanted]

    def _of(self, stage: str, read: Callable[[Job], Any]) -> Callable[[Any], Any]:
        def from_wildcards(wildcards: Any) -> Any:
            owner, name = wildcards.get("owner", "all"), wildcards.get("name", "papers")
            if (job_id := f"{stage}/{owner}/{name}") not in self.jobs:
                known = [job.name for job in self.jobs.values() if job.stage == stage]
                raise InputError(unknown_name(stage, name, known))
            return read(self.jobs[job_id])

        return from_wildcards

    def _dated(self, path: Path, job: Job) -> str:
        """An input's date counts only for a job that its record shows to be outdated."""
        return str(path) if job.id in self.outdated else self.ancient(str(path))

    def results(self, stage: str) -> Callable[[Any], list[str]]:
        """What it reads of other jobs' outputs."""
        return self._of(
            stage, lambda job: [self._dated(_main_output(self.jobs[n]), job) for n in job.needs]
        )

    def files(self, stage: str) -> Callable[[Any], list[str]]:
        """Raw files, scripts and templates. Checksums in `params` stand in for their dates."""
        # Braces would read as wildcards.
        return self._of(
            stage, lambda job: [self.ancient(p) for p in job.files.values() if "{" not in p]
        )

    def clock(self, stage: str) -> Callable[[Any], str]:
        return self._of(stage, lambda job: self._dated(CLOCK, job))

    def rendering(self, wildcards: Any) -> str:
        """The record of the job that writes a file under reports/."""
        job = next(
            j for pattern, j in self._renders.items() if re.fullmatch(pattern, wildcards.file)
        )
        return self._dated(job.record, job)

    def params(self, stage: str) -> dict[str, Callable[[Any], str]]:
        """The digest is of the job's settings, its raw files and the code it imports."""
        return {
            "job": self._of(stage, lambda job: job.id),
            "digest": self._of(stage, lambda job: job.own_digest),
        }

    def resources(self, stage: str) -> dict[str, Callable[[Any], int]]:
        """Snakemake asks again just before it submits a job, when the inputs are there."""
        return {
            "mem_mb": self._of(stage, lambda job: self._allowance(job).memory_mb),
            "runtime": self._of(stage, lambda job: self._allowance(job).minutes),
        }

    def _allowance(self, job: Job) -> Allowance:
        return self.retries.get(job.id) or first_allowance(job, self.jobs, Path())


def _is_papers(job: Job) -> bool:
    return job.stage in ("sample", "estimate") and not job.function.startswith("firmfin.projects.")


def _main_output(job: Job) -> Path:
    """Where only the job itself can tell the names of its outputs, its record stands for them."""
    return (
        job.record if _is_papers(job) or job.stage not in _MAIN else job.path_of(_MAIN[job.stage])
    )


def _file_pattern(render: Job) -> str:
    folder = re.escape(render.folder.relative_to(REPORTS).as_posix())
    name = rf"{re.escape(render.name)}\.\w+" if render.folder == EXHIBITS else "[^/]+"
    # Snakemake would take a brace for the end of the constraint.
    return f"{folder}/{name}".replace(r"\{", r"\x7b").replace(r"\}", r"\x7d")


def _any_of(patterns: Iterable[str]) -> str:
    return f"(?:{'|'.join(patterns) or '(?!)'})"


class PlainRun:
    """A run started by `snakemake` itself, which plans when the Snakefile is read.

    A Snakefile that has `included` ours may have config keys of its own, which are passed over.
    """

    def __init__(self, config: Mapping[str, Any], *, dry_run: bool, included: bool = False) -> None:
        from firmfin.pipeline.planning.config import GeneralSettings
        from firmfin.pipeline.planning.plan import Plan, Request, environment_overrides

        ours = {"targets", *GeneralSettings.model_fields} if included else config.keys()
        overrides = environment_overrides() | {k: v for k, v in config.items() if k in ours}
        targets = overrides.pop("targets", [])
        targets = targets.split(",") if isinstance(targets, str) else targets
        self.plan = Plan(Request(Path.cwd(), targets, overrides), fetch=not dry_run)
        if self.plan.failures:
            raise InputError("\n".join(f"{k}: {why}" for k, why in self.plan.failures.items()))
        self.jobs = self.plan.jobs()
        self.outdated = outdated(self.jobs, Path.cwd())
        self.schedule = write_schedule(Path.cwd(), self.jobs, self.outdated, exact=False)
        self.started = time.perf_counter()

    def start(self) -> None:
        from firmfin.pipeline.running.leftovers import remove_leftovers
        from firmfin.pipeline.running.lock import lock_folder

        self._lock = lock_folder(Path.cwd())
        remove_leftovers(self.plan)

    def finish(self, cores: int) -> bool:
        """Whether everything was built, and not just some targets."""
        from firmfin.pipeline.running.journal import write_journal

        if outdated(self.jobs, Path.cwd()):
            return False
        write_journal(self.plan, list(self.outdated), time.perf_counter() - self.started, cores)
        return True
