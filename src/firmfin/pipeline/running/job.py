"""Run one job: ``python -m firmfin.pipeline.running.job SCHEDULE JOB``, in the work folder."""

import json
import os
import resource
import shutil
import sys
import time
import traceback
import warnings
from pathlib import Path

from firmfin.errors import FirmfinError, FirmfinWarning, describe_failure
from firmfin.pipeline.files import DERIVED, EXHIBITS, REPORTS, sha256_of
from firmfin.pipeline.jobs import Job, Record, finished_record, import_function

FAILURE_PREFIX = "Failed: "
# Left alone, numba and some BLAS builds take every core whatever Snakemake grants.
THREAD_VARIABLES = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
SCRATCH = DERIVED / "scratch"


def run_job(job: Job) -> None:
    started = time.perf_counter()
    inputs = job.input_digests(finished_record)
    scratch = SCRATCH / f"{job.id.replace('/', '.')}.{os.getpid()}"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FirmfinWarning)
            further = import_function(f"firmfin.pipeline.stages.{job.stage}:run")(job, scratch)
        outputs = {path.name: sha256_of(path) for path in sorted(scratch.iterdir())}
        _publish(job, scratch)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    for message in dict.fromkeys(f"{w.category.__name__}: {w.message}" for w in caught):
        print(message)
    ours = [str(w.message) for w in caught if issubclass(w.category, FirmfinWarning)]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    record = Record(
        own_digest=job.own_digest,
        params=job.params,
        checksums=job.checksums,
        code=job.code,
        inputs=inputs,
        outputs=outputs,
        placed=job.placed,
        warnings=list(dict.fromkeys(ours)),
        seconds=round(time.perf_counter() - started, 2),
        peak_memory_mb=peak >> (20 if sys.platform == "darwin" else 10),
        **(further or {}),
    )
    record.write(job.record)
    written = ", ".join(str(job.path_of(name)) for name in outputs)
    print(*record.notes, f"Wrote {written} in {record.seconds} s.", sep="\n")


def _publish(job: Job, scratch: Path) -> None:
    """Move finished files into place, each in one step, and clear what they supersede."""
    job.record.unlink(missing_ok=True)
    job.folder.mkdir(parents=True, exist_ok=True)
    names = {path.name for path in scratch.iterdir()}
    for name in names:
        job.path_of(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(scratch / name, job.path_of(name))
    stems = {Path(name).stem for name in names}
    for path in job.folder.iterdir():
        # Several jobs share the first two folders.
        is_own = job.folder != REPORTS and (job.folder != EXHIBITS or path.stem in stems)
        if is_own and path.name not in names and path.is_file():
            path.unlink()


def limit_threads() -> None:
    """Call before NumPy is imported."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def execute(job: Job) -> int:
    """Run a job with its log on standard output, and give the exit status."""
    print(job.title, flush=True)
    try:
        run_job(job)
    except Exception as error:
        if not isinstance(error, FirmfinError):
            traceback.print_exc()
        print(FAILURE_PREFIX + describe_failure(error), flush=True)
        return 1
    return 0


def main(schedule: str, job_id: str) -> int:
    limit_threads()
    return execute(Job(**json.loads(Path(schedule).read_text(encoding="utf-8"))["jobs"][job_id]))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
