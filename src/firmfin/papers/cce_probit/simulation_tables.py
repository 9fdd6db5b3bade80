"""The ten simulation tables, and how closely each design agrees with the print."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from firmfin.papers.cce_probit.designs import (
    EFFECT_TABLES,
    EXPERIMENTS,
    FITTED_CELLS,
    PAPER_REPLICATIONS,
    SIZES,
    SLOPE_TABLES,
    design_name,
    table_names,
)
from firmfin.reporting.checks import Check, Key, Trials
from firmfin.reporting.exhibits import Block, Cell, Heading, Number, Table
from firmfin.reporting.scorecard import Published, compare, root_mean_square
from firmfin.tasks.monte_carlo import difference_error

TRUE_SLOPE, ALTERNATIVE, CRITICAL_VALUE = 0.5, 0.45, 1.96
PROBITS = {"infeasible": "Infeasible", "ccemg": "CCE mean group", "naive": "Naive"}
ESTIMATORS = {**PROBITS, "linear_probability": "Linear probability"}
SLOPE_STATISTICS = {
    "bias_x1000": "Bias × 1000",
    "rmse_x1000": "RMSE × 1000",
    "power": "Power",
    "size": "Size",
    "coverage": "Coverage",
}
EFFECT_STATISTICS = {"ame_bias_x1000": "Bias × 1000", "ame_rmse_x1000": "RMSE × 1000"}

Cells = Mapping[Key, Number]


def tabulate(inferred: pd.DataFrame, stated: pd.DataFrame, published: Published) -> list[Table]:
    cells = simulated_cells(inferred)
    tables = {
        table: _slope_table(experiment, cells, inferred)
        for experiment, table in SLOPE_TABLES.items()
    } | {
        table: _effect_table(experiment, cells, inferred)
        for experiment, table in EFFECT_TABLES.items()
    }
    return [
        *(tables[name] for name in sorted(tables)),
        _agreement_table(inferred, stated, published),
        _true_effect_table(inferred),
    ]


def simulated_cells(results: pd.DataFrame) -> dict[Key, Number]:
    """Every printed statistic, with the simulation error of its gap from the print."""
    by_design = dict(iter(results.groupby("design", observed=True)))
    cells: dict[Key, Number] = {}
    for experiment, units, periods in product(EXPERIMENTS, SIZES, SIZES):
        frame = by_design[design_name(experiment, units, periods)]
        draws = {name: column.to_numpy() for name, column in frame.items() if name != "design"}
        for estimator in ESTIMATORS:
            place = (estimator, f"T={periods}", f"N={units}")
            errors = draws[f"{estimator}_effect"] - draws["paper_effect"]
            numbers = [*_accuracy(errors, (EFFECT_TABLES[experiment], *place), "ame_")]
            if estimator in PROBITS:
                slopes, where = draws[f"{estimator}_slope"], (SLOPE_TABLES[experiment], *place)
                numbers += _accuracy(slopes - TRUE_SLOPE, where, "")
                numbers += _rates(slopes, draws[f"{estimator}_error"], where)
            cells |= {number.check.key: number for number in numbers if number.check}
    return cells


def _accuracy(
    errors: np.ndarray, place: tuple[str, str, str, str], prefix: str
) -> Iterator[Number]:
    """Bias and RMSE, the latter with its delta-method error."""
    errors, count = 1000 * errors, len(errors)
    rmse = math.sqrt(np.mean(errors**2))
    for name, value, influence in (
        ("bias", errors.mean(), errors),
        ("rmse", rmse, errors**2 / (2 * rmse)),
    ):
        ours = influence.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
        error = difference_error(ours, ours=count, paper=PAPER_REPLICATIONS)
        check = Check(*place, f"{prefix}{name}_x1000", basis="inferred", std_error=error)
        yield Number(value, 2, check=check)


def _rates(
    slopes: np.ndarray, errors: np.ndarray, place: tuple[str, str, str, str]
) -> Iterator[Number]:
    size, power = (
        np.mean(np.abs(slopes - null) > CRITICAL_VALUE * errors)
        for null in (TRUE_SLOPE, ALTERNATIVE)
    )
    trials = Trials(len(slopes), PAPER_REPLICATIONS)
    for name, rate in {"power": power, "size": size, "coverage": 1 - size}.items():
        check = Check(
            *place, name, basis="inferred", trials=trials, unit=1e-4, follows=name == "coverage"
        )
        yield Number(rate, 3, check=check)


def _slope_table(experiment: int, cells: Cells, results: pd.DataFrame) -> Table:
    table = SLOPE_TABLES[experiment]
    return Table(
        **table_names(table),
        caption=f"Mean-group estimates of β₁ in experiment {experiment}: {EXPERIMENTS[experiment]}",
        header=_header(PROBITS),
        blocks=_blocks(table, PROBITS, SLOPE_STATISTICS, cells),
        notes=[
            f"Bias is the mean estimate less {TRUE_SLOPE}. Size and power are the rejection rates "
            f"of two-sided 5% tests of {TRUE_SLOPE} and {ALTERNATIVE}.",
            _replications_note(experiment, results),
        ],
    )


def _effect_table(experiment: int, cells: Cells, results: pd.DataFrame) -> Table:
    table = EFFECT_TABLES[experiment]
    return Table(
        **table_names(table),
        caption=f"Average marginal effects in experiment {experiment}: {EXPERIMENTS[experiment]}",
        header=_header(ESTIMATORS),
        blocks=_blocks(table, ESTIMATORS, EFFECT_STATISTICS, cells),
        notes=[
            "Errors are measured from the true slopes times the density at the infeasible "
            "estimator's fitted index.",
            _replications_note(experiment, results),
        ],
    )


def _header(estimators: Mapping[str, str]) -> list[Sequence[Heading | str]]:
    return [
        ["", *(Heading(name, len(SIZES)) for name in estimators.values())],
        ["N", *(str(units) for _ in estimators for units in SIZES)],
    ]


def _blocks(
    table: str, estimators: Mapping[str, str], statistics: Mapping[str, str], cells: Cells
) -> list[Block]:
    def row(label: str, statistic: str) -> list[Cell]:
        columns = product(estimators, SIZES)
        return [label, *(cells[table, name, label, f"N={n}", statistic] for name, n in columns)]

    return [
        Block([row(f"T={periods}", statistic) for periods in SIZES], title)
        for statistic, title in statistics.items()
    ]


def _replications(results: pd.DataFrame) -> int:
    return int(results["replication"].max()) + 1


def _replications_note(experiment: int, results: pd.DataFrame) -> str:
    names = [design_name(experiment, *cell) for cell in product(SIZES, SIZES)]
    failures = results.loc[results["design"].isin(names), "failures"].sum()
    fits = len(ESTIMATORS) * sum(SIZES) * len(SIZES) * _replications(results)
    return (
        f"{_replications(results):,} replications of the inferred design. {failures:,} of the "
        f"experiment's {fits:,} unit regressions did not converge and were left out."
    )


def _agreement_table(inferred: pd.DataFrame, stated: pd.DataFrame, published: Published) -> Table:
    fitted = {(f"T={periods}", f"N={units}") for units, periods in FITTED_CELLS}

    def row(label: str, results: pd.DataFrame, seen: bool | None = None) -> list[Cell]:
        comparisons = [
            compare(number.value, published[key], number.check)
            for key, number in simulated_cells(results).items()
            if number.check and number.value is not None and seen in (None, key[2:4] in fitted)
        ]
        matches = sum(found.within for found in comparisons)
        z = [abs(found.z or 0.0) for found in comparisons]
        counts = (_replications(results), len(comparisons), matches)
        return [
            label,
            *(Number(count, 0) for count in counts),
            Number(100 * matches / len(comparisons), 1),
            Number(root_mean_square(z)),
            Number(max(z), 1),
        ]

    shared = min(_replications(inferred), _replications(stated))
    by_cells = [
        row("All 16 pairs of N and T", inferred),
        row("The 6 pairs used to infer it", inferred, seen=True),
        row("The other 10 pairs", inferred, seen=False),
    ]
    by_design = [
        row(label, results[results["replication"] < shared])
        for label, results in {"Inferred": inferred, "As stated in the text": stated}.items()
    ]
    return Table(
        id="design_agreement",
        label="",
        caption="How closely each simulation design reproduces the ten printed tables",
        header=[["", "Replications", "Numbers", "Within tolerance", "%", "RMS z", "Largest |z|"]],
        blocks=[
            Block(by_cells, "The inferred design"),
            Block(by_design, "Both designs, with equally many replications"),
        ],
        notes=[
            "z is the gap from the print over its simulation error. Chance alone gives a root "
            "mean square of at most about 1, since rates of exactly 0 or 1 have z = 0.",
            "The ten pairs that played no part in inferring the design are a test of it. Fewer "
            "replications widen the tolerance, which flatters a wrong design.",
        ],
    )


def _true_effect_table(results: pd.DataFrame) -> Table:
    units = SIZES[-1]

    def row(experiment: int, periods: int) -> list[Cell]:
        draws = results[results["design"] == design_name(experiment, units, periods)]
        errors = [1000 * (draws[f"{name}_effect"] - draws["true_effect"]) for name in ESTIMATORS]
        return [
            f"T={periods}",
            *(Number(error.mean()) for error in errors),
            *(Number(math.sqrt((error**2).mean())) for error in errors),
        ]

    return Table(
        id="true_marginal_effects",
        label="",
        caption=f"Average marginal effects against their true value, with N = {units}",
        header=[
            ["", *(Heading(name, len(ESTIMATORS)) for name in EFFECT_STATISTICS.values())],
            ["", *ESTIMATORS.values(), *ESTIMATORS.values()],
        ],
        blocks=[
            Block([row(experiment, periods) for periods in SIZES], f"Experiment {experiment}")
            for experiment in EXPERIMENTS
        ],
        notes=[
            "The printed tables measure errors from an effect at the infeasible estimator's fitted "
            "index. Here the index is the true one, as in the paper's definition."
        ],
    )
