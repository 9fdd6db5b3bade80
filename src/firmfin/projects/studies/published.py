"""A study's numbers beside a paper's print, as a table that the scorecard judges."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from firmfin.errors import InputError
from firmfin.projects.studies.values import Lookup, statistic_name, study_values
from firmfin.reporting.checks import Check, Key
from firmfin.reporting.exhibits import Block, Cell, Number, Table


def published_table(
    fits: Mapping[str, Mapping[str, Any]], printed: Mapping[Key, str], *, title: str
) -> list[Table]:
    """A row that nothing computes has no value, and says why; its verdict is `differs`."""
    lookup = Lookup(study_values(fits), ("variant", "term", "statistic"))
    variants = list(dict.fromkeys(key[3] for key in printed))
    panels: dict[str, dict[tuple[str, ...], dict[str, Cell]]] = {}
    for key, text in printed.items():
        table, repeat, term, variant, statistic = key
        try:
            value, note = lookup[variant, term, statistic_name(statistic)].value, ""
        except InputError as error:
            value, note = None, f"Nothing computes it. {error}"
        digits = max(0, -int(Decimal(text).as_tuple().exponent))
        row = panels.setdefault(table, {}).setdefault((term, statistic, repeat), {})
        row[variant] = Number(value, digits, check=Check(*key, note=note))
    blocks = [
        Block([[*key[:2], *map(row.get, variants)] for key, row in rows.items()], table)
        for table, rows in panels.items()
    ]
    header = [["Term", "Statistic", *variants]]
    caption = f"{title}: the printed numbers, recomputed"
    return [Table(id="published", label="", caption=caption, header=header, blocks=blocks)]
