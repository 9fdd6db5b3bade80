"""Tables that several papers and every study need."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from firmfin.reporting.exhibits import Block, Cell, Table
from firmfin.reporting.fits import named_fits, result_fits
from firmfin.reporting.labels import Labels
from firmfin.reporting.options import RegressionOptions
from firmfin.reporting.precision import count
from firmfin.reporting.regression.columns import columns_of
from firmfin.reporting.regression.table import build_table, with_csv_names

MERGE_COUNTS = {
    "matched": "Rows matched",
    "unmatched": "Rows unmatched",
    "other_matched": "Other table's rows used",
    "other_unmatched": "Other table's rows unused",
}


def attrition_table(
    samples: Mapping[str, pd.DataFrame],
    *,
    id: str = "attrition",
    caption: str = "From the raw file to the sample",
    units: str = "Units",
) -> Table:
    """A panel per sample, from frames with `step`, `rows`, `units` and `changed`."""
    titles = {"rows": "Rows left", "units": f"{units} left", "changed": "Values changed"}
    titles |= {k: v for k, v in MERGE_COUNTS.items() if any(k in own for own in samples.values())}
    blocks = []
    for name, attrition in samples.items():
        counts = attrition.reindex(columns=list(titles)).to_dict("records")
        rows = [
            [step, *(_count(key, value) for key, value in row.items())]
            for step, row in zip(attrition["step"], counts, strict=True)
        ]
        blocks.append(Block(rows, name if len(samples) > 1 else ""))
    header = [["Step", *titles.values()]]
    return Table(id=id, label="", caption=caption, header=header, blocks=blocks)


def _count(key: Any, value: Any) -> Cell:
    if pd.isna(value):
        return None if key in MERGE_COUNTS else count(None)
    return count(float(value))


def coefficient_table(
    columns: Mapping[str, pd.DataFrame | Mapping[str, Any]],
    *,
    id: str,
    caption: str,
    footer: Sequence[Sequence[Cell]] = (),
    notes: Sequence[str] = (),
    digits: int | None = None,
    labels: Mapping[str, Any] | None = None,
    **options: Any,
) -> Table:
    """The regression table, with `footer` rows under it. `options` are `RegressionOptions`.

    A column is a `tidy()` frame, or a mapping with that as `estimates` and its facts as `fit`.
    """
    named = Labels(labels)
    found = []
    for name, own in columns.items():
        fits = result_fits(name, own) if isinstance(own, pd.DataFrame) else named_fits(name, own)
        found += columns_of(fits, named, heading=named(name))
    chosen = RegressionOptions(digits=digits, **options)
    table = build_table({"": found}, chosen, named, id=id, caption=caption, notes=notes)
    added = [Block(footer, ruled=len(table.blocks) == 1)] if footer else []
    return with_csv_names(replace(table, blocks=[*table.blocks, *added]), found)
