"""Join two tables, counting what matched, and refusing a join that multiplies or finds no rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import ValidationError

from firmfin.data import matching
from firmfin.data.appending import concatenated
from firmfin.data.attrition import Attrition, Matches
from firmfin.data.expressions import holds
from firmfin.data.frames import as_frame
from firmfin.data.keys import differences, example_keys, shared_codes
from firmfin.data.names import name_key
from firmfin.data.ordering import Codes, take, take_rows
from firmfin.data.step_labels import merge_label
from firmfin.data.table_actions import How, Merge, OtherTable, Relation
from firmfin.data.transforms import spelled
from firmfin.errors import InputError
from firmfin.settings import explain

Names = str | Sequence[str] | Mapping[str, str]


def merge(
    data: pd.DataFrame,
    other: pd.DataFrame,
    keys: Names = (),
    *,
    how: How = "left",
    columns: Names | None = None,
    relation: Relation = "many_to_one",
    as_of: Names | None = None,
    direction: Literal["backward", "forward"] = "backward",
    tolerance: float | None = None,
    within: Sequence[str] | Mapping[str, str] | None = None,
    where: str | None = None,
    prefix: str = "",
    suffix: str = "",
    name: str = "the other table",
    attrition: Attrition | None = None,
    label: str | None = None,
) -> pd.DataFrame:
    """`data` with the columns of its record in `other`, in the same order and with a new index.

    A missing key matches nothing, and 1004 finds 001004. A join that would repeat a row of `data`,
    or that matches none, is refused with examples.

    Parameters
    ----------
    keys
        The columns that must be equal; ``{ours: theirs}`` where their names differ.
    how
        The rows kept: all of `data` ("left"), those that match ("inner"), all of `other` ("right")
        or all of both ("outer"). "semi" and "anti" keep the rows of `data` that do and do not
        match, and bring no columns.
    columns
        The columns to bring, or ``{old: new}``. By default all but the keys.
    relation
        "one_to_one" also refuses repeated keys in `data`; "one_to_many" refuses only those.
    as_of
        The date column, or ``(ours, theirs)``: take the latest record on or before the date or,
        with ``direction="forward"``, the earliest on or after it; at most `tolerance` days away.
    within
        ``(date, start, end)``: take the record whose start and end hold the date of `data`.
    where
        An expression that chooses rows of `other` beforehand.
    prefix, suffix
        `prefix` goes before every name brought, and `suffix` after those that `data` already has.
    name, attrition, label
        What messages call `other`; the record in which to count matches; and its line there.
    """
    options = {"keys": keys, "how": how, "columns": columns, "relation": relation, "where": where}
    options |= {"as_of": as_of, "direction": direction, "within": within, "label": label}
    try:
        action = Merge.model_validate(
            {**options, "data": name, "tolerance": tolerance, "prefix": prefix, "suffix": suffix}
        )
    except ValidationError as error:
        raise InputError(explain(error)) from None
    joined = join(as_frame(data), as_frame(other), action)
    if attrition is not None:
        line = label or merge_label(action)
        attrition.record(line, joined.data, matches=joined.matches)
        attrition.note_brought(line, name, joined.brought)
    return joined.data


@dataclass(frozen=True)
class Joined:
    """`brought` maps each new column to its name in the other table."""

    data: pd.DataFrame
    matches: Matches
    brought: dict[str, str]


def chosen_rows(other: pd.DataFrame, action: OtherTable) -> pd.DataFrame:
    """The other table's rows for which the step's `where` holds."""
    if action.where is None:
        return other
    try:
        chosen = other[holds(other, action.where)]
    except InputError as error:
        raise InputError(f"In {action.data}: {error}") from None
    if chosen.empty:
        raise InputError(f"No row of {action.data} has {action.where}. Check it against the data.")
    return chosen


def join(data: pd.DataFrame, other: pd.DataFrame, action: Merge) -> Joined:
    data, other = data.reset_index(drop=True), chosen_rows(other, action).reset_index(drop=True)
    ours = [spelled(data, name) for name in action.reads()]
    theirs = [spelled(other, name, action.data) for _, name in action.keys]
    dates = [_their_date(other, name, action) for name in action.other_dates]
    sides = _Sides(data, other, ours, theirs, dates, action)
    brought = sides.columns_brought()
    rows, records, matches = sides.pairs()
    result = data.copy(deep=False) if rows is None else take_rows(data, rows)
    if rows is not None and (extra := rows < 0).any():
        for our_key, their_key in zip(ours, theirs, strict=True):
            both = concatenated(data[our_key], other[their_key], is_key=True)
            result[our_key] = take(both, np.where(extra, len(data) + records, rows))
    if brought:
        new = {name: take(other[old], records) for name, old in brought.items()}
        result = pd.concat([result, pd.DataFrame(new, copy=False)], axis=1)
    return Joined(result, matches, brought)


def _their_date(other: pd.DataFrame, name: str, action: Merge) -> str:
    try:
        return spelled(other, name, action.data)
    except InputError as error:
        if not action.as_of or action.as_of[0] != name:
            raise
        raise InputError(
            f"{error} Where the dates have two names, write as_of: {{left: {name}, right: …}}."
        ) from None


@dataclass(frozen=True)
class _Sides:
    """`ours` names the keys and then any date of `data`; `theirs` and `dates` those of `other`."""

    data: pd.DataFrame
    other: pd.DataFrame
    ours: list[str]
    theirs: list[str]
    dates: list[str]
    action: Merge

    def columns_brought(self) -> dict[str, str]:
        action = self.action
        if not action.brings_columns:
            return {}
        taken = set(map(name_key, self.data.columns))
        # A key or date is not brought under a name that is taken.
        matched_on = [*self.theirs, *(self.dates if not action.suffix else ())]
        if action.columns is None:
            pairs = [(name, str(name)) for name in self.other.columns if name not in self.theirs]
        else:
            pairs = [(spelled(self.other, old, action.data), new) for old, new in action.columns]
        brought, clashes = {}, []
        for old, new in pairs:
            new = action.prefix + new
            if name_key(new) in taken:
                if old in matched_on and name_key(new) == name_key(old):
                    continue
                new += action.suffix
            if name_key(new) in taken or new in brought:
                clashes.append(new)
            brought[new] = old
        if clashes:
            raise InputError(
                f"Both tables have {', '.join(map(repr, clashes[:8]))}. Add such a column to keys, "
                "or list the columns to bring under columns, or give a suffix for the new ones."
            )
        return brought

    def pairs(self) -> tuple[Codes | None, Codes, Matches]:
        """The result's rows as positions in `data` (None for all of it) and in `other`."""
        action, sizes = self.action, (len(self.data), len(self.other))
        left, right, size = shared_codes(
            [self.data[name] for name in self.ours[: len(self.theirs)]],
            [self.other[name] for name in self.theirs],
            sizes,
        )
        if action.relation != "many_to_one":
            owners = matching.by_key(right, left, size)
            if (owners == matching.SEVERAL).any():
                repeated = np.isin(left, right[owners == matching.SEVERAL])
                raise InputError(
                    f"The relation is {action.relation}, but several rows of this table share a "
                    f"key, such as {example_keys(self.data.loc[repeated, self.ours])}. Keep one "
                    "row per key with one_per_key or collapse."
                )
        found = self.records(left, right, size)
        matched, several = found != matching.NONE, found == matching.SEVERAL
        if sizes[0] and not matched.any():
            raise self.no_match()
        used = np.zeros(sizes[1] + 2, bool)
        used[found] = True
        used = used[:-2]
        if several.any():
            if self.dates or (action.brings_columns and action.relation != "one_to_many"):
                raise self.multiplied(several, left, right)
            used |= np.isin(right, left[several])
        hits, uses = int(matched.sum()), int(used.sum())
        matches = Matches(hits, sizes[0] - hits, uses, sizes[1] - uses)
        if not action.brings_columns:
            return np.flatnonzero(matched == (action.how == "semi")), found, matches
        rows = None if action.how in ("left", "outer") else np.flatnonzero(matched)
        records = found if rows is None else found[rows]
        if several.any():
            alone = np.flatnonzero(~matched if rows is None else [])
            rows = np.append(owners[used], alone)
            records = np.append(np.flatnonzero(used), found[alone])
            order = np.argsort(rows, kind="stable")
            rows, records = rows[order], records[order]
        if action.how in ("outer", "right") and not used.all():
            rows = np.append(
                np.arange(sizes[0]) if rows is None else rows, np.full(sizes[1] - uses, -1)
            )
            records = np.append(records, np.flatnonzero(~used))
        return rows, records, matches

    def records(self, left: Codes, right: Codes, size: int) -> Codes:
        if not self.dates:
            return matching.by_key(left, right, size)
        times = matching.comparable_times(
            self.data[self.ours[-1]], *(self.other[name] for name in self.dates)
        )
        if self.action.within:
            return matching.within(left, right, *times)
        forward = self.action.direction == "forward"
        return matching.as_of(left, right, *times, forward=forward, limit=self.action.tolerance)

    def no_match(self) -> InputError:
        name = self.action.data
        ours = example_keys(self.data[list(dict.fromkeys(self.ours))])
        theirs = example_keys(self.other[list(dict.fromkeys([*self.theirs, *self.dates]))])
        return InputError(
            f"No row matches {name}. This table has {ours}. The other has {theirs or 'no rows'}. "
            "Check that both use the same identifiers, date periods alike, and overlap in time."
        )

    def multiplied(self, several: np.ndarray, left: Codes, right: Codes) -> InputError:
        keys = self.data.loc[several, list(dict.fromkeys(self.ours))]
        twins = self.other[right == left[several].min()]
        if self.action.within:
            problem, remedy = "records whose dates overlap", "Choose among them with where"
        else:
            problem = "records of one date" if self.dates else "records"
            twins = twins[twins.duplicated(self.dates, keep=False)] if self.dates else twins
            remedy = (
                "Add a key, choose among them with where, or apply one_per_key or collapse to it"
            )
        differing = [name for name in differences(twins) if name not in self.dates]
        if differing:
            remedy = f"Some differ in {', '.join(differing)}. {remedy}"
        elif not differences(twins):
            remedy = "Some are exact copies. Apply drop_duplicates to that table first"
        return InputError(
            f"The join would multiply rows: {self.action.data} has several {problem} for "
            f"{len(keys):,} row{'s' * (len(keys) > 1)}, such as {example_keys(keys)}. {remedy}."
        )
