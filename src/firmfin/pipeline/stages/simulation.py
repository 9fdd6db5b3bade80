"""Run one batch of replications."""

from pathlib import Path

from firmfin.pipeline.jobs import Job, import_function
from firmfin.pipeline.stages.artifacts import save_outputs
from firmfin.tasks.monte_carlo import run_replications


def run(job: Job, out: Path) -> None:
    replications = run_replications(import_function(job.function), **job.params)
    save_outputs({"replications": replications}, out)
