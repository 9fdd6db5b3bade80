"""Panel quantile regression against R's quantreg and statsmodels' QuantReg.

The solver cases go from a design matrix to coefficients on both sides. The last case is what a
user types: a formula and a frame, nine quantiles, and standard errors. The likelihood methods have
no peer, so they are set against one second, and against their own time on a tenth of the firms.
"""

from harness import (  # isort: skip
    Measurement,
    agreement,
    cpu_seconds,
    has_r,
    peak_mb,
    print_measurements,
    run_r,
)

import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from statsmodels.regression.quantile_regression import QuantReg

from firmfin.coverage.panel_quantile.draw import Design
from firmfin.errors import FirmfinWarning
from firmfin.estimators.panel_quantile import panel_quantile
from firmfin.estimators.panel_quantile.regression import Regression

FIRMS, PERIODS, TAU = 757, 5, 0.3
REGRESSORS = [f"x{j}" for j in range(6)]
DECILES = [j / 10 for j in range(1, 10)]
R_SETUP = "suppressMessages(library(quantreg)); x <- as.matrix(d[-1]); y <- d$y"


def sample(firms: int) -> tuple[pd.DataFrame, np.ndarray]:
    """A skewed, heteroskedastic panel shaped like Table 2's, and its 41-column design."""
    generator = np.random.default_rng(firms)
    x = generator.normal(size=(firms, 1, 6)) + generator.normal(size=(firms, PERIODS, 6))
    effect = 0.3 * x[:, :, :1].mean(axis=1) + generator.normal(0, 0.3, (firms, 1))
    noise = (0.5 + 0.1 * np.abs(x[:, :, 0])) * generator.gamma(2, size=(firms, PERIODS))
    frame = pd.DataFrame(x.reshape(-1, 6), columns=REGRESSORS)
    frame["y"] = (0.1 * x.sum(axis=2) + effect + noise).ravel()
    frame["firm"], frame["year"] = np.divmod(np.arange(len(frame)), PERIODS)
    dummies = np.eye(PERIODS)[frame["year"], 1:]
    history = x.reshape(firms, -1).repeat(PERIODS, axis=0)
    return frame, np.column_stack([np.ones(len(frame)), frame[REGRESSORS], dummies, history])


def solver_cases(frame: pd.DataFrame, x: np.ndarray, *, usual: bool) -> Iterator[Measurement]:
    y = frame["y"].to_numpy()
    fits = {
        "smoothed": lambda: Regression(x, y).fit(TAU, "auto"),
        "exact": lambda: Regression(x, y).fit(TAU, 0),
    }
    exact = fits["exact"]().coefficients

    def measured(kind: str, peer: str, seconds: float, gap: float, target: float) -> Measurement:
        assert fits[kind]().converged
        return Measurement(
            case=f"panel_quantile, {kind} solver",
            size=f"{len(x):,} × {x.shape[1]}",
            peer=peer,
            ours_seconds=cpu_seconds(fits[kind]),
            peer_seconds=seconds,
            gap=gap,
            peak_mb=peak_mb(fits[kind]),
            target=target if usual else None,
        )

    if has_r("quantreg"):
        call = f'rq.fit(x, y, tau = {TAU}, method = "fn")$coefficients'
        seconds, peer = run_r(R_SETUP, call, {"d": _for_r(y, x)})
        yield measured("exact", "quantreg fn", seconds, agreement(exact, peer, tolerance=1e-5), 2)
        # Smoothing changes the estimator, so its slopes agree only to within sampling error.
        slopes = fits["smoothed"]().coefficients[1:7]
        gap = agreement(slopes, peer[1:7], tolerance=0.02)
        yield measured("smoothed", "quantreg fn", seconds, gap, 10)

    started = time.process_time()
    peer = QuantReg(y, x).fit(TAU).params
    seconds = time.process_time() - started
    yield measured(
        "exact", "statsmodels QuantReg", seconds, agreement(exact, peer, tolerance=5e-3), 30
    )


def whole_call(frame: pd.DataFrame, x: np.ndarray) -> Measurement:
    def ours() -> pd.Series:
        formula = "y ~ " + " + ".join(REGRESSORS)
        keys = {"entity": "firm", "time": "year"}
        return panel_quantile(formula, frame, **keys, tau=DECILES, time_effects=True).params

    summaries = 'summary(rq(y ~ . - 1, 1:9 / 10, d, method = "fn"), se = "ker")'
    call = f"sapply({summaries}, function(s) coef(s)[2, 1])"
    seconds, peer = run_r(R_SETUP, call, {"d": _for_r(frame["y"].to_numpy(), x)})
    return Measurement(
        case="panel_quantile, nine quantiles with errors",
        size=f"{len(x):,} × {x.shape[1]}",
        peer="quantreg rq and summary",
        gap=agreement(ours().xs("x0", level="term"), peer, tolerance=0.03),
        ours_seconds=cpu_seconds(ours),
        peer_seconds=seconds,
        peak_mb=peak_mb(ours),
    )


def likelihood_cases(method: str) -> Iterator[Measurement]:
    """Skewed, serially correlated errors, which need the most nodes."""
    peer, allowed, target = "one second", 1.0, 1.0
    for firms in (1000, 10_000):
        design = Design(firms=firms, effect=0.7, errors="skewed", rho=0.5)
        frame = design.draw(firms)

        def ours(frame: pd.DataFrame = frame) -> pd.Series:
            keys = {"entity": "firm", "time": "year"}
            return panel_quantile("y ~ x + d", frame, **keys, tau=DECILES, method=method).params

        truth = [design.true_slope(tau) for tau in DECILES]
        gap = agreement(ours().xs("x", level="term"), truth, tolerance=4 / firms**0.5)
        seconds = cpu_seconds(ours)
        yield Measurement(
            case=f"panel_quantile, {method}, nine quantiles with errors and tests",
            size=f"{firms:,} firms, {len(frame):,} rows",
            peer=peer,
            ours_seconds=seconds,
            peer_seconds=allowed,
            gap=gap,
            peak_mb=peak_mb(ours),
            target=target,
        )
        peer, allowed, target = "ten times our time at 1,000 firms", 10 * seconds, 0.67


def _for_r(y: np.ndarray, x: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(np.column_stack([y, x])).add_prefix("c").rename(columns={"c0": "y"})


def measure() -> Iterator[Measurement]:
    warnings.simplefilter("ignore", FirmfinWarning)
    usual = sample(FIRMS)
    yield from solver_cases(*usual, usual=True)
    yield from solver_cases(*sample(10 * FIRMS), usual=False)
    if has_r("quantreg"):
        yield whole_call(*usual)
    yield from likelihood_cases("location_scale")
    yield from likelihood_cases("location_scale_shape")


if __name__ == "__main__":
    print_measurements(measure())
