"""Summary statistics and correlations, with tests that allow for clustering."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from firmfin.errors import InputError, require_choice
from firmfin.reporting.exhibits import Block, Cell, Heading, Number, Table
from firmfin.reporting.labels import Labels
from firmfin.reporting.options import PERCENTILE, CorrelationOptions, DescribeOptions
from firmfin.reporting.precision import (
    count,
    decimals_needed,
    probability,
    scale_notes,
    sized,
    stars_at,
    stars_note,
)
from firmfin.reporting.sample_tests import correlation, equal_means

ALONE = ("n", "mean", "sd", "min", "p25", "median", "p75", "max")
BY_GROUP = ("n", "mean", "sd")
HEADINGS = {"n": "N", "sd": "SD"}
MOST_ACROSS = 12
MOST_GROUPS = 60


def describe_table(
    data: pd.DataFrame,
    options: DescribeOptions,
    labels: Labels,
    *,
    id: str,
    caption: Any,
    notes: Any,
) -> Table:
    """A row per variable. Groups stand side by side, or in panels if they would be too wide."""
    values = _numbers(data, options.columns, options.complete)
    for key in ("scale", "digits"):
        setting = getattr(options, key)
        for name in setting if isinstance(setting, Mapping) else ():
            require_choice(f"column under `{key}`", name, options.columns)
    values = values * [_setting(options.scale, name, 1.0) for name in values]
    names = list(options.statistics or (BY_GROUP if options.by else ALONE))
    headings = [HEADINGS.get(name, name.capitalize()) for name in names]
    sizes = {name: _size(values[name], _setting(options.digits, name, None)) for name in values}
    remarks = scale_notes(options.scale, "Values", labels)
    if options.complete:
        remarks.append("Only rows that have all these variables are used.")

    def rows(part: pd.DataFrame) -> list[list[Cell]]:
        return [[_statistic(part[v], name, sizes[v]) for name in names] for v in part]

    def block(*sides: Sequence[Sequence[Cell]], title: str = "") -> Block:
        joined = zip(values, *sides, strict=True)
        return Block([[labels(v), *(c for side in own for c in side)] for v, *own in joined], title)

    header: list[list[Heading | str]] = [["", *headings]]
    if not options.by:
        blocks = [block(rows(values))]
    else:
        codes, groups = _groups(data.loc[values.index, options.by], labels)
        if lost := int((codes < 0).sum()):
            before = f"Left out: {lost:,} row{'s' * (lost > 1)} with no "
            remarks.append(labels(options.by, before=before, after="."))
        sides = [rows(values[codes == code]) for code in range(len(groups))]
        clusters = data.loc[values.index, options.cluster] if options.cluster else None
        titles, tests = _tests(values, codes, clusters, options, sizes)
        remarks += _test_notes(options, groups, labels) if titles else []
        if len(groups) * len(names) <= MOST_ACROSS:
            over = [Heading(group, len(names)) for group in groups]
            header = [["", *over, *[""] * len(titles)], ["", *headings * len(groups), *titles]]
            blocks = [block(*sides, tests)]
        else:
            header, blank = [["", *headings, *titles]], [[None] * len(titles)] * len(sizes)
            blocks = [block(own, blank, title=g) for g, own in zip(groups, sides, strict=True)]
            blocks.append(block(rows(values[codes >= 0]), tests, title="All groups"))
    return _table(id, caption, header, blocks, [*map(labels.text, notes), *remarks], labels)


def correlation_table(
    data: pd.DataFrame,
    options: CorrelationOptions,
    labels: Labels,
    *,
    id: str,
    caption: Any,
    notes: Any,
) -> Table:
    """The lower triangle; with method `both`, Spearman's above it."""
    values = _numbers(data, options.columns, options.complete)
    clusters = data.loc[values.index, options.cluster] if options.cluster else None
    rows: list[list[Cell]] = []
    counts = set()
    for row, first in enumerate(values):
        cells: list[Cell] = [labels(first, before=f"({row + 1}) ")]
        for column, second in enumerate(values):
            if column == row or (column > row and options.method != "both"):
                cells.append(Number(1, options.digits) if column == row else None)
                continue
            by_rank = options.method == "spearman" or column > row
            r, p_value, used = correlation(values[first], values[second], clusters, by_rank=by_rank)
            # Correlations share one scale, on which 0.00 is a fair reading.
            cells.append(Number(r, options.digits, stars=stars_at(p_value, options.stars)))
            counts.add(used)
        rows.append(cells)
    kind = f"{options.method.title()} correlations"
    if options.method == "both":
        kind = "Pearson correlations below the diagonal and Spearman correlations above it"
    least, most = min(counts, default=0), max(counts, default=0)
    used_rows = f"{most:,} rows"
    if least < most:
        used_rows = f"the rows that have both variables ({least:,} to {most:,})"
    remarks = [*map(labels.text, notes), f"{kind}, from {used_rows}."]
    if options.stars:
        remarks += [_dependence(options.cluster, labels), *stars_note(options.stars)]
    header = [["", *(f"({number + 1})" for number in range(len(rows)))]]
    return _table(id, caption, header, [Block(rows)], remarks, labels)


