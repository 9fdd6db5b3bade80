"""The tables and the numbers in the text that the paper prints, each tied to its printed value."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from firmfin.papers.ordinal_rd.variables import (
    COVARIATES,
    HALF_WIDTHS,
    PRINTED_WINDOWS,
    RATIOS,
    symmetric_window,
)
from firmfin.reporting.checks import Basis, Check
from firmfin.reporting.exhibits import Block, Cell, Heading, Number, Table

Results = Mapping[str, Any]
Window = tuple[float, float]

CRITICAL_VALUE = 1.96
VARIANCES = {
    "supplement": "Supplement",
    "authors_script": "Script",
    "stacked": "Stacked",
    "clustered": "Clustered",
}
_PANELS = {"ato": "A ATO", "att": "B ATT", "unweighted": "C unweighted"}
_WEIGHTS = {
    "ato": "A. Overlap (ATO) weights",
    "att": "B. ATT weights",
    "unweighted": "C. No weights",
}
_SAMPLES = {"programme": ("1", "programme sample"), "before": ("D.1", "pre-programme sample")}
_BIAS_NOTE = (
    "Each entry is the weighted difference in means, treated less control, over its unweighted "
    "standard error. The windows are the paper's, whether or not they are balanced in these data."
)


def _basis(period: str) -> Basis:
    """The paper does not give the earlier period's fiscal year or probit terms."""
    return "authors_code" if period == "programme" else "inferred"


def issuer_table(data: pd.DataFrame, period: str) -> Table:
    """Table 1 or D.1."""
    number, panel = _SAMPLES[period]
    bonds = data[data["period"] == period]
    rows: list[list[Cell]] = []
    for name, definition in RATIOS.items():
        values = bonds[name]
        quartiles = dict(
            zip(("q1", "median", "q3"), values.quantile([0.25, 0.5, 0.75]), strict=True)
        )
        statistics = {
            "mean": values.mean(),
            "sd": values.std(),
            **quartiles,
            "n_obs": values.count(),
        }
        digits = {"age": 0, "cov": 1, "size": 1}.get(name, 3)
        basis: Basis = "inferred" if name == "size" or period == "before" else "stated"
        cells = [
            Number(
                value,
                0 if statistic == "n_obs" else digits,
                check=Check(number, panel, name, statistic, statistic, basis=basis),
            )
            for statistic, value in statistics.items()
        ]
        rows.append([name, definition, *cells])
    when = "during" if period == "programme" else "before"
    return Table(
        id=_id(number),
        label=f"Table {number}",
        caption=f"Issuers of the bonds sold {when} the programme",
        header=[["Variable", "Definition", "Mean", "SD", "Q₁", "Median", "Q₃", "N"]],
        blocks=[Block(rows)],
        notes=["An issuer counts once per bond. Bonds with anomalous ratios are left out."],
    )


def symmetric_balance(results: Results) -> Table:
    blocks = [
        Block(
            [
                [f"{d:.2f}", *_biases(results, "2", weighting, f"d={d:.2f}", symmetric_window(d))]
                for d in HALF_WIDTHS
            ],
            title,
        )
        for weighting, title in _WEIGHTS.items()
    ]
    return Table(
        id="table_2",
        label="Table 2",
        caption="Standardised biases in the symmetric windows 0.5 − d < e < 0.5 + d",
        header=[["d", "n", *COVARIATES]],
        blocks=blocks,
        notes=[_BIAS_NOTE, *results["problems"]["programme"]],
    )


def asymmetric_balance(results: Results) -> Table:
    blocks = [
        Block(
            [[*_edges(w), *_biases(results, "C.1", estimand, _row(w), w)] for w in windows],
            _WEIGHTS[estimand],
        )
        for estimand, windows in PRINTED_WINDOWS["programme"].items()
    ]
    return Table(
        id="table_c1",
        label="Table C.1",
        caption="Standardised biases in the asymmetric windows",
        header=[["Lower", "Upper", "n", *COVARIATES]],
        blocks=blocks,
        notes=[_BIAS_NOTE, *results["problems"]["programme"]],
    )


def effect_table(results: Results, period: str, variance: str) -> Table:
    """Table 3 or 4, with the other standard errors beside the one that is checked."""
    number = "3" if period == "programme" else "4"
    others = [name for name in VARIANCES if name != variance]
    found = {
        (record["estimand"], record["lower"], record["upper"], record["variance"]): record
        for record in results["effects"]
        if record["period"] == period
    }
    columns = [
        ("n_control", 0, "n0", "n_control"),
        ("n_treated", 0, "n1", "n_treated"),
        ("estimate", 1, "effect", "estimate"),
        ("std_error", 2, "effect", "se"),
        ("p_value", 3, "effect", "p_value"),
    ]
    blocks = []
    for estimand, windows in PRINTED_WINDOWS[period].items():
        rows: list[list[Cell]] = []
        for window in windows:
            fits = {name: found.get((estimand, *window, name), {}) for name in VARIANCES}
            place = (number, _PANELS[estimand], _row(window))
            checked = [
                _checked(
                    fits[variance].get(key),
                    digits,
                    Check(
                        *place,
                        column,
                        statistic,
                        basis=_basis(period),
                        follows=statistic == "p_value",
                    ),
                )
                for key, digits, column, statistic in columns
            ]
            beside = [Number(fits[name].get("std_error"), 2) for name in others]
            rows.append([*_edges(window), *checked, *beside])
        blocks.append(Block(rows, _PANELS[estimand].replace(" ", ". ")))
    caption = "The effect of eligibility on the spread at issue, in basis points"
    if period == "before":
        caption = "Falsification test: the same threshold before the programme, in basis points"
    return Table(
        id=_id(number),
        label=f"Table {number}",
        caption=caption,
        header=[
            [Heading("", 5), Heading(VARIANCES[variance], 2), Heading("Other standard errors", 3)],
            ["Lower", "Upper", "n₀", "n₁", "Estimate", "SE", "p", *(VARIANCES[v] for v in others)],
        ],
        blocks=blocks,
        notes=[
            "Augmented estimators in the paper's windows. Supplement is equations B.10 and B.18, "
            "and Script their form in the authors' program. Stacked is the exact sandwich, and "
            "Clustered the same by corporate group.",
            *results["problems"][period],
        ],
    )


