"""Figures 1 to 4."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from firmfin.estimators.common.plots import axes_grid
from firmfin.estimators.panel_quantile.plots import draw_paths
from firmfin.papers.panel_quantile.rungs import ENTITY, RUNGS, TIME, quantile_of
from firmfin.reporting.exhibits import Figure


def investment_density(levels: pd.DataFrame) -> Figure:
    year = levels[TIME].max()
    amounts = levels.loc[levels[TIME] == year, "capx"].dropna().to_numpy(float)
    positive = amounts[amounts > 0]
    drawing, (left, right) = axes_grid(2)
    _draw_density(left, amounts, "Capital expenditure, millions of dollars")
    _draw_density(right, np.log(positive), "Log of capital expenditure")
    left_out = len(amounts) - len(positive)
    return Figure(
        id="figure_1",
        label="Figure 1",
        caption=f"The density of investment in {year}, in levels and in logs",
        notes=[
            f"Gaussian kernel estimates over {len(amounts):,} firms."
            + (f" The log leaves out {left_out} with no positive investment." if left_out else "")
        ],
        drawing=drawing,
    )


def yearly_means(levels: pd.DataFrame) -> Figure:
    means = levels.drop(columns=[ENTITY, "capx"]).groupby(TIME).mean(numeric_only=True)
    drawing, axes = axes_grid(means.shape[1], columns=3)
    drawing.set_size_inches(7.2, 1.8 * -(-means.shape[1] // 3))
    for ax, (name, values) in zip(axes, means.items(), strict=True):
        ax.plot(means.index, values, marker="o")
        ax.set_xticks(means.index[:: -(-len(means) // 5)])
        ax.set_title(name, parse_math=False)
    return Figure(
        id="figure_2",
        label="Figure 2",
        caption="The mean of each variable, by year",
        notes=["After the outlier rules and winsorising, and before standardising."],
        drawing=drawing,
    )


def funding_paths(estimates: pd.DataFrame, rung: str, *, number: int) -> Figure:
    rows = estimates[estimates["rung"] == rung]
    is_ols = rows["column"] == "OLS"
    paths = rows[~is_ols]
    margin = special.ndtri(0.95) * paths["std_error"]
    paths = paths.assign(
        tau=paths["column"].map(quantile_of),
        conf_low=paths["estimate"] - margin,
        conf_high=paths["estimate"] + margin,
    )
    drawing, (ax,) = axes_grid(1)
    draw_paths(ax, paths, rows[is_ols].set_index("term")["estimate"], RUNGS[rung].funds)
    ax.set(xlabel="Quantile of investment", ylabel="Coefficient")
    return Figure(
        id=f"figure_{number}",
        label=f"Figure {number}",
        caption=f"The {rung} rung: how investment responds to each source of funds",
        notes=["Estimates of Table 2, with pointwise 90% bands. Dashed lines are OLS."],
        drawing=drawing,
    )


def _draw_density(ax: Any, values: np.ndarray, label: str) -> None:
    if len(np.unique(values)) > 1:
        grid = np.linspace(values.min(), values.max(), 400)
        ax.plot(grid, stats.gaussian_kde(values)(grid))
    ax.set(xlabel=label, ylabel="Density", ylim=(0, None))
