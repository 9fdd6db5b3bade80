"""Clean a table, and carry its attrition and the origins of its columns along."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from firmfin.data.attrition import Attrition
from firmfin.data.steps import apply_steps
from firmfin.projects.datasets.unread import explaining_absences


def clean_table(
    data: pd.DataFrame,
    tables: Mapping[str, pd.DataFrame],
    history: Mapping[str, pd.DataFrame],
    *,
    name: str,
    entity: str | None,
    time: str | None,
    clean: Sequence[Mapping[str, Any]],
) -> dict[str, Any]:
    """`data` is called `name`. `history` has its `earlier` attrition and `origins`, if any."""
    for table in tables.values():
        table.attrs = {}
    with explaining_absences(data) as account:
        start = f"From {name}" if history else "Raw data"
        attrition = Attrition(data, entity=entity, start=start, source=name, **history)
        inherited = len(attrition.table())
        data = apply_steps(
            data, clean, entity=entity, time=time, attrition=attrition, tables=tables
        )
    table, origins = attrition.table(), attrition.origins()
    data.attrs = account
    return {
        "data": data,
        "attrition": table,
        "origins": origins,
        "notes": _joins(table[inherited:]),
    }


def stack_tables(
    tables: Mapping[str, pd.DataFrame], *, entity: str | None
) -> dict[str, pd.DataFrame]:
    for table in tables.values():
        table.attrs = {}
    first, *others = tables
    attrition = Attrition(tables[first], entity=entity, start=f"Raw data: {first}", source=first)
    steps = [{"append": {"data": name}} for name in others]
    data = apply_steps(
        tables[first], steps, entity=None, time=None, attrition=attrition, tables=tables
    )
    return {"data": data, "attrition": attrition.table(), "origins": attrition.origins()}


def in_own_order(data: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Rows with no unique keys were ordered by all their columns, unused ones too."""
    ordered = data[sorted(data.columns)].sort_values(sorted(data.columns), ignore_index=True)
    ordered.attrs = data.attrs
    return {"data": ordered}


def _joins(attrition: pd.DataFrame) -> list[str]:
    if "matched" not in attrition:
        return []
    return [
        f"{row['step']}: {row['matched']:,} of {row['matched'] + row['unmatched']:,} rows matched, "
        f"using {row['other_matched']:,} of its {row['other_matched'] + row['other_unmatched']:,}."
        for row in attrition.dropna(subset="matched").to_dict("records")
    ]
