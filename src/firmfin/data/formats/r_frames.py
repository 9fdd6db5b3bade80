"""Read a data frame from an R file. Only the columns asked for are converted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from rdata.conversion import convert_char
from rdata.parser import RObject, RObjectType

from firmfin.data.formats import limits, r_objects
from firmfin.data.formats.files import DataFile, choose
from firmfin.data.formats.labels import labelled
from firmfin.data.formats.layout import Columns, Picker
from firmfin.data.names import name_key
from firmfin.data.read_options import ReadOptions
from firmfin.errors import InputError

_ROW_NAMES = "row_names"
_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)


@dataclass(frozen=True)
class _Object:
    stored: RObject
    encoding: str | None

    def attribute(self, name: str) -> "_Object | None":
        found = r_objects.named_items(self.stored.attributes).get(name)
        return None if found is None else _Object(r_objects.resolved(found), self.encoding)

    def listed(self, attribute: str) -> list[Any]:
        found = self.attribute(attribute)
        return [] if found is None or found.stored.value is None else found.plain().tolist()

    @property
    def items(self) -> list["_Object"]:
        if self.stored.info.type != RObjectType.VEC:
            return []
        return [_Object(r_objects.resolved(item), self.encoding) for item in self.stored.value]

    @property
    def is_frame(self) -> bool:
        return self.stored.info.type == RObjectType.VEC and "data.frame" in self.listed("class")

    def numbers(self) -> np.ndarray:
        numbers: np.ndarray = np.ma.filled(np.ma.asarray(self.stored.value, float), np.nan)
        # R's NA is a signalling NaN, on which NumPy warns.
        return np.where(np.isnan(numbers), np.nan, numbers)

    def plain(self) -> pd.Series:
        """The vector without its class. One of any other type holds records."""
        kind = self.stored.info.type
        if kind == RObjectType.STR:
            encoding = self.encoding or "utf-8"
            cells = [convert_char(cell, default_encoding=encoding) for cell in self.stored.value]
            text = (c.decode("cp1252", "replace") if isinstance(c, bytes) else c for c in cells)
            return pd.Series(list(text), dtype="str")
        if kind not in _NUMBERS:
            return pd.Series([()])
        return pd.Series(self.numbers(), dtype="boolean" if kind == RObjectType.LGL else float)


def read_r(file: DataFile, pick: Picker, options: ReadOptions, notes: list[str]) -> Columns:
    parsed = r_objects.parse(file.whole())
    encoding = options.encoding or parsed.extra.encoding
    stored = r_objects.named_items(parsed.object) or {file.name: parsed.object}
    objects = {name: _Object(r_objects.resolved(item), encoding) for name, item in stored.items()}
    frames = {name: item for name, item in objects.items() if item.is_frame} or {
        str(name): item
        for outer in objects.values()
        for name, item in zip(outer.listed("names"), outer.items, strict=False)
        if item.is_frame
    }
    if not frames:
        raise InputError("The file holds no data frame. Save the table with as.data.frame().")
    # In a zip, the member option has already chosen the file.
    wanted = options.member if len(frames) > 1 else None
    frame = frames[choose("member", wanted, list(frames), list(frames))]
    names, vectors = frame.listed("names"), frame.items
    row_names = frame.attribute("row.names")
    if row_names and _ROW_NAMES in map(name_key, [*options.named, *(options.rename or ())]):
        names, vectors = [*names, _ROW_NAMES], [*vectors, row_names]
    chosen, rows = pick(names), _row_count(row_names)
    limits.check_cells(rows, len(chosen), size=file.path.stat().st_size)
    columns = {}
    for name, stored_name in chosen.items():
        values = _column(name, vectors[names.index(stored_name)], options, notes)
        # A matrix, a list or a nested frame has no single value for each row.
        columns[name] = values if len(values) == rows else pd.Series([()] * rows)
    return columns


def _row_count(row_names: _Object | None) -> int:
    """R stores the default row names as NA and the number of rows."""
    values: Any = () if row_names is None else row_names.stored.value
    compact = len(values) == 2 and values[0] is np.ma.masked
    return abs(int(values[1])) if compact else len(values)


def _column(name: str, vector: _Object, options: ReadOptions, notes: list[str]) -> pd.Series:
    classes = vector.listed("class")
    if "POSIXlt" in classes:
        return _from_calendar(vector)
    if "integer64" in classes:
        # bit64 keeps its integers in the bits of doubles.
        integers = np.asarray(vector.stored.value, np.float64).view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min))
    values = vector.plain()
    if values.dtype != float:
        return values
    if "factor" in classes:
        levels = pd.Series(vector.listed("levels"), dtype="str")
        labels = levels.array.take(values.fillna(0).to_numpy(int) - 1, allow_fill=True)
        kind = pd.CategoricalDtype(levels.dropna().unique(), ordered="ordered" in classes)
        return pd.Series(labels).astype(kind)
    finite = values.where(np.isfinite(values)).to_numpy()
    if "Date" in classes or "yearmonth" in classes or "yearquarter" in classes:
        return pd.Series((np.floor(finite) * 86400).astype("datetime64[s]"))
    if "POSIXct" in classes:
        # Clock times in the column's time zone, or in UTC if R stored none.
        times = pd.Series(np.round(finite * 1e6).astype("datetime64[us]")).dt.tz_localize("UTC")
        return times.dt.tz_convert(next(iter(vector.listed("tzone")), "") or "UTC")
    if "yearmon" in classes or "yearqtr" in classes:
        months = np.round((finite - 1970) * 12).astype("datetime64[M]")
        return pd.Series(months.astype("datetime64[s]"))
    if "haven_labelled" in classes and (codes := vector.attribute("labels")):
        labels = dict(zip(codes.plain(), codes.listed("names"), strict=True))
        return labelled(name, values, labels, options, notes)
    return values


def _from_calendar(vector: _Object) -> pd.Series:
    """POSIXlt is a list of seconds, minutes, hours, days, months from 0 and years from 1900."""
    second, minute, hour, day, month, year = (item.numbers() for item in vector.items[:6])
    months = ((year - 70) * 12 + month).astype("datetime64[M]").astype("datetime64[us]")
    seconds = (((day - 1) * 24 + hour) * 60 + minute) * 60 + second
    return pd.Series(months + np.round(seconds * 1e6).astype("timedelta64[us]"))
