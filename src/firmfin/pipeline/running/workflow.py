"""What the Snakefile asks of firmfin: each job's inputs, digests and resources."""

import json
import math
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from firmfin.errors import InputError
from firmfin.pipeline.files import digest_of, write_atomically
from firmfin.pipeline.jobs import Job, record_path

STATE = Path(".snakemake/firmfin")
# Snakemake cannot see a damaged output or, once its metadata are gone, a changed digest.
# This file is newer than every output, and counts as an input only for outdated jobs.
CLOCK = STATE / "clock"


def write_schedule(
    workdir: Path, jobs: Mapping[str, Job], outdated: Collection[str], *, exact: bool
) -> Path:
    """Store the jobs for Snakemake and the job processes to read, and return the file's path.

    With `exact`, only the outdated jobs run, whatever the dates of their inputs.
    """
    schedule = {
        "jobs": {job_id: asdict(job) for job_id, job in jobs.items()},
        "outdated": list(outdated),
        "exact": exact,
    }
    path = STATE / f"schedule-{digest_of(schedule)}.json"
    write_atomically(workdir / path, json.dumps(schedule))
    write_atomically(workdir / CLOCK, str(time.time_ns()))
    return path


class Schedule:
    """Methods that take a stage return a function of a rule's wildcards."""

    def __init__(self, path: Path, ancient: Callable[[str], str]) -> None:
        stored = json.loads(path.read_text(encoding="utf-8"))
        self.path = str(path)
        self.jobs = {job_id: Job(**fields) for job_id, fields in stored["jobs"].items()}
        self.outdated = set(stored["outdated"])
        self.exact = stored["exact"]
        self.ancient = ancient

    @property
    def targets(self) -> list[str]:
        needed = {need for job in self.jobs.values() for need in job.needs}
        wanted = self.outdated if self.exact else self.jobs.keys() - needed
        return [str(job.record) for job_id, job in self.jobs.items() if job_id in wanted]

    def _of(self, stage: str, read: Callable[[Job], Any]) -> Callable[[Any], Any]:
        def from_wildcards(wildcards: Any) -> Any:
            owner, name = wildcards.get("owner", "all"), wildcards.get("name", "papers")
            return read(self.jobs[f"{stage}/{owner}/{name}"])

        return from_wildcards

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        return self._of(stage, self._inputs)

    def _inputs(self, job: Job) -> list[str]:
        current = job.id not in self.outdated
        records = [str(record_path(need)) for need in job.needs]
        # Checksums in `params` stand in for these files' dates. Braces would read as wildcards.
        files = [path for path in job.files.values() if not {"{", "}"} & set(path)]
        return [
            *(self.ancient(path) if current and self.exact else path for path in records),
            *(self.ancient(path) for path in files),
            self.ancient(str(CLOCK)) if current else str(CLOCK),
        ]

    def digest(self, stage: str) -> Callable[[Any], str]:
        """Of the job's settings, its raw files and the code it imports."""
        return self._of(stage, lambda job: job.own_digest)

    def memory_mb(self, stage: str) -> Callable[[Any], int]:
        return self._of(stage, lambda job: job.memory_mb)

    def minutes(self, stage: str) -> Callable[[Any], int]:
        """A time limit with room for a slow node and for compiling."""
        return self._of(stage, lambda job: 15 + math.ceil(5 * job.seconds / 60))


class PlainRun:
    """A run started by `snakemake` itself, which plans when the Snakefile is read."""

    def __init__(self, config: Mapping[str, Any], *, dry_run: bool) -> None:
        from firmfin.pipeline.planning.freshness import outdated
        from firmfin.pipeline.planning.plan import Plan, Request, environment_overrides

        overrides = {**environment_overrides(), **config}
        targets = overrides.pop("targets", [])
        targets = targets.split(",") if isinstance(targets, str) else targets
        self.plan = Plan(Request(Path.cwd(), targets, overrides), fetch=not dry_run)
        if self.plan.failures:
            raise InputError("\n".join(f"{k}: {why}" for k, why in self.plan.failures.items()))
        jobs = self.plan.jobs()
        self.outdated = outdated(jobs, Path.cwd())
        self.schedule = write_schedule(Path.cwd(), jobs, self.outdated, exact=False)
        self.started = time.perf_counter()

    def start(self) -> None:
        from firmfin.pipeline.running.lock import lock_folder

        self._lock = lock_folder(Path.cwd())

    def finish(self, cores: int) -> None:
        from firmfin.pipeline.running.journal import write_journal

        write_journal(self.plan, list(self.outdated), time.perf_counter() - self.started, cores)
