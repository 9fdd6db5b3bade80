"""What a run tells whoever is watching it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from firmfin.pipeline.jobs import Job
from firmfin.pipeline.planning.plan import Plan
from firmfin.pipeline.running.job import FAILURE_PREFIX


@dataclass(frozen=True)
class Failure:
    title: str
    cause: str
    log: Path


def logged_cause(log: Path) -> str:
    """Why a job failed, if it lived to say so."""
    text = log.read_text(errors="replace") if log.is_file() else ""
    _, found, cause = text.rpartition(FAILURE_PREFIX)
    return cause.strip() if found else ""


class Observer:
    """Ignores every event. The command line overrides them."""

    def expect(self, remaining: Sequence[Job]) -> None:
        """These jobs are still to run."""

    def show(self, running: Sequence[Job]) -> None:
        """These jobs have started."""

    def finish(self, job: Job) -> None:
        """This job succeeded, or proved up to date."""

    def conclude(
        self, plan: Plan, failures: Sequence[Failure], ran: Sequence[str], started: float
    ) -> None:
        """The run is over, after the jobs in `ran`. `started` is from `time.perf_counter`."""
