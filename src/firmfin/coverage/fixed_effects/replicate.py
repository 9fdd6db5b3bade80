"""One design of `fixed_effects`' coverage study."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmfin.coverage.regress.panels import advice, draw_panel, misses, tabulate
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.fixed_effects import fixed_effects


def replicate(seeds: NDArray[np.uint64], **panel: Any) -> dict[str, Floats]:
    def once(generator: np.random.Generator) -> dict[str, float]:
        data = draw_panel(generator, **panel)
        fit = partial(
            fixed_effects, "y ~ x + x2", data, entity="firm", time="year", time_effects=True
        )
        default = fit()
        options = advice(default, "cov", "cluster")
        return {
            "slope_default": misses(default, "x", 1.0),
            "slope_warned": bool(options),
            "slope_remedy": misses(fit(**options), "x", 1.0) if options else np.nan,
        }

    return tabulate(seeds, ["slope"], once)
