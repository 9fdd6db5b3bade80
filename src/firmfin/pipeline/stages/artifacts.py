"""Tasks' results on disk: DataFrames as Parquet, anything else as JSON."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from firmfin.pipeline.files import DERIVED
from firmfin.pipeline.jobs import finished_outputs


def save_outputs(outputs: Mapping[str, Any], folder: Path) -> None:
    for name, value in outputs.items():
        if not re.fullmatch(r"[\w.-]+", name) or name == "record":
            raise ValueError(f"{name!r} cannot name an output file.")
        if isinstance(value, pd.DataFrame):
            # Leftover row numbers would make the bytes depend on the raw file's row order.
            positional = value.index.names == [None] and pd.api.types.is_integer_dtype(value.index)
            frame = value.reset_index(drop=True) if positional else value
            frame.to_parquet(folder / f"{name}.parquet")
        else:
            text = json.dumps(value, indent=1, default=_plain)
            (folder / f"{name}.json").write_text(text, encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"A task cannot return {type(value).__name__}. Use a DataFrame or JSON.")


def load_inputs(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The values behind a job's `inputs`, in the same shape."""
    return {name: _load(entry) for name, entry in inputs.items()}


def _load(entry: Mapping[str, Any]) -> Any:
    if "group" in entry:
        return load_inputs(entry["group"])
    if "batches" in entry:
        batches = [_load({"job": job_id, "output": "replications"}) for job_id in entry["batches"]]
        rows = pd.concat(batches, ignore_index=True)
        rows = rows[rows["replication"] < entry["replications"]]
        return rows.sort_values("design", kind="stable", ignore_index=True)
    folder = DERIVED / entry["job"]
    paths = {Path(name).stem: folder / name for name in finished_outputs(entry["job"])}
    if entry["output"] is None:
        return {name: _read(path) for name, path in paths.items()}
    return _read(paths[entry["output"]])


def _read(path: Path) -> Any:
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    return json.loads(path.read_text(encoding="utf-8"))
