"""A table made by a script."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from firmfin.data.attrition import Attrition
from firmfin.errors import InputError
from firmfin.projects.scripts.external import read_output, run_program
from firmfin.projects.scripts.function import call_function


def scripted_table(
    inputs: Mapping[str, pd.DataFrame], *, script: Mapping[str, Any], entity: str | None
) -> dict[str, pd.DataFrame]:
    if script["language"] == "function":
        data = _storable(call_function(script, inputs), script["file"])
    else:
        with run_program(script, inputs) as out:
            data = read_output(out, "data", script)
    if data.empty:
        raise InputError(f"{script['file']} gave a table with no rows. Check its filters.")
    data.attrs = {}
    made = f"Made by {script['file']}"
    attrition = Attrition(data, entity=entity, start=made)
    attrition.note_changed(made, dict.fromkeys(data.columns))
    return {"data": data, "attrition": attrition.table(), "origins": attrition.origins()}


def _storable(value: Any, file: str) -> pd.DataFrame:
    data = value.to_pandas() if hasattr(value, "to_pandas") else value
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"{file} must return a DataFrame, not {type(value).__name__}.")
    # What groupby leaves in the index are the keys.
    keys = [name for name in data.index.names if name is not None and name not in data.columns]
    data = (data.reset_index(keys) if keys else data).reset_index(drop=True)
    parts = (name if isinstance(name, tuple) else (name,) for name in data.columns)
    data = data.set_axis(["_".join(filter(None, map(str, name))) for name in parts], axis=1)
    if data.columns.has_duplicates:
        twice = data.columns[data.columns.duplicated()][0]
        raise InputError(f"{file} returned two columns named {twice!r}. Rename or drop one.")
    for name in data.columns[data.dtypes == "object"]:
        try:
            pa.array(data[name], from_pandas=True)
        except pa.ArrowException:
            raise InputError(
                f"{file} returned the column {name!r} with values of mixed types. Give it one."
            ) from None
    # Parquet has no category of intervals, which is what pd.cut and pd.qcut give.
    for name in data.select_dtypes("category"):
        if isinstance(data[name].cat.categories, pd.IntervalIndex):
            data[name] = data[name].cat.rename_categories(str)
    return data
