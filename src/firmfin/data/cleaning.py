"""The cleaning steps as functions. None changes its input; docs/cleaning.md describes them."""

from firmfin.data.alignment import to_months
from firmfin.data.expressions import evaluate
from firmfin.data.flows import quarterly_flow
from firmfin.data.joins import merge
from firmfin.data.panels import (
    balance,
    keep_min_periods,
    panel_difference,
    panel_lag,
    require_unique_keys,
)
from firmfin.data.periods import month_start
from firmfin.data.screens import compustat_format, drop_industries, in_industries
from firmfin.data.transforms import cap, log, ratio, standardize, trim, winsorize

__all__ = [
    "balance",
    "cap",
    "compustat_format",
    "drop_industries",
    "evaluate",
    "in_industries",
    "keep_min_periods",
    "log",
    "merge",
    "month_start",
    "panel_difference",
    "panel_lag",
    "quarterly_flow",
    "ratio",
    "require_unique_keys",
    "standardize",
    "to_months",
    "trim",
    "winsorize",
]
