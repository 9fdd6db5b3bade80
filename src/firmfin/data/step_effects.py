"""What each cleaning step does to a frame."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from firmfin.data import actions, cleaning, reshaping, table_actions
from firmfin.data.appending import append
from firmfin.data.attrition import Matches
from firmfin.data.expressions import holds
from firmfin.data.frames import as_frame
from firmfin.data.joins import chosen_rows, join
from firmfin.data.names import as_list, find_names
from firmfin.data.ratings import best_rating, rating_notch
from firmfin.data.step_config import Step
from firmfin.data.transforms import as_numbers, spelled
from firmfin.errors import InputError, unknown_name


@dataclass(frozen=True)
class Keys:
    """`time` is a column, and `periods` that or a reading of it, such as yearly(datadate)."""

    entity: str | None
    time: str | None
    periods: str | None

    @property
    def names(self) -> list[str]:
        return [name for name in dict.fromkeys((self.entity, self.time)) if name is not None]

    @property
    def is_panel(self) -> bool:
        return len(self.names) == 2

    def present(self, data: pd.DataFrame) -> list[str]:
        return [name for name in self.names if name in data.columns]

    def needed(self, key: str) -> str:
        name = getattr(self, key)
        if name is None:
            column = "entity" if key == "entity" else "time"
            raise InputError(f"It needs a panel. Name the {column} column.")
        return name

    def unless_given(self, data: pd.DataFrame, given: list[str], key: str) -> list[str]:
        """The columns `given` under a step's `key`, or else the panel's keys."""
        if not (given or self.names):
            raise InputError(f"Name the columns that identify a row of the result, under {key}.")
        return [spelled(data, name) for name in given or self.names]


@dataclass(frozen=True)
class Effect:
    """The frame after a step, and how many observed values it altered or made missing.

    `written` maps each column that it made or changed to the one it came from, if there is just
    one. `brought` maps those from another table to their names there.
    """

    data: pd.DataFrame
    changed: int = 0
    written: Mapping[str, str | None] = field(default_factory=dict)
    brought: Mapping[str, str] = field(default_factory=dict)
    matches: Matches | None = None


def apply_step(
    data: pd.DataFrame, step: Step, keys: Keys, tables: Mapping[str, pd.DataFrame]
) -> Effect:
    for name in step.action.reads():
        spelled(data, name)
    match step.action:
        case table_actions.OtherTable() as action:
            if action.data not in tables:
                raise InputError(unknown_name("table", action.data, tables))
            return _combined(data, as_frame(tables[action.data]), action, keys)
        case table_actions.TableAction() as action:
            return _reshaped(data, action, keys)
        case actions.ColumnWise() as action:
            change = _column_change(data, step, keys)
            sources = [spelled(data, name) for name in action.columns]
            written = dict(zip(action.creates(), sources, strict=True))
            results = {name: change(source) for name, source in written.items()}
            counts = (_count_changed(step.kind, data[written[n]], results[n]) for n in results)
            return Effect(_with_columns(data, results), sum(counts), written)
        case actions.Ratio() | actions.Compute() | actions.BestRating() as action:
            values, changed = _new_column(data, action, keys)
            return Effect(_with_columns(data, {action.name: values}), changed, {action.name: None})
        case actions.Rename() as action:
            names = {spelled(data, old): new for old, new in action.columns.items()}
            return Effect(_renamed(data, names, keys), 0, {new: old for old, new in names.items()})
    columns = [spelled(data, name) for name in getattr(step.action, "columns", [])]
    written = {name: name for name in columns if step.kind == "to_months"}
    return Effect(_subset(data, step, keys, columns), 0, written)


def _combined(
    data: pd.DataFrame, other: pd.DataFrame, action: table_actions.OtherTable, keys: Keys
) -> Effect:
    if isinstance(action, table_actions.Merge):
        units = as_list(keys.entity)
        if not action.keys and all(find_names(side.columns, units) for side in (data, other)):
            raise InputError(f"{action.data} has {keys.entity} too. Add keys: [{keys.entity}].")
        joined = join(data, other, action)
        return Effect(joined.data, brought=joined.brought, matches=joined.matches)
    other = chosen_rows(other, action)
    pairs = action.columns or [(name, name) for name in other.columns]
    names = {new: spelled(other, old, action.data) for old, new in pairs}
    result = append(data, other[list(names.values())].set_axis(list(names), axis=1), keys.names)
    new = {name: names[name] for name in result.columns[data.shape[1] :]}
    extended = find_names(names, data.columns)
    return Effect(result, written={name: name for name in extended}, brought=new)


def _reshaped(data: pd.DataFrame, action: table_actions.TableAction, keys: Keys) -> Effect:
    match action:
        case table_actions.Stack():
            name = action.name or (keys.time if keys.time not in data else None) or "name"
            result = reshaping.stack(data, action, name)
        case table_actions.Unstack():
            name, *values = (spelled(data, name) for name in (action.name, *action.value))
            by = [spelled(data, key) for key in action.keys or keys.names]
            by = [key for key in by if key != name]
            result = reshaping.unstack(data, by, name, values, action.prefix)
        case table_actions.Collapse():
            by = keys.unless_given(data, action.by, "by")
            result = reshaping.collapse(
                data, by, action.columns, entity=keys.entity, time=keys.periods
            )
        case table_actions.OnePerKey():
            rules = [(spelled(data, name), end) for name, end in action.by]
            result = reshaping.one_per_key(
                data, keys.unless_given(data, action.keys, "keys"), rules
            )
    made = [name for name in result.columns if name not in data or name in action.creates()]
    return Effect(result, written=dict.fromkeys(made))


def _new_column(
    data: pd.DataFrame, action: actions.Ratio | actions.Compute | actions.BestRating, keys: Keys
) -> tuple[pd.Series, int]:
    if isinstance(action, actions.BestRating):
        return best_rating(data[[spelled(data, name) for name in action.columns]]), 0
    if isinstance(action, actions.Compute):
        values = cleaning.evaluate(data, action.expression, entity=keys.entity, time=keys.periods)
        replaces = action.name in data
        return values, _count_changed("compute", data[action.name], values) if replaces else 0
    above, below = (data[spelled(data, name)] for name in (action.numerator, action.denominator))
    if action.lag_denominator:
        below = cleaning.panel_lag(
            data,
            spelled(data, action.denominator),
            entity=keys.entity,
            time=keys.needed("periods"),
            periods=action.lag_denominator,
            frequency=action.frequency,
        )
    values = cleaning.ratio(above, below, positive=action.positive)
    return values, int((above.notna() & below.notna() & values.isna()).sum())


def _column_change(data: pd.DataFrame, step: Step, keys: Keys) -> Callable[[str], pd.Series]:
    """The function from a column's name to its new values."""
    action = step.action
    groups = [spelled(data, name) for name in getattr(action, "by", [])]
    by = data[groups] if groups else None
    match action:
        case actions.Log(base=base):
            return lambda name: cleaning.log(data[name], base=base)
        case actions.Lag(periods=periods, frequency=frequency):
            shift = cleaning.panel_lag if step.kind == "lag" else cleaning.panel_difference
            time = keys.needed("periods")
            return lambda name: shift(
                data, name, entity=keys.entity, time=time, periods=periods, frequency=frequency
            )
        case actions.QuarterlyFlow():
            year, quarter = spelled(data, action.year), spelled(data, action.quarter)
            return lambda name: cleaning.quarterly_flow(
                data, name, entity=keys.entity, year=year, quarter=quarter
            )
        case actions.Tails(lower=lower, upper=upper):
            cut = cleaning.winsorize if step.kind == "winsorize" else cleaning.trim
            return lambda name: cut(data[name], lower, upper, by=by)
        case actions.Standardize():
            return lambda name: cleaning.standardize(data[name], by=by)
        case actions.Cap(lower=lower, upper=upper):
            return lambda name: cleaning.cap(data[name], lower, upper)
        case actions.SetMissing():
            chosen = holds(data, action.where, entity=keys.entity, time=keys.periods)
            return lambda name: _without(data[name], chosen)
    return lambda name: rating_notch(data[name])


