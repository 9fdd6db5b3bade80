"""Rows and units that a fit left out, by reason."""

from collections.abc import Iterable

import pandas as pd

Losses = tuple[tuple[str, int, int], ...]


def dropped_table(entries: Iterable[tuple[str, int, int]] = ()) -> pd.DataFrame:
    """Rows and whole units lost, by reason. Reasons that cost nothing are left out."""
    table = pd.DataFrame([e for e in entries if e[1]], columns=["reason", "rows", "units"])
    return table.astype({"rows": int, "units": int})
