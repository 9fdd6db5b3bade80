"""The files that a table or a figure is written to."""

import re
from collections.abc import Mapping

from firmfin.reporting.checks import Key
from firmfin.reporting.exhibits import Figure, Table
from firmfin.reporting.layout import lay_out
from firmfin.reporting.render import render, table_csv
from firmfin.reporting.scorecard import Score
from firmfin.reporting.word import table_docx


def table_file(
    table: Table, suffix: str, *, reference: str = "", scores: Mapping[Key, Score] | None = None
) -> bytes:
    """LaTeX refers to the table as ``tab:<reference>``, or else by its id."""
    if suffix == "csv":
        return table_csv(table).encode()
    layout = lay_out(table, scores)
    if suffix == "docx":
        return table_docx(layout)
    return render(f"table.{suffix}", layout=layout, reference=_key(reference or table.id)).encode()


def figure_latex(figure: Figure, *, path: str, reference: str) -> str:
    """A float that includes the picture at `path`, which is seen from where LaTeX runs."""
    return render("figure.tex", figure=figure, path=path, reference=_key(reference))


def _key(reference: str) -> str:
    return re.sub(r"[\\{}%#~^$&]", "-", reference)
