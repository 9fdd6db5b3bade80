"""A study's tables, and its plot across variants."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from firmfin.errors import require_choice
from firmfin.estimators.common.plots import axes_grid
from firmfin.reporting.exhibits import Block, Cell, Figure, Number, Table
from firmfin.reporting.standard_tables import attrition_table, coefficient_table

STATISTICS = ("estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high")
COLUMNS_PER_TABLE = 7
MOST_PANELS = 12

Fits = Mapping[str, Mapping[str, Any]]


def study_exhibits(
    fits: Fits,
    attritions: Mapping[str, pd.DataFrame],
    *,
    title: str,
    description: str,
    show: Sequence[str],
) -> list[Table | Figure]:
    columns = _columns(fits)
    terms = list(dict.fromkeys(term for tidy, _ in columns.values() for term in tidy["term"]))
    for term in show:
        require_choice("term under `show`", term, terms)
    shown = list(show) or terms
    names = list(columns)
    tables = []
    for part, first in enumerate(range(0, len(names), COLUMNS_PER_TABLE), start=1):
        chosen = {name: columns[name] for name in names[first : first + COLUMNS_PER_TABLE]}
        table = _coefficients(chosen, shown, title, description)
        tables.append(table if part == 1 else replace(table, id=f"table_{part}"))
    return [
        *tables,
        _specification_plot(columns, shown[:MOST_PANELS], title),
        _attrition(fits, attritions),
        _all_estimates(fits),
    ]


def _columns(fits: Fits) -> dict[str, tuple[pd.DataFrame, Mapping[str, Any]]]:
    """A column per variant, or per variant and quantile."""
    columns = {}
    for variant, fit in fits.items():
        tidy = fit["estimates"]
        if "tau" in tidy and tidy["tau"].nunique() > 1:
            for tau, rows in tidy.groupby("tau"):
                columns[f"{variant}, τ={tau:g}"] = rows, fit["fit"]
        else:
            columns[variant] = tidy, fit["fit"]
    return columns


def _coefficients(
    columns: Mapping[str, tuple[pd.DataFrame, Mapping[str, Any]]],
    terms: Sequence[str],
    title: str,
    description: str,
) -> Table:
    facts = [fit for _, fit in columns.values()]
    footer: list[list[Cell]] = [
        ["Estimator", *(fit["estimator"] for fit in facts)],
        ["Observations", *(Number(fit["nobs"], 0) for fit in facts)],
    ]
    if not all(fit["converged"] for fit in facts):
        footer.append(["Converged", *("yes" if fit["converged"] else "NO" for fit in facts)])
    return coefficient_table(
        {name: tidy[tidy["term"].isin(terms)] for name, (tidy, _) in columns.items()},
        id="table",
        caption=title,
        footer=footer,
        notes=[description] if description else [],
    )


def _specification_plot(
    columns: Mapping[str, tuple[pd.DataFrame, Any]], terms: Sequence[str], title: str
) -> Figure:
    figure, panels = axes_grid(len(terms), columns=3)
    rows = -(-len(terms) // 3)
    figure.set_size_inches(2 + 2.4 * min(len(terms), 3), rows * (0.9 + 0.24 * len(columns)))
    for number, (term, axes) in enumerate(zip(terms, panels, strict=True)):
        for position, (tidy, _) in enumerate(columns.values()):
            for row in tidy[tidy["term"] == term].itertuples():
                colour = "C1" if position == 0 else "C0"
                axes.plot([row.conf_low, row.conf_high], [position] * 2, color=colour)
                axes.plot(row.estimate, position, "o", color=colour)
        axes.axvline(0, color="grey", linewidth=0.8)
        labels = list(columns) if number % 3 == 0 else [""] * len(columns)
        axes.set_yticks(range(len(columns)), labels, parse_math=False)
        axes.set_ylim(len(columns) - 0.5, -0.5)
        axes.locator_params(axis="x", nbins=4)
        axes.set_title(term, parse_math=False)
    caption = f"{title}: estimates and 95% intervals across variants"
    return Figure(id="specifications", label="", caption=caption, drawing=figure)


def _attrition(fits: Fits, attritions: Mapping[str, pd.DataFrame]) -> Table:
    """Cleaning, then the estimator's own exclusions. Variants that agree share a panel."""
    panels: dict[str, tuple[list[str], pd.DataFrame]] = {}
    for variant, attrition in attritions.items():
        dropped, last = fits[variant]["dropped"], attrition.iloc[-1]
        excluded = {
            "step": "Estimator drops: " + dropped["reason"].astype(str),
            "rows": last["rows"] - dropped["rows"].cumsum(),
            "units": last["units"] - dropped["units"].cumsum(),
            "changed": 0,
        }
        whole = pd.concat([attrition, pd.DataFrame(excluded)]) if len(dropped) else attrition
        panels.setdefault(whole.to_csv(), ([], whole))[0].append(variant)
    return attrition_table({_listed(variants): table for variants, table in panels.values()})


def _listed(variants: Sequence[str]) -> str:
    return "; ".join(variants[:3]) + (f" and {len(variants) - 3} more" if variants[3:] else "")


def _all_estimates(fits: Fits) -> Table:
    quantiles = ["tau"] if any("tau" in fit["estimates"] for fit in fits.values()) else []
    rows: list[list[Cell]] = [
        [
            variant,
            str(row["term"]),
            *(Number(row.get(name)) for name in (*STATISTICS, *quantiles)),
            str(fit["fit"]["nobs"]),
            str(fit["fit"]["converged"]),
        ]
        for variant, fit in fits.items()
        for row in fit["estimates"].to_dict("records")
    ]
    header = [["variant", "term", *STATISTICS, *quantiles, "nobs", "converged"]]
    return Table(
        id="estimates",
        label="",
        caption="Every estimate",
        header=header,
        blocks=[Block(rows)],
        csv_only=True,
    )
