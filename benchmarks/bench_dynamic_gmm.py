"""`dynamic_gmm` against plm's `pgmm`, and its time and memory on a large panel."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

from harness import Measurement, agreement, cpu_seconds, has_r, peak_mb, run_r

# isort: split
import numpy as np
import pandas as pd

from firmfin.coverage.dynamic_gmm.replicate import draw_panel
from firmfin.errors import FirmfinWarning
from firmfin.estimators.dynamic_gmm import dynamic_gmm


def panel(firms: int, years: int) -> pd.DataFrame:
    generator = np.random.default_rng(firms)
    return draw_panel(generator, firms=firms, years=years, persistence=0.5, feedback=0.0)


def fit(data: pd.DataFrame, **options: Any) -> np.ndarray:
    result = dynamic_gmm("y ~ lag(y) + x", data, entity="firm", time="year", **options)
    return np.concatenate([result.params, result.bse])


def against_plm(firms: int, years: int, system: bool) -> Measurement:
    """Both sides give two steps, Windmeijer's errors, and the AR and Hansen tests."""
    data = panel(firms, years)
    ours = partial(fit, data, system=system)
    call = (
        'm <- pgmm(y ~ lag(y) + x | lag(y, 2:99), data = d, index = c("firm", "year"), '
        f'model = "twosteps", transformation = "{"ld" if system else "d"}"); '
        "c(summary(m)$coefficients[1:2, 1:2])"
    )
    seconds, expected = run_r("suppressMessages(library(plm))", call, {"d": data})
    return Measurement(
        case=f"{'System' if system else 'Difference'} GMM",
        size=f"{firms:,} firms, {years} years",
        peer="plm",
        gap=agreement(ours(), expected, tolerance=1e-6),
        ours_seconds=cpu_seconds(ours),
        peer_seconds=seconds,
        peak_mb=peak_mb(ours),
        target=20,
    )


def growth() -> Measurement:
    """The peer is ten fits of a tenth of the firms, so a ratio near 1 is linear growth."""
    options = {"system": True, "gmm": {"y": (2, None), "x": (1, None)}}
    large, small = (partial(fit, panel(firms, 20), **options) for firms in (10_000, 1000))
    return Measurement(
        case="System GMM, two instrumented variables",
        size="10,000 firms, 20 years",
        peer="10 fits of 1,000 firms",
        gap=agreement(large()[:2], [0.5, 0.3], tolerance=0.02),
        ours_seconds=cpu_seconds(large),
        peer_seconds=10 * cpu_seconds(small),
        peak_mb=peak_mb(large),
    )


def measure() -> Iterator[Measurement]:
    warnings.simplefilter("ignore", FirmfinWarning)
    if has_r("plm"):
        yield against_plm(1000, 10, system=False)
        yield against_plm(1000, 10, system=True)
    yield growth()
