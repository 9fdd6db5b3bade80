"""Tables 1 to 5, the sound test beside Table 5, and the count of redrawn samples."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from firmfin.papers.pstr.monte_carlo.experiments import FIRMS, PANELS, PERIODS, design_name
from firmfin.papers.pstr.monte_carlo.rates import Rate, chi_squared_rate, f_rate, warp_speed_rate
from firmfin.reporting.checks import Check, Trials
from firmfin.reporting.exhibits import Block, Cell, Heading, Number, Table
from firmfin.settings import BASELINE
from firmfin.tasks.monte_carlo import difference_error
from firmfin.tasks.slugs import slug

Designs = Mapping[str, pd.DataFrame]

_ORDERS = (1, 2, 3)
_REGRESSORS = 2
# The text says 10,000 throughout, but Tables 2 to 5 repeat the authors' supplementary runs of
# 20,000. The larger count gives the tighter tolerance.
_PAPER_REPLICATIONS = {"1": 10_000, "2": 20_000, "3": 20_000, "4": 20_000, "5": 20_000}
_SIZE_TESTS = {
    "LM_chi2": "χ²",
    "LM_F": "F",
    "HAC_chi2": "χ²",
    "HAC_F": "F",
    "WB": "WB",
    "WCB": "WCB",
}
# Each experiment's heading, and what published.csv calls the order of its test.
_EXPERIMENTS = {
    "m=1": ("m = 1", "m_a"),
    "m=2": ("m = 2", "m_a"),
    "PC": ("Constancy", "h_a"),
    "NRH": ("Heterogeneity", "m_a"),
    "h=1": ("h = 1", "h_a"),
    "h=2": ("h = 2", "h_a"),
    "beta2=beta1": ("β₂ = β₁", "m_a"),
    "beta2=-beta1": ("β₂ = −β₁", "m_a"),
}
_TABLES = {
    "2": ("m=1", "m=2"),
    "3": ("PC", "NRH"),
    "4": ("h=1", "h=2"),
    "5": ("beta2=beta1", "beta2=-beta1"),
}
_CAPTIONS = {
    "1": "Size of the homogeneity tests",
    "2": "Power of the wild cluster bootstrap test of homogeneity",
    "3": "Size of the wild cluster bootstrap tests of a fitted model",
    "4": "Power of the wild cluster bootstrap test of parameter constancy",
    "5": "Power of the wild cluster bootstrap test of no remaining heterogeneity",
}
_ROUNDING_NOTE = "Depends on rounding error and on where the optimiser stops."


def tables(
    *,
    variant: str,
    conventions: Mapping[str, Any],
    homogeneity: pd.DataFrame | None = None,
    evaluation: pd.DataFrame | None = None,
) -> list[Table]:
    """The tables of the simulations given. Only the baseline's are tied to the print."""
    made = []
    if homogeneity is not None:
        designs = _by_design(homogeneity)
        made += [_size_table(designs), _bootstrap_table("2", designs, conventions)]
    if evaluation is not None:
        designs = _by_design(evaluation)
        made += [_bootstrap_table(number, designs, conventions) for number in "345"]
        made += [_sound_table(designs), _redraws_table(designs)]
    return made if variant == BASELINE else [_as_variant(table, variant) for table in made]


def _by_design(replications: pd.DataFrame) -> Designs:
    return {str(name): rows for name, rows in replications.groupby("design", observed=True)}


def _size_table(designs: Designs) -> Table:
    def cells(panel: str, firms: int, order: int) -> list[Cell]:
        row: list[Cell] = []
        for periods in PERIODS:
            rates = _size_rates(
                designs[design_name("size", panel, firms, periods)], firms, periods, order
            )
            for test, rate in zip(_SIZE_TESTS, rates, strict=True):
                # The authors ran a full bootstrap here, so only our critical value is noisy.
                key = ("1", panel, f"N={firms};m_a={order}", f"T={periods};{test}")
                row.append(_checked(rate, key, rate.critical_value_error))
        return row

    kinds = [Heading(kind, 2) for kind in ("LM", "HAC", "Bootstrap")]
    return Table(
        id="table_1",
        label="Table 1",
        caption=_CAPTIONS["1"],
        header=[
            ["", "", *(Heading(f"T = {periods}", len(_SIZE_TESTS)) for periods in PERIODS)],
            ["", "", *kinds * len(PERIODS)],
            ["N", "Order", *list(_SIZE_TESTS.values()) * len(PERIODS)],
        ],
        blocks=_blocks(cells),
        notes=[
            _rates_note(designs),
            "HAC is robust to clustering by firm. WB is the wild bootstrap and WCB the wild "
            "cluster bootstrap.",
        ],
    )


