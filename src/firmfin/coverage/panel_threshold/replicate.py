"""One replication of the threshold model's tests and intervals, called as a user would."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmfin.coverage.pstr import panels
from firmfin.coverage.pstr.recording import Outcomes, advised_terms, misses, record
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.panel_threshold import ThresholdResult, panel_threshold

# With 5% of draws + 1 a whole number, a bootstrap test's size does not depend on their number.
DRAWS = 39


def replicate(seeds: NDArray[np.uint64], **design: Any) -> dict[str, Floats]:
    return record(_replication, seeds, design)


def _replication(seed: int, **design: Any) -> Outcomes:
    data = panels.draw_panel(seed, lambda q: (q >= panels.LOCATION).astype(float), **design)
    model: dict[str, Any] = {"entity": "firm", "time": "year", "threshold": "size", "seed": seed}
    model["time_effects"] = "common" in design

    def outcomes(
        failures: Callable[[ThresholdResult], Mapping[str, float]], outcome: str, **options: Any
    ) -> dict[str, tuple[float, float, float]]:
        def fit(*added: str) -> ThresholdResult:
            controls = ["debt", *added]
            return panel_threshold(
                f"{outcome} ~ cash", data, non_switching=controls, **model, **options
            )

        default = fit()
        added = advised_terms(default.notes)
        remedy = failures(fit(*added)) if added else {}
        return {
            # The warning is of the switching slopes.
            key: (failed, False, np.nan)
            if key == "control"
            else (failed, bool(added), remedy.get(key, np.nan))
            for key, failed in failures(default).items()
        }

    def intervals(fit: ThresholdResult) -> Mapping[str, float]:
        upper = panels.SLOPE + design.get("shift", panels.SHIFT)
        truth = {"cash:regime1": panels.SLOPE, "cash:regime2": upper}
        truth |= {"debt": panels.CONTROL, "threshold1": panels.LOCATION}
        keys = ("lower", "upper", "control", "threshold")
        return dict(zip(keys, misses(fit, truth).values(), strict=True))

    def last_test(fit: ThresholdResult) -> Mapping[str, float]:
        return {("first", "second")[len(fit.tests) - 1]: fit.tests["p_value"].iloc[-1] <= 0.05}

    return (
        outcomes(last_test, "invest_null", draws=DRAWS)
        | outcomes(last_test, "invest", draws=DRAWS, thresholds=2)
        | outcomes(intervals, "invest", draws=0)
    )
