"""What a run tells whoever is watching it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from firmfin.pipeline.jobs import Job
from firmfin.pipeline.planning.plan import Plan


@dataclass(frozen=True)
class Failure:
    title: str
    cause: str
    log: Path


class Observer:
    """Ignores every event. The command line overrides them."""

    def expect(self, remaining: Sequence[Job]) -> None:
        """These jobs are still to run."""

    def show(self, running: Sequence[Job]) -> None:
        """These jobs have started."""

    def finish(self, job: Job) -> None:
        """This job succeeded."""

    def conclude(self, plan: Plan, failures: Sequence[Failure], ran: int, started: float) -> None:
        """The run is over, after `ran` jobs. `started` is from `time.perf_counter`."""
