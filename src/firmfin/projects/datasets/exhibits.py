"""A dataset's attrition table."""

import pandas as pd

from firmfin.reporting.exhibits import Table
from firmfin.reporting.standard_tables import attrition_table


def dataset_exhibits(attrition: pd.DataFrame, *, name: str) -> list[Table]:
    return [attrition_table({name: attrition}, caption=f"From the raw files to {name}")]
