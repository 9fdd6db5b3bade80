"""Which jobs are out of date, and why. Only content counts, never a file's date."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, cast

from firmfin.pipeline.files import sha256_of
from firmfin.pipeline.jobs import Job, Record

FOLLOWS = "an earlier step gives a new result"


def outdated(jobs: Mapping[str, Job], workdir: Path) -> dict[str, str]:
    """The reason, in plain words, by job id. `jobs` must follow the jobs they need."""
    records = {job_id: Record.read(workdir / job.record) for job_id, job in jobs.items()}
    reasons: dict[str, str] = {}
    for job_id, job in jobs.items():
        reason = _own_reason(job, records[job_id])
        if not reason and any(need in reasons for need in job.needs):
            reason = FOLLOWS
        if reason := reason or reason_to_run(job, jobs, records, workdir):
            reasons[job_id] = reason
    return reasons


def reason_to_run(
    job: Job, jobs: Mapping[str, Job], records: Mapping[str, Record | None], workdir: Path
) -> str | None:
    """Why `job` is outdated, given that the jobs it needs are not."""
    record = records[job.id]
    if record is None or record.own_digest != job.own_digest:
        return _own_reason(job, record)
    inputs = job.input_digests(lambda need: cast(Record, records[need]))
    if changed := _changed(inputs, record.inputs):
        return f"the result of '{jobs[changed[0]].title}' changed"
    for name, checksum in record.opened.items():
        if not (workdir / name).is_file() or sha256_of(workdir / name) != checksum:
            return f"{name} changed"
    for name, checksum in record.outputs.items():
        path = workdir / job.path_of(name)
        if not path.is_file() or sha256_of(path) != checksum:
            return f"{job.path_of(name)} is missing, or was altered"
    return None


def _own_reason(job: Job, record: Record | None) -> str | None:
    if record is None:
        return "there is no finished result"
    if record.own_digest != job.own_digest:
        return "; ".join(_differences(job, record)) or "the list of inputs changed"
    return None


def _changed(new: Mapping[str, Any], old: Mapping[str, Any]) -> list[str]:
    return [key for key in new if new[key] != old.get(key)]


def _differences(job: Job, record: Record) -> Iterator[str]:
    if job.stage == "source" and bool(job.checksums) != bool(record.checksums):
        yield "real data replace the stand-in" if job.checksums else "the real data are gone"
    elif files := _changed(job.checksums, record.checksums):
        yield f"{_some(files)} changed"
    code = _changed(job.code, record.code)
    if modules := [name for name in code if name.startswith("firmfin")]:
        yield f"the code of {_some(modules)} changed"
    if libraries := [name for name in code if not name.startswith("firmfin")]:
        yield f"another version of {_some(libraries)} is installed"
    if settings := list(_changed_settings(job.params, record.params)):
        summarises = job.stage in ("numbers", "scorecard", "changes", "report")
        yield "the run's contents changed" if summarises else f"setting {_some(settings)} changed"


def _changed_settings(new: Mapping[str, Any], old: Mapping[str, Any]) -> Iterator[str]:
    for key in {**new, **old}:
        if isinstance(new.get(key), dict) and isinstance(old.get(key), dict):
            yield from (f"{key}.{inner}" for inner in _changed_settings(new[key], old[key]))
        elif new.get(key) != old.get(key):
            yield key


def _some(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def with_ancestors(jobs: Mapping[str, Job], wanted: Iterable[str]) -> dict[str, Job]:
    keep = set(wanted)
    for job_id in reversed(list(jobs)):
        if job_id in keep:
            keep.update(jobs[job_id].needs)
    return {job_id: job for job_id, job in jobs.items() if job_id in keep}
