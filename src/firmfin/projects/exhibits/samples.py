"""Declared exhibits that describe a dataset."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from firmfin.data.names import name_key
from firmfin.errors import require_choice
from firmfin.reporting.descriptives import correlation_table, describe_table
from firmfin.reporting.exhibits import Table
from firmfin.reporting.labels import Labels
from firmfin.reporting.options import CorrelationOptions, DescribeOptions


def describe(
    data: pd.DataFrame, *, options: Any, labels: Mapping[str, Any], title: Any, **about: Any
) -> list[Table]:
    chosen = DescribeOptions.model_validate(options)
    data = _as_named(data, [*chosen.columns, chosen.by, chosen.cluster])
    return [describe_table(data, chosen, Labels(labels), caption=title, **about)]


def correlations(
    data: pd.DataFrame, *, options: Any, labels: Mapping[str, Any], title: Any, **about: Any
) -> list[Table]:
    chosen = CorrelationOptions.model_validate(options)
    data = _as_named(data, [*chosen.columns, chosen.cluster])
    return [correlation_table(data, chosen, Labels(labels), caption=title, **about)]


def _as_named(data: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
    """The columns as the config spells them, which may differ from a file's in case."""
    found = {name_key(column): column for column in data.columns}
    columns = {}
    for name in filter(None, names):
        column = name if name in data else found.get(name_key(name), name)
        require_choice("column", column, data.columns)
        columns[name] = data[column]
    return pd.DataFrame(columns).reset_index(drop=True)
