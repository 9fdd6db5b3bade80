"""The memory and time that a job asks of a cluster, worked out once its inputs exist."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from firmfin.pipeline.jobs import Job, Record

# The libraries, and numba's compiler.
_BASE_MB = 2000
# A job holds its input, its output, and working copies of both.
_COPIES = 5
_PACKED = {
    ".gz",
    ".bz2",
    ".xz",
    ".zip",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".ods",
    ".rda",
    ".rdata",
    ".rds",
}
_PACKING = 8


@dataclass(frozen=True)
class Allowance:
    """What is asked for one attempt at a job."""

    memory_mb: int
    minutes: int

    def __str__(self) -> str:
        return f"{self.memory_mb} MB and {self.minutes} minute{'s' * (self.minutes != 1)}"


def first_allowance(job: Job, jobs: Mapping[str, Job], workdir: Path) -> Allowance:
    """The job's own figures, where it has any. The time leaves room for a slow node."""
    megabytes = sum(_unpacked_bytes(workdir / path) for path in _inputs(job, jobs, workdir)) / 1e6
    return Allowance(
        memory_mb=job.memory_mb or _BASE_MB + int(round(_COPIES * megabytes, -2)),
        minutes=job.minutes or 15 + math.ceil(5 * job.seconds / 60) + int(megabytes / 100),
    )


def _inputs(job: Job, jobs: Mapping[str, Job], workdir: Path) -> Iterator[Path]:
    yield from map(Path, job.files.values())
    for need in (jobs[job_id] for job_id in job.needs):
        if record := Record.read(workdir / need.record):
            yield from map(need.path_of, record.outputs)


def _unpacked_bytes(path: Path) -> int:
    if not path.is_file():
        return 0
    size, suffix = path.stat().st_size, path.suffix.lower()
    if suffix in _PACKED:
        return _PACKING * size
    # A Parquet file can be a hundredth of its table, and its footer says how large that is.
    return max(size, _parquet_bytes(path)) if suffix == ".parquet" and size > 100_000 else size


def _parquet_bytes(path: Path) -> int:
    import pyarrow.parquet as pq

    try:
        footer = pq.read_metadata(path)
    except (OSError, ValueError):  # The job will say what is wrong with the file.
        return 0
    encoded = sum(footer.row_group(n).total_byte_size for n in range(footer.num_row_groups))
    return int(max(encoded, 8 * footer.num_rows * footer.num_columns))
