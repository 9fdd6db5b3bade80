"""The report's own figures: our numbers against the print, and the graph of rules."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from firmfin.reporting import exhibits
from firmfin.reporting.scorecard import Score

_STYLES = {"match": ("#2a7f62", "o"), "erratum": ("#b7791f", "D"), "differs": ("#c0392b", "X")}
_LARGEST_GAP = 3.0


def agreement_figure(scores: Sequence[Score]) -> Figure:
    """Ours against the print, and each gap in units of its tolerance."""
    figure = Figure(figsize=(8, 3.4))
    levels, gaps = figure.subplots(1, 2, width_ratios=(2, 3))
    tables = list(dict.fromkeys(s.key[0] for s in scores if s.computed is not None))
    members = {t: [s.key for s in scores if s.key[0] == t] for t in tables}
    place = {
        key: position + 0.8 * ((rank + 0.5) / len(keys) - 0.5)
        for position, keys in enumerate(members.values())
        for rank, key in enumerate(keys)
    }
    for verdict, (colour, marker) in _STYLES.items():
        points = [
            (float(s.printed), s.computed, place[s.key], s.tolerance)
            for s in scores
            if s.verdict == verdict and s.computed is not None and s.tolerance
        ]
        if not points:
            continue
        printed, ours, across, tolerances = zip(*points, strict=True)
        relative = [(o - p) / t for p, o, t in zip(printed, ours, tolerances, strict=True)]
        style: dict[str, Any] = {"color": colour, "marker": marker, "linewidths": 0}
        style |= {"s": 9, "alpha": 0.55} if verdict == "match" else {"s": 20}
        levels.scatter(printed, ours, label=f"{verdict} ({len(points)})", **style)
        gaps.scatter(across, [max(-_LARGEST_GAP, min(g, _LARGEST_GAP)) for g in relative], **style)
    if max(abs(float(s.printed)) for s in scores if s.computed is not None) > 10:
        levels.set_xscale("symlog", linthresh=1)
        levels.set_yscale("symlog", linthresh=1)
        for axis in (levels.xaxis, levels.yaxis):
            axis.set_major_formatter("{x:g}")
    low, high = levels.get_xlim()
    levels.plot([low, high], [low, high], color="grey", linewidth=0.6, zorder=0)
    levels.set(xlabel="Printed", ylabel="Ours")
    levels.legend(loc="upper left")
    gaps.axhspan(-1, 1, color="#eef1f5", zorder=0)
    gaps.set_xticks(range(len(tables)), tables)
    gaps.set(xlabel="Table", ylabel="(ours − printed) / tolerance, cut at ±3", ylim=(-3.3, 3.3))
    return figure


def rule_exhibit(rules: Sequence[str], edges: Sequence[Sequence[str]]) -> list[exhibits.Figure]:
    caption = "The Snakemake rules of this run"
    return [
        exhibits.Figure(
            id="rule_graph", label="", caption=caption, drawing=rule_graph(rules, edges)
        )
    ]


def rule_graph(rules: Sequence[str], edges: Sequence[Sequence[str]]) -> Figure:
    """A box per rule. `rules` are in running order."""
    depth = dict.fromkeys(rules, 0)
    for rule in rules:
        depth[rule] = max((depth[a] + 1 for a, b in edges if b == rule and a != rule), default=0)
    for rule in rules:  # A rule with no inputs stands just before the first that needs it.
        if depth[rule] == 0:
            depth[rule] = min((depth[b] - 1 for a, b in edges if a == rule), default=0)
    figure = Figure(figsize=(8, 1.8))
    axes = figure.subplots()
    place, boxes = {}, {}
    for rule in rules:
        column = [other for other in rules if depth[other] == depth[rule]]
        place[rule] = (depth[rule], -column.index(rule))
        frame = {"boxstyle": "round,pad=0.4", "facecolor": "#eef1f5", "edgecolor": "#5b6575"}
        text = axes.text(*place[rule], rule, ha="center", va="center", size=7, bbox=frame)
        boxes[rule] = text.get_bbox_patch()
    for start, end in edges:
        bend = 0.22 if depth[end] - depth[start] > 1 else 0
        arrow: dict[str, Any] = {"arrowstyle": "-|>", "color": "#5b6575", "linewidth": 0.8}
        arrow |= {
            "patchA": boxes[start],
            "patchB": boxes[end],
            "connectionstyle": f"arc3,rad={bend}",
        }
        axes.annotate("", place[end], place[start], arrowprops=arrow, zorder=3.5)
    lowest = min(y for _, y in place.values())
    axes.set(xlim=(-0.5, max(depth.values()) + 0.5), ylim=(lowest - 0.7, 0.5))
    axes.axis("off")
    return figure
