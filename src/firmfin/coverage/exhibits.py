"""The coverage study's tables.

``python -m firmfin.coverage.exhibits WORKDIR`` prints those of docs/coverage.md as Markdown.
"""

import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from firmfin.coverage.grid import Quantity
from firmfin.coverage.verdicts import KEPT, VERDICTS, Outcome, Rate, judge
from firmfin.reporting.exhibits import Block, Cell, Heading, Number, Table
from firmfin.reporting.storage import EXHIBITS_FILE, exhibits_from_json

STORED = Path("data/derived/exhibits/coverage/tables") / EXHIBITS_FILE
_IN_THE_MANUAL = ("summary", "failures")
_RATES = ("Default errs", "Warns", "Remedy errs", "Errs as advised")
_RATES_NOTE = (
    "Percentages of fits, with Monte Carlo standard errors in brackets. An interval errs if it "
    "misses the truth, and a test if it rejects a true null. The remedy is judged on the fits that "
    "warn. As advised means the remedy where a fit warns, and the default elsewhere."
)

Outcomes = Mapping[str, Sequence[Outcome]]


def tabulate(results: Mapping[str, pd.DataFrame], quantities: Sequence[Any]) -> list[Table]:
    declared = {name: {key: Quantity(**q) for key, q in pairs} for name, pairs in quantities}
    outcomes = {name: judge(results[name], declared[name]) for name in declared}
    return [
        _summary(outcomes),
        _failures(outcomes),
        *(_estimator_table(name, outcomes[name], declared[name].values()) for name in declared),
    ]


def _summary(outcomes: Outcomes) -> Table:
    everything = [outcome for found in outcomes.values() for outcome in found]
    shown = [v for v in VERDICTS if v != "no fit" or any(o.verdict == v for o in everything)]

    def row(label: str, found: Sequence[Outcome]) -> list[Cell]:
        counts = Counter(outcome.verdict for outcome in found)
        return [label, *(Number(n, 0) for n in (len(found), *(counts[v] for v in shown)))]

    return Table(
        id="summary",
        label="",
        caption="Cells of the grid by verdict",
        synthetic=True,
        header=[
            ["", "", Heading("Kept", len(KEPT)), Heading("Broken", len(shown) - len(KEPT))],
            ["Estimator", "Cells", *(verdict.capitalize() for verdict in shown)],
        ],
        blocks=[
            Block([row(*item) for item in outcomes.items()]),
            Block([row("All", everything)], ruled=True),
        ],
        notes=[
            "A cell is one 95% interval or 5% test in one design. No tolerance is added for Monte "
            "Carlo error.",
            *(f"{verdict.capitalize()}: {VERDICTS[verdict]}." for verdict in shown),
        ],
    )


def _failures(outcomes: Outcomes) -> Table:
    blocks = [
        Block(rows, name)
        for name, found in outcomes.items()
        if (rows := [[o.design, *_row(o)] for o in found if not o.keeps_promise])
    ]
    return Table(
        id="failures",
        label="",
        caption="Every cell that breaks the promise",
        synthetic=True,
        header=[["Design", *_headings()]],
        blocks=blocks,
        notes=[_RATES_NOTE if blocks else "There is none."],
    )


def _estimator_table(name: str, found: Sequence[Outcome], quantities: Iterable[Quantity]) -> Table:
    designs = dict.fromkeys(outcome.design for outcome in found)
    remedies = dict.fromkeys(quantity.remedy for quantity in quantities if quantity.remedy)
    return Table(
        id=name,
        label="",
        caption=f"Intervals and tests of {name}",
        synthetic=True,
        header=[_headings()],
        blocks=[Block([_row(o) for o in found if o.design == d], d) for d in designs],
        notes=[_RATES_NOTE, *[f"Remedies: {'; '.join(remedies)}."] * bool(remedies)],
    )


def _headings() -> list[Heading | str]:
    return ["Quantity", "Fits", *(Heading(title, 2) for title in _RATES), "Verdict"]


def _row(outcome: Outcome) -> list[Cell]:
    rates = outcome.default, outcome.warned, outcome.remedy, outcome.advised
    cells = (cell for rate in rates for cell in _percent(rate))
    return [outcome.quantity, Number(outcome.default.fits, 0), *cells, outcome.verdict]


def _percent(rate: Rate) -> list[Cell]:
    if not rate.fits:
        return [None, None]
    error = 100 * rate.error
    return [Number(100 * rate.share, 1, noise=error), Number(error, 1, brackets=True)]


def markdown(table: Table) -> str:
    """A panel's title becomes a row, and the cells under one heading share a column."""
    headings = table.headings[-1]
    rows = [row for block in table.blocks for row in block.rows]
    if not rows:
        return f"**{table.full_caption}.** {' '.join(table.notes)}\n"

    def merged(row: Sequence[Cell]) -> list[list[Cell]]:
        cells = iter(row)
        return [[next(cells) for _ in range(heading.span)] for heading in headings]

    lines = [
        [heading.text for heading in headings],
        ["---" if isinstance(first, str) else "--:" for first, *_ in merged(rows[0])],
    ]
    for block in table.blocks:
        if block.title:
            lines.append([f"**{block.title}**", *[""] * (len(headings) - 1)])
        lines += [[" ".join(map(_text, c)).strip() for c in merged(row)] for row in block.rows]
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"**{table.full_caption}.**\n\n{body}"


def _text(cell: Cell) -> str:
    if isinstance(cell, Number):
        return f"({cell.text})" if cell.brackets else cell.text
    return (cell or "").replace("|", r"\|")


def for_the_manual(workdir: Path) -> str:
    stored = exhibits_from_json((workdir / STORED).read_text(encoding="utf-8"))
    return "\n".join(markdown(t) for t in stored if isinstance(t, Table) and t.id in _IN_THE_MANUAL)


if __name__ == "__main__":
    sys.stdout.write(for_the_manual(Path(*sys.argv[1:2])))
