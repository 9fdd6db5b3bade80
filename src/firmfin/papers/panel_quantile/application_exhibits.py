"""Table 2, the Wald tests, and the figures that go with them."""

from collections.abc import Mapping, Sequence

import pandas as pd

from firmfin.papers.panel_quantile import figures
from firmfin.papers.panel_quantile.rungs import RUNGS, TIME
from firmfin.papers.panel_quantile.variant_tables import (
    Fit,
    column_names,
    described,
    methods_table,
    variants_table,
)
from firmfin.reporting.checks import Check
from firmfin.reporting.exhibits import (
    STARS_NOTE,
    Block,
    Cell,
    Exhibit,
    Heading,
    Number,
    Table,
    stars,
)
from firmfin.reporting.scorecard import Published
from firmfin.reporting.standard_tables import attrition_table
from firmfin.settings import BASELINE

JOINT_TESTS = {"zero": "All zero", "constant": "All equal"}


def build(
    fits: Mapping[str, Fit], levels: pd.DataFrame, attrition: pd.DataFrame, published: Published
) -> list[Exhibit]:
    baseline = fits[BASELINE]
    return [
        attrition_table(
            {BASELINE: attrition}, caption="From Compustat to the sample", units="Firms"
        ),
        figures.investment_density(levels),
        figures.yearly_means(levels),
        table_2(baseline, published),
        figures.funding_paths(baseline["estimates"], "first", number=3),
        figures.funding_paths(baseline["estimates"], "second", number=4),
        *filter(None, [methods_table(fits)]),
        wald_table(fits),
        *([variants_table(fits)] if len(fits) > 1 else []),
    ]


def table_2(fit: Fit, published: Published) -> Table:
    estimates = fit["estimates"]
    columns = column_names([fit])

    def check(*place: str) -> Check | None:
        # A config with other quantiles, years or controls has cells that the paper lacks.
        found = Check("2", *place, basis="inferred", unit=None if place[-1] == "n_obs" else 1e-3)
        return found if found.key in published else None

    blocks = []
    for name, rung in RUNGS.items():
        rows: list[Sequence[Cell]] = []
        for term, group in estimates[estimates["rung"] == name].groupby("term", sort=False):
            year = term.removeprefix(f"{TIME}=")
            key, label = (term, term) if year == term else (f"d_{year}", f"Year {year}")
            upper: list[Cell] = [label]
            lower: list[Cell] = [""]
            for row in group.itertuples():
                coef, se = (check(rung.panel, key, row.column, kind) for kind in ("coef", "se"))
                upper.append(Number(row.estimate, 3, stars=stars(row.p_value), check=coef))
                lower.append(Number(row.std_error, 3, brackets=True, check=se))
            rows += [upper, lower]
        counts = (check(rung.panel, "N", column, "n_obs") for column in columns)
        rows.append(["N", *(Number(fit["facts"]["rows"], 0, check=count) for count in counts)])
        blocks.append(Block(rows, rung.title))
    return Table(
        id="table_2",
        label="Table 2",
        caption="Investment and its sources of funds",
        header=_header(columns),
        blocks=blocks,
        notes=[
            "CF is cash flow, DEBT and EQUITY are issues, and EXTF is their sum. Every regression "
            f"has firm and year effects. Standard errors are in brackets. {STARS_NOTE}",
            described(fit),
            *fit["facts"]["notes"],
        ],
    )


def wald_table(fits: Mapping[str, Fit]) -> Table:
    columns = column_names(list(fits.values()))
    blocks = []
    for name, fit in fits.items():
        rows: list[Sequence[Cell]] = []
        for contrast, group in fit["tests"].groupby("hypothesis", sort=False):
            tests = {row.column: row for row in group.itertuples()}
            found = [tests.get(column) for column in columns]
            joint = [tests.get(column) for column in JOINT_TESTS]
            rows.append(
                [
                    contrast.replace("-", "−"),
                    *(test and Number(test.estimate, 3) for test in found),
                    *(test and Number(test.statistic, 1) for test in joint),
                ]
            )
            p_values = (test and Number(test.p_value, 3, brackets=True) for test in found + joint)
            rows.append(["", *p_values])
        blocks.append(Block(rows, name))
    upper, lower = _header(columns)
    return Table(
        id="wald_tests",
        label="",
        caption="Wald tests of both rungs of the pecking order",
        header=[[*upper, Heading("χ² over quantiles", 2)], [*lower, *JOINT_TESTS.values()]],
        blocks=blocks,
        notes=[
            "Differences between coefficients, with two-sided p-values in brackets. The first rung "
            "predicts that the CF differences are positive, the second that DEBT − EQUITY is.",
            "The last two columns test that a difference is zero at every quantile, and that it is "
            "the same at every quantile.",
        ],
    )


def _header(columns: Sequence[str]) -> list[list[Heading | str]]:
    return [
        ["", "", Heading("Quantile of investment", len(columns) - 1)],
        ["", *(column.removeprefix("tau=") for column in columns)],
    ]