def neighbours_table(results: Results) -> Table:
    """Section 4.6."""
    found = results["neighbours"]
    biases = found.get("biases", {})
    over = {
        weighting: sum(abs(bias) > CRITICAL_VALUE for bias in values.values())
        for weighting, values in biases.items()
    }

    def cell(value: float | None, digits: int, *key: str, basis: Basis = "inferred") -> Number:
        check = Check("section 4.6", "Angrist-Rokkanen comparison", *key, basis=basis)
        return _checked(value, digits, check)

    (control, treated), (n_control, n_treated) = found["labels"], found["sizes"]
    checked = len(biases.get("unweighted", COVARIATES))
    beyond = f"Standardised biases beyond ±{CRITICAL_VALUE}"
    rows: list[list[Cell]] = [
        [f"{control} bonds", cell(n_control, 0, "BB+ bonds", "n0", "n_control")],
        [f"{treated} bonds", cell(n_treated, 0, "BBB- bonds", "n1", "n_treated")],
        ["Covariates", cell(checked, 0, "covariates checked", "balance", "count", basis="stated")],
        [
            f"{beyond}, no weights",
            cell(
                over.get("unweighted"), 0, "covariates with abs SB above 1.96", "balance", "count"
            ),
        ],
        [f"{beyond}, ATT weights", Number(over.get("att"), 0)],
        ["ATT, basis points", cell(found.get("estimate"), 1, "ATT weights", "effect", "estimate")],
        ["Standard error", Number(found.get("std_error"), 1)],
        ["p-value", cell(found.get("p_value"), 3, "ATT weights", "effect", "p_value")],
        ["Standard error, clustered by corporate group", Number(found.get("clustered_error"), 1)],
    ]
    return Table(
        id="section_4_6",
        label="Section 4.6",
        caption="The Angrist-Rokkanen comparison of the two ratings beside the threshold",
        header=[["", "Value"]],
        blocks=[Block(rows)],
        notes=[
            "The paper does not give this propensity model or standard error. Ours are a probit "
            "fitted to these bonds alone, and the stacked sandwich of the plain estimator.",
            *results["problems"]["neighbours"],
        ],
    )


def count_table(data: pd.DataFrame, counts: Mapping[str, int], treated_bonds: int) -> Table:
    """The counts in sections 4.1 and 4.2."""
    kinds = data[data["period"] == "programme"].dropna(subset=COVARIATES)["kind"]
    lines = [
        ("Meet every criterion but the rating", counts["eligible"], "bonds downloaded"),
        (
            "Dropped for a variable coupon",
            counts["variable_coupon"],
            "variable-coupon bonds dropped",
        ),
        ("Dropped for anomalous ratios", counts["anomalous"], "bonds dropped for anomalous ratios"),
        ("Have every covariate", len(kinds), "bonds with complete covariates"),
        *((f"Of those, {k}", (kinds == k).sum(), k) for k in ("convertible", "callable", "bullet")),
    ]
    rows: list[list[Cell]] = [
        [
            label,
            Number(count, 0, check=Check("section 4.2", "sample construction", row, "n", "count")),
        ]
        for label, count, row in lines
    ]
    check = Check(
        "section 4.1", "sample construction", "eligible bonds used", "n", "count", basis="inferred"
    )
    rows.append(["Of those, eligible by rating", Number(treated_bonds, 0, check=check)])
    return Table(
        id="section_4_2",
        label="Sections 4.1 and 4.2",
        caption="Counts of the bonds sold during the programme",
        header=[["", "Bonds"]],
        blocks=[Block(rows)],
    )


def _biases(results: Results, table: str, weighting: str, row: str, window: Window) -> list[Number]:
    found: Results = next((r for r in results["balance"] if tuple(r["window"]) == window), {})
    biases = found.get("biases", {}).get(weighting, {})

    def check(column: str, statistic: str) -> Check:
        return Check(table, _PANELS[weighting], row, column, statistic, basis=_basis("programme"))

    return [
        Number(found.get("n"), 0, check=check("n", "n_obs")),
        *(Number(biases.get(name), check=check(name, "standardized_bias")) for name in COVARIATES),
    ]


def _checked(value: float | None, digits: int, check: Check) -> Number:
    is_p_value = check.statistic == "p_value"
    return Number(value, digits, style="p_value" if is_p_value else "fixed", check=check)


def _edges(window: Sequence[float]) -> list[str]:
    return [f"{edge:.2f}" for edge in window]


def _row(window: Window) -> str:
    return "<e<".join(_edges(window))


def _id(number: str) -> str:
    return "table_" + number.lower().replace(".", "")
