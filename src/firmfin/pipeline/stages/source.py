"""Read one raw file into typed Parquet."""

import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from firmfin.data.names import name_key
from firmfin.data.read_options import ROLES, parse_read_options
from firmfin.data.reading import read_table
from firmfin.errors import FirmfinWarning, InputError
from firmfin.pipeline.files import DERIVED
from firmfin.pipeline.jobs import Job
from firmfin.pipeline.stages.artifacts import save_outputs


def run(job: Job, out: Path) -> dict[str, Any]:
    name = job.params["file"]
    path = DERIVED / job.needs[0] / name if job.needs else Path(job.files[name])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FirmfinWarning)
        table = _read(path, job.params["read"])
    # The reader's notes repeat its warnings, less the file's path.
    notes = []
    for note in table.attrs.pop("notes", []):
        if any(str(warning.message).endswith(note) for warning in caught):
            warnings.warn(note, FirmfinWarning, stacklevel=1)
        else:
            notes.append(note)
    save_outputs({"table": table}, out)
    return {"notes": notes}


def _read(path: Path, options: Mapping[str, Any]) -> pd.DataFrame:
    """Variants share a reading, so a fault in an optional column stops only those that use it."""
    try:
        return read_table(path, **options)
    except InputError:
        if not (options.get("columns") and options.get("optional")):
            raise
    read_table(path, **{**options, "optional": [], **_roles_without(options, options["optional"])})
    problems = {}
    for name in options["optional"]:
        others = [other for other in options["optional"] if other != name]
        try:
            read_table(path, **{**options, "optional": [name], **_roles_without(options, others)})
        except InputError as error:
            problems[name] = str(error)
    sound = [name for name in options["optional"] if name not in problems]
    table = read_table(path, **{**options, "optional": sound, **_roles_without(options, problems)})
    table.attrs["problems"] = problems
    return table


def _roles_without(options: Mapping[str, Any], names: Collection[str]) -> dict[str, list[str]]:
    """A column given a type is read, so one that is left out must lose its type too."""
    parsed, keys = parse_read_options(options), set(map(name_key, names))
    return {role: [n for n in getattr(parsed, role) if name_key(n) not in keys] for role in ROLES}
