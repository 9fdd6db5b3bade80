"""Tables A.1 to A.7, and the numbers that the text quotes."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from firmfin.papers.investment_model.cells import (
    PRINTED_TERMS,
    TERM_LABELS,
    Cells,
    column_label,
    printed_column,
)
from firmfin.papers.investment_model.errata import VARIANCE_HEADING
from firmfin.reporting.exhibits import Block, Cell, Heading, Number, Table
from firmfin.settings import BASELINE
from firmfin.tasks.slugs import slug

Design = Mapping[str, Any]

DESCRIBED = ("investment", "q", "cash_flow")
COUNTS = {"firms": "N", "periods": "T", "observations": "Observations"}


def _count_rows(draws: pd.DataFrame, cells: Cells, table: str, width: int) -> Block:
    return Block(
        [
            [row, cells.exact(draws[key], 0, table, row, "all", "count"), *[None] * (width - 2)]
            for key, row in COUNTS.items()
        ]
    )


def _seeds_note(draws: pd.DataFrame) -> str:
    return f"Means over {len(draws)} simulated panels; the paper prints one."


def summary_statistics(draws: pd.DataFrame, design: Design, cells: Cells) -> Table:
    rows: list[list[Cell]] = []
    for position, name in enumerate(DESCRIBED):
        row = PRINTED_TERMS[name]
        mean = cells.simulated(draws[f"mean/{name}"], 3, "A.1", row, "Mean", "mean")
        spread = cells.simulated(
            draws[f"sd/{name}"], 2, "A.1", row, "Variance", "sd", note=VARIANCE_HEADING.reason
        )
        correlations: list[Cell] = [None] * len(DESCRIBED)
        for column, other in enumerate(DESCRIBED[: position + 1]):
            make = cells.exact if other == name else cells.simulated
            place = ("A.1", row, PRINTED_TERMS[other], "correlation")
            correlations[column] = make(draws[f"correlation/{name}/{other}"], 2, *place)
        rows.append([TERM_LABELS[name], mean, spread, *correlations])
    return Table(
        id="table_a1",
        label="Table A.1",
        caption=f"Moments of the baseline panel at {column_label(design['columns'][0])}",
        header=[
            ["", "", "", Heading("Correlation with", len(DESCRIBED))],
            ["", "Mean", "Std. dev.", *(TERM_LABELS[name] for name in DESCRIBED)],
        ],
        blocks=[Block(rows), _count_rows(draws, cells, "A.1", len(rows[0]))],
        notes=[_seeds_note(draws), "The paper heads the standard deviations Variance."],
    )


def regressions(name: str, draws: pd.DataFrame, design: Design, cells: Cells) -> Table:
    """One of Tables A.2 to A.7, or the same for the baseline or a user's variant."""
    structural = design["regression"] == "structural"
    columns = [printed_column(column) for column in design["columns"]]

    def line(label: str, key: str, digits: int, row: str, statistic: str) -> list[Cell]:
        cells_in_line: list[Cell] = [label]
        for position, column in enumerate(columns):
            # Of columns that differ only in their debt limit, the first is the paper's.
            table = name if columns.index(column) == position else ""
            values = draws[f"{position}/{key}"]
            cells_in_line.append(cells.simulated(values, digits, table, row, column, statistic))
        return cells_in_line

    rows = []
    for term in ("const", "q", "q_equity") if structural else ("q", "cash_flow"):
        rows.append(line(TERM_LABELS[term], f"coef/{term}", 4, PRINTED_TERMS[term], "coef"))
        rows.append(line("", f"se/{term}", 4, PRINTED_TERMS[term], "se"))
    notes = [_seeds_note(draws), "Pooled OLS with a constant; standard errors are in brackets."]
    if structural:
        b, delta = design["model"]["b"], design["model"]["delta"]
        theory = [Number(-column["phi"] / b, 4) for column in design["columns"]]
        rows.append(["Theory, −φ/b", *theory])
        constant = f"{delta - 1 / b:.4g}".replace("-", "−")
        notes.append(
            "d′ is the debt chosen, which the paper calls b, and n is new equity. Theory also "
            f"gives δ − 1/b = {constant} for the constant and 1/b = {1 / b:.4g} for Q."
        )
    rows.append(line("R²", "r2", 2 if structural else 4, "R-sq", "r2"))
    in_paper = re.fullmatch(r"A\.[2-7]", name)
    return Table(
        id=f"table_a{name[-1]}" if in_paper else f"regressions_{slug(name)}",
        label=f"Table {name}" if in_paper else "",
        caption=_caption(design) if in_paper else f"{_caption(design)} ({name})",
        header=[["", *map(column_label, design["columns"])]],
        blocks=[Block(rows), _count_rows(draws, cells, name, len(rows[0]))],
        notes=notes,
    )


