"""Turn year-to-date items, such as Compustat's capxy, into the flows of single quarters."""

import numpy as np
import pandas as pd

from firmfin.data.frames import as_frame
from firmfin.data.keys import shown
from firmfin.data.names import as_list, find_names
from firmfin.data.ordering import group_codes
from firmfin.data.panels import require_unique_keys
from firmfin.data.transforms import as_numbers, finite, spelled
from firmfin.errors import InputError


def quarterly_flow(
    data: pd.DataFrame,
    column: str,
    *,
    entity: str | None,
    year: str = "fyearq",
    quarter: str = "fqtr",
) -> pd.Series:
    """A first quarter's value as it is; any other's less that of the fiscal year's quarter before.

    Without that earlier value the flow is missing. Where `data` has Compustat's `fyr`, the month in
    which the fiscal year ends, no difference is taken across a change in it.
    """
    data = as_frame(data)
    names = [*as_list(entity), year, *find_names(data.columns, ["fyr"]), quarter]
    *years, quarter = keys = [spelled(data, name) for name in names]
    quarters = as_numbers(data[quarter])
    if len(odd := quarters[quarters.notna() & ~quarters.isin([1, 2, 3, 4])]):
        raise InputError(
            f"Column {quarter!r} holds {shown(odd.iloc[0])}. Name the fiscal quarter, from 1 to 4."
        )
    require_unique_keys(data, keys)
    known = data[[key for key in keys if key.lower() != "fyr"]].notna().all(axis=1).to_numpy()
    groups, count = group_codes((data[name] for name in years), len(data))
    rows, places = groups[known], quarters.to_numpy()[known].astype(np.intp)
    to_date = finite(as_numbers(data[spelled(data, column)])).to_numpy()[known]
    grid = np.full((count, 5), np.nan)
    grid[:, 0], grid[rows, places] = 0, to_date
    flows = np.full(len(data), np.nan)
    flows[known] = to_date - grid[rows, places - 1]
    return pd.Series(flows, data.index, name=column)