def _size_rates(rows: pd.DataFrame, firms: int, periods: int, order: int) -> list[Rate]:
    df, nobs = _REGRESSORS * order, firms * periods
    residual_df = nobs - firms - df - _REGRESSORS
    lm = rows[f"lm{order}"]
    rates = []
    for statistics in (lm, rows[f"hac{order}"]):
        rates.append(chi_squared_rate(statistics, df))
        rates.append(f_rate(statistics, df, residual_df=residual_df, nobs=nobs))
    return [*rates, *(warp_speed_rate(lm, rows[f"{scheme}{order}"]) for scheme in ("wb", "wcb"))]


def _bootstrap_table(number: str, designs: Designs, conventions: Mapping[str, Any]) -> Table:
    fragile = number == "5" and conventions["score"] == "raw"

    def cells(panel: str, firms: int, order: int) -> list[Cell]:
        row: list[Cell] = []
        for experiment, periods in itertools.product(_TABLES[number], PERIODS):
            rows = designs[design_name(experiment, panel, firms, periods)]
            rate = warp_speed_rate(rows[f"lm{order}"], rows[f"wcb{order}"])
            error = difference_error(
                rate.critical_value_error, ours=len(rows), paper=_PAPER_REPLICATIONS[number]
            )
            place = f"N={firms};{_EXPERIMENTS[experiment][1]}={order}"
            key = (number, panel, place, f"{experiment};T={periods}")
            row.append(_checked(rate, key, error, _ROUNDING_NOTE if fragile else ""))
        return row

    return Table(
        id=f"table_{number}",
        label=f"Table {number}",
        caption=_CAPTIONS[number],
        header=_header([_EXPERIMENTS[name][0] for name in _TABLES[number]]),
        blocks=_blocks(cells),
        notes=[_rates_note(designs), *_design_notes(number, conventions)],
    )


def _design_notes(number: str, conventions: Mapping[str, Any]) -> list[str]:
    clock = "t" if conventions["change_clock"] == "periods" else "t/T"
    variable = "a second" if conventions["size_variable"] == "second" else "the same"
    columns = "x" if conventions["heterogeneity_columns"] == "x" else "x and x·g"
    added = f"The heterogeneity test multiplies {columns} by powers of"
    notes = {
        "2": ["The transition has γ = 4, and c = 3.5 if m = 1 or c = (3, 4) if m = 2."],
        "3": [
            f"γ is 3 for constancy and {conventions['size_gamma']:g} for heterogeneity. "
            f"{added} {variable} transition variable."
        ],
        "4": [
            f"The slopes change along a logistic function of {clock} with γ = 4: halfway through "
            "if h = 1, and at 30% and 70% of the sample if h = 2."
        ],
        "5": [f"The data have two transitions and the fit has one. {added} q."],
    }[number]
    if number == "5" and conventions["score"] == "raw":
        notes.append(
            "As in the authors' programs, the score is not projected off the derivatives, and a "
            "sample is redrawn when a matrix cannot be factorised. The rates therefore depend on "
            "rounding error. The next table shows the sound test."
        )
    return notes


def _sound_table(designs: Designs) -> Table:
    def cells(panel: str, firms: int, order: int) -> list[Cell]:
        names = itertools.product(("NRH", *_TABLES["5"]), PERIODS)
        chosen = (designs[design_name(name, panel, firms, periods)] for name, periods in names)
        return [
            Number(warp_speed_rate(rows[f"sound_lm{order}"], rows[f"sound_wcb{order}"]).percent)
            for rows in chosen
        ]

    powers = [f"Power, {_EXPERIMENTS[name][0]}" for name in _TABLES["5"]]
    return Table(
        id="table_5_sound",
        label="",
        caption="Size and power of the sound test of no remaining heterogeneity",
        header=_header(["Size", *powers]),
        blocks=_blocks(cells),
        notes=[
            _rates_note(designs),
            "Size is in the design of Table 3 and power in those of Table 5. The test is that of "
            "equation (17), with the score projected off the derivatives. A sample is kept "
            "whether or not the authors' statistic can be computed on it.",
        ],
    )


