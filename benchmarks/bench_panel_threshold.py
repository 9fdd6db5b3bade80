"""Panel threshold: a bootstrap draw against a refit at each candidate, and growth with N."""

import time
import warnings
from collections.abc import Iterator
from typing import Any

from harness import Measurement, agreement, cpu_seconds, peak_mb

# isort: split
import numpy as np
import pandas as pd

import firmfin as ff

# The shape of Hansen's model: one slope switches, and five do not.
FIRMS, YEARS, CONTROLS = 565, 14, ["z1", "z2", "z3", "z4", "q"]
OPTIONS: dict[str, Any] = {"entity": "firm", "time": "year", "threshold": "q"}
DRAWS = 499


def panel(firms: int) -> pd.DataFrame:
    generator = np.random.default_rng(firms)
    data = pd.DataFrame(generator.normal(size=(firms * YEARS, 7)), columns=["y", "x", *CONTROLS])
    data["firm"], data["year"] = np.divmod(np.arange(len(data)), YEARS)
    data["y"] += data["x"] * (1 + 0.5 * (data["q"] > 0.3)) + np.sin(data["firm"])
    return data


def fit(data: pd.DataFrame, **options: Any) -> Any:
    # Copied firms and a handful of draws set off cautions that say nothing of speed.
    with warnings.catch_warnings(action="ignore", category=ff.FirmfinWarning):
        return ff.panel_threshold("y ~ x", data, non_switching=CONTROLS, **OPTIONS, **options)


def demeaned(values: np.ndarray) -> np.ndarray:
    by_firm = values.reshape(-1, YEARS, *values.shape[1:])
    return (by_firm - by_firm.mean(axis=1, keepdims=True)).reshape(values.shape)


def bootstrap_draw(grid: int | None) -> Measurement:
    """Ours is a whole call over its draws. The peer searches one response, given the candidates."""
    data = panel(FIRMS)
    ours = fit(data, grid=grid, draws=1)
    x, q, y = data["x"].to_numpy(), data["q"].to_numpy(), demeaned(data["y"].to_numpy())
    columns = demeaned(data[["x", *CONTROLS, "x"]].to_numpy())
    started, ssr = time.process_time(), []
    for candidate in ours.likelihood_ratio().index:
        columns[:, -1] = demeaned(x * (q < candidate))
        ssr.append(np.linalg.lstsq(columns, y)[1][0])
    return Measurement(
        case=f"panel_threshold: bootstrap draw, {len(ssr):,} candidates",
        size=f"{len(data):,} rows",
        peer="NumPy refit at each candidate",
        peer_seconds=time.process_time() - started,
        ours_seconds=cpu_seconds(lambda: fit(data, grid=grid, draws=DRAWS), budget=0.3) / DRAWS,
        gap=agreement(ours.ssr, min(ssr), tolerance=1e-8),
        peak_mb=peak_mb(lambda: fit(data, grid=grid, draws=9)),
        target=100,
    )


def growth() -> Measurement:
    """A ratio of 1 is linear cost. Copies of the firms leave the threshold as it is."""
    small, copies = panel(1000), 10
    large = pd.concat(small.assign(firm=small["firm"] * copies + j) for j in range(copies))
    return Measurement(
        case=f"panel_threshold: a fit with {DRAWS} draws",
        size=f"{len(large):,} rows",
        peer=f"{copies} runs on a tenth of the firms",
        gap=agreement(*(fit(data, draws=0).thresholds for data in (small, large)), tolerance=0),
        ours_seconds=cpu_seconds(lambda: fit(large), budget=0.2),
        peer_seconds=copies * cpu_seconds(lambda: fit(small), budget=0.2),
        peak_mb=peak_mb(lambda: fit(large, draws=9)),
        target=0.5,
    )


def measure() -> Iterator[Measurement]:
    yield bootstrap_draw(400)
    yield bootstrap_draw(None)
    yield growth()
