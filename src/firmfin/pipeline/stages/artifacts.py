"""Tasks' results on disk: DataFrames as Parquet, anything else as JSON."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from firmfin.data.names import name_key
from firmfin.pipeline.jobs import finished_paths


def save_outputs(outputs: Mapping[str, Any], folder: Path) -> None:
    for name, value in outputs.items():
        if not re.fullmatch(r"[\w.-]+", name) or name == "record":
            raise ValueError(f"{name!r} cannot name an output file.")
        if isinstance(value, pd.DataFrame):
            # Leftover row numbers would make the bytes depend on the raw file's row order.
            positional = value.index.names == [None] and pd.api.types.is_integer_dtype(value.index)
            frame = value.reset_index(drop=True) if positional else value
            _write_parquet(frame, folder / f"{name}.parquet")
        else:
            text = json.dumps(value, indent=1, default=_plain)
            (folder / f"{name}.json").write_text(text, encoding="utf-8")


def _write_parquet(frame: pd.DataFrame, path: Path) -> None:
    # Measured values rarely repeat, and trying a dictionary on them takes most of the time.
    repeating = [str(name) for name, kind in frame.dtypes.items() if kind.kind != "f"]
    frame.to_parquet(path, use_dictionary=repeating)


def column_digests(frame: pd.DataFrame) -> dict[str, str]:
    """By column, a digest of its type, its order of categories and its values in order."""
    digests = {}
    for name, column in frame.items():
        kind = column.dtype
        described = [str(kind), getattr(kind, "ordered", None), *getattr(kind, "categories", ())]
        digest = hashlib.sha256(repr(described).encode())
        try:
            digest.update(pd.util.hash_pandas_object(column, index=False).to_numpy().data)
        except TypeError:  # Such as lists, which a script may leave in a column.
            digest.update(column.to_json().encode())
        digests[str(name)] = digest.hexdigest()[:16]
    return digests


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
    paths = finished_paths(entry["job"])
    if entry["output"] is None:
        return {name: _read(path) for name, path in paths.items()}
    if "columns" in entry:
        return _read_columns(paths[entry["output"]], entry["columns"])
    return _read(paths[entry["output"]])


def _read_columns(path: Path, wanted: Sequence[str]) -> pd.DataFrame:
    """Those of `wanted` that are there. The others' names stay at hand for messages."""
    keys, stored = set(map(name_key, wanted)), pq.read_schema(path).names
    frame = _read_parquet(path, [name for name in stored if name_key(name) in keys])
    frame.attrs["all_columns"] = [*stored, *frame.attrs.get("all_columns", ())]
    return frame


def _read(path: Path) -> Any:
    if path.suffix == ".parquet":
        return _read_parquet(path)
    return json.loads(path.read_text(encoding="utf-8"))


def _read_parquet(path: Path, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """As `pandas.read_parquet`, without its search for a data set, which a job does often."""
    with pq.ParquetFile(path, memory_map=True) as file:
        table = file.read(columns, use_threads=False, use_pandas_metadata=True)
        attributes = (file.schema_arrow.metadata or {}).get(b"PANDAS_ATTRS", b"{}")
    frame = table.to_pandas(use_threads=False)
    frame.attrs = json.loads(attributes)
    return frame
