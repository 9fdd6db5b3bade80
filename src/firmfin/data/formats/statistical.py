"""Read the formats that store each column's type: Parquet, Stata, SAS and R."""

import io
import re
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from firmfin.data.formats import limits
from firmfin.data.formats.files import DataFile, reporting_failure
from firmfin.data.formats.layout import Columns, Picker, RawTable, joined_chunks
from firmfin.data.formats.stata import read_stata
from firmfin.data.read_options import ReadOptions
from firmfin.data.values.columns import role_of
from firmfin.errors import InputError

# Milliseconds in the unit that a column of each format counts.
_SAS_DATE_FORMATS = {
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?).?|([BE]|IS)8601DA|MONYY|YYMON|YEAR|QTRR?|MONTH"
    r"|MONNAME|DAY|DOWNAME|WEEKDAY|WEEKV|(WEEK|WORD)DAT[EX]|JULIAN|JULDAY"
    r"|NLDATE.*|EURDF(DD|DE|MY|WDX|WKX)|(YY)?WEEK[UVW]|MINGUO|NENGO": 86_400_000,
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR)|([BE]|IS)8601(D[NTXZ]|LX)"
    r"|NLDATM.*|EURDFDT|DTYYQC": 1000,
}
# pandas converts the transport format's zero to the smallest number of that format.
_TRANSPORT_ZERO = 16.0**-65


def read_statistical(
    file: DataFile, options: ReadOptions, notes: list[str], *, names_only: bool
) -> RawTable:
    readers: dict[str, Callable[[DataFile, Picker, ReadOptions, list[str]], Columns]] = {
        "parquet": _read_parquet,
        "Stata": read_stata,
        "SAS": _read_sas,
        "SAS transport": _read_sas_transport,
        "R": _read_r,
    }
    pick = Picker(options, names_only)
    try:
        with reporting_failure(file.format), warnings.catch_warnings(action="ignore"):
            columns = readers[file.format](file, pick, options, notes)
    except Picker.Done:
        return RawTable({}, names=pick.names)
    rows = len(next(iter(columns.values()), ()))
    if not rows:
        raise InputError("The file has no rows. Export the data again.")
    index = pd.RangeIndex(1, rows + 1)
    return RawTable(
        {name: values.set_axis(index) for name, values in columns.items()}, names=pick.names
    )


def _source(file: DataFile) -> Path | io.BytesIO:
    return io.BytesIO(file.whole()) if file.packed else file.path


def _read_parquet(file: DataFile, pick: Picker, options: ReadOptions, notes: list[str]) -> Columns:
    import pyarrow as pa
    import pyarrow.parquet as parquet

    with parquet.ParquetFile(_source(file)) as stored:
        schema = stored.schema_arrow
        # pandas keeps an index of consecutive numbers, such as years, in the metadata alone.
        indexes = (schema.pandas_metadata or {}).get("index_columns", ())
        ranges = {
            str(index["name"]): range(index["start"], index["stop"], index["step"])
            for index in indexes
            if isinstance(index, dict) and index["name"] not in (None, *schema.names)
        }
        rows = stored.metadata.num_rows
        ranges = {name: values for name, values in ranges.items() if len(values) == rows}
        names = [name for name in schema.names if not name.startswith("__index_level_")]
        chosen = pick([*names, *ranges])
        limits.check_cells(rows, len(chosen), size=file.path.stat().st_size)
        table = stored.read([name for name in dict.fromkeys(chosen.values()) if name not in ranges])
    # Whole numbers beside missing ones would pass through floats, and long identifiers change.
    integers = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    columns = {}
    for name, stored_name in chosen.items():
        if stored_name in ranges:
            columns[name] = pd.Series(ranges[stored_name])
            continue
        values = table[stored_name]
        if pa.types.is_decimal(values.type):
            is_code = values.type.scale == 0 and role_of(name, options) in ("identifiers", "text")
            values = values.cast(pa.string())
            values = values if is_code else values.cast(pa.float64())
        columns[name] = values.to_pandas(date_as_object=False, types_mapper=integers.get)
        if getattr(values.type, "extension_name", "") == "pandas.period":
            columns[name] = table.select([stored_name]).to_pandas().reset_index()[stored_name]
    return columns


def _read_sas(file: DataFile, pick: Picker, options: ReadOptions, notes: list[str]) -> Columns:
    # pandas would convert every column, and cuts the last names short in files from R's haven.
    from pyreadstat import read_sas7bdat, read_xport

    source, read = _source(file), read_sas7bdat if file.format == "SAS" else read_xport
    _, layout = read(source, metadataonly=True, encoding=options.encoding)
    chosen = pick(layout.column_names)
    limits.check_cells(layout.number_rows or 0, len(chosen))
    if isinstance(source, io.BytesIO):
        source.seek(0)
    stored, _ = read(
        source,
        usecols=list(chosen.values()),
        encoding=options.encoding,
        disable_datetime_conversion=True,
    )
    formats = layout.original_variable_types
    return {name: _with_sas_dates(stored[key], formats[key] or "") for name, key in chosen.items()}


def _read_sas_transport(
    file: DataFile, pick: Picker, options: ReadOptions, notes: list[str]
) -> Columns:
    # Only pandas notices that a file of version 5 is cut short, but it knows no later version.
    if b"LIBV8" in next(file.blocks())[:80]:
        return _read_sas(file, pick, options, notes)
    with pd.read_sas(
        _source(file), format="xport", encoding=options.encoding, compression=None, chunksize=10_000
    ) as stored:
        chosen = pick(stored.columns)
        columns = joined_chunks(stored, chosen)
        fields = dict(zip(stored.columns, stored.fields, strict=True))
    for name, values in columns.items():
        if values.dtype.kind == "f":
            values = values.mask(values.abs() == _TRANSPORT_ZERO, 0.0)
            columns[name] = _with_sas_dates(values, fields[chosen[name]]["nform"].decode())
    return columns


def _with_sas_dates(values: pd.Series, display_format: str) -> pd.Series:
    """SAS counts days or seconds from 1960, and only a column's format says that it does."""
    name = display_format.upper().rstrip("0123456789.")
    for pattern, milliseconds in _SAS_DATE_FORMATS.items():
        if values.dtype.kind == "f" and re.fullmatch(pattern, name):
            elapsed = np.round(values.to_numpy() * milliseconds).astype("timedelta64[ms]")
            return pd.Series(np.datetime64("1960-01-01") + elapsed)
    return values


def _read_r(file: DataFile, pick: Picker, options: ReadOptions, notes: list[str]) -> Columns:
    from firmfin.data.formats.r_frames import read_r

    return read_r(file, pick, options, notes)
