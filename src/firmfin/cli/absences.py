"""Every absent file and column at once, found before any job runs."""

import warnings
from collections.abc import Iterator

from firmfin.data.names import name_key
from firmfin.data.read_options import parse_read_options
from firmfin.errors import InputError, describe_failure, unknown_name
from firmfin.pipeline.jobs import Record
from firmfin.pipeline.planning.plan import Plan


def absent_columns(plan: Plan) -> list[str]:
    """A line per column that a reading needs, from the headings of files not yet read so."""
    return list(dict.fromkeys(line for name in plan.graph.readings for line in _absent(plan, name)))


def _absent(plan: Plan, reading: str) -> Iterator[str]:
    path, options = plan.graph.readings[reading]
    job = plan.graph.jobs.get(reading)
    record = job and Record.read(plan.workdir / job.record)
    required = parse_read_options(options).required
    if not required or (job and record and record.own_digest == job.own_digest):
        return
    from firmfin.data.reading import table_columns

    try:
        with warnings.catch_warnings(action="ignore"):
            present = table_columns(path, **options)
    except (InputError, OSError) as error:
        yield describe_failure(error)
        return
    keys = set(map(name_key, present))
    yield from (
        f"{path.name}: {unknown_name('column', n, present)}"
        for n in required
        if name_key(n) not in keys
    )
