"""Call a task's function on its inputs, and store what it returns."""

from pathlib import Path

from firmfin.pipeline.jobs import Job, import_function
from firmfin.pipeline.stages.artifacts import load_inputs, save_outputs


def run(job: Job, out: Path) -> None:
    save_outputs(import_function(job.function)(**load_inputs(job.inputs), **job.params), out)
