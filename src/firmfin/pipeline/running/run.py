"""`firmfin run`: build exactly the outdated jobs."""

import shutil
import time

from firmfin.errors import InputError
from firmfin.pipeline.planning.freshness import outdated
from firmfin.pipeline.planning.plan import Plan, Request
from firmfin.pipeline.running.execution import Execution
from firmfin.pipeline.running.job import SCRATCH
from firmfin.pipeline.running.journal import write_journal
from firmfin.pipeline.running.leftovers import remove_leftovers
from firmfin.pipeline.running.local import LocalExecutor
from firmfin.pipeline.running.lock import lock_folder
from firmfin.pipeline.running.observer import Observer
from firmfin.pipeline.running.passes import SnakemakeExecutor
from firmfin.pipeline.running.workflow import STATE

__all__ = ["Execution", "run"]


def run(request: Request, execution: Execution, observer: Observer | None = None) -> bool:
    """Bring the work folder up to date, and say whether everything succeeded."""
    started, workdir = time.perf_counter(), request.workdir
    observer = observer or Observer()
    execution.profile_folder()
    if execution.profile == "slurm" and not shutil.which("sbatch"):
        raise InputError("--profile slurm needs Slurm's sbatch on the PATH. Run on a login node.")
    with lock_folder(workdir):
        executor: LocalExecutor | SnakemakeExecutor
        if execution.needs_snakemake:
            executor = SnakemakeExecutor(workdir, execution, observer)
        else:
            executor = LocalExecutor(workdir, execution.cores, observer)
        with executor:
            plan = Plan(request, fetch=True, cluster=execution.cluster)
            for folder in (SCRATCH, STATE):
                shutil.rmtree(workdir / folder, ignore_errors=True)
            remove_leftovers(plan)
            _build(plan, executor, observer)
            if _blame(plan, executor):  # Report on what did finish.
                _build(plan, executor, observer)
        write_journal(plan, executor.ran, time.perf_counter() - started, execution.cores)
        observer.conclude(plan, list(executor.failures.values()), executor.ran, started)
    return not (plan.failures or executor.failures)


def _build(plan: Plan, executor: LocalExecutor | SnakemakeExecutor, observer: Observer) -> None:
    jobs = plan.jobs()
    if todo := outdated(jobs, plan.workdir):
        observer.expect([jobs[job_id] for job_id in todo])
        executor.build(jobs, todo)


def _blame(plan: Plan, executor: LocalExecutor | SnakemakeExecutor) -> bool:
    """Mark the analyses that need a failed job, and say whether there are any."""
    before = len(plan.failures)
    for name, analysis in plan.analyses.items() if executor.failures else ():
        for job_id in sorted(executor.failures.keys() & plan.jobs_of(analysis).keys()):
            plan.failures.setdefault(name, executor.failures[job_id].cause)
    return len(plan.failures) > before
