"""`firmfin run`: hand Snakemake exactly the outdated jobs, in two passes.

Samples are built first. One that comes out the same as before leaves its estimates alone,
which Snakemake cannot arrange within one pass.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from firmfin.errors import FirmfinError, InputError, unknown_name
from firmfin.pipeline.files import LOGS, project_folder
from firmfin.pipeline.jobs import PREPARATION, Job
from firmfin.pipeline.planning.freshness import outdated, with_ancestors
from firmfin.pipeline.planning.plan import Plan, Request
from firmfin.pipeline.running.job import FAILURE_PREFIX, SCRATCH
from firmfin.pipeline.running.journal import write_journal
from firmfin.pipeline.running.lock import lock_folder
from firmfin.pipeline.running.observer import Failure, Observer
from firmfin.pipeline.running.preloader import preloader
from firmfin.pipeline.running.scheduler import CANCEL_SECONDS
from firmfin.pipeline.running.workflow import STATE, write_schedule

SNAKEMAKE_LOG = LOGS / "snakemake.log"


@dataclass(frozen=True)
class Execution:
    """How to run. `extra` are further arguments for Snakemake."""

    cores: int
    profile: str = "local"
    verbose: bool = False
    extra: Sequence[str] = ()

    @property
    def cluster(self) -> bool:
        return self.profile != "local"

    def profile_folder(self) -> Path:
        shipped = {path.name: path for path in (project_folder() / "workflow/profiles").iterdir()}
        if self.profile in shipped:
            return shipped[self.profile]
        if (Path(self.profile) / "config.yaml").is_file():
            return Path(self.profile).resolve()
        raise InputError(unknown_name("profile", self.profile, sorted(shipped)))


def run(request: Request, execution: Execution, observer: Observer | None = None) -> bool:
    """Bring the work folder up to date, and say whether everything succeeded."""
    started = time.perf_counter()
    observer = observer or Observer()
    execution.profile_folder()
    if execution.profile == "slurm" and not shutil.which("sbatch"):
        raise InputError("--profile slurm needs Slurm's sbatch on the PATH. Run on a login node.")
    with lock_folder(request.workdir):
        plan = Plan(request, fetch=True, cluster=execution.cluster)
        for leftovers in (SCRATCH, STATE):
            shutil.rmtree(request.workdir / leftovers, ignore_errors=True)
        with contextlib.ExitStack() as cleanup:
            runner = _Runner(plan, execution, observer, cleanup)
            runner.run_all()
        write_journal(plan, runner.ran, time.perf_counter() - started, execution.cores)
        observer.conclude(plan, runner.failures, len(runner.ran), started)
    return not (plan.failures or runner.failures)


class _Runner:
    def __init__(
        self, plan: Plan, execution: Execution, observer: Observer, cleanup: contextlib.ExitStack
    ) -> None:
        self.cleanup = cleanup
        self.environment = dict(os.environ)
        self.plan = plan
        self.execution = execution
        self.observer = observer
        self.workdir = plan.workdir
        self.ran: list[str] = []
        self.failures: list[Failure] = []

    def run_all(self) -> None:
        jobs = self.plan.jobs()
        todo = outdated(jobs, self.workdir)
        if not todo:
            return
        if sys.platform == "linux" and not self.execution.cluster:
            self.environment |= self.cleanup.enter_context(preloader(self.workdir))
        (self.workdir / SNAKEMAKE_LOG).unlink(missing_ok=True)
        self.observer.expect([jobs[job_id] for job_id in todo])
        if preparation := [job_id for job_id in todo if jobs[job_id].stage in PREPARATION]:
            self._run_pass(jobs, preparation)
            self._run_rest()
        else:
            self._run_pass(jobs, todo)
        if self.failures and self.plan.failures:  # Report on what did finish.
            self._run_rest()

    def _run_rest(self) -> None:
        jobs = self.plan.jobs()
        if todo := outdated(jobs, self.workdir):
            self.observer.expect([jobs[job_id] for job_id in todo])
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
        execution = self.execution
        command = [sys.executable, "-P", "-m", "firmfin.pipeline.running.scheduler"]
        command += ["cluster" if execution.cluster else "local"]
        command += ["--snakefile", str(project_folder() / "Snakefile")]
        command += ["--workflow-profile", str(execution.profile_folder())]
        command += ["--local-cores" if execution.cluster else "--cores", str(execution.cores)]
        command += ["--config", f"schedule={schedule}", *execution.extra]
        (self.workdir / LOGS).mkdir(exist_ok=True)
        with (self.workdir / SNAKEMAKE_LOG).open("ab") as log:
            output = None if execution.verbose else log
            return subprocess.Popen(
                command,
                cwd=self.workdir,
                env=self.environment,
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
            text = (self.workdir / job.log).read_text(errors="replace")
            _, found, cause = text.rpartition(FAILURE_PREFIX)
            if not found:
                cause = "It stopped with no message. The disk may be full, or memory ran out."
            self.failures.append(Failure(job.title, cause.strip(), self.workdir / job.log))
            for name, analysis in self.plan.analyses.items():
                if job.id in self.plan.jobs_of(analysis):
                    self.plan.failures.setdefault(name, cause.strip())


def _stop(process: subprocess.Popen[bytes]) -> None:
    if process.stdin:
        process.stdin.close()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(CANCEL_SECONDS + 1)
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
