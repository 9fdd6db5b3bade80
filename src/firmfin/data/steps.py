"""Apply a config's cleaning steps to a frame, and record what each did."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from firmfin.data import table_actions
from firmfin.data.attrition import Attrition
from firmfin.data.frames import as_frame
from firmfin.data.keys import in_natural_order
from firmfin.data.names import COMPUSTAT_FORMAT, find_names, match_columns, require_columns
from firmfin.data.ordering import sort_rows
from firmfin.data.panels import require_unique_keys
from firmfin.data.periods_calendar import time_column
from firmfin.data.screens import compustat_keys
from firmfin.data.step_config import Step, Steps, columns_read, parse_steps
from firmfin.data.step_effects import Effect, Keys, apply_step
from firmfin.data.step_labels import step_label
from firmfin.errors import InputError

_FORMAT_FILTER = "The Compustat format filter"
_REGROUPING = ("to_months", "append", "stack", "unstack", "collapse")


def apply_steps(
    data: pd.DataFrame,
    steps: Steps,
    *,
    entity: str | None,
    time: str | None,
    attrition: Attrition | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> pd.DataFrame:
    """`data` after `steps`, sorted by its keys and with a new index.

    `entity` and `time` are the keys of the result, which a step may make. The `data` of a merge or
    append is a name in `tables`, or a frame.

    Columns are matched in any case, and come back as the keys and steps last spelled them. Where
    both keys are given, a Compustat export with several formats per key is first filtered to one,
    and duplicate keys that outlast the steps are an error. So is a step that leaves no row.
    """
    parsed, tables = _parsed(steps, tables or {})
    data = as_frame(data)
    keys = Keys(entity, time and time_column(data, time), time)
    data = match_columns(data, keys.names)
    if not any(step.action.creates() or step.kind in (*_REGROUPING, "merge") for step in parsed):
        require_columns(data, keys.names)
    run = _Run(data, keys, tables, attrition)
    filters_formats = keys.is_panel and not _chooses_formats(parsed)
    if filters_formats:
        run.filter_formats()
    for number, step in enumerate(parsed, start=1):
        run.apply(step, f"Cleaning step {number} ({step.kind})")
        if filters_formats and step.kind == "append":
            run.filter_formats()
    return run.result()


def _parsed(steps: Steps, tables: Mapping[str, Any]) -> tuple[list[Step], dict[str, Any]]:
    """The steps, in which each frame given as `data` has moved to the tables."""
    tables = dict(tables)

    def named(position: int, step: Any) -> Any:
        if isinstance(step, Mapping) and len(step) == 1:
            ((kind, keys),) = step.items()
            if isinstance(keys, Mapping) and hasattr(keys.get("data"), "columns"):
                name = f"the table of step {position}"
                tables[name] = keys["data"]
                return {kind: {**keys, "data": name}}
        return step

    if not isinstance(steps, Mapping | str):
        steps = [named(position, step) for position, step in enumerate(steps, start=1)]
    return parse_steps(steps), tables


def _chooses_formats(steps: list[Step]) -> bool:
    named = find_names(columns_read(steps), COMPUSTAT_FORMAT)
    return bool(named) or any(step.kind == "compustat_format" for step in steps)


class _Run:
    """The frame between steps. It is sorted first, so that no sum depends on the rows' order."""

    def __init__(
        self, data: pd.DataFrame, keys: Keys, tables: dict[str, Any], attrition: Attrition | None
    ) -> None:
        self.keys, self.tables, self.attrition = keys, tables, attrition
        self.sort(data)

    def sort(self, data: pd.DataFrame) -> None:
        present = self.keys.present(data)
        require_columns(data, present)
        by = (
            in_natural_order(data[key]) if key == self.keys.time else data[key] for key in present
        )
        self.data, distinct = sort_rows(data, by)
        # While this holds, the rows need no further sort and no check for duplicates.
        self.in_key_order = distinct and present == self.keys.names

    def filter_formats(self) -> None:
        """Keep one of Compustat's formats, if several repeat a key."""
        formats = list(find_names(self.data.columns, COMPUSTAT_FORMAT).values())
        if self.in_key_order or not formats:
            return
        keys = compustat_keys(self.data, self.keys.names)
        if keys and self.data[[*keys, *formats]].drop_duplicates().duplicated(keys).any():
            self.apply(Step.model_validate("compustat_format"), _FORMAT_FILTER)

    def apply(self, step: Step, title: str) -> None:
        label = step_label(step)
        try:
            before = match_columns(self.data, [*self.keys.names, *step.action.reads()])
            effect = apply_step(before, step, self.keys, self.tables)
        except InputError as error:
            raise InputError(f"{title}: {error}") from None
        if len(before) and not len(effect.data):
            raise InputError(
                f"{title} leaves none of {len(before):,} rows: {label}. "
                "Check it against the data's values."
            )
        self.data = match_columns(effect.data, self.keys.names)
        self.in_key_order &= self.keeps_key_order(step, effect)
        if step.kind in _REGROUPING:
            self.sort(self.data)
        if self.attrition is not None:
            self.attrition.record(label, self.data, effect.changed, matches=effect.matches)
            self.attrition.note_changed(label, effect.written)
            if isinstance(step.action, table_actions.OtherTable):
                self.attrition.note_brought(label, step.action.data, effect.brought)

    def keeps_key_order(self, step: Step, effect: Effect) -> bool:
        if isinstance(action := step.action, table_actions.Merge):
            return action.relation != "one_to_many" and action.how not in ("outer", "right")
        return not find_names(effect.written, self.keys.names)

    def result(self) -> pd.DataFrame:
        require_columns(self.data, self.keys.names)
        if not self.in_key_order:
            self.sort(self.data)
        if self.keys.is_panel and not self.in_key_order:
            require_unique_keys(self.data, self.keys.names)
        return self.data.reset_index(drop=True)
