"""Run jobs on this machine, each as soon as those it needs have ended.

Snakemake takes longer to start than a changed table takes to build, and cannot skip a job whose
input came out the same as before. So a plain local run walks the same graph itself.
"""

import bisect
import contextlib
import signal
from collections.abc import Collection, Mapping
from graphlib import TopologicalSorter
from pathlib import Path

from firmfin.pipeline.jobs import Job, Record
from firmfin.pipeline.planning.freshness import reason_to_run
from firmfin.pipeline.running.observer import Failure, Observer, logged_cause
from firmfin.pipeline.running.preloader import Preloader


class LocalExecutor(contextlib.ExitStack):
    def __init__(self, workdir: Path, cores: int, observer: Observer) -> None:
        super().__init__()
        self.workdir, self.cores, self.observer = workdir, cores, observer
        self.ran: list[str] = []
        self.failures: dict[str, Failure] = {}
        # Every job needs pandas, which loads while the run is still being planned.
        self._server = self.enter_context(Preloader(workdir))
        self._server.prepare(["pandas"])

    def build(self, jobs: Mapping[str, Job], todo: Collection[str]) -> None:
        """Run those of `todo` that prove outdated. A failure holds back only what needs it."""
        server = self._server
        server.prepare(module for job_id in todo for module in jobs[job_id].imports)
        records = {job_id: Record.read(self.workdir / job.record) for job_id, job in jobs.items()}
        order = TopologicalSorter({i: [n for n in jobs[i].needs if n in todo] for i in todo})
        order.prepare()
        ahead = _seconds_ahead(jobs, todo)
        ready: list[Job] = []
        compiled = {""}  # Jobs that name no function share this name, but not their kernels.
        running: dict[str, Job] = {}
        while True:
            while unblocked := order.get_ready():
                for job_id in unblocked:
                    if reason_to_run(jobs[job_id], jobs, records, self.workdir):
                        bisect.insort(ready, jobs[job_id], key=lambda j: (-ahead[j.id], j.id))
                    else:
                        self.observer.finish(jobs[job_id])
                        order.done(job_id)
            while ready and len(running) < self.cores:
                # Two first calls of one function would both compile its kernels.
                compiling = {job.function for job in running.values()} - compiled
                job = ready.pop(
                    next((i for i, j in enumerate(ready) if j.function not in compiling), 0)
                )
                for path in (job.record, job.log):
                    (self.workdir / path).unlink(missing_ok=True)
                server.start(job)
                running[job.id] = job
            if not running:
                return
            self.observer.show(list(running.values()))
            job_id, status = server.next_ended()
            job = running.pop(job_id)
            compiled.add(job.function)
            records[job_id] = Record.read(self.workdir / job.record)
            if records[job_id]:
                self.ran.append(job_id)
                self.observer.finish(job)
                order.done(job_id)
            else:
                log = self.workdir / job.log
                cause = logged_cause(log) or _silent_end(status)
                self.failures[job_id] = Failure(job.title, cause, log)


def _seconds_ahead(jobs: Mapping[str, Job], todo: Collection[str]) -> dict[str, float]:
    """The longest chain of work from each job on. Starting the longest first ends soonest."""
    ahead = dict.fromkeys(jobs, 0.0)
    for job_id in reversed(list(jobs)):
        ahead[job_id] += jobs[job_id].seconds if job_id in todo else 0
        for need in jobs[job_id].needs:
            ahead[need] = max(ahead[need], ahead[job_id])
    return ahead


def _silent_end(status: int) -> str:
    if status == -signal.SIGKILL:
        return "It was killed, most likely for lack of memory. Use fewer --cores."
    if status < 0:
        return f"It was stopped by a signal: {signal.strsignal(-status)}."
    return f"It exited with status {status} and no message. A script did that, or the disk is full."
