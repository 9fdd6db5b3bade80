"""Cleaning steps as config. This module imports no pandas; `firmfin.data.steps` applies them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import (
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
    model_validator,
)

from firmfin.data import actions, table_actions
from firmfin.data.actions import Expression as Expression
from firmfin.data.names import COMPUSTAT_FORMAT, name_key, split_time
from firmfin.errors import InputError, unknown_name
from firmfin.settings import Settings, explain

# What identifies a Compustat record, where the panel's own keys are yet to be made.
COMPUSTAT_KEYS = ("gvkey", "datadate", "fyear")


class Step(Settings):
    """One item of a `clean` list: a step's name, and under it that step's keys."""

    ratio: actions.Ratio | None = None
    compute: actions.Compute | None = None
    log: actions.Log | None = None
    lag: actions.Lag | None = None
    difference: actions.Lag | None = None
    winsorize: actions.Tails | None = None
    trim: actions.Tails | None = None
    cap: actions.Cap | None = None
    standardize: actions.Standardize | None = None
    set_missing: actions.SetMissing | None = None
    rating: actions.ColumnWise | None = None
    best_rating: actions.BestRating | None = None
    filter: actions.Filter | None = None
    drop_missing: actions.Columns | None = None
    drop_duplicates: actions.Action | None = None
    drop_industries: actions.DropIndustries | None = None
    compustat_format: actions.Action | None = None
    balance: actions.Balance | None = None
    min_periods: actions.MinPeriods | None = None
    to_months: actions.ToMonths | None = None
    rename: actions.Rename | None = None
    select: actions.Columns | None = None
    quarterly_flow: actions.QuarterlyFlow | None = None
    merge: table_actions.Merge | None = None
    append: table_actions.Append | None = None
    stack: table_actions.Stack | None = None
    unstack: table_actions.Unstack | None = None
    collapse: table_actions.Collapse | None = None
    one_per_key: table_actions.OnePerKey | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_known_step(cls, values: Any) -> Any:
        if isinstance(values, str):
            values = {values: {}}
        if not isinstance(values, Mapping):
            return values
        if len(values) != 1:
            raise ValueError(
                f"A list item is one step, but this has {', '.join(map(str, values)) or 'none'}. "
                "Start each step with a dash, and indent its keys under its name."
            )
        ((kind, keys),) = values.items()
        if kind not in cls.model_fields:
            raise ValueError(unknown_name("step", kind, cls.model_fields))
        if kind == "append" and isinstance(keys, str):
            keys = {"data": keys}
        return {kind: {} if keys is None else keys}

    @model_serializer(mode="wrap")
    def _only_the_step(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {kind: keys for kind, keys in dump(self).items() if keys is not None}

    @property
    def kind(self) -> str:
        return next(iter(self.model_fields_set))

    @property
    def action(self) -> actions.Action:
        return getattr(self, self.kind)


Steps = Iterable[Step | Mapping[str, Any] | str]


def parse_steps(steps: Steps) -> list[Step]:
    """Steps, or their JSON, as validated steps."""
    if isinstance(steps, Mapping | str):
        raise InputError("The steps must be a list, even if there is only one.")
    parsed = []
    for position, step in enumerate(steps):
        try:
            parsed.append(step if isinstance(step, Step) else Step.model_validate(step))
        except ValidationError as error:
            raise InputError(explain(error, "clean", str(position))) from None
    return parsed


def columns_read(steps: Steps) -> list[str]:
    """The columns that `steps` need in their input: all they name, less those made on the way."""
    needed: dict[str, str] = {}
    made: set[str] = set()
    for step in parse_steps(steps):
        for name in step.action.reads():
            if name not in made:
                needed.setdefault(name_key(name), name)
        made.update(step.action.creates())
    return list(needed.values())


@dataclass(frozen=True)
class ColumnNeeds:
    """The columns to read. An `optional` one is used if it is there."""

    required: list[str]
    optional: list[str]


def columns_needed(
    steps: Steps, *, keys: Iterable[str] = (), wanted: Iterable[str] = ()
) -> ColumnNeeds | None:
    """What to read of the main table, to run `steps` and end with `keys` and `wanted`.

    None means every column, since a step's result depends on columns that it does not name.
    """
    parsed, keys = parse_steps(steps), [split_time(key)[0] for key in keys]
    if any(step.kind in ("drop_duplicates", "stack", "unstack") for step in parsed):
        return None
    required: list[str] = []
    optional = list(COMPUSTAT_FORMAT)
    made: dict[str, str] = {}
    suffixes: list[str] = []
    may_be_supplied = False

    def need(name: str) -> None:
        if name_key(name) not in made:
            (optional if may_be_supplied else required).append(name)
        elif name not in made.values():
            # A new column X leaves the file's x as it was.
            optional.append(name)
        # Only a name that clashes gets a merge's suffix.
        optional.extend(name.removesuffix(end) for end in suffixes if name.endswith(end))

    for step in parsed:
        action = step.action
        for name in action.reads():
            need(name)
        if isinstance(action, actions.QuarterlyFlow):
            optional.append("fyr")
        if isinstance(action, table_actions.Merge):
            suffixes += [action.suffix] if action.suffix else []
            optional += action.creates()
            may_be_supplied |= action.brings_columns and (action.columns is None or bool(suffixes))
        may_be_supplied |= isinstance(action, table_actions.Append)
        made |= {name_key(name): name for name in action.creates()}
    for name in (*keys, *wanted):
        need(name)
    needed = {name_key(name): name for name in reversed(required)}
    if any(name_key(key) not in needed for key in keys):
        optional += COMPUSTAT_KEYS
    spare = {name_key(name): name for name in optional if name_key(name) not in needed}
    return ColumnNeeds(sorted(needed.values()), sorted(spare.values()))


@dataclass(frozen=True)
class TableUse:
    """What steps need of another table, as it spells the names. `columns` is None for all.

    `keys` are matched for equality. `dates` are those of `as_of` and `within`.
    """

    name: str
    columns: tuple[str, ...] | None
    keys: tuple[str, ...]
    dates: tuple[str, ...]


def tables_named(steps: Steps) -> list[TableUse]:
    """The tables that `steps` merge or append, each once."""
    users: dict[str, list[table_actions.OtherTable]] = {}
    for step in parse_steps(steps):
        if isinstance(step.action, table_actions.OtherTable):
            users.setdefault(step.action.data, []).append(step.action)
    uses = []
    for name, using in users.items():
        merges = [action for action in using if isinstance(action, table_actions.Merge)]
        reads = [action.other_reads() for action in using]
        uses.append(
            TableUse(
                name,
                None if None in reads else _each_once(names or [] for names in reads),
                _each_once([theirs for _, theirs in merge.keys] for merge in merges),
                _each_once(merge.other_dates for merge in merges),
            )
        )
    return uses


def _each_once(lists: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple({name_key(name): name for names in lists for name in names}.values())


def __getattr__(name: str) -> Any:
    """The steps' own types, such as `Ratio`, can be imported from here too."""
    if name[:1].isupper() and hasattr(actions, name):
        return getattr(actions, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
