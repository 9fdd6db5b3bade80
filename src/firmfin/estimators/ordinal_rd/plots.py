"""Diagnostic plots, drawn from the results' tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from firmfin.estimators.common.plots import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WEIGHTING_LABELS = {"ato": "ATO weights", "att": "ATT weights", "unweighted": "No weights"}
_WIDTH_LABEL = "Width of the window"


def legend_above(ax: Axes) -> None:
    """In one line over the plot, where it hides no data."""
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1.0),
        ncols=4,
        frameon=False,
        columnspacing=1.0,
        handletextpad=0.4,
    )


def draw_boxes(
    ax: Axes, groups: list[pd.Series], positions: list[float], colour: str, label: str, width: float
) -> None:
    """Filled box plots in one colour, under one legend entry."""
    ax.boxplot(
        groups,
        positions=positions,
        widths=width,
        manage_ticks=False,
        patch_artist=True,
        label=label,
        boxprops={"facecolor": (colour, 0.35), "edgecolor": colour},
        medianprops={"color": colour, "linewidth": 1.5},
        whiskerprops={"color": colour},
        capprops={"color": colour},
        flierprops={"marker": ".", "markersize": 3, "markeredgecolor": colour},
    )


def plot_propensity(
    rows: pd.DataFrame, *, window: tuple[float, float] | None = None, ax: Axes | None = None
) -> Figure:
    """From columns `category` (ordered), `treated` and `propensity`."""
    figure, ax = axes_or_new(ax)
    groups = dict(list(rows.groupby("category", observed=True)))
    for treated, colour, label in ((False, "C1", "Control"), (True, "C0", "Treated")):
        arm = {
            float(position): group["propensity"]
            for position, group in enumerate(groups.values())
            if group["treated"].iloc[0] == treated
        }
        draw_boxes(ax, list(arm.values()), list(arm), colour, label, 0.6)
    if window:
        ax.axhspan(*window, color="grey", alpha=0.12, linewidth=0, label="Window")
    ax.axhline(0.5, color="grey", linewidth=0.8)
    turn = 90 if len(groups) > 8 else 0
    ax.set_xticks(range(len(groups)), list(groups), rotation=turn, parse_math=False)
    ax.set(xlim=(-0.6, len(groups) - 0.4), ylim=(-0.03, 1.03), ylabel="Estimated propensity")
    legend_above(ax)
    return figure


def plot_balance(biases: pd.DataFrame, *, critical_value: float, ax: Axes | None = None) -> Figure:
    """From a row per covariate and a column per weighting."""
    figure, ax = axes_or_new(ax)
    positions = np.arange(len(biases))
    ax.axvspan(-critical_value, critical_value, color="grey", alpha=0.12, linewidth=0)
    ax.axvline(0, color="grey", linewidth=0.8)
    for weighting, values in biases.items():
        style = "C1x" if weighting == "unweighted" else "C0o"
        ax.plot(values, positions, style, label=_WEIGHTING_LABELS[str(weighting)])
    ax.set_yticks(positions, biases.index, parse_math=False)
    ax.set(ylim=(len(biases) - 0.5, -0.5), xlabel="Standardised bias")
    legend_above(ax)
    return figure


def plot_windows(
    table: pd.DataFrame, *, chosen: tuple[float, float], ax: Axes | None = None
) -> Figure:
    """From the table of `OrdinalRDResult.by_window`."""
    figure, ax = axes_or_new(ax)
    table = table.dropna(subset="estimate").drop_duplicates(["lower", "upper"])
    is_chosen = (table["lower"] == chosen[0]) & (table["upper"] == chosen[1])
    for rows, style, label in (
        (table["balanced"] & ~is_chosen, "C0.", "Balanced"),
        (~table["balanced"] & ~is_chosen, "C1x", "Not balanced"),
        (is_chosen, "kD", f"{chosen[0]:g} < e < {chosen[1]:g}"),
    ):
        part = table[rows]
        if len(part):
            margin = special.stdtrit(part.get("df_t", float("inf")), 0.975) * part["std_error"]
            width = part["upper"] - part["lower"]
            ax.errorbar(width, part["estimate"], margin, fmt=style, elinewidth=0.6, label=label)
    ax.axhline(0, color="grey", linewidth=0.8)
    ax.set(xlabel=_WIDTH_LABEL, ylabel="Effect and 95% interval")
    legend_above(ax)
    return figure


def plot_search(path: pd.DataFrame, *, critical_value: float, ax: Axes | None = None) -> Figure:
    """From `WindowSearch.path`."""
    figure, ax = axes_or_new(ax)
    path = path.assign(width=path["upper"] - path["lower"])
    for stage, part in path.groupby("stage", sort=False):
        label = "Symmetric" if stage == "symmetric" else f"{str(stage).title()} edge"
        ax.plot(part["width"], part["largest_bias"], ".-", label=label)
    chosen = path[path["chosen"]]
    ax.plot(chosen["width"], chosen["largest_bias"], "kD", label="Chosen")
    ax.axhline(critical_value, color="grey", linewidth=0.8)
    ax.set(xlabel=_WIDTH_LABEL, ylabel="Largest absolute standardised bias", ylim=(0, None))
    legend_above(ax)
    return figure