def _share_redrawn(redraws: pd.Series) -> Number:
    discarded, drawn = int(redraws.sum()), int(redraws.sum()) + len(redraws)
    # The Poisson error of the count, with one added so that a count of zero has an error too.
    return Number(100 * discarded / drawn, 1, noise=100 * (discarded + 1) ** 0.5 / drawn)


def _redraws_table(designs: Designs) -> Table:
    numbers = {name: number for number in "345" for name in _TABLES[number]}

    def row(panel: str, firms: int) -> list[Cell]:
        names = itertools.product(numbers, PERIODS)
        chosen = (designs[design_name(name, panel, firms, periods)] for name, periods in names)
        return [str(firms), *(_share_redrawn(rows["redraws"]) for rows in chosen)]

    kept = sum(len(rows) for rows in designs.values())
    discarded, on_bound, unconverged = (
        sum(int(rows[count].sum()) for rows in designs.values())
        for count in ("redraws", "on_bound", "unconverged")
    )
    return Table(
        id="redrawn_samples",
        label="",
        caption="Samples redrawn in Tables 3 to 5, in percent of those drawn",
        header=[
            ["", *(Heading(f"Table {number}", 2 * len(PERIODS)) for number in "345")],
            ["", *(Heading(_EXPERIMENTS[name][0], len(PERIODS)) for name in numbers)],
            ["N / T", *list(map(str, PERIODS)) * len(numbers)],
        ],
        blocks=[Block([row(panel, n) for n in FIRMS], panel.capitalize()) for panel in PANELS],
        notes=[
            f"{discarded:,} samples were discarded, and {kept:,} kept, because a fit or a "
            "statistic could not be computed on the sample or on a bootstrap draw.",
            f"Of the {2 * kept:,} fits behind the tables, {on_bound:,} ended on a bound and "
            f"{unconverged:,} at the iteration limit. They are used as they are.",
        ],
    )


def _header(groups: Sequence[str]) -> list[Sequence[Heading | str]]:
    return [
        ["", "", *(Heading(group, len(PERIODS)) for group in groups)],
        ["N", "Order", *[f"T = {periods}" for periods in PERIODS] * len(groups)],
    ]


def _blocks(cells: Callable[[str, int, int], list[Cell]]) -> list[Block]:
    return [
        Block(
            [
                [str(firms) if order == 1 else "", str(order), *cells(panel, firms, order)]
                for firms, order in itertools.product(FIRMS, _ORDERS)
            ],
            panel.capitalize(),
        )
        for panel in PANELS
    ]


def _checked(rate: Rate, key: tuple[str, str, str, str], error: float, note: str = "") -> Number:
    trials = Trials(rate.replications, _PAPER_REPLICATIONS[key[0]], scale=100)
    check = Check(
        *key, "rejection_rate_pct", basis="authors_code", std_error=error, trials=trials, note=note
    )
    return Number(rate.percent, check=check)


def _rates_note(designs: Designs) -> str:
    count = len(next(iter(designs.values())))
    return (
        f"Percent of {count:,} replications that reject at the 5% level. Order is the highest "
        "power in the auxiliary regression. A bootstrap's critical value comes from one draw "
        "per replication, pooled."
    )


def _as_variant(table: Table, variant: str) -> Table:
    """The table under a name of its own, with no tie to the print."""

    def unchecked(row: Sequence[Cell]) -> list[Cell]:
        return [replace(cell, check=None) if isinstance(cell, Number) else cell for cell in row]

    return replace(
        table,
        id=f"{table.id}_variant_{slug(variant)}",
        label="",
        caption=f"{table.title} (variant: {variant})",
        blocks=[replace(block, rows=list(map(unchecked, block.rows))) for block in table.blocks],
    )
