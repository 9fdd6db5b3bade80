"""Tables 3-6, a table per variant, and the account of what each fit left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from firmfin.papers.cce_probit import comparisons
from firmfin.papers.cce_probit.comparisons import PERIODS, ROWS, SECTORS, Fit
from firmfin.papers.cce_probit.designs import table_names
from firmfin.papers.cce_probit.errata import REPEATED_EFFECTS
from firmfin.reporting.checks import Check
from firmfin.reporting.exhibits import Block, Cell, Heading, Number, Table
from firmfin.reporting.scorecard import Published
from firmfin.settings import BASELINE

# The paper's variants: table, part, prefix of the panel in published.csv, and caption.
PRINTED_VARIANTS = {
    "liquidity": ("S9", "", "", "with the share of current debt"),
    "spread": ("S10", "", "", "with the spread over the funds rate in place of the yield"),
    "min_20_months": ("S11", "a", "min20_", "firms with at least 20 months"),
    "min_40_months": ("S11", "b", "min40_", "firms with at least 40 months"),
    "two_issues": ("S12", "", "", "firms that issued in at least two months"),
}
_TESTED = {
    "all": "With averages",
    "all_no_factors": "Without averages",
    comparisons.SOUND: "Random coefficients",
}
_NOTES = (
    "Means of firm-by-firm regressions of a monthly indicator of issuance, with t-statistics in "
    "brackets. Regressors are those of the month before. Other firms exclude mining, agriculture "
    "and firms with no sector code.",
)


@dataclass(frozen=True)
class _Column:
    period: str
    group: str
    heading: str


def tabulate(fits: Mapping[str, Fit], published: Published, variants: Sequence[str]) -> list[Table]:
    """`variants` gives the order of the fits."""
    baseline = fits[BASELINE]
    tables = []
    for period, (main, rated) in zip(PERIODS, (("3", "4"), ("5", "6")), strict=True):
        tables.append(_sector_table(main, period, baseline, published))
        tables.append(_rating_table(rated, period, baseline, published))
    others = [name for name in variants if name != BASELINE]
    tables += [
        _variant_table(name, fits[name], published)
        if name in PRINTED_VARIANTS
        else comparisons.variant_table(name, fits[name])
        for name in others
    ]
    tables.append(comparisons.sound_table(baseline))
    tables += [comparisons.robustness_table(period, fits, variants) for period in PERIODS]
    return [*tables, _dependence_table(baseline), _exclusions_table(fits, variants)]


def _sector_table(table: str, period: str, fit: Fit, published: Published) -> Table:
    groups = {**SECTORS, "all_no_factors": "All, without averages"}
    columns = [_Column(period, group, heading) for group, heading in groups.items()]
    return Table(
        **table_names(table),
        caption=f"Yields and bond issuance: {PERIODS[period].lower()}",
        header=[["", *groups.values()]],
        **_body(table, "", columns, fit, published),
    )


def _rating_table(table: str, period: str, fit: Fit, published: Published) -> Table:
    halves = ("high", "low")
    columns = [
        _Column(period, f"{sector}_{half}_rating", f"{heading}, {half}")
        for sector, heading in SECTORS.items()
        for half in halves
    ]
    return Table(
        **table_names(table),
        caption=f"Yields and bond issuance by rating, above or below the median: "
        f"{PERIODS[period].lower()}",
        header=[
            ["", *(Heading(heading, len(halves)) for heading in SECTORS.values())],
            ["", *(half.capitalize() for _ in SECTORS for half in halves)],
        ],
        **_body(table, "", columns, fit, published),
    )


def _variant_table(name: str, fit: Fit, published: Published) -> Table:
    table, part, prefix, caption = PRINTED_VARIANTS[name]
    columns = [
        _Column(period, sector, f"{title}, {heading.lower()}")
        for period, title in PERIODS.items()
        for sector, heading in SECTORS.items()
    ]
    return Table(
        **table_names(table + part),
        caption=f"Yields and bond issuance: {caption}",
        header=[
            ["", *(Heading(title, len(SECTORS)) for title in PERIODS.values())],
            ["", *(heading for _ in PERIODS for heading in SECTORS.values())],
        ],
        **_body(table, prefix, columns, fit, published),
    )


def _body(
    table: str, prefix: str, columns: Sequence[_Column], fit: Fit, published: Published
) -> dict[str, Any]:
    """A table's blocks and notes. A cell is checked if the paper prints it."""
    estimates = fit["estimates"].set_index(["period", "group", "term"]).to_dict("index")
    firms = fit["groups"].set_index(["period", "group"])["firms"]

    def number(column: _Column, row: str, statistic: str, value: float | None) -> Number:
        key = (table, prefix + column.period, row, column.group, statistic)
        repeated = (key[1], row, statistic) == ("min20_pre_crisis", "size", "marginal_effect")
        digits = 0 if statistic == "n_firms" else 3
        erratum = REPEATED_EFFECTS if repeated else None
        # The print repeats the post-crisis effect, so ours for that period must reproduce it.
        later = estimates.get(("post_crisis", column.group, "size_lag"), {}) if repeated else {}
        slip = later.get("marginal_effect")
        check = Check(*key, basis="inferred", unit=10.0**-digits, erratum=erratum, with_slip=slip)
        return Number(
            value,
            digits,
            brackets=statistic == "t_stat",
            check=check if key in published else None,
        )

    def cells(term: str, statistic: str, source: str) -> list[Cell]:
        found = [estimates.get((column.period, column.group, term), {}) for column in columns]
        return [
            number(column, ROWS.get(term, term), statistic, values.get(source))
            for column, values in zip(columns, found, strict=True)
        ]

    labels = {
        term: ROWS[term].capitalize() if term in ROWS else term for term in fit["estimates"]["term"]
    }
    coefficients: list[list[Cell]] = []
    for term, label in labels.items():
        coefficients.append([label, *cells(term, "coef", "estimate")])
        coefficients.append(["", *cells(term, "t_stat", "statistic")])
    effects = [
        [label, *cells(term, "marginal_effect", "marginal_effect")]
        for term, label in labels.items()
    ]
    counts = [
        number(column, "observations", "n_firms", firms.get((column.period, column.group)))
        for column in columns
    ]
    notes = list(_NOTES)
    for term, label in labels.items():
        dominated = [
            column.heading
            for column in columns
            if estimates.get((column.period, column.group, term), {}).get("dominated")
        ]
        if dominated:
            notes.append(f"{label}: a few firms dominate the mean for {'; '.join(dominated)}.")
    facts = [fit["fits"].get(f"{column.period}/{column.group}", {}) for column in columns]
    notes += comparisons.bias_note(facts)
    if any(count.value is None for count in counts):
        notes.append("A column with fewer than two usable firms is empty.")
    blocks = [
        Block(coefficients, "Coefficients"),
        Block(effects, "Average marginal effects"),
        Block([["Firms", *counts]]),
    ]
    return {"blocks": blocks, "notes": notes}


