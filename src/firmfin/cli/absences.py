"""Every absent column at once, found from the files' headings before any job runs."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from firmfin.data.names import name_key
from firmfin.data.read_options import parse_read_options
from firmfin.errors import InputError, describe_failure, unknown_name
from firmfin.pipeline.planning.plan import Plan


def absent_columns(plan: Plan, outdated: Collection[str]) -> list[str]:
    """A file that has been read in this way already is not opened again."""
    sound = [
        (Path(path), job.params["read"])
        for job in plan.analysis_jobs().values()
        if job.stage == "source" and job.id not in outdated
        for path in job.files.values()
    ]
    unread = (reading for reading in plan.graph.readings if reading not in sound)
    return list(dict.fromkeys(line for reading in unread for line in _absent(*reading)))


def _absent(path: Path, options: Mapping[str, Any]) -> Iterator[str]:
    if not (required := parse_read_options(options).required):
        return
    from firmfin.data.reading import table_columns

    try:
        with warnings.catch_warnings(action="ignore"):
            present = table_columns(path, **options)
    except (InputError, OSError) as error:
        yield describe_failure(error)
        return
    keys = set(map(name_key, present))
    for name in required:
        if name_key(name) not in keys:
            yield f"{path.name}: {unknown_name('column', name, present)}"
