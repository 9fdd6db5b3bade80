"""One design of `regress`' coverage study."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmfin.coverage.regress.designs import GRID
from firmfin.coverage.regress.panels import advice, draw_panel, misses, tabulate
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.regress import regress


def replicate(
    seeds: NDArray[np.uint64], *, model: str = "absorbed", cluster: Any = None, **panel: Any
) -> dict[str, Floats]:
    def once(generator: np.random.Generator) -> dict[str, float]:
        data = draw_panel(generator, **panel, related_effects=model != "random")
        fit = partial(regress, data=data, entity="firm", time="year", cluster=cluster)
        if model == "iv":
            return _instrumented(fit, panel["instruments"])
        if model == "random":
            return _slopes(partial(fit, "y ~ x + x2 | year", random_effects=True))
        return _slopes(partial(fit, "y ~ x + x2 | firm + year"))

    return tabulate(seeds, GRID.quantities, once)


def _slopes(fit: Any) -> dict[str, float]:
    def failures(result: Any, part: str) -> dict[str, float]:
        rejected = result.wald_test("x = 1, x2 = 1").p_value < 0.05
        return {f"slope_{part}": misses(result, "x", 1.0), f"joint_{part}": rejected}

    default = fit()
    options = advice(default, "cluster")
    warned = bool(options)
    row = failures(default, "default") | {"slope_warned": warned, "joint_warned": warned}
    if warned:
        row |= failures(fit(**options), "remedy")
    if mundlak := getattr(default, "mundlak", None):
        row |= {"mundlak_default": mundlak.p_value < 0.05, "mundlak_warned": False}
    return row


def _instrumented(fit: Any, instruments: int) -> dict[str, float]:
    formula = "y ~ x2 | firm + year | x ~ " + " + ".join(f"z{j}" for j in range(instruments))

    def failures(result: Any, part: str) -> dict[str, float]:
        row: dict[str, float] = {f"instrumented_{part}": misses(result, "x", 1.0)}
        if test := result.overidentification:
            row[f"overidentification_{part}"] = test.p_value < 0.05
        return row

    default = fit(formula)
    options = advice(default, "anderson_rubin")
    row = failures(default, "default")
    row |= {name.replace("default", "warned"): bool(options) for name in row}
    return row | failures(fit(formula, **options), "remedy") if options else row