def _subset(data: pd.DataFrame, step: Step, keys: Keys, columns: list[str]) -> pd.DataFrame:
    """The steps that choose rows or columns, or regroup rows."""
    match step.kind, step.action:
        case _, actions.Filter(keep=keep, drop=drop):
            chosen = holds(data, keep or drop or "", entity=keys.entity, time=keys.periods)
            return data[chosen if keep else ~chosen]
        case _, actions.DropIndustries(column=column, industries=industries, scheme=scheme):
            return cleaning.drop_industries(data, column, industries=industries, scheme=scheme)
        case _, actions.Balance(periods=periods, first=first, last=last):
            entity, time = keys.needed("entity"), keys.needed("periods")
            return cleaning.balance(
                data,
                entity=entity,
                time=time,
                periods=periods,
                first=first,
                last=last,
                columns=columns,
            )
        case _, actions.MinPeriods(count=count):
            observed = [*keys.names, *columns]
            return cleaning.keep_min_periods(
                data, count, entity=keys.needed("entity"), columns=observed
            )
        case _, actions.ToMonths() as action:
            options = action.model_dump(exclude={"label", "columns"})
            return cleaning.to_months(
                data, columns, date=keys.needed("time"), entity=keys.entity, **options
            )
        case "drop_missing", _:
            return data.dropna(subset=columns)
        case "drop_duplicates", _:
            return _without_copies(data, keys.present(data))
        case "select", _:
            return data[list(dict.fromkeys([*keys.present(data), *columns]))]
    return cleaning.compustat_format(data, keys=keys.names)


