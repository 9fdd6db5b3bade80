"""Tables that compare data, and estimates, before and after an update."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from firmfin.reporting.exhibits import Block, Cell, Number, Table
from firmfin.reporting.precision import probability, row_decimals, sized

SIGNIFICANCE = 0.05
_EXAMPLES = 3


def row_changes(before: pd.DataFrame, after: pd.DataFrame, keys: Sequence[str]) -> dict[str, Any]:
    """Rows `added`, `removed` and `revised`, and `details` in words.

    Rows are paired by `keys`. Without those, a revised row counts as one removed and one added.
    """
    shared = [name for name in after.columns if name in before.columns]
    details = [
        f"{kind} columns: {_some(list(names))}."
        for kind, names in (
            ("New", after.columns.difference(shared)),
            ("Lost", before.columns.difference(shared)),
        )
        if len(names)
    ]
    by_lower_case = {name.lower(): name for name in shared}
    keys = [by_lower_case.get(key.lower(), "") for key in keys]
    keyed = bool(keys) and all(keys)
    old, new = (_cell_hashes(frame, shared, keys if keyed else shared) for frame in (before, after))
    paired = new.index.intersection(old.index)
    revised = old.loc[paired] != new.loc[paired]
    is_revised = revised.any(axis=1)
    if is_revised.any():
        counts = revised.sum()
        details.append(f"Revised: {_some([f'{c} ({n})' for c, n in counts.items() if n])}.")
        positions = new.index.get_indexer(paired[is_revised][:_EXAMPLES])
        examples = [" ".join(map(str, row)) for row in after[keys].iloc[positions].to_numpy("O")]
        details.append(f"For example: {'; '.join(examples)}.")
    if not keyed:
        details.append("With no key columns, a revised row counts as removed and added.")
    return {
        "added": len(new) - len(paired),
        "removed": len(old) - len(paired),
        "revised": int(is_revised.sum()),
        "details": " ".join(details),
    }


def _cell_hashes(frame: pd.DataFrame, columns: Sequence[str], keys: Sequence[str]) -> pd.DataFrame:
    """Indexed by key, and by rank among rows that share one, whatever the rows' order."""
    # A column of integers becomes floats when one value goes missing; that revises nothing else.
    numbers = {c: float for c in columns if pd.api.types.is_numeric_dtype(frame[c])}
    typed = frame[list(columns)].astype(numbers).reset_index(drop=True)
    hashes = pd.DataFrame(
        {c: pd.util.hash_pandas_object(typed[c], index=False) for c in columns}, typed.index
    )
    key, content = (_combined(hashes[list(names)]) for names in (keys, columns))
    rank = content.groupby(key).rank(method="first")
    return hashes.set_axis(pd.MultiIndex.from_arrays([key, rank]))


def _combined(hashes: pd.DataFrame) -> pd.Series:
    if hashes.columns.empty:
        return pd.Series(np.arange(len(hashes)))
    return pd.util.hash_pandas_object(hashes, index=False)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")


def inputs_table(files: Sequence[Mapping[str, Any]]) -> Table:
    rows: list[list[Cell]] = [
        [
            file["name"],
            file["before"],
            file["after"],
            *(Number(file.get(count), 0) for count in ("added", "removed", "revised")),
            file["details"],
        ]
        for file in files
    ]
    header = ["File", "Before", "After", "Rows added", "Rows removed", "Rows revised", "Details"]
    return Table(
        id="inputs",
        label="",
        caption="Inputs that changed",
        header=[header],
        blocks=[Block(rows)],
        notes=["A version is shown by the start of its SHA-256."],
    )


def estimates_table(
    before: Mapping[str, Sequence[float]],
    after: Mapping[str, Sequence[float]],
    synthetic: Sequence[bool],
) -> Table:
    """Each mapping has (estimate, standard error, p-value) by label."""
    absent = (np.nan,) * 3
    rows: list[list[Cell]] = []
    for label in {**after, **before}:
        old, new = before.get(label, absent), after.get(label, absent)
        # A digit more than a table's, since a small move is what the reader looks for.
        needed = [1 + decimals for decimals in row_decimals([(s[0], s[1]) for s in (old, new)])]
        numbers = [
            number
            for (estimate, error, p_value), decimals in zip((old, new), needed, strict=True)
            for number in (sized(estimate, decimals), sized(error, decimals), probability(p_value))
        ]
        rows.append([label, *numbers, change_remark(old, new)])
    sides = [
        f"{side} (synthetic)" if flag else side
        for side, flag in zip(("Before", "After"), synthetic, strict=True)
    ]
    header = ["Estimate", *(name for side in sides for name in (side, "s.e.", "p")), "Change"]
    return Table(
        id="estimates", label="", caption="Estimates", header=[header], blocks=[Block(rows)]
    )


def change_remark(old: Sequence[float], new: Sequence[float]) -> str:
    if np.isnan(old[0]) != np.isnan(new[0]):
        return "new" if np.isnan(old[0]) else "gone"
    remarks = ["⚠ sign changed"] if old[0] * new[0] < 0 else []
    if (old[2] < SIGNIFICANCE) != (new[2] < SIGNIFICANCE):
        remarks.append("⚠ significance " + ("gained" if new[2] < SIGNIFICANCE else "lost"))
    return ", ".join(remarks)
