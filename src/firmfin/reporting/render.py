"""Tables as LaTeX, HTML and CSV. The templates escape every value they are given."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from firmfin.escaping import latex_text, spreadsheet_text
from firmfin.reporting.exhibits import SYNTHETIC, Number, Table

TEMPLATES = Path(__file__).parent / "templates"


class _Latex(str):
    """Markup that must not be escaped again."""


@cache
def _environment(latex: bool) -> jinja2.Environment:
    shared: dict[str, Any] = {
        "loader": jinja2.FileSystemLoader(TEMPLATES),
        "undefined": jinja2.StrictUndefined,
        "trim_blocks": True,
        "lstrip_blocks": True,
        "keep_trailing_newline": True,
    }
    if not latex:
        return jinja2.Environment(autoescape=True, **shared)
    environment = jinja2.Environment(
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        finalize=lambda value: value if isinstance(value, _Latex) else latex_text(str(value)),
        **shared,
    )
    environment.filters["raw"] = _Latex
    environment.filters["breakable"] = _breakable
    return environment


def _breakable(text: str) -> _Latex:
    """Let lines break inside paths, addresses and checksums."""
    words = (
        re.findall(r"[^/_:]{1,16}[/_:]*|[/_:]+", word) if len(word) > 18 else [word]
        for word in text.split()
    )
    return _Latex(" ".join(r"\allowbreak{}".join(map(latex_text, word)) for word in words))


def render(template: str, **values: Any) -> str:
    return _environment(template.endswith(".tex")).get_template(template).render(**values)


def preamble_text() -> str:
    """What the exhibits need, for a manuscript to input before ``\\begin{document}``."""
    return render("exhibits_preamble.tex")


def csv_text(rows: Iterable[Sequence[str | float | None]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return buffer.getvalue()


def table_csv(table: Table) -> str:
    """One heading row, and numbers at full precision."""
    levels = [[h.text for h in row for _ in range(h.span)] for row in table.headings]
    names = [" / ".join(filter(None, column)) for column in zip(*levels, strict=True)]
    has_panels = any(block.title for block in table.blocks)
    rows: list[list[str | float | None]] = [
        [*["panel"] * has_panels, *names, *["data"] * table.synthetic]
    ]
    for block in table.blocks:
        for row in filter(None, block.rows):
            values = [cell.value if isinstance(cell, Number) else cell for cell in row]
            rows.append([*[block.title] * has_panels, *values, *[SYNTHETIC] * table.synthetic])
    return csv_text(rows)
