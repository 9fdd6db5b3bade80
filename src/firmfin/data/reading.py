"""Read a data file into a typed DataFrame. docs/reading.md and vendors.md list the rules."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from firmfin.data.formats.files import identify
from firmfin.data.formats.layout import RawTable
from firmfin.data.formats.sheets import Sheet
from firmfin.data.read_options import ReadOptions, parse_read_options
from firmfin.data.values.cells import RowError
from firmfin.data.values.columns import Column, NotSingleValues, role_of
from firmfin.data.values.missing import Tally
from firmfin.data.values.numbers import Marks
from firmfin.errors import FirmfinWarning, InputError


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    optional: Sequence[str] = (),
    identifiers: Sequence[str] = (),
    numeric: Sequence[str] = (),
    dates: Sequence[str] = (),
    text: Sequence[str] = (),
    rename: Mapping[str, str] | None = None,
    aliases: Mapping[str, Sequence[str]] | None = None,
    missing: Sequence[str | float] = (),
    date_order: str | None = None,
    date_origin: str | None = None,
    decimal: str | None = None,
    percent: str = "points",
    odd_columns: str = "refuse",
    delimiter: str | None = None,
    encoding: str | None = None,
    layout: str | None = None,
    header_row: int | Sequence[int] | None = None,
    skip_rows: Sequence[int] = (),
    last_row: int | None = None,
    sheet: str | None = None,
    member: str | None = None,
    **unknown: Any,
) -> pd.DataFrame:
    """Read delimited text, a spreadsheet, or a Parquet, Stata, SAS or R file.

    What the file leaves ambiguous is an `InputError` that names the cell and the option that
    settles it. Column names match in any case, and come back as they were asked for.

    Parameters
    ----------
    columns, optional
        The columns to read, which must exist, and others to read if they do. By default, all.
    identifiers, numeric, dates, text
        Columns of each type. The type of any other is inferred from its values and its name.
    rename
        New names by the file's names, applied before every other option.
    aliases
        By a name in the other options: headings that serve, in turn, if the file lacks that name.
    missing
        Further codes for a missing value, such as ``-99`` or ``"withheld"``.
    date_order
        "dmy", "mdy" or "ymd", for dates such as 01/02/2016.
    date_origin
        "excel", "sas" or "stata", for dates stored as counts of days.
    decimal
        The decimal mark, "." or ",".
    percent
        Whether 5% is read as 5 ("points") or as 0.05 ("fraction").
    odd_columns
        Whether a column of no declared type, with a cell that does not fit the rest, is an error
        ("refuse") or is kept as written with a warning ("text").
    delimiter, encoding
        Override what is detected.
    layout
        A vendor, such as "bloomberg", or "plain" for the table as saved. By default it is detected,
        and a wide layout comes back with a row per security and date.
    header_row, skip_rows, last_row
        The row or rows of headings, rows to pass over, and the table's last row, counted from 1.
    sheet, member
        The sheet of a workbook; the file in a zip, or the data frame in an .rda file.

    Returns
    -------
    DataFrame
        Numbers are float64, or int64 if all are whole and none is missing. Dates are datetime64.
        Identifiers and text are strings, and labels with a stored order are categorical.
        ``attrs["notes"]`` lists the layout seen, the marks read as missing, and every warning.
        ``attrs["all_columns"]`` names the table's columns, including those not read.
    """
    given = {name: value for name, value in locals().items() if name not in ("path", "unknown")}
    notes: list[str] = []
    tally = Tally()
    with _naming_file(path):
        options = parse_read_options({**given, **unknown})
        raw = _read_raw(path, options, notes, tally, names_only=False)
        data = _typed(raw, options, notes, tally)
    cautions = list(dict.fromkeys(notes))
    counted = [tally.summary()] if tally.by_mark else []
    for note in cautions + (counted if tally.has_errors(options.missing) else []):
        warnings.warn(f"{path}: {note}", FirmfinWarning, stacklevel=2)
    if lines := [*raw.seen, *cautions, *counted]:
        data.attrs["notes"] = lines
    data.attrs["all_columns"] = list(raw.names)
    return data


def table_columns(path: str | os.PathLike[str], **options: Any) -> list[str]:
    """The columns that `read_table` would find, without converting any or refusing absent ones."""
    with _naming_file(path):
        return list(
            _read_raw(path, parse_read_options(options), [], Tally(), names_only=True).names
        )


@contextmanager
def _naming_file(path: object) -> Iterator[None]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_table takes the path of a file, not a {type(path).__name__}.")
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: Cannot read the file: {error.strerror or error}.") from None
    except MemoryError:
        raise InputError(
            f"{path}: The table does not fit in memory. List what you need in the columns option."
        ) from None


def _read_raw(
    path: str | os.PathLike[str],
    options: ReadOptions,
    notes: list[str],
    tally: Tally,
    *,
    names_only: bool,
) -> RawTable:
    file = identify(Path(path).expanduser(), options.member)
    # Each reader's libraries are imported only for a file of its format.
    if file.format not in ("text", "spreadsheet", "markup"):
        from firmfin.data.formats.statistical import read_statistical

        return read_statistical(file, options, notes, names_only=names_only)
    from firmfin.data.formats.tables import read_sheets

    if file.format == "text":
        from firmfin.data.formats.delimited import TextSheet

        sheets: list[Sheet] = [TextSheet(file, options, notes)]
    elif file.format == "markup":
        from firmfin.data.formats.markup import open_markup

        sheets = open_markup(file, options, notes)
    else:
        from firmfin.data.formats.spreadsheets import open_workbook

        sheets = open_workbook(file, options, notes)
    return read_sheets(sheets, options, notes, tally, names_only=names_only)


def _typed(raw: RawTable, options: ReadOptions, notes: list[str], tally: Tally) -> pd.DataFrame:
    marks = raw.marks or Marks(options.decimal or ".", bool(options.decimal))
    codes, typed = [*options.missing, *raw.codes], {}
    for name in list(raw.columns):
        # Each column's text is released as soon as it is converted.
        values = raw.columns.pop(name).rename(name)
        role = role_of(name, options, raw.roles.get(name))
        tally.add(name, raw.counted.get(name, {}))
        column = Column(role, marks, codes, options, notes, tally)
        try:
            values = column.converted(values, is_written=raw.marks is not None)
        except NotSingleValues as error:
            if name in options.named:
                raise InputError(f"{error} Leave it out of the options.") from None
            notes.append(f"{error} It was left out.")
            continue
        except RowError as error:
            advice = raw.advice(error.row)
            # A row that is no record would turn every column into text.
            if options.odd_columns == "refuse" or options.role_of(name) or "skip_rows" in advice:
                raise InputError(f"{error}{advice}") from None
            as_saved = replace(
                column, role="numeric" if values.dtype.kind in "iuf" else "text", tally=Tally()
            )
            values = as_saved.converted(values, is_written=raw.marks is not None)
            notes.append(f"{error}{advice} Until then, the column is kept as it is written.")
        values = values.reset_index(drop=True)
        if name in raw.spread:
            values = values.astype("boolean") if values.dtype == bool else values
            values = values.reindex(raw.spread[name]).reset_index(drop=True)
        typed[name] = values
    return pd.DataFrame(typed, copy=False)
