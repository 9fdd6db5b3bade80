"""Read a Stata file, with its value labels and its dates."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.formats.files import DataFile
from firmfin.data.formats.labels import labelled
from firmfin.data.formats.layout import Columns, Picker, joined_chunks
from firmfin.data.read_options import ReadOptions

_CELLS_PER_CHUNK = 10**7
_DAY = 86_400_000
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}


def read_stata(file: DataFile, pick: Picker, options: ReadOptions, notes: list[str]) -> Columns:
    content = file.whole() if file.packed else None

    def reader(**settings: Any) -> Any:
        source = file.path if content is None else io.BytesIO(content)
        return pd.read_stata(source, iterator=True, compression=None, **settings)

    with reader() as stored:
        names = list(stored.variable_labels())
    chosen = pick(names)
    rows = max(1, _CELLS_PER_CHUNK // len(names))
    # pandas would convert the dates of every column, and knows only some of their formats.
    with reader(convert_categoricals=False, convert_dates=False, chunksize=rows) as stored:
        columns = joined_chunks(stored, chosen)
        # pandas has no public view of which labels and display format belong to a variable.
        label_names = dict(zip(names, stored._lbllist, strict=True))
        formats = dict(zip(names, stored._fmtlist, strict=True))
        labels = stored.value_labels()
    for name, values in columns.items():
        unit = re.match(r"%-?(?:t([cCdwmqhb])|d)", formats[chosen[name]])
        if unit and unit[1] == "b":
            notes.append(
                f"Column {name!r} counts the days of a business calendar, which the file does not "
                "hold. For dates, convert it in Stata with dofb()."
            )
        elif unit and values.dtype.kind in "iuf":
            columns[name] = _dates(values.astype(float), unit[1] or "d")
        elif known := labels.get(label_names[chosen[name]]):
            columns[name] = labelled(name, values, known, options, notes)
    return columns


def _dates(counts: pd.Series, unit: str) -> pd.Series:
    """The start of each period. Stata counts them from 1960, and gives every year 52 weeks."""
    numbers = counts.to_numpy()
    if unit in _MONTHS_IN:
        months = (np.floor(numbers) * _MONTHS_IN[unit]).astype("timedelta64[M]")
        return pd.Series((np.datetime64("1960-01") + months).astype("datetime64[ms]"))
    if unit == "w":
        years = np.datetime64("1960") + (numbers // 52).astype("timedelta64[Y]")
        days = (np.floor(numbers) % 52 * 7).astype("timedelta64[D]")
        return pd.Series(years.astype("datetime64[ms]") + days)
    milliseconds = np.floor(numbers) * _DAY if unit == "d" else numbers
    dates = np.datetime64("1960-01-01") + milliseconds.astype("timedelta64[ms]")
    return pd.Series(_without_leap_seconds(dates) if unit == "C" else dates)


def _without_leap_seconds(times: np.ndarray) -> np.ndarray:
    """Clock times from %tC, which counts the second added before each of these months."""
    january = [*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017]
    july = [1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015]
    months = sorted([f"{year}-01" for year in january] + [f"{year}-07" for year in july])
    second = np.timedelta64(1, "s")
    counted = np.array(months, "datetime64[ms]") + np.arange(1, len(months) + 1) * second
    return times - np.searchsorted(counted, times, side="right") * second