def _table(id: str, caption: Any, header: Any, blocks: Any, notes: Any, labels: Labels) -> Table:
    text = labels.text(caption)
    return Table(
        id=id, label="", caption=text, header=header, blocks=blocks, notes=notes, latex=labels.latex
    )


def _numbers(data: pd.DataFrame, columns: Sequence[str], complete: bool) -> pd.DataFrame:
    for name in columns:
        require_choice("column", name, data.columns)
        if not pd.api.types.is_numeric_dtype(data[name]):
            raise InputError(f"{name!r} holds no numbers. Leave it out, or group `by` it.")
    values = data[list(dict.fromkeys(columns))].astype(float)
    for name, infinite in np.isinf(values).sum().items():
        if infinite:
            raise InputError(f"{name!r} is infinite in {infinite:,} rows. Drop or recode them.")
    return values.dropna() if complete else values


def _setting(setting: Any, name: str, default: Any) -> Any:
    return setting.get(name, default) if isinstance(setting, Mapping) else setting


def _size(values: pd.Series, digits: int | None) -> dict[str, Any]:
    """One precision for all of a variable's statistics, from its typical size and spread."""
    if digits is not None:
        return {"decimals": digits, "chosen": True}
    spread = values.quantile(0.75) - values.quantile(0.25) or values.std()
    return {"decimals": decimals_needed(10 * values.abs().mean(), spread)}


def _statistic(values: pd.Series, name: str, size: Mapping[str, Any]) -> Number:
    if name in ("n", "missing"):
        return count(values.count() if name == "n" else values.isna().sum())
    if name == "skewness":
        return Number(values.skew())
    if not values.count():
        return Number(None)
    if percentile := PERCENTILE.fullmatch(name):
        return sized(values.quantile(float(percentile[1]) / 100), **size)
    value = values.agg({"sd": "std"}.get(name, name))
    # A centred variable's mean is zero but for rounding.
    return sized(0.0 if name == "mean" and abs(value) < 1e-12 * values.std() else value, **size)


def _groups(by: pd.Series, labels: Labels) -> tuple[Any, list[str]]:
    codes, levels = pd.factorize(by, sort=True)
    if not 1 <= len(levels) <= MOST_GROUPS:
        raise InputError(
            f"{by.name!r} has {len(levels):,} values, and `by` takes 1 to {MOST_GROUPS}. "
            f"Compute groups first, as in ntile({by.name}, 3)."
        )
    texts = (f"{level:.12g}" if isinstance(level, float) else str(level) for level in levels)
    return codes, [labels.level(str(by.name), text) for text in texts]


def _tests(
    values: pd.DataFrame, codes: Any, clusters: Any, options: DescribeOptions, sizes: Any
) -> tuple[list[str], list[list[Cell]]]:
    groups = codes.max() + 1
    columns: dict[str, list[Cell]] = {}
    if options.test in ("means", "both") and groups > 1:
        tests = {name: equal_means(values[name], codes, clusters) for name in values}
        if groups == 2:
            columns["Difference"] = [
                sized(gap, **sizes[name], stars=stars_at(p_value, options.stars))
                for name, (gap, p_value) in tests.items()
            ]
        columns["p (means)"] = [probability(p_value) for _, p_value in tests.values()]
    if options.test in ("ranks", "both") and groups > 1:
        ranks = values.where(pd.Series(codes >= 0, values.index), axis=0).rank()
        columns["p (ranks)"] = [
            probability(equal_means(ranks[v], codes, clusters)[1]) for v in ranks
        ]
    return list(columns), [[own[row] for own in columns.values()] for row in range(len(sizes))]


def _test_notes(options: DescribeOptions, groups: Sequence[str], labels: Labels) -> list[str]:
    what = {"means": "means", "ranks": "mean ranks", "both": "means, or mean ranks"}[options.test]
    notes = [f"p is the p-value of a test that the groups have equal {what}."]
    notes.append(_dependence(options.cluster, labels))
    if len(groups) == 2 and options.test != "ranks":
        notes.insert(0, "The difference is the second group's mean less the first's.")
        notes += stars_note(options.stars)
    return notes


def _dependence(cluster: Any, labels: Labels) -> str:
    if cluster:
        return f"Tests are clustered by {labels.in_sentence(cluster)}."
    return "Tests allow unequal variances, and take the rows as independent."
