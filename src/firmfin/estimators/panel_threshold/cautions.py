"""What the data say against reading a threshold fit at face value."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from firmfin.estimators.panel_threshold.slopes import Slopes
from firmfin.estimators.pstr.direct_effect import fit_notes
from firmfin.estimators.pstr.sample import Sample
from firmfin.formatting import format_p_value

ROWS_PER_SLOPE = 10


def cautions(sample: Sample, slopes: Slopes, tests: pd.DataFrame) -> Iterator[str]:
    yield from fit_notes(sample, sample.linear.adding(slopes.columns), list(sample.q))
    # With very few draws no p-value reaches 5%, however large F is.
    doubtful = tests[(tests["p_value"] > 0.05) & (tests["f"] <= tests["critical_1"])]
    if len(doubtful):
        count, p_value = int(doubtful["thresholds"].iloc[0]), doubtful["p_value"].iloc[0]
        remedy = f"Set thresholds={count - 1}." if count > 1 else "Use fixed_effects."
        yield (
            f"Threshold {count} is not significant (bootstrap p = {format_p_value(p_value)}), and "
            f"the intervals hold only if it exists. {remedy}"
        )
    sizes = np.bincount(slopes.regime)
    if sizes.min() < ROWS_PER_SLOPE * len(sample.x):
        yield (
            f"Regime {sizes.argmin() + 1} has only {sizes.min()} rows, too few for the standard "
            "errors of its slopes. Raise trim."
        )
