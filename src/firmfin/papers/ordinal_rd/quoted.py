"""The numbers quoted in the text of sections 4.3 and 4.4. One that cannot be had is left out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.ratings import rating_notch
from firmfin.papers.ordinal_rd.variables import QUOTED_WINDOW


def classified(rows: pd.DataFrame, threshold: int) -> dict[str, float]:
    """The per cent with a propensity on their own side of 0.5, in two ratings on each side."""
    notch, propensity = rating_notch(rows["category"].astype(str)), rows["propensity"]
    right = {
        "below": propensity[notch.between(threshold + 1, threshold + 2)] < 0.5,
        "above": propensity[notch.between(threshold - 1, threshold)] > 0.5,
    }
    return {side: 100 * float(flags.mean()) for side, flags in right.items() if len(flags)}


def averages(rows: pd.DataFrame, bonds: pd.DataFrame) -> dict[str, float]:
    """Maturity and amount in the quoted window, weighted 1 − e if treated and e if not."""
    rows = rows[rows["in_window"] & rows["propensity"].between(*QUOTED_WINDOW, inclusive="neither")]
    weights = rows["propensity"].mask(rows["treated"].astype(bool), 1 - rows["propensity"])
    known = bonds.reindex(index=rows.index, columns=["mat", "amount"])
    return {
        name: float(np.average(values, weights=weights[values.index]))
        for name in known
        if len(values := known[name].dropna())
    }


def price_effects(effects: Sequence[Mapping[str, Any]], maturity: float | None) -> dict[str, float]:
    """A zero-coupon bond's price rises by its maturity times the fall in its yield.

    The paper's 1.3 per cent follows from 17 basis points, and not from Table 3's 17.4, so the
    estimates are rounded first.
    """
    estimates = pd.Series([e["estimate"] for e in effects if e["period"] == "programme"]).dropna()
    if maturity is None or estimates.empty:
        return {}
    rises = -estimates.round() * maturity / 100
    return {"least_rise": float(rises.min()), "greatest_rise": float(rises.max())}
