"""Rows and units that a fit left out, by reason."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

Losses = tuple[tuple[str, int, int], ...]


def dropped_table(entries: Iterable[tuple[str, int, int]] = ()) -> pd.DataFrame:
    """Rows and whole units lost, by reason. Reasons that cost nothing are left out."""
    kept = [entry for entry in entries if entry[1]]
    rows, units = np.array([entry[1:] for entry in kept], np.int64).reshape(-1, 2).T
    reasons = pd.array([entry[0] for entry in kept], "str")
    return pd.DataFrame({"reason": reasons, "rows": rows, "units": units}, copy=False)
