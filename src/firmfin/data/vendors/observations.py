"""The cells of a wide sheet, each with its security, field and period."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from firmfin.data.formats.sheets import GridSheet, Sheet
from firmfin.data.formats.table_rows import TOTAL
from firmfin.data.read_options import ReadOptions
from firmfin.data.values import dates
from firmfin.data.values.missing import Tally, find_codes, is_any_code
from firmfin.data.vendors import headings
from firmfin.data.vendors.interface import DatesDown, PeriodsAcross, Subject, Wide
from firmfin.errors import InputError

Cells = dict[int, pd.Series]


@dataclass(frozen=True)
class Observations:
    """Cell i of `values` is about `subjects[subject[i]]` in `periods[period[i]]`.

    `values` is indexed by row. `periods` is named date, year, quarter or relative_year.
    """

    values: pd.Series
    subjects: Sequence[Subject]
    subject: np.ndarray
    periods: pd.Series
    period: np.ndarray


def observe(
    layout: Wide, cells: Cells, options: ReadOptions, notes: list[str], tally: Tally
) -> Observations:
    if isinstance(layout, DatesDown):
        return _down(layout, cells, options, notes, tally)
    assert isinstance(layout, PeriodsAcross)
    return _across(layout, cells, options, notes, tally)


def later_blocks(
    sheet: Sheet, layout: Wide, cells: Cells, options: ReadOptions
) -> tuple[Cells, Iterator[Sheet]]:
    """The rows under a sheet's first headings, and each further request below them as a sheet."""
    if isinstance(layout, DatesDown):
        column = cells[layout.series[0][1]]
        words = [c for c in column.dropna().unique() if not (_may_be_date(c) or is_any_code(c))]
        is_heading = column.isin(words).to_numpy()
        is_record = column.notna().to_numpy() & ~is_heading
    else:
        assert isinstance(layout, PeriodsAcross)
        labels = {name for row in sheet.top[: layout.first] for name in row if name in layout.keys}
        is_heading = cells[min(layout.keys.values())].isin(labels).to_numpy()
        is_record = cells[min(layout.keys.values())].notna().to_numpy() & ~is_heading
    records = np.flatnonzero(is_record)
    starts = records[:-1][np.diff(np.cumsum(is_heading)[records]) > 0] + 1
    if not len(starts):
        return cells, iter(())
    frame = pd.DataFrame(cells).iloc[starts[0] :]
    numbers = [*frame.index[starts - starts[0]], frame.index[-1] + 1]
    rows = frame.reindex(range(numbers[0], numbers[-1])).fillna("").to_numpy().tolist()
    return {n: values.iloc[: starts[0]] for n, values in cells.items()}, (
        GridSheet(sheet.name, rows[top - numbers[0] : end - numbers[0]], options, top - 1)
        for top, end in itertools.pairwise(numbers)
    )


def _may_be_date(cell: str) -> bool:
    """A faulty date is kept, so that it is refused and not passed over."""
    return (cell[0].isdigit() and cell[-1].isdigit()) or headings.is_date(cell)


def _down(
    layout: DatesDown, cells: Cells, options: ReadOptions, notes: list[str], tally: Tally
) -> Observations:
    columns = sorted({dated for _, dated, _ in layout.series})
    stacked = pd.concat([cells[n] for n in columns])
    written = stacked.dropna().drop_duplicates()
    tally.add("date", find_codes(stacked.rename("date"), ()))
    written = written[[_may_be_date(cell) for cell in written]]
    found = pd.Index(written).get_indexer(stacked).reshape(len(columns), -1)
    positions = dict(zip(columns, found, strict=True))
    values, subjects, periods, undated = [], [], [], []
    for position, dated, subject in layout.series:
        column, has_date = cells[position], positions[dated] >= 0
        if not has_date.all():
            if (stray := ~has_date & pd.notna(column.array)).any():
                undated += [n for n, cell in column[stray].items() if not is_any_code(cell)]
            column = column[has_date]
        if _is_about_something(subject, column, tally):
            values.append(column)
            subjects.append(replace(subject, place=position))
            periods.append(positions[dated][has_date])
    if undated:
        rows = sorted(set(undated))
        more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        notes.append(f"Values in row {rows[0]}{more} have no date, and were left out.")
    if not values:
        return _nothing()
    subject_of = np.repeat(np.arange(len(values)), list(map(len, values)))
    parsed = _periods(written, layout.bounds, options, notes)
    return Observations(pd.concat(values), subjects, subject_of, parsed, np.concatenate(periods))


