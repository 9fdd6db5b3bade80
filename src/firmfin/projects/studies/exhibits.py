"""A study's tables, and its plot across variants."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from firmfin.reporting.exhibits import Block, Cell, Figure, Number, Table
from firmfin.reporting.fits import STATISTICS, Fit, named_fits
from firmfin.reporting.labels import Labels
from firmfin.reporting.options import RegressionOptions
from firmfin.reporting.regression.columns import all_terms, columns_of, matching, plot_lines
from firmfin.reporting.regression.table import build_table, with_csv_names
from firmfin.reporting.standard_tables import attrition_table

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
    labels: Mapping[str, Any] | None = None,
) -> list[Table]:
    """`fits` has each variant's outputs, and `attritions` the record of its cleaning."""
    families = [named_fits(variant, outputs) for variant, outputs in fits.items()]
    everything = [fit for family in families for fit in family]
    shown = _shown(everything, show)
    tables, first = [], 1
    for part, chosen in enumerate(_parts(families), start=1):
        named = Labels(labels)
        columns = [
            column
            for variant, own in groupby(chosen, key=lambda fit: fit.family)
            for column in columns_of(list(own), named, heading=named(variant))
        ]
        # A part whose variants have none of the terms under `show` shows its own.
        terms = [term for term in shown if term in all_terms(chosen)]
        options = RegressionOptions(keep=terms, statistics=["*"], equal_slopes=terms)
        table = build_table(
            {"": columns},
            options,
            named,
            id="table" if part == 1 else f"table_{part}",
            caption=title,
            notes=[description] if description else [],
            first_number=first,
        )
        tables.append(with_csv_names(table, columns))
        first += len(columns)
    return [*tables, _attrition(fits, attritions), _all_estimates(everything)]


def study_plot(
    fits: Fits, *, title: str, show: Sequence[str], labels: Mapping[str, Any] | None = None
) -> list[Figure]:
    from firmfin.reporting.regression.plot import plot_by_term

    named = Labels(labels)
    columns = [
        column
        for variant, outputs in fits.items()
        for column in columns_of(named_fits(variant, outputs), named, heading=named(variant))
    ]
    lines = plot_lines(columns, named)
    terms = _shown([fit for _, fit in lines], show)
    # Where not all fit, a term that only one variant has leaves nothing to compare.
    shared = [term for term in terms if sum(term in fit.estimates.index for _, fit in lines) > 1]
    drawn = (shared if terms[MOST_PANELS:] and shared and not show else terms)[:MOST_PANELS]
    shown = {term: named(term) for term in drawn}
    drawing = plot_by_term(lines, shown, dict.fromkeys(shown, 1.0), mark_first=True)
    notes = [f"{len(drawn)} of {len(terms)} terms; `show` chooses others."]
    return [
        Figure(
            id="specifications",
            label="",
            caption=f"{title}: estimates and 95% intervals across variants",
            notes=notes if terms[MOST_PANELS:] else [],
            drawing=drawing,
        )
    ]


def _shown(fits: Sequence[Fit], show: Sequence[str]) -> list[str]:
    terms = all_terms(fits)
    return matching(show, terms, "show") or terms


def _parts(families: Sequence[Sequence[Fit]]) -> Iterator[list[Fit]]:
    """A split's groups stay in one table, since a test spans them."""
    part: list[Fit] = []
    for family in families:
        for unit in [family] if family[0].split else [[fit] for fit in family]:
            if part and len(part) + len(unit) > COLUMNS_PER_TABLE:
                yield part
                part = []
            part += unit
    yield part


def _attrition(fits: Fits, attritions: Mapping[str, pd.DataFrame]) -> Table:
    """Cleaning, then the estimator's own exclusions. Variants that agree share a panel."""
    panels: dict[str, tuple[list[str], pd.DataFrame]] = {}
    for variant, attrition in attritions.items():
        last = attrition.iloc[-1]
        for name, dropped in _losses(variant, fits[variant]):
            excluded = {
                "step": "Estimator drops: " + dropped["reason"].astype(str),
                "rows": last["rows"] - dropped["rows"].cumsum(),
                "units": last["units"] - dropped["units"].cumsum(),
                "changed": 0,
            }
            whole = pd.concat([attrition, pd.DataFrame(excluded)]) if len(dropped) else attrition
            panels.setdefault(whole.to_csv(), ([], whole))[0].append(name)
    return attrition_table({_listed(variants): table for variants, table in panels.values()})


def _losses(variant: str, outputs: Mapping[str, Any]) -> list[tuple[str, pd.DataFrame]]:
    dropped, split = outputs["dropped"], outputs["fit"].get("split")
    if not split or "group" not in dropped:
        return [(variant, dropped)]
    return [
        (f"{variant}, {split}={group}", dropped[dropped["group"].astype(str) == str(group)])
        for group in outputs["fit"]["groups"]
    ]


def _listed(variants: Sequence[str]) -> str:
    return "; ".join(variants[:3]) + (f" and {len(variants) - 3} more" if variants[3:] else "")


def _all_estimates(fits: Sequence[Fit]) -> Table:
    has_quantiles = any(fit.tau is not None for fit in fits)
    has_groups = any(fit.split for fit in fits)
    rows: list[list[Cell]] = [
        [
            fit.variant,
            term,
            # An unbounded interval's limit is written as inf, which is not the same as missing.
            *(str(value) if math.isinf(value) else Number(value) for value in values),
            *[Number(fit.tau)] * has_quantiles,
            "" if fit.facts.get("nobs") is None else str(fit.facts["nobs"]),
            str(fit.facts.get("converged", True)),
            *[fit.group] * has_groups,
        ]
        for fit in fits
        for term, *values in fit.estimates.itertuples()
    ]
    names = [*STATISTICS, *["tau"] * has_quantiles, "nobs", "converged", *["group"] * has_groups]
    return Table(
        id="estimates",
        label="",
        caption="Every estimate",
        header=[["variant", "term", *names]],
        blocks=[Block(rows)],
        csv_only=True,
    )
