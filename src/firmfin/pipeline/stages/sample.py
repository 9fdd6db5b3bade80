"""Call a task's function like an estimate's, and note what each column of its data holds."""

from pathlib import Path
from typing import Any

import pandas as pd

from firmfin.pipeline.jobs import Job, import_function
from firmfin.pipeline.stages.artifacts import column_digests, load_inputs, save_outputs


def run(job: Job, out: Path) -> dict[str, Any]:
    outputs = dict(import_function(job.function)(**load_inputs(job.inputs), **job.params))
    notes = outputs.get("notes")
    save_outputs(outputs, out)
    data = outputs.get("data")
    return {
        "notes": notes if isinstance(notes, list) else [],
        "columns": column_digests(data) if isinstance(data, pd.DataFrame) else {},
    }
