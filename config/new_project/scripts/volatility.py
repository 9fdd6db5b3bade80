"""A dataset made by a script: each input arrives as a DataFrame, and then the options."""

import numpy as np
import pandas as pd


def build(firms: pd.DataFrame, window: int) -> pd.DataFrame:
    """The standard deviation of a firm's last `window` yearly changes in log market value."""
    firms = firms.sort_values(["firm", "year"])
    growth = np.log(firms["value"]).groupby(firms["firm"]).diff()
    volatility = growth.groupby(firms["firm"]).transform(lambda g: g.rolling(window).std())
    return firms[["firm", "year"]].assign(volatility=volatility)
