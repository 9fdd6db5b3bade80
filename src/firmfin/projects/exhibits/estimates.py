"""Declared exhibits that show the fits of studies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from firmfin.reporting.exhibits import Figure, Table
from firmfin.reporting.fits import named_fits, select_part
from firmfin.reporting.labels import Labels
from firmfin.reporting.options import RegressionOptions, TermOptions
from firmfin.reporting.precision import scale_notes
from firmfin.reporting.regression.columns import (
    CONSTANTS,
    Column,
    all_terms,
    by_term,
    columns_of,
    plot_lines,
    shown_terms,
)
from firmfin.reporting.regression.plot import plot_by_term, plot_together
from firmfin.reporting.regression.table import build_table

Fits = Mapping[str, Mapping[str, Any]]


def regressions(
    fits: Fits, *, panels: Any, options: Any, labels: Any, id: str, title: Any, notes: Any
) -> list[Table]:
    named = Labels(labels)
    columns = {panel: _columns(fits, entries, named) for panel, entries in panels}
    chosen = RegressionOptions.model_validate(options)
    return [build_table(columns, chosen, named, id=id, caption=title, notes=notes)]


def coefficients(
    fits: Fits, *, panels: Any, options: Any, labels: Any, id: str, title: Any, notes: Any
) -> list[Figure]:
    named = Labels(labels)
    chosen = TermOptions.model_validate({k: v for k, v in options.items() if k != "together"})
    entries = panels[0][1]
    has_one_study = len({entry["study"] for entry in entries}) == 1
    columns = []
    for entry in entries:
        name = entry["variant"] if has_one_study else f"{entry['study']}/{entry['variant']}"
        for column in _columns(fits, [entry], named):
            columns.append(column if column.heading else replace(column, heading=name))
    lines = plot_lines(columns, named)
    terms = all_terms(fit for _, fit in lines)
    shown = {term: named(term) for term in shown_terms(terms, chosen, CONSTANTS)}
    together = len(lines) == 1 if options["together"] is None else options["together"]
    draw = plot_together if together else plot_by_term
    remarks = [*map(named.text, notes), "Points are estimates, and lines are 95% intervals."]
    remarks += scale_notes(chosen.scale, "Estimates", named)
    drawing = draw(lines, shown, by_term(chosen.scale, terms, "scale", 1.0))
    caption = named.text(title)
    return [
        Figure(id=id, label="", caption=caption, notes=remarks, latex=named.latex, drawing=drawing)
    ]


def _columns(fits: Fits, entries: Sequence[Mapping[str, str]], labels: Labels) -> list[Column]:
    """A column is headed as its entry says, or by the label of its variant if there is one."""
    columns = []
    for entry in entries:
        name = f"{entry['study']}/{entry['variant']}"
        chosen = select_part(named_fits(name, fits[name]), entry["part"])
        labelled = next((key for key in (name, entry["variant"]) if key in labels), "")
        heading = labels(entry["heading"] or ("" if entry["part"] else labelled))
        columns += columns_of(chosen, labels, heading=heading, group=labels(entry["group"]))
    return columns
