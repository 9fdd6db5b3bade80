"""Run one job: ``python -m firmfin.pipeline.running.job SCHEDULE RECORD``, in the work folder."""

import contextlib
import json
import os
import resource
import shutil
import socket
import sys
import time
import traceback
import warnings
from pathlib import Path

from firmfin.errors import FirmfinError, FirmfinWarning, describe_failure
from firmfin.pipeline.files import DERIVED, REPORTS, sha256_of
from firmfin.pipeline.jobs import Job, Record, finished_outputs, import_function

FAILURE_PREFIX = "Failed: "
# Left alone, numba and some BLAS builds take every core whatever Snakemake grants.
THREAD_VARIABLES = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
ADDRESS_VARIABLE = "FIRMFIN_PRELOADER"
SCRATCH = DERIVED / "scratch"


def run_job(job: Job) -> None:
    started = time.perf_counter()
    inputs = job.input_digests(finished_outputs)
    scratch = SCRATCH / f"{job.id.replace('/', '.')}.{os.getpid()}"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FirmfinWarning)
            import_function(f"firmfin.pipeline.stages.{job.stage}:run")(job, scratch)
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
        warnings=list(dict.fromkeys(ours)),
        seconds=round(time.perf_counter() - started, 2),
        peak_memory_mb=peak >> (20 if sys.platform == "darwin" else 10),
    )
    record.write(job.record)
    print(f"Wrote {', '.join(outputs)} to {job.folder} in {record.seconds} s.")


def _publish(job: Job, scratch: Path) -> None:
    """Move finished files into place, each in one step, and clear what they supersede."""
    job.record.unlink(missing_ok=True)
    job.folder.mkdir(parents=True, exist_ok=True)
    names = {path.name for path in scratch.iterdir()}
    for name in names:
        shutil.move(scratch / name, job.folder / name)
    if job.folder != REPORTS:  # Several jobs share that one.
        for path in job.folder.iterdir():
            if path.name not in names and path.is_file():
                path.unlink()


def limit_threads() -> None:
    """Call before NumPy is imported."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def execute(schedule: str, record: str) -> int:
    job_id = Path(record).parent.relative_to(DERIVED).as_posix()
    job = Job(**json.loads(Path(schedule).read_text(encoding="utf-8"))["jobs"][job_id])
    print(job.title, flush=True)
    try:
        run_job(job)
    except Exception as error:
        if not isinstance(error, FirmfinError):
            traceback.print_exc()
        print(FAILURE_PREFIX + describe_failure(error), flush=True)
        return 1
    return 0


def main(schedule: str, record: str) -> int:
    """Have the run's preloader do the job if there is one, and otherwise do it here."""
    with contextlib.suppress(KeyError, OSError), socket.socket(socket.AF_UNIX) as server:
        server.connect(os.environ[ADDRESS_VARIABLE])
        socket.send_fds(server, [json.dumps([schedule, record]).encode()], [sys.stdout.fileno()])
        return 0 if server.recv(1) == b"\0" else 1
    limit_threads()
    return execute(schedule, record)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
