"""Hand Snakemake exactly the outdated jobs, in two passes.

Samples are built first. One that comes out the same as before leaves its estimates alone,
which Snakemake cannot arrange within one pass.
"""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Collection, Mapping
from pathlib import Path

from firmfin.errors import FirmfinError
from firmfin.pipeline.files import LOGS, snakefile
from firmfin.pipeline.jobs import PREPARATION, Job
from firmfin.pipeline.planning.freshness import outdated, with_ancestors
from firmfin.pipeline.running.execution import Execution
from firmfin.pipeline.running.observer import Failure, Observer, logged_cause
from firmfin.pipeline.running.scheduler import CANCEL_SECONDS
from firmfin.pipeline.running.workflow import write_schedule

SNAKEMAKE_LOG = LOGS / "snakemake.log"


class SnakemakeExecutor(contextlib.ExitStack):
    def __init__(self, workdir: Path, execution: Execution, observer: Observer) -> None:
        super().__init__()
        self.workdir, self.execution, self.observer = workdir, execution, observer
        self.ran: list[str] = []
        self.failures: dict[str, Failure] = {}

    def build(self, jobs: Mapping[str, Job], todo: Collection[str]) -> None:
        """Run those of `todo` that prove outdated. A failure holds back only what needs it."""
        if not (self.ran or self.failures):
            (self.workdir / SNAKEMAKE_LOG).unlink(missing_ok=True)
        if preparation := [job_id for job_id in todo if jobs[job_id].stage in PREPARATION]:
            self._run_pass(jobs, preparation)
            blocked = set(self.failures)
            for job_id, job in jobs.items():
                blocked |= {job_id} if blocked.intersection(job.needs) else set()
            todo = [job_id for job_id in outdated(jobs, self.workdir) if job_id not in blocked]
            self.observer.expect([jobs[job_id] for job_id in todo])
        if todo:
            self._run_pass(jobs, todo)

    def _run_pass(self, jobs: Mapping[str, Job], todo: Collection[str]) -> None:
        waiting = {job_id: jobs[job_id] for job_id in todo}
        for job in waiting.values():
            (self.workdir / job.record).unlink(missing_ok=True)
            (self.workdir / job.log).unlink(missing_ok=True)
        schedule = write_schedule(self.workdir, with_ancestors(jobs, todo), todo, exact=True)
        process = self._start_snakemake(schedule)
        try:
            while True:
                ended = process.poll() is not None
                for job_id, job in list(waiting.items()):
                    if (self.workdir / job.record).exists():
                        self.ran.append(job_id)
                        self.observer.finish(waiting.pop(job_id))
                if ended:
                    break
                self.observer.show([j for j in waiting.values() if (self.workdir / j.log).exists()])
                time.sleep(0.1)
        finally:
            _stop(process)
        if waiting:
            self._note_failures(waiting)

    def _start_snakemake(self, schedule: Path) -> subprocess.Popen[bytes]:
        execution, cluster = self.execution, self.execution.cluster
        command = [sys.executable, "-P", "-m", "firmfin.pipeline.running.scheduler"]
        command += ["cluster" if cluster else "local"]
        command += ["--snakefile", str(snakefile())]
        command += ["--workflow-profile", str(execution.profile_folder())]
        command += ["--local-cores" if cluster else "--cores", str(execution.cores)]
        command += ["--config", f"schedule={schedule}", *execution.extra]
        (self.workdir / LOGS).mkdir(exist_ok=True)
        with (self.workdir / SNAKEMAKE_LOG).open("ab") as log:
            output = None if execution.verbose else log
            return subprocess.Popen(
                command,
                cwd=self.workdir,
                env={k: v for k, v in os.environ.items() if k != "SNAKEMAKE_PROFILE" or cluster},
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def _note_failures(self, unfinished: Mapping[str, Job]) -> None:
        failed = [job for job in unfinished.values() if (self.workdir / job.log).exists()]
        if not failed:
            log = self.workdir / SNAKEMAKE_LOG
            ending = log.read_text(errors="replace").strip().splitlines()[-6:]
            raise FirmfinError("\n".join(["Snakemake stopped early.", *ending, f"Log: {log}"]))
        for job in failed:
            log = self.workdir / job.log
            silent = "It stopped with no message. The disk may be full, or memory ran out."
            self.failures[job.id] = Failure(job.title, logged_cause(log) or silent, log)


def _stop(process: subprocess.Popen[bytes]) -> None:
    if process.stdin:
        process.stdin.close()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(CANCEL_SECONDS + 1)
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
