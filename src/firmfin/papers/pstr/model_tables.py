"""Tables 6, 10 and 11, and our own tables on the fit."""

from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

import pandas as pd

from firmfin.papers.pstr import errata
from firmfin.papers.pstr.variables import ENTITY, LABELS, PRINTED, REFIT, TIME, UNBOUNDED
from firmfin.reporting.checks import Check
from firmfin.reporting.exhibits import Block, Cell, Heading, Number, Table

YEARS = range(1974, 1988)
_PERCENTILES = (10, 25, 50, 75, 90)

Fits = Mapping[str, Mapping[str, Any]]


def table_6(data: pd.DataFrame) -> Table:
    rows: list[list[Cell]] = []
    for name, label in LABELS.items():
        values = data[name]
        found = {("mean", "mean"): values.mean(), ("sd", "sd"): values.std()}
        found |= {(f"p{p}", "percentile"): values.quantile(p / 100) for p in _PERCENTILES}
        cells = [Number(v, 3, check=Check("6", "all", name, *key)) for key, v in found.items()]
        rows.append([label, *cells])
    return Table(
        id="table_6",
        label="Table 6",
        caption="The variables of the investment equation",
        header=[["", "Mean", "St. dev.", *(f"{p}%" for p in _PERCENTILES)]],
        blocks=[Block(rows)],
        notes=[
            f"{len(data):,} rows of {data[ENTITY].nunique()} firms. Every variable is a ratio to "
            "assets, and all but investment are lagged one year."
        ],
    )


def g_by_firm(transition: pd.DataFrame) -> pd.DataFrame:
    """g at the printed point, with a row per firm and a column per year."""
    printed = transition[transition["fit"] == PRINTED]
    return printed.pivot(index=ENTITY, columns=TIME, values="g").reindex(columns=YEARS)


def _percent_upper(g: pd.DataFrame) -> pd.Series:
    return 100 * (g > 0.5).sum() / g.count()


def table_10(g: pd.DataFrame) -> Table:
    yearly = pd.DataFrame(
        {
            "pct_firms_g_above_0.5": _percent_upper(g),
            "g_mean": g.mean(),
            "g_median": g.median(),
            "g_p25": g.quantile(0.25),
            "g_p75": g.quantile(0.75),
            "g_mean_abs_change": g.diff(axis=1).abs().mean(),
        }
    )

    def row(label: str, key: str, values: pd.Series) -> list[Cell]:
        cells: list[Cell] = [label]
        for column, value in values.items():
            statistic = "percent" if column.startswith("pct") else "value"
            check = Check(
                "10", "all", key, column, statistic, basis="authors_code", follows=key == "average"
            )
            has_no_lag = label == str(YEARS[0]) and column == "g_mean_abs_change"
            cells.append(None if has_no_lag else Number(value, check=check))
        return cells

    return Table(
        id="table_10",
        label="Table 10",
        caption="The transition function by year, at the printed γ and c",
        header=[
            ["", "% of firms", Heading("Value of g", 4), "Mean absolute"],
            ["Year", "with g > 0.5", "Mean", "Median", "25%", "75%", "change in g"],
        ],
        blocks=[
            Block([row(str(year), f"year={year}", yearly.loc[year]) for year in YEARS]),
            Block([row("Average", "average", yearly.mean())]),
        ],
    )


def quoted_numbers(g: pd.DataFrame) -> Table:
    upper, swing = _percent_upper(g), g.max(axis=1) - g.min(axis=1)
    switched = (g > 0.5).astype(float).where(g.notna()).diff(axis=1).abs().mean()
    rows: list[list[Cell]] = [
        ["Firms that change regime in a year, %", "about 12", Number(100 * switched.mean(), 1)],
        ["Firms in the upper regime, 1974-83, %", "58", Number(upper.loc[:1983].mean(), 1)],
        ["Firms in the upper regime, 1984-87, %", "77.5", Number(upper.loc[1984:].mean(), 1)],
        ["Mean range of a firm's g", "0.51", Number(swing.mean())],
        ["Firms whose g ranges over more than 0.75", "109", Number((swing > 0.75).sum(), 0)],
    ]
    return Table(
        id="quoted_numbers",
        label="",
        caption="Numbers quoted in the paper's text",
        header=[["", "Quoted", "Computed"]],
        blocks=[Block(rows)],
        notes=["At the printed γ and c. A firm changes regime when its g crosses 0.5."],
    )


def rounded_twice(value: float) -> float:
    three = Decimal(value).quantize(Decimal("0.001"), ROUND_HALF_UP)
    return float(three.quantize(Decimal("0.01"), ROUND_HALF_UP))


