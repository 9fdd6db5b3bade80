"""Read a source's raw files into typed Parquet."""

from pathlib import Path

from firmfin.data.reading import read_table
from firmfin.pipeline.files import DERIVED
from firmfin.pipeline.jobs import Job
from firmfin.pipeline.stages.artifacts import save_outputs


def run(job: Job, out: Path) -> None:
    for output, file in job.params["tables"].items():
        path = DERIVED / job.needs[0] / file["name"] if job.needs else job.files[file["name"]]
        save_outputs({output: read_table(path, **file["read"])}, out)