def _dependence_table(fit: Fit) -> Table:
    def row(test: Mapping[str, Any]) -> list[Cell]:
        return [
            _TESTED[test["group"]],
            Number(test["statistic"]),
            Number(test["p_value"], 3, style="p_value"),
            Number(test["mean_correlation"], 4),
            Number(test["pairs"], 0),
        ]

    return Table(
        id="residual_dependence",
        label="",
        caption="Dependence between firms that is left in the residuals",
        header=[["", "CD statistic", "p", "Mean correlation", "Pairs of firms"]],
        blocks=[
            Block([row(test) for test in fit["tests"] if test["period"] == period], title)
            for period, title in PERIODS.items()
        ],
        notes=[
            "Pesaran's test on the generalised residuals of all firms, in Tables 3 and 5. It "
            "rejects too often when issues are rare; the pooled test of the last row does not."
        ],
    )


def _exclusions_table(fits: Mapping[str, Fit], variants: Sequence[str]) -> Table:
    def rows(fit: Fit) -> list[list[Cell]]:
        used = fit["groups"][fit["groups"]["group"] == "all"]
        used = used.rename(columns={"firms": "units", "months": "rows"}).assign(reason="used")
        counts = {
            (line.reason, line.period): (line.units, line.rows)
            for lines in (used, fit["dropped"])
            for line in lines.itertuples()
        }
        return [
            [reason, *(Number(n, 0) for p in PERIODS for n in counts.get((reason, p), (0, 0)))]
            for reason in dict.fromkeys(reason for reason, _ in counts)
        ]

    return Table(
        id="exclusions",
        label="",
        caption="Firms and firm-months that each specification uses, and why it leaves others out",
        header=[
            ["", *(Heading(title, 2) for title in PERIODS.values())],
            ["", *(["Firms", "Months"] * len(PERIODS))],
        ],
        blocks=[Block(rows(fits[name]), name) for name in variants],
        notes=[
            "An event is a month with an issue. A firm's complete months count in the averages."
        ],
    )
