"""Frames and columns of any library or backend, as the few pandas types that the rest expects."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.errors import InputError

_NUMBER_KINDS = ("floating", "mixed-integer-float", "decimal")


def as_frame(data: Any) -> pd.DataFrame:
    """A pandas frame from one of pandas, Polars or Arrow. A pandas frame is returned as it is."""
    if isinstance(data, pd.DataFrame):
        return data
    library = type(data).__module__.partition(".")[0]
    if library == "polars" and hasattr(data, "collect"):
        data = data.collect()
    if library == "polars" and hasattr(data, "to_arrow") and hasattr(data, "schema"):
        # Only an Enum has an order of its own: a Categorical's is that of first appearance.
        kinds = {name: type(kind).__name__ for name, kind in data.schema.items()}
        frame = data.to_pandas()
        for name, kind in kinds.items():
            if kind == "Enum":
                frame[name] = pd.Categorical(frame[name], data.schema[name].categories, True)
            elif kind == "Categorical":
                frame[name] = frame[name].astype("str")
            elif "Int" in kind and frame[name].dtype.kind == "f":
                frame[name] = plain_column(data[name].to_pandas(use_pyarrow_extension_array=True))
        return frame
    if library == "pyarrow" and hasattr(data, "column_names"):
        return data.to_pandas()
    raise InputError(f"data must be a pandas DataFrame or a Polars one, not {type(data).__name__}.")


def plain_frame(data: Any) -> pd.DataFrame:
    """`as_frame`, with every column a `plain_column`."""
    frame = as_frame(data).copy(deep=False)
    for position, (_, column) in enumerate(frame.items()):
        if (plain := plain_column(column)) is not column:
            frame.isetitem(position, plain)
    return frame


def plain_column(column: pd.Series) -> pd.Series:
    """The same values as NumPy numbers, text, datetime64, periods or a categorical.

    Whole numbers and flags with gaps stay nullable, since floats would round a long identifier.
    """
    dtype = column.dtype
    if isinstance(dtype, pd.SparseDtype):
        return plain_column(column.sparse.to_dense())
    if isinstance(dtype, pd.ArrowDtype):
        return plain_column(_from_arrow(column))
    if isinstance(dtype, pd.StringDtype):
        return column if dtype.na_value is np.nan else column.astype("str")
    if not isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        if dtype.kind == "f":
            values = column.to_numpy(dtype.numpy_dtype, na_value=np.nan)
            return pd.Series(values, column.index, name=column.name)
        return column if column.hasnans else column.astype(dtype.numpy_dtype)
    return _from_objects(column) if dtype == np.dtype(object) else column


def sorted_codes(column: pd.Series) -> tuple[NDArray[np.int64], pd.Index]:
    """`pd.factorize` with sorted labels, without hashing where keys are close whole numbers."""
    if column.dtype == np.dtype(np.int64) and len(column):
        values = column.to_numpy()
        low, high = int(values.min()), int(values.max())
        if high - low < len(values):
            offsets, occurs = values - low, np.zeros(high - low + 1, bool)
            occurs[offsets] = True
            codes = offsets if occurs.all() else (np.cumsum(occurs) - 1)[offsets]
            return codes, pd.Index(np.flatnonzero(occurs) + low)
    return pd.factorize(column, sort=True)


def _from_arrow(column: pd.Series) -> pd.Series:
    import pyarrow as pa

    if column.dtype.kind in "biu":
        return column.astype({"b": "boolean", "i": "Int64", "u": "UInt64"}[column.dtype.kind])
    values = pa.array(column.array).to_pandas(date_as_object=False)
    return values.set_axis(column.index).rename(column.name)


def _from_objects(column: pd.Series) -> pd.Series:
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind == "string":
        return column.astype("str")
    if kind in _NUMBER_KINDS:
        return column.mask(column.isna(), np.nan).astype(float)
    try:
        if kind in ("integer", "boolean"):
            return plain_column(column.astype("Int64" if kind == "integer" else "boolean"))
        if kind in ("date", "datetime", "datetime64"):
            return pd.to_datetime(column)
    except (OverflowError, TypeError, ValueError):
        return column
    return column.infer_objects() if kind == "period" else column
