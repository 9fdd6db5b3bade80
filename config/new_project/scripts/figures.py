"""An exhibit made by a script returns a matplotlib figure, or a DataFrame for a table."""

import pandas as pd
from matplotlib.figure import Figure


def trend(firms: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(6, 3), layout="constrained")
    axes = figure.subplots()
    for industry, rows in firms.groupby("industry"):
        axes.plot(rows.groupby("year")["invest"].sum(), label=industry)
    axes.set(ylabel="Investment, 1947 dollars (millions)", xticks=range(1935, 1955, 5))
    axes.legend(ncols=3)
    return figure
