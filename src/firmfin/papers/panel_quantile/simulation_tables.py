"""Table 1, the same table under the paper's stated iteration, and bias and coverage."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from firmfin.estimators.common.arrays import Floats
from firmfin.papers.panel_quantile import designs
from firmfin.papers.panel_quantile.designs import EFFECTS, QUANTILES, column_name, design_name
from firmfin.reporting.checks import Check
from firmfin.reporting.exhibits import Block, Cell, Heading, Number, Table
from firmfin.reporting.scorecard import Published, compare, root_mean_square
from firmfin.tasks.monte_carlo import difference_error

COEFFICIENTS = ("δ₀", "δ₁", "δ₂")
CELLS = [(tau, j) for tau in QUANTILES for j in range(len(COEFFICIENTS))]
METHODS = {"paper": "Paper", "default": "Default", "corrected": "Corrected"}


def build(
    accuracy: pd.DataFrame,
    coverage: pd.DataFrame,
    published: Published,
    sigmas: Mapping[str, float],
) -> list[Table]:
    return [
        table_1(accuracy, sigmas),
        iterated_table(accuracy, published),
        coverage_table(coverage),
    ]


def median_with_error(values: Floats) -> tuple[float, float]:
    """The median and its exact bootstrap standard error (Maritz and Jarrett)."""
    middle = (len(values) + 1) / 2
    weights = np.diff(special.betainc(middle, middle, np.linspace(0, 1, len(values) + 1)))
    ordered = np.sort(values)
    return float(np.median(values)), float(np.sqrt(weights @ (ordered - weights @ ordered) ** 2))


def deviation_with_error(values: Floats) -> tuple[float, float]:
    """The standard deviation and its delta-method standard error."""
    squares = (values - values.mean()) ** 2
    deviation = float(values.std(ddof=1))
    return deviation, float(squares.std(ddof=1) / np.sqrt(len(values)) / (2 * deviation))


def table_1(accuracy: pd.DataFrame, sigmas: Mapping[str, float]) -> Table:
    titles = {name: f"{effect.title}; σ = {sigmas[name]:g}" for name, effect in EFFECTS.items()}
    return replace(
        _error_table(accuracy, "fixed", titles),
        id="table_1",
        label="Table 1",
        caption="Absolute estimation errors: median and standard deviation",
        notes=[
            f"Standard deviations are in brackets. {_counts(accuracy)}",
            "σ is fixed at the value in each heading. These values, and the reading of the "
            "Laplace parameter as its scale, are inferred from the printed table.",
        ],
    )


def iterated_table(accuracy: pd.DataFrame, published: Published) -> Table:
    """Compared with the print in a note, since only one cell may be scored against a number."""
    table = _error_table(accuracy, "iterated", {n: effect.title for n, effect in EFFECTS.items()})
    comparisons = [
        compare(number.value, published[check.key], check)
        for number, check in table.checked_numbers()
        if number.value is not None
    ]
    fits = len(accuracy) * len(QUANTILES)
    unchecked = [
        Block([[_without_check(cell) for cell in row] for row in block.rows], block.title)
        for block in table.blocks
    ]
    return replace(
        table,
        id="table_1_iterated",
        caption="Table 1 with σ estimated by the paper's iteration",
        blocks=unchecked,
        notes=[
            "The samples are those of Table 1, and the iteration starts from its fits. It ended "
            "at σ = 0, which is exact quantile regression, in "
            f"{fits - accuracy['positive_sigmas'].sum():,} of {fits:,} fits.",
            f"Of the {len(comparisons)} printed numbers, {sum(c.within for c in comparisons)} are "
            "within tolerance of these, and the root mean square z is "
            f"{root_mean_square(c.z for c in comparisons) or np.nan:.2f}.",
        ],
    )


def coverage_table(coverage: pd.DataFrame) -> Table:
    blocks = []
    for effect in designs.COVERAGE_EFFECTS:
        draws = coverage[coverage["design"] == design_name(effect, designs.COVERAGE_FIRMS)]
        rows: list[Sequence[Cell]] = []
        for tau in QUANTILES:
            for position, (method, title) in enumerate(METHODS.items()):
                errors, std_errors = (
                    draws[[column_name(name, tau, j) for j in range(len(COEFFICIENTS))]].to_numpy()
                    for name in (method, f"{method} se")
                )
                covered = np.abs(errors) <= special.ndtri(0.975) * std_errors
                rows.append(
                    [
                        "" if position else f"{tau:g}",
                        title,
                        *(Number(bias, 3) for bias in errors.mean(axis=0)),
                        *(Number(rmse, 3) for rmse in np.sqrt((errors**2).mean(axis=0))),
                        *(Number(rate, 1) for rate in 100 * covered.mean(axis=0)),
                    ]
                )
        blocks.append(Block(rows, EFFECTS[effect].title))
    groups = ("Bias", "Root mean square error", "Coverage, %")
    return Table(
        id="bias_and_coverage",
        label="",
        caption="Bias, and coverage of the true coefficients by 95% intervals",
        header=[
            ["", "", *(Heading(group, len(COEFFICIENTS)) for group in groups)],
            ["τ", "Estimator", *COEFFICIENTS * len(groups)],
        ],
        blocks=blocks,
        notes=[
            f"The design of Table 1 with N = {designs.COVERAGE_FIRMS}. {_counts(coverage)}",
            "Paper: the σ of Table 1, with the paper's covariance repaired. Default: σ by the "
            "bandwidth rule. Corrected: extrapolated to no random effect. The last two have "
            "standard errors clustered by firm.",
        ],
    )


def _error_table(accuracy: pd.DataFrame, method: str, titles: Mapping[str, str]) -> Table:
    statistics = {"median_abs_error": median_with_error, "sd_abs_error": deviation_with_error}
    blocks = []
    for name, effect in EFFECTS.items():
        rows = []
        for firms in designs.FIRMS:
            draws = accuracy[accuracy["design"] == design_name(name, firms)]
            for second_line, (statistic, summary) in enumerate(statistics.items()):
                row: list[Cell] = ["" if second_line else str(firms)]
                for tau, j in CELLS:
                    value, error = summary(draws[column_name(method, tau, j)].abs().to_numpy())
                    error = difference_error(
                        error, ours=len(draws), paper=designs.PAPER_REPLICATIONS
                    )
                    key = ("1", effect.panel, f"N={firms}", f"tau={tau} delta{j}", statistic)
                    check = Check(*key, basis="inferred", std_error=error, unit=1e-4)
                    row.append(Number(value, 4, brackets=bool(second_line), check=check))
                rows.append(row)
        blocks.append(Block(rows, titles[name]))
    header: list[list[Heading | str]] = [
        ["", *(Heading(f"τ = {tau:g}", len(COEFFICIENTS)) for tau in QUANTILES)],
        ["N", *COEFFICIENTS * len(QUANTILES)],
    ]
    return Table(id=method, label="", caption="", header=header, blocks=blocks)


def _without_check(cell: Cell) -> Cell:
    return replace(cell, check=None) if isinstance(cell, Number) else cell


def _counts(draws: pd.DataFrame) -> str:
    failures = int(draws["failures"].sum())
    outcome = (
        f"{failures} fits did NOT converge, and are kept" if failures else "every fit converged"
    )
    return f"{draws['replication'].nunique()} replications; {outcome}."
