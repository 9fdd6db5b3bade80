"""Tables as LaTeX, HTML, CSV and plain text. The templates escape every value they are given."""

import csv
import io
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any

import jinja2

from firmfin.escaping import latex_text, spreadsheet_text
from firmfin.formatting import format_number
from firmfin.reporting.exhibits import SYNTHETIC, Cell, Number, Table
from firmfin.reporting.layout import Layout
from firmfin.reporting.paging import pages, parts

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
        "auto_reload": False,
    }
    if not latex:
        environment = jinja2.Environment(autoescape=True, **shared)
        environment.filters["number"] = format_number
        return environment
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
    environment.filters["number"] = format_number
    environment.filters |= {"parts": parts, "pages": pages}
    environment.filters["raw"] = _Latex
    environment.filters["breakable"] = _breakable
    environment.filters["marked_up"] = _marked_up
    return environment


def _marked_up(text: str, latex: Mapping[str, str]) -> _Latex:
    """The markup that the user gave for `text`, or else the text itself."""
    return _Latex(f"{{{latex[text]}}}" if text in latex else latex_text(text))


def _breakable(text: str) -> _Latex:
    """Let lines break inside paths, addresses and checksums."""
    words = (
        re.findall(r"[^/_:]{1,16}[/_:]*|[/_:]+", word) if len(word) > 18 else [word]
        for word in text.split()
    )
    return _Latex(" ".join(r"\allowbreak{}".join(map(latex_text, word)) for word in words))


def render(template: str, **values: Any) -> str:
    return _environment(template.endswith(".tex")).get_template(template).render(**values)


def compile_templates() -> None:
    """Compiling takes longer than filling, so a run does it once for all its jobs."""
    for path in TEMPLATES.glob("[!.]*"):
        _environment(path.suffix == ".tex").get_template(path.name)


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
    names = list(table.csv_header) or names
    has_panels = any(block.title for block in table.blocks)
    rows: list[list[str | float | None]] = [
        [*["panel"] * has_panels, *names, *["data"] * table.synthetic]
    ]
    panel = ""
    for block in table.blocks:
        panel = block.title or ("" if block.ruled else panel)
        for row in filter(None, block.rows):
            values = map(_stored, row)
            rows.append([*[panel] * has_panels, *values, *[SYNTHETIC] * table.synthetic])
    return csv_text(rows)


def _stored(cell: Cell) -> str | float | None:
    if not isinstance(cell, Number):
        return cell
    is_count = cell.value is not None and cell.digits == 0 and cell.value.is_integer()
    return int(cell.value or 0) if is_count else cell.value


def table_text(layout: Layout) -> str:
    """For a terminal."""
    widths = [max(column.width, 6) + 2 for column in layout.columns]
    body = [row.entries for row in layout.lines if row.kind == "ours"]
    every_row: list[Sequence[Any]] = [*layout.headings, *body]
    for cells in every_row:
        for end, cell in zip(accumulate(cell.span for cell in cells), cells, strict=True):
            if cell.span:  # Nothing wraps here, so a long text widens its last column.
                widths[end - 1] += max(0, len(cell.text) + 2 - sum(widths[end - cell.span : end]))
    rule = "-" * sum(widths)

    def line(cells: Iterable[tuple[str, int]]) -> str:
        text, position = "", 0
        for content, span in cells:
            room = sum(widths[position : position + span])
            text += content.center(room) if position else content.ljust(room)
            position += span
        return text.rstrip()

    lines = [layout.table.title, rule] if layout.table.title else [rule]
    lines += [*(line((h.text, h.span) for h in row) for row in layout.headings), rule]
    for row in layout.lines:
        if row.kind != "ours":
            lines.append(
                {"rule": rule, "gap": ""}.get(row.kind, "".join(e.text for e in row.entries))
            )
            continue
        texts = [
            e.text.rjust(c.whole_width) + (e.fraction + e.marks).ljust(c.fraction_width)
            if e.is_number
            else e.text
            for e, c in zip(row.entries, layout.columns, strict=True)
        ]
        lines.append(line((text, e.span) for text, e in zip(texts, row.entries, strict=True)))
    return "\n".join([*lines, rule, *textwrap.wrap(" ".join(layout.notes), max(len(rule), 72))])
