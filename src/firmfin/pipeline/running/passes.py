"""Hand Snakemake exactly the outdated jobs, in two passes.

Samples are built first. One that comes out the same as before leaves its estimates alone,
which Snakemake cannot arrange within one pass. A job that a cluster lost gets a further pass,
since Snakemake's own retries would repeat bad input too.
"""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from firmfin.errors import FirmfinError
from firmfin.pipeline.files import LOGS, snakefile
from firmfin.pipeline.jobs import PREPARATION, Job
from firmfin.pipeline.planning.freshness import outdated, with_ancestors
from firmfin.pipeline.running.cluster_failures import ATTEMPTS, ERRORS, LOSSES, REMEDIES, ending_of
from firmfin.pipeline.running.cluster_requests import Allowance, first_allowance
from firmfin.pipeline.running.execution import Execution
from firmfin.pipeline.running.observer import Failure, Observer, logged_cause
from firmfin.pipeline.running.scheduler import CANCEL_SECONDS
from firmfin.pipeline.running.workflow import write_schedule

SNAKEMAKE_LOG = LOGS / "snakemake.log"
_SILENT = "It stopped with no message. The disk may be full, or memory ran out."


class SnakemakeExecutor(contextlib.ExitStack):
    def __init__(self, workdir: Path, execution: Execution, observer: Observer) -> None:
        super().__init__()
        self.workdir, self.execution, self.observer = workdir, execution, observer
        self.ran: list[str] = []
        self.failures: dict[str, Failure] = {}
        self._retries: dict[str, Allowance] = {}
        self._lost: dict[str, list[str]] = {}

    def build(self, jobs: Mapping[str, Job], todo: Collection[str]) -> None:
        """Run those of `todo` that prove outdated. A failure holds back only what needs it."""
        if not (self.ran or self.failures):
            (self.workdir / SNAKEMAKE_LOG).unlink(missing_ok=True)
        if preparation := [job_id for job_id in todo if jobs[job_id].stage in PREPARATION]:
            self._run_with_retries(jobs, preparation)
            todo = self._unblocked(jobs, outdated(jobs, self.workdir))
            self.observer.expect([jobs[job_id] for job_id in todo])
        self._run_with_retries(jobs, todo)

    def _unblocked(self, jobs: Mapping[str, Job], todo: Collection[str]) -> list[str]:
        blocked = set(self.failures)
        for job_id, job in jobs.items():
            blocked |= {job_id} if blocked.intersection(job.needs) else set()
        return [job_id for job_id in todo if job_id not in blocked]

    def _run_with_retries(self, jobs: Mapping[str, Job], todo: Collection[str]) -> None:
        while todo and (unfinished := self._run_pass(jobs, todo)):
            failed = [jobs[i] for i in unfinished if (self.workdir / jobs[i].log).exists()]
            if not failed:
                raise self._early_stop()
            repeated = [job for job in failed if self._settle(job, jobs)]
            todo = self._unblocked(jobs, unfinished) if repeated else []

    def _run_pass(self, jobs: Mapping[str, Job], todo: Collection[str]) -> list[str]:
        """Run Snakemake once, and return the jobs that it left unfinished."""
        (self.workdir / ERRORS).unlink(missing_ok=True)
        waiting = {job_id: jobs[job_id] for job_id in todo}
        for job in waiting.values():
            (self.workdir / job.record).unlink(missing_ok=True)
            (self.workdir / job.log).unlink(missing_ok=True)
        schedule = write_schedule(
            self.workdir, with_ancestors(jobs, todo), todo, exact=True, retries=self._retries
        )
        process = self._start_snakemake(schedule)
        try:
            while True:
                ended = process.poll() is not None
                for job_id, job in list(waiting.items()):
                    if (self.workdir / job.record).exists():
                        self.observer.finish(waiting.pop(job_id))
                if ended:
                    break
                self.observer.show([j for j in waiting.values() if (self.workdir / j.log).exists()])
                time.sleep(0.1)
        finally:
            _stop(process)
        # Snakemake removes the record of a job whose node failed just after writing it.
        finished = {job_id for job_id in todo if (self.workdir / jobs[job_id].record).exists()}
        self.ran += [job_id for job_id in todo if job_id in finished]
        for job_id in finished & self._lost.keys():
            self._log(jobs[job_id], self._lost[job_id])
        return [job_id for job_id in todo if job_id not in finished]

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
                # A site's profile may name an executor, and is for runs that ask for a cluster.
                env={k: v for k, v in os.environ.items() if k != "SNAKEMAKE_PROFILE" or cluster},
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def _early_stop(self) -> FirmfinError:
        log = self.workdir / SNAKEMAKE_LOG
        if self.execution.verbose:
            return FirmfinError("Snakemake stopped early. Its reason is above.")
        ending = log.read_text(errors="replace").strip().splitlines()[-6:]
        return FirmfinError("\n".join(["Snakemake stopped early.", *ending, f"Log: {log}"]))

    def _settle(self, job: Job, jobs: Mapping[str, Job]) -> bool:
        """Arrange another attempt at a failed job and return True, or note its failure."""
        log, lost = self.workdir / job.log, self._lost.setdefault(job.id, [])
        own_cause = logged_cause(log)
        ending = ending_of(self.workdir, job.log, own_cause) if self.execution.cluster else None
        cause = (ending.cause if ending else own_cause) or _SILENT
        if ending and ending.loss:
            asked = self._retries.get(job.id) or first_allowance(job, jobs, self.workdir)
            lost.append(f"Attempt {len(lost) + 1}, with {asked}, {LOSSES[ending.loss]}.")
            if len(lost) < ATTEMPTS:
                self._retries[job.id] = ending.next_allowance(asked)
                return True
        self._log(job, lost if cause == own_cause else [*lost, cause])
        remedy = [REMEDIES[ending.loss]] if ending and ending.loss else []
        cause = " ".join([cause, *lost[-1:], *remedy])
        self.failures[job.id] = Failure(job.title, cause, log)
        return False

    def _log(self, job: Job, lines: Sequence[str]) -> None:
        """Add to a job's log what it could not say itself, unless the disk is full."""
        with contextlib.suppress(OSError), (self.workdir / job.log).open("a") as file:
            file.writelines(f"{line}\n" for line in lines)


def _stop(process: subprocess.Popen[bytes]) -> None:
    if process.stdin:
        process.stdin.close()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(CANCEL_SECONDS + 1)
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
