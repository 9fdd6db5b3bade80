"""From a Compustat annual export to the regression sample."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from firmfin.data.attrition import Attrition
from firmfin.data.names import match_columns
from firmfin.data.steps import apply_steps
from firmfin.papers.panel_quantile.rungs import ENTITY, TIME

Steps = Sequence[Mapping[str, Any]]

# A firm that moves its year-end can report twice in one fiscal year.
LAST_REPORT = {
    "one_per_key": {
        "keys": [ENTITY, TIME],
        "keep": "last",
        "by": ["datadate"],
        "label": "Keep the last report of a fiscal year",
    }
}


def build(
    raw: pd.DataFrame, *, screens: Steps, steps: Steps, scaling: Steps, columns: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """`data` for the regressions, and `levels`: the same before `scaling`, with `capx`."""
    attrition = Attrition(raw, entity=ENTITY)
    # Until the screens have run a firm-year may have several rows, so there is no time key yet.
    annual = apply_steps(
        raw, [*screens, LAST_REPORT], entity=ENTITY, time=None, attrition=attrition
    )
    levels = apply_steps(annual, steps, entity=ENTITY, time=TIME, attrition=attrition)
    data = apply_steps(levels, scaling, entity=ENTITY, time=TIME, attrition=attrition)
    return {
        "data": _selected(data, columns),
        "levels": _selected(levels, [*columns, "capx"]),
        "attrition": attrition.table(),
    }


def _selected(data: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    names = list(dict.fromkeys([ENTITY, TIME, *columns]))
    return match_columns(data, names)[names].dropna(subset=[TIME]).astype({TIME: int})