def _across(
    layout: PeriodsAcross, cells: Cells, options: ReadOptions, notes: list[str], tally: Tally
) -> Observations:
    keys = pd.DataFrame({name: cells[n] for name, n in layout.keys.items()})
    has_value = np.any([cells[n].notna() for n, _, _ in layout.values], axis=0)
    # A row with one cell and no values is a note.
    is_record = has_value | (keys.count(axis=1).to_numpy() > 1)
    # Total is also the name of a firm, but that would have its other details.
    for row in np.flatnonzero(is_record)[:-4:-1] if len(layout.keys) > 1 else ():
        label, *others = keys.iloc[row].dropna().tolist() or [""]
        if others or not TOTAL.fullmatch(label):
            break
        notes.append(f"Row {keys.index[row]}, {label!r}, was left out as a row of totals.")
        is_record[row] = False
    keys = keys[is_record]
    if layout.grouped:
        keys[layout.grouped] = keys[layout.grouped].ffill()
    rows = [layout.subject(row) for row in keys.fillna("").to_dict("records")]
    for row, subject in zip(np.flatnonzero(is_record), list(rows), strict=True):
        if not subject.security or is_any_code(subject.security):
            own = pd.Series([cells[n].iloc[row] for n, _, _ in layout.values], dtype="str")
            is_record[row] = _is_about_something(subject, own, tally)
    rows = list(itertools.compress(rows, is_record[cells[0].index.isin(keys.index)]))
    if not rows:
        return _nothing()
    fields = list(dict.fromkeys(field for _, _, field in layout.values))
    subjects = [
        replace(row, field=field or row.field, place=n)
        for field in fields
        for n, row in enumerate(rows)
    ]
    subject_of = [
        fields.index(field) * len(rows) + np.arange(len(rows)) for *_, field in layout.values
    ]
    written = pd.Series([period for _, period, _ in layout.values], dtype="str")
    return Observations(
        pd.concat([cells[n][is_record] for n, _, _ in layout.values]),
        subjects,
        np.concatenate(subject_of),
        _periods(written.set_axis([layout.first] * len(written)), (), options, notes),
        np.repeat(np.arange(len(written)), len(rows)),
    )


def _is_about_something(subject: Subject, values: pd.Series, tally: Tally) -> bool:
    """A request that failed has neither a security nor a value, and is only counted."""
    if subject.security and not is_any_code(subject.security):
        return True
    codes = find_codes(values, ())
    if values.count() > sum(codes.values()):
        return True
    tally.add("series with no security", codes)
    return False


def _nothing() -> Observations:
    none = np.empty(0, int)
    return Observations(pd.Series(dtype="str"), [], none, pd.Series(name="date"), none)


def _periods(
    written: pd.Series, bounds: Sequence[str], options: ReadOptions, notes: list[str]
) -> pd.Series:
    cells = written.tolist()
    if all(years := [headings.YEAR.fullmatch(cell) for cell in cells]):
        return pd.Series([int(year[1]) for year in years if year], name="year")
    if all(steps := [headings.RELATIVE_YEAR.fullmatch(cell) for cell in cells]):
        offsets = [int((step[1] or "0").replace(" ", "")) for step in steps if step]
        return pd.Series(offsets, name="relative_year")
    if all(parts := [headings.QUARTER.fullmatch(cell) for cell in cells]):
        return pd.Series([f"{q[2] or q[3]}Q{q[1] or q[4]}" for q in parts if q], name="quarter")
    if any(years) or any(steps) or any(parts):
        odd = next(c for c, *kinds in zip(cells, years, steps, parts, strict=True) if any(kinds))
        raise InputError(
            f"The period {odd!r} is not of the same kind as all the others. Export one kind to a "
            "sheet, or set the layout option to 'plain' to read the table as it is saved."
        )
    order = options.date_order or dates.order_of_series(cells, bounds)
    if order and not options.date_order:
        notes.append(
            f"Dates such as {cells[-1]!r} were read {'day' if order == 'dmy' else 'month'} first, "
            "judging by their range and spacing. To change or confirm this, set date_order."
        )
    named = written.rename("date")
    parsed = dates.parse_dates(named, order=order, origin=options.date_origin, notes=notes)
    return parsed.reset_index(drop=True)
