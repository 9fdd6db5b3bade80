"""Clean a study's data, and keep only what its estimator will use."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from firmfin.data.attrition import Attrition
from firmfin.data.names import find_names, match_columns
from firmfin.data.steps import apply_steps
from firmfin.estimators.common.design import complete_rows, formula_columns
from firmfin.projects.studies.mentions import possible_columns


def build_sample(
    raw: pd.DataFrame,
    *,
    entity: str | None,
    time: str | None,
    clean: Sequence[Mapping[str, Any]],
    formula: str,
    mentioned: Sequence[str],
    drop_incomplete: bool,
) -> dict[str, pd.DataFrame]:
    """`mentioned` are words from the options; those that name a column keep it in the sample."""
    attrition = Attrition(raw, entity=entity)
    data = apply_steps(raw, clean, entity=entity, time=time, attrition=attrition)
    keys = [key for key in (entity, time) if key]
    data = match_columns(data, [*keys, *possible_columns(formula), *mentioned])
    modelled = [*keys, *formula_columns(formula, data)]
    used = list(dict.fromkeys([*modelled, *find_names(data.columns, mentioned).values()]))
    if drop_incomplete:
        complete, losses = complete_rows(data, modelled)
        data = data.loc[complete.index]
        for reason, _, _ in losses:
            attrition.record(f"Drop rows with {reason}", data)
    # Without keys, the order so far may depend on columns that are not used.
    return {"data": data[used].sort_values(used), "attrition": attrition.table()}
