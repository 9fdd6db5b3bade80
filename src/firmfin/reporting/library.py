"""A regression table of results in memory, for scripts and notebooks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from firmfin.errors import InputError, require_choice
from firmfin.reporting.exhibits import Table
from firmfin.reporting.fits import result_fits
from firmfin.reporting.labels import Labels
from firmfin.reporting.layout import lay_out
from firmfin.reporting.options import TABLE_SUFFIXES, Label, RegressionOptions
from firmfin.reporting.regression.columns import Column, columns_of
from firmfin.reporting.regression.table import build_table
from firmfin.reporting.render import render, table_text
from firmfin.reporting.writing import table_file
from firmfin.settings import explain


@dataclass(frozen=True, repr=False)
class RegressionTable:
    """Shows as text at a prompt, and as HTML in a notebook."""

    table: Table

    def to_latex(self, *, tabular: bool = False) -> str:
        """A float with its caption and notes, or a bare `tabular`. Both need only booktabs."""
        if tabular:
            return render("bare_table.tex", layout=lay_out(self.table))
        return table_file(self.table, "tex").decode()

    def to_html(self) -> str:
        return table_file(self.table, "html").decode()

    def to_csv(self) -> str:
        return table_file(self.table, "csv").decode()

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .tex, .html, .csv or .docx file."""
        suffix = Path(path).suffix.lower()
        require_choice("table suffix", suffix, [f".{known}" for known in TABLE_SUFFIXES])
        Path(path).write_bytes(table_file(self.table, suffix[1:]))

    def _repr_html_(self) -> str:
        return render("notebook.html", layout=lay_out(self.table))

    def __repr__(self) -> str:
        return table_text(lay_out(self.table))


def regression_table(
    results: Any = None,
    *,
    panels: Mapping[str, Any] | None = None,
    title: Any = "",
    notes: Any = (),
    labels: Mapping[str, Any] | None = None,
    name: str = "results",
    **options: Any,
) -> RegressionTable:
    """Several results side by side.

    Parameters
    ----------
    results
        A result, a list, or a mapping from headings to results. A heading over a list or mapping
        spans its columns. A DataFrame like a result's `tidy()` serves as one.
    panels
        In place of `results`: a mapping from each panel's title to its results.
    labels
        By variable: text, or a mapping with `text` and `latex`.
    name
        LaTeX refers to the table as ``tab:<name>``.
    **options
        The keys of a project's `regressions` exhibit: `keep`, `drop`, `order`, `controls`,
        `statistics`, `rows`, `below`, `stars`, `digits`, `scale` and `fit_notes`.
    """
    if (results is None) == (panels is None):
        raise InputError("Give the results, or `panels`, but not both.")
    try:
        chosen = RegressionOptions.model_validate(options)
        adapter = TypeAdapter(dict[str, Label])
        named = Labels(adapter.dump_python(adapter.validate_python(labels or {})))
    except ValidationError as error:
        raise InputError(explain(error)) from None
    columns = {str(key): _columns(own, named) for key, own in (panels or {"": results}).items()}
    if not all(columns.values()):
        raise InputError("A table needs at least one result, and so does each of its panels.")
    notes = [notes] if isinstance(notes, str | Mapping) else notes
    return RegressionTable(build_table(columns, chosen, named, id=name, caption=title, notes=notes))


def _columns(results: Any, labels: Labels, heading: str = "", group: str = "") -> list[Column]:
    group = group or (heading if isinstance(results, Mapping | list | tuple) else "")
    entries: Sequence[tuple[Any, Any]]
    if isinstance(results, Mapping):
        entries = list(results.items())
    elif isinstance(results, list | tuple):
        entries = [("", result) for result in results]
    else:
        return columns_of(result_fits(heading, results), labels, heading=heading, group=group)
    return [c for key, own in entries for c in _columns(own, labels, labels(str(key)), group)]
