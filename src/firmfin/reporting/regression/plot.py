"""Estimates and their intervals, across the same columns as a table's."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from firmfin.formatting import format_number
from firmfin.reporting.fits import Fit

PANELS_ACROSS = 3
MARKERS = "osD^vP"


def plot_by_term(
    fits: Sequence[tuple[str, Fit]],
    terms: Mapping[str, str],
    scales: Mapping[str, float],
    *,
    mark_first: bool = False,
) -> Figure:
    """A panel per term, each on its own scale, with a line per fit. `terms` gives their labels."""
    across = min(len(terms), PANELS_ACROSS)
    down = -(-len(terms) // across)
    names = [fill(name, 40) for name, _ in fits]
    line = 0.1 + 0.13 * max(name.count("\n") + 1 for name in names)
    # Margins are set by hand, in inches: solving for them costs more than all the drawing.
    left = 0.25 + 0.075 * max(len(part) for name in names for part in name.split("\n"))
    inner, gap = line * (len(fits) + 0.5), 0.75
    width, height = left + (2.1 if across > 1 else 3.6) * across, down * (inner + gap)
    figure = Figure(figsize=(width, height))
    figure.set_layout_engine("none")
    margins = {"left": left / width, "right": 1 - 0.15 / width, "wspace": 0.18}
    margins |= {"top": 1 - 0.42 / height, "bottom": 0.33 / height, "hspace": gap / inner}
    grid = figure.add_gridspec(down, across, **margins)
    for number, (term, label) in enumerate(terms.items()):
        axes = figure.add_subplot(grid[divmod(number, across)])
        rows = pd.concat([fit.estimates.reindex([term]) for _, fit in fits]) * scales[term]
        colours = ["C1" if mark_first else "C0", *["C0"] * (len(fits) - 1)]
        _intervals(axes, rows, np.arange(len(fits)), colours)
        _finish(axes, names if number % across == 0 else [], len(fits))
        axes.set_title(fill(label, 28), parse_math=False, y=1)
    return figure


def plot_together(
    fits: Sequence[tuple[str, Fit]], terms: Mapping[str, str], scales: Mapping[str, float]
) -> Figure:
    """All terms on one scale, with a colour and a marker per fit."""
    height = 0.9 + len(terms) * (0.2 + 0.12 * len(fits))
    figure = Figure(figsize=(6, height), layout="constrained")
    axes = figure.add_subplot()
    handles = []
    for number, (_, fit) in enumerate(fits):
        rows = fit.estimates.reindex(list(terms)).mul([scales[term] for term in terms], axis=0)
        positions = np.arange(len(terms)) + 0.7 * (number - (len(fits) - 1) / 2) / len(fits)
        marker = MARKERS[(number + number // len(MARKERS)) % len(MARKERS)]
        handles.append(_intervals(axes, rows, positions, [f"C{number}"] * len(terms), marker))
    _finish(axes, [fill(label, 36) for label in terms.values()], len(terms))
    axes.set_xlabel("Estimate and 95% interval")
    if len(fits) > 1 or not fits[0][1].facts.get("converged", True):
        legend = figure.legend(handles, [name for name, _ in fits], loc="outside right upper")
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure


def _intervals(
    axes: Any, rows: pd.DataFrame, positions: Any, colours: Sequence[str], marker: str = "o"
) -> Any:
    limits = rows[["conf_low", "conf_high"]].to_numpy()
    is_open = np.isinf(limits)
    ends = np.where(is_open, rows[["estimate"]].to_numpy(), limits)
    axes.hlines(positions, ends[:, 0], ends[:, 1], colors=colours)
    for row, side in np.argwhere(is_open):
        # An unbounded interval runs to the panel's edge, and ends in an arrow.
        axes.annotate(
            "",
            (side, positions[row]),
            (ends[row, side], positions[row]),
            xycoords=("axes fraction", "data"),
            textcoords="data",
            arrowprops={"arrowstyle": "->", "color": colours[row], "shrinkA": 0},
        )
    return axes.scatter(rows["estimate"], positions, s=16, c=colours, marker=marker, zorder=3)


def _finish(axes: Any, names: Sequence[str], lines: int) -> None:
    axes.axvline(0, color="grey", linewidth=0.8)
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set_ylim(lines - 0.5, -0.5)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    # Each tick is whole in itself; a shared offset or power in the corner is easily missed.
    axes.xaxis.set_major_formatter(
        lambda value, _: format_number(float(f"{value:.6g}")).replace("-", "−")
    )