def _caption(design: Design) -> str:
    model, finance = design["model"], "no debt"
    if any(column["eta"] for column in design["columns"]):
        finance = "costly debt that may be negative" if design["debt"]["kappa"] else "costly debt"
    subject = {
        "cash_flow": "Investment on Q and cash flow",
        "structural": "The first-order condition as a regression",
    }[design["regression"]]
    return (
        f"{subject}, with {finance}: ρ = {model['rho']:g}, autocorrelation "
        f"{model['autocorrelation']:g}, R² of {design['r_squared']:g} at φ = 0"
    )


def quoted_numbers(
    panels: Mapping[str, pd.DataFrame], designs: Mapping[str, Design], cells: Cells
) -> Table:
    def by_column(name: str, key: str) -> pd.DataFrame:
        """A statistic's draws in each of a design's columns, if the config still has them."""
        columns = enumerate(designs[name]["columns"] if name in designs else ())
        keys = {printed_column(column): f"{position}/{key}" for position, column in columns}
        found = {column: panels[name].get(key) for column, key in keys.items()}
        return pd.DataFrame({c: draws for c, draws in found.items() if draws is not None})

    rows: list[Sequence[Cell]] = []

    def quote(source: str, label: str, draws: pd.Series, digits: int, *place: str) -> None:
        table, panel = ("Main 1", "baseline") if source == BASELINE else ("Text", source)
        number = cells.simulated(draws, digits, table, *place, panel=panel)
        if number.check:
            shown = "Main paper, Table 1" if source == BASELINE else f"Table {source}"
            rows.append([shown, label.replace("phi=", "φ = "), number])

    baseline = panels[BASELINE]
    quote("A.1", "Mean of C/K", baseline["mean/cash_flow"], 3, "C/K", "Mean", "mean")
    pairs = [(a, b) for position, a in enumerate(DESCRIBED) for b in DESCRIBED[:position]]
    between = baseline[[f"correlation/{a}/{b}" for a, b in pairs]]
    for end, draws in (("minimum", between.min(axis=1)), ("maximum", between.max(axis=1))):
        place = ("off-diagonal correlations", end, "correlation")
        quote("A.1", f"Correlation, {end}", draws, 2, *place)
    for name in (BASELINE, "A.2", "A.6"):
        for column, draws in by_column(name, "coef/cash_flow").items():
            quote(name, f"C/K coefficient, {column}", draws, 3, "C/K", column, "coef")
        for column, draws in by_column(name, "r2").items():
            quote(name, f"R², {column}", draws, 2 if name == BASELINE else 1, "R-sq", column, "r2")
    if not (errors := by_column("A.6", "se/cash_flow")).empty:
        for end, draws in (("minimum", errors.min(axis=1)), ("maximum", errors.max(axis=1))):
            quote("A.6", f"C/K standard error, {end}", draws, 4, "C/K", f"{end} over phi", "se")
    return Table(
        id="quoted_numbers",
        label="",
        caption="Numbers quoted in section 3.1 of the appendix",
        header=[["Refers to", "Quantity", "Value"]],
        blocks=[Block(rows)],
        notes=[_seeds_note(baseline), "The R² at φ = 0 is a target of the calibration."],
    )
