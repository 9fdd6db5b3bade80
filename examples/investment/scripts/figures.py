"""The paper's figure."""

import pandas as pd
from matplotlib.figure import Figure


def trend(firms: pd.DataFrame) -> Figure:
    medians = firms.groupby("year")[["cfa", "inva"]].median()
    figure = Figure(figsize=(6, 2.8), layout="constrained")
    axes = figure.subplots()
    axes.plot(medians["cfa"], "--", label="Cash flow")
    axes.plot(medians["inva"], label="Investment")
    axes.set(ylabel="Share of assets", ylim=(0, None))
    axes.legend(ncols=2, loc="lower left")
    return figure
