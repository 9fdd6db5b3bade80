"""The quoted numbers that a data update moved."""

import re
from collections.abc import Mapping, Sequence

from firmfin.projects.manuscript.numbers import shown
from firmfin.projects.manuscript.sources import RESULT, Quote
from firmfin.projects.studies.values import Value, spelling
from firmfin.reporting.changes import change_remark
from firmfin.reporting.exhibits import Block, Cell, Table

Stored = Mapping[str, Sequence[float]]


def moved_table(quotes: Sequence[Quote], before: Stored, after: Stored) -> Table | None:
    """`before` and `after` hold the fields of a `Value` by the spelling of its key."""
    rows: list[list[Cell]] = []
    for quote in quotes:
        key = spelling(quote.key)
        old, new = (Value(*side[key]) if key in side else None for side in (before, after))  # type: ignore[arg-type]
        if old and (not new or abs(new.value - old.value) > 1e-9 * abs(old.value)):
            texts = [shown(side, key, quote.options) if side else "gone" for side in (old, new)]
            remark = change_remark(*((s.value, 0, s.p_value) for s in (old, new or old)))
            remark = remark or "beyond these digits" * (texts[0] == texts[1])
            place = f"{quote.file}, line {quote.line}"
            sentence = _as_it_reads(quote.sentence, after)
            rows.append([place, ", ".join(filter(None, quote.key)), *texts, remark, sentence])
    if not rows:
        return None
    return Table(
        id="quoted",
        label="",
        caption="Numbers quoted in the manuscript that moved",
        header=[["Where", "Number", "Before", "After", "Change", "Sentence"]],
        blocks=[Block(rows)],
        notes=["The manuscript has the new numbers. Check that its words still fit them."],
    )


def _as_it_reads(sentence: str, values: Stored) -> str:
    def number(use: re.Match[str]) -> str:
        key = spelling(use.groups()[1:])
        return shown(Value(*values[key]), key, use[1] or "") if key in values else use[0]  # type: ignore[arg-type]

    return re.sub(r"\\([%&#_$])", r"\1", RESULT.sub(number, sentence))
