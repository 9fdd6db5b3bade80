"""The application's exhibits in the paper's order, then ours."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from firmfin.estimators.ordinal_rd.balance import ESTIMANDS
from firmfin.papers.ordinal_rd import figures, printed_tables
from firmfin.papers.ordinal_rd.quoted_table import quoted_table
from firmfin.papers.ordinal_rd.variables import PERIODS
from firmfin.reporting.exhibits import Block, Cell, Exhibit, Heading, Number, Table
from firmfin.reporting.fits import named_fits
from firmfin.reporting.labels import Labels
from firmfin.reporting.options import RegressionOptions
from firmfin.reporting.regression.columns import Column
from firmfin.reporting.regression.table import build_table
from firmfin.reporting.standard_tables import attrition_table

Outputs = Mapping[str, Any]

_WINDOW_HEADINGS = ("Lower", "Upper", "n₀", "n₁", "Estimate")
_LABELS = {
    "oas": "Spread at issue",
    "effect": "Eligible",
    "group": "corporate group",
    "Window of propensities": "Window",
    "Treated rows": "Eligible bonds",
    "Control rows": "Other bonds",
}
_SEARCH_VARIANCES = ("stacked", "clustered", "bootstrap")


def application(
    sample: Outputs,
    printed: Outputs,
    searched: Outputs,
    variants: Outputs,
    *,
    variance: str,
    critical_value: float,
    variant_names: Sequence[str],
) -> list[Exhibit]:
    data, attrition = sample["data"], sample["attrition"]
    steps = {title: attrition[attrition["period"] == period] for period, title in PERIODS.items()}
    scores = {figure.id: [figure] for figure in figures.propensities(printed["propensities"])}
    return [
        attrition_table(steps, caption="From the bond file to the samples", units="Issuers"),
        printed_tables.count_table(data, sample["counts"]["programme"], printed["treated_bonds"]),
        figures.spreads(data),
        printed_tables.issuer_table(data, "programme"),
        *scores.get("figure_2", []),
        printed_tables.symmetric_balance(printed),
        printed_tables.effect_table(printed, "programme", variance),
        quoted_table(printed),
        printed_tables.effect_table(printed, "before", variance),
        printed_tables.neighbours_table(printed),
        printed_tables.asymmetric_balance(printed),
        printed_tables.issuer_table(data, "before"),
        *scores.get("figure_d1", []),
        _searched_table(searched),
        *figures.search(searched, critical_value),
        _robustness_table(variants, variant_names),
    ]


def _searched_table(searched: Outputs) -> Table:
    blocks = []
    for period, title in PERIODS.items():
        rows: list[list[Cell]] = []
        for estimand in ESTIMANDS:
            fits = [
                _find(searched["estimates"], period=period, estimand=estimand, variance=variance)
                for variance in _SEARCH_VARIANCES
            ]
            errors = [Number(fit.get("std_error"), 2) for fit in fits]
            rows.append([estimand.upper(), *_window_cells(fits[0]), *errors])
        blocks.append(Block(rows, title))
    return Table(
        id="searched_windows",
        label="",
        caption="The effect in the windows that our search finds, in basis points",
        header=[
            [Heading("", 6), Heading("Standard error", 3)],
            ["", *_WINDOW_HEADINGS, *(variance.title() for variance in _SEARCH_VARIANCES)],
        ],
        blocks=blocks,
        notes=[
            "Clusters are corporate groups. The bootstrap draws whole groups, and repeats the "
            "probit and the search on each draw.",
            *searched["problems"],
        ],
    )


def _robustness_table(variants: Outputs, names: Sequence[str]) -> Table:
    """A variant that could not be computed keeps its column, empty."""
    estimates = variants["estimates"]

    def column(name: str, estimand: str) -> Column:
        rows = estimates[(estimates["variant"] == name) & (estimates["estimand"] == estimand)]
        rows = rows if len(rows) else pd.DataFrame({"term": ["effect"]})
        facts = variants["facts"][estimand].get(name, {})
        # The panel's title names the estimand.
        own = {k: v for k, v in facts.get("statistics", {}).items() if k != "Estimand"}
        (fit,) = named_fits(name, {"estimates": rows, "fit": {**facts, "statistics": own}})
        return Column(fit, name)

    return build_table(
        {estimand.upper(): [column(name, estimand) for name in names] for estimand in ESTIMANDS},
        RegressionOptions(digits=1),
        Labels(_LABELS),
        id="robustness",
        caption="The programme's effect under other specifications, in basis points",
        notes=["Each variant searches for its own window of propensities.", *variants["problems"]],
    )


def _find(estimates: pd.DataFrame, **labels: str) -> dict[str, Any]:
    """The row with these labels; empty if it could not be computed."""
    rows = estimates.to_dict("records")
    return next((row for row in rows if labels.items() <= row.items()), {})


def _window_cells(fit: Mapping[str, Any]) -> list[Number]:
    digits = {"lower": 2, "upper": 2, "n_control": 0, "n_treated": 0, "estimate": 1}
    return [Number(fit.get(key), places) for key, places in digits.items()]