def table_11(
    regimes: pd.DataFrame, estimates: pd.DataFrame, fits: Fits, corrected: Mapping[str, float]
) -> Table:
    slopes = regimes.set_index(["fit", "g", "term"])[["estimate", "std_error"]] * 100
    blocks = []
    for g, panel, title in (
        (0, "low_Q", "Low Q: β₀ × 100"),
        (1, "high_Q", "High Q: (β₀ + β₁) × 100"),
    ):
        rows: list[list[Cell]] = []
        for name in ("vala", "sales", "debta", "cfa"):
            estimate, error = slopes.loc[PRINTED, g, name]
            estimate_check = Check(
                "11", panel, name, "estimate", "estimate_x100", basis="authors_code"
            )
            error_check = Check(
                *("11", panel, name, "se", "se_x100"),
                basis="authors_code",
                erratum=errata.ROUNDED_TWICE,
                with_slip=rounded_twice(error),
            )
            printed = [Number(estimate, check=estimate_check), Number(error, check=error_check)]
            rows.append([LABELS[name], *printed, *map(Number, slopes.loc[REFIT, g, name])])
        blocks.append(Block(rows, title))
    shapes = estimates.set_index(["term", "fit"])
    rows = [
        _shape_row("γ", "gamma", shapes.loc["gamma"], corrected["gamma"]),
        _shape_row("c", "c", shapes.loc["c1"], corrected["c"]),
        ["SSR", Number(fits[PRINTED]["ssr"], 4), None, Number(fits[REFIT]["ssr"], 4), None],
    ]
    return Table(
        id="table_11",
        label="Table 11",
        caption="The two-regime model at the printed γ and c, and refitted",
        header=[
            ["", Heading("Printed γ and c", 2), Heading("Refit", 2)],
            ["", *["Estimate", "Std. error"] * 2],
        ],
        blocks=[*blocks, Block(rows, "Transition")],
        notes=[
            "On the left γ and c are inputs. The refit minimises the sum of squared residuals "
            "(SSR) with c inside the range of Q. Standard errors are clustered by firm.",
            # A warning's first sentence is the fact; the rest is advice on the library's options.
            *(f"Refit: {note.partition('. ')[0].rstrip('.')}." for note in fits[REFIT]["notes"]),
        ],
    )


def _shape_row(label: str, key: str, by_fit: pd.DataFrame, corrected: float) -> list[Cell]:
    """The printed estimate is an input on the left, so it is tied to the refit."""
    given, refit = by_fit.loc[PRINTED], by_fit.loc[REFIT]
    # Landing on the input by chance would score as a match, so that value is withheld.
    coincides = abs(refit["estimate"] - given["estimate"]) <= 0.01
    refit_check = Check(
        *("11", "transition", key, "estimate", "estimate"),
        erratum=errata.NOT_A_MINIMUM,
        with_slip=given["estimate"],
        corrected=corrected,
        note="The refit coincides with the input, so it checks nothing." if coincides else "",
    )
    error_check = Check("11", "transition", key, "se", "se", basis="authors_code")
    return [
        label,
        Number(given["estimate"]),
        Number(given["std_error"], check=error_check),
        Number(None if coincides else refit["estimate"], check=refit_check),
        Number(refit["std_error"]),
    ]


def ssr_table(fits: Fits, linear_ssr: float) -> Table:
    rows: list[list[Cell]] = [["Homogeneous model", None, None, Number(linear_ssr, 4), ""]]
    for name, fit in fits.items():
        # Where such a search stops is an accident of rounding.
        runs_off = name == UNBOUNDED and not fit["converged"]
        c: Cell = ("→ −∞" if fit["c"] < 0 else "→ ∞") if runs_off else Number(fit["c"], 3)
        numbers = [Number(fit["gamma"], 3), c, Number(fit["ssr"], 4)]
        rows.append([name[0].upper() + name[1:], *numbers, "yes" if fit["converged"] else "no"])
    return Table(
        id="sum_of_squares",
        label="",
        caption="The sum of squared residuals at the printed point and at the refits",
        header=[["", "γ", "c", "SSR", "A minimum"]],
        blocks=[Block(rows)],
        notes=[
            "The refit keeps c inside the range of Q. Where an unbounded search finds no minimum, "
            "the sum of squares keeps falling as c leaves that range."
        ],
    )


def cycle_table(decisions: pd.DataFrame) -> Table:
    rows = [
        [row.step.capitalize(), str(row.transitions), row.decision]
        for row in decisions.itertuples()
    ]
    return Table(
        id="modelling_cycle",
        label="",
        caption="The modelling cycle run afresh, with all four regressors as candidates",
        header=[["Step", "Transitions", "Decision"]],
        blocks=[Block(rows)],
        notes=[
            "Decisions rest on wild-cluster bootstrap (WCB) tests of order 3. The level starts at "
            "5% shared among the candidates, and halves with each transition. vala is Tobin's Q."
        ],
    )
