"""A job, and the record it leaves of what went in and what came out.

Paths are relative to the work folder, so a copied folder stays up to date.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from firmfin.data.names import name_key
from firmfin.pipeline.files import DERIVED, LOGS, digest_of, read_json, write_atomically

RECORD_FORMAT = 1

# The rule that runs each stage, in the order data flow.
RULES = {
    "stand_in": "make_stand_in",
    "source": "read_source",
    "dataset": "build_dataset",
    "sample": "build_sample",
    "estimate": "estimate",
    "simulation": "simulate",
    "exhibits": "tabulate",
    "render": "render_exhibits",
    "preamble": "write_preamble",
    "numbers": "write_numbers",
    "scorecard": "write_scorecard",
    "changes": "report_changes",
    "report": "write_report",
    "manuscript": "compile_manuscript",
}
EXHIBITS_OWNER = "exhibits-all"  # No slug ends so.
NUMBERS_JOB = "numbers/all/papers"
MANUSCRIPT_JOB = "manuscript/all/papers"
REPORT_JOB = "report/all/papers"
PREPARATION = ("stand_in", "source", "dataset", "sample")


def record_path(job_id: str) -> Path:
    return DERIVED / job_id / "record.json"


@dataclass(frozen=True, kw_only=True)
class Job:
    """One run of a rule.

    Attributes
    ----------
    inputs
        By argument name: ``{"job": id, "output": name or None}``, which may add ``"columns"``;
        ``{"batches": ids, "replications": n}``, ``{"published": None}``, ``{"group": inputs}``,
        or ``{"messages": ids}`` for those jobs' warnings and notes.
    files
        Paths read from outside the cache, by label; `checksums` has their SHA-256.
    code
        Digests of the modules it runs, and versions of the libraries.
    sources
        Names of the sources it descends from.
    destination
        Where its outputs go, if not beside its record. `placed` has a path for single outputs.
    imports
        Modules to load before it starts, so that jobs can share the cost.
    """

    stage: str
    owner: str
    name: str
    title: str
    function: str = ""
    params: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, str] = field(default_factory=dict)
    checksums: Mapping[str, str] = field(default_factory=dict)
    code: Mapping[str, str] = field(default_factory=dict)
    sources: list[str] = field(default_factory=list)
    destination: str = ""
    placed: Mapping[str, str] = field(default_factory=dict)
    imports: list[str] = field(default_factory=list)
    seconds: float = 1.0
    memory_mb: int | None = None
    minutes: int | None = None

    @property
    def id(self) -> str:
        return f"{self.stage}/{self.owner}/{self.name}"

    @property
    def record(self) -> Path:
        return record_path(self.id)

    @property
    def folder(self) -> Path:
        return Path(self.destination) if self.destination else self.record.parent

    @property
    def log(self) -> Path:
        return LOGS / f"{self.id}.log"

    def path_of(self, output: str) -> Path:
        return Path(self.placed.get(output) or self.folder / output)

    @cached_property
    def needs(self) -> list[str]:
        return list(dict.fromkeys(entry["job"] for entry in _references(self.inputs)))

    @cached_property
    def own_digest(self) -> str:
        """Everything but the other jobs' outputs."""
        return digest_of([self.function, self.params, self.inputs, self.checksums, self.code])

    def input_digests(self, record_of: Callable[[str], "Record"]) -> dict[str, str]:
        """A digest, by job, of just those outputs and columns that this job reads."""
        records = {job_id: record_of(job_id) for job_id in self.needs}
        read: dict[str, list[Any]] = {job_id: [] for job_id in records}
        for entry in _references(self.inputs):
            read[entry["job"]] += records[entry["job"]].digests(entry)
        return {job_id: digest_of(parts) for job_id, parts in read.items()}


def _references(inputs: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    for entry in inputs.values():
        if "group" in entry:
            yield from _references(entry["group"])
        elif "batches" in entry:
            yield from ({"job": job_id, "output": None} for job_id in entry["batches"])
        elif "messages" in entry:
            yield from ({"job": job_id} for job_id in entry["messages"])
        elif "job" in entry:
            yield entry


@dataclass(frozen=True, kw_only=True)
class Record:
    """Written last, so it exists only for a finished job.

    `outputs` maps names to SHA-256, and `columns` has a digest of each column of a sample's data.
    `opened` has the SHA-256 of files in the work folder that it turned out to read.
    """

    format: int = RECORD_FORMAT
    own_digest: str
    params: Mapping[str, Any]
    checksums: Mapping[str, str]
    code: Mapping[str, str]
    inputs: Mapping[str, str]
    outputs: Mapping[str, str]
    warnings: list[str]
    seconds: float
    peak_memory_mb: int
    notes: list[str] = field(default_factory=list)
    columns: Mapping[str, str] = field(default_factory=dict)
    placed: Mapping[str, str] = field(default_factory=dict)
    opened: Mapping[str, str] = field(default_factory=dict)

    def digests(self, entry: Mapping[str, Any]) -> list[Any]:
        """Of the part of this result that an entry of a job's `inputs` names."""
        if "output" not in entry:
            return [self.warnings, self.notes]
        if "columns" in entry and entry["output"] == "data" and self.columns:
            wanted = set(map(name_key, entry["columns"]))
            return sorted(item for item in self.columns.items() if name_key(item[0]) in wanted)
        files = self.outputs.items()
        return [(name, sha) for name, sha in files if entry["output"] in (None, Path(name).stem)]

    def write(self, path: Path) -> None:
        write_atomically(path, json.dumps(asdict(self), indent=1))

    @classmethod
    def read(cls, path: Path) -> "Record | None":
        try:
            record = cls(**read_json(path))
        except TypeError:
            return None
        return record if record.format == RECORD_FORMAT else None


def finished_record(job_id: str) -> Record:
    """The record of a job that this one needs, seen from inside the work folder."""
    return Record(**read_json(record_path(job_id)))


def finished_outputs(job_id: str) -> Mapping[str, str]:
    return finished_record(job_id).outputs


def finished_paths(job_id: str) -> dict[str, Path]:
    """Where the outputs of a job that writes to the cache are, by their names' stems."""
    record, folder = finished_record(job_id), DERIVED / job_id
    return {Path(n).stem: Path(record.placed.get(n) or folder / n) for n in record.outputs}


def import_function(reference: str) -> Callable[..., Any]:
    module, _, name = reference.partition(":")
    function: Callable[..., Any] = getattr(import_module(module), name)
    return function
