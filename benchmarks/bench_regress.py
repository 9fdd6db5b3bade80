"""`regress` against pyfixest's `feols`, from the frame to the table of coefficients."""

import warnings
from collections.abc import Iterator
from typing import Any

from harness import Measurement, agreement, cpu_seconds, peak_mb

# isort: split
import numpy as np
import pandas as pd
import pyfixest

from firmfin.estimators.regress import regress

YEARS = 30


def panel(rows: int) -> pd.DataFrame:
    """Synthetic firms that each last 5 to 25 of 30 years."""
    generator = np.random.default_rng(rows)
    lengths = generator.integers(5, 26, rows // 10)
    firm = np.repeat(np.arange(len(lengths)), lengths)[:rows]
    entry = generator.integers(0, YEARS - lengths + 1)
    year = (entry - np.cumsum(lengths) + lengths)[firm] + np.arange(rows)
    x = generator.normal(size=(rows, 3)) + np.sin(firm)[:, None]
    y = x.sum(axis=1) + np.sin(firm) + np.cos(year) + generator.normal(size=rows)
    keys = {"firm": firm, "year": 1990 + year, "industry": firm % 48}
    return pd.DataFrame(x, columns=["x1", "x2", "x3"]).assign(y=y, **keys)


def race(rows: int, effects: str, cluster: str, cov: str, target: float | None) -> Measurement:
    data, formula = panel(rows), f"y ~ x1 + x2 + x3 | {effects}"

    def ours() -> pd.DataFrame:
        return regress(formula, data, entity="firm", time="year", cluster=cluster, cov=cov).tidy()

    def peer() -> Any:
        return pyfixest.feols(formula, data, vcov={"CRV1": cluster}).tidy()

    # CR2 is another estimator of the errors, so only the estimates are compared there.
    columns = {"estimate": "Estimate"} | ({"std_error": "Std. Error"} if cov == "CRV1" else {})
    return Measurement(
        case=f"regress, {effects}, {cov} by {cluster}",
        size=f"{rows:,} rows",
        peer="pyfixest",
        gap=agreement(ours()[list(columns)], peer()[list(columns.values())], tolerance=1e-6),
        ours_seconds=cpu_seconds(ours),
        peer_seconds=cpu_seconds(peer),
        peak_mb=peak_mb(ours),
        target=target,
    )


def measure() -> Iterator[Measurement]:
    warnings.filterwarnings("ignore", module="pyfixest")
    yield race(1_000_000, "firm + year", "firm", "CRV1", round(1 / 1.3, 2))
    yield race(300_000, "firm + year", "firm+year", "auto", None)
    yield race(300_000, "firm + industry^year", "firm", "auto", None)