def _without_copies(data: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    # Only rows that share their keys need comparing in every column.
    copies = np.array(data.duplicated(keys, keep=False)) if keys else np.ones(len(data), bool)
    copies[copies] = data[copies].duplicated().to_numpy(bool)
    return data[~copies]


def _without(values: pd.Series, chosen: pd.Series) -> pd.Series:
    return (values.astype("boolean") if values.dtype == bool else values).mask(chosen)


def _with_columns(data: pd.DataFrame, columns: Mapping[str, pd.Series]) -> pd.DataFrame:
    result = data.copy(deep=False)
    for name, values in columns.items():
        result[name] = values
    return result


def _renamed(data: pd.DataFrame, names: Mapping[str, str], keys: Keys) -> pd.DataFrame:
    for key in keys.names:
        if names.get(key, key) != key and key not in names.values():
            raise InputError(f"{key!r} is a key of the panel, and keeps its name.")
    result = data.rename(columns=names)
    if result.columns.has_duplicates:
        taken = result.columns[result.columns.duplicated()][0]
        raise InputError(f"There is already a column {taken!r}. Choose another name.")
    return result


def _count_changed(kind: str, old: pd.Series, new: pd.Series) -> int:
    """Observed values made missing and, unless the step rescales all of them, those altered."""
    if kind in ("lag", "difference"):
        return 0
    observed, kept = old.notna().to_numpy(), new.notna().to_numpy()
    lost, both = int((observed & ~kept).sum()), observed & kept
    if kind not in ("winsorize", "cap", "compute"):
        return lost
    if kind != "compute" or (old.dtype.kind in "biuf" and new.dtype.kind in "biuf"):
        return lost + int((both & (as_numbers(old).to_numpy() != as_numbers(new).to_numpy())).sum())
    return lost + int((old[both].to_numpy(object) != new[both].to_numpy(object)).sum())
