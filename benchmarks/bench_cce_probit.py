"""Unit probits with five columns, against R's brglm2 and statsmodels."""

import warnings
from collections.abc import Iterator

from harness import Measurement, agreement, cpu_seconds, has_r, peak_mb, run_r  # isort: skip

import numpy as np
import pandas as pd
from statsmodels.discrete.discrete_model import Probit

from firmfin.errors import FirmfinWarning
from firmfin.estimators.cce_probit import cce_probit
from firmfin.estimators.cce_probit.units import fit_units

# The peers fit one unit at a time, so a few units give their time per fit.
PEER_UNITS = 24
COLUMNS = ["const", "x1", "x2", "x1_bar", "x2_bar"]

R_SETUP = """
library(brglm2)
frames <- split(panel, panel$unit)
arrays <- lapply(frames, function(u) list(x = as.matrix(u[, -(1:2)]), y = u$y))
control <- brglmControl(type = "AS_mean", epsilon = 1e-8)
"""
GLM, BARE_FITTER, STATSMODELS = "R brglm2, by glm()", "R brglm2, bare fitter", "statsmodels Probit"
R_CALLS = {
    GLM: """t(sapply(frames, function(u) coef(glm(y ~ x1 + x2 + x1_bar + x2_bar,
        binomial("probit"), u, method = "brglmFit", control = control))))""",
    # No formula, no null model and no search for starting values.
    BARE_FITTER: """t(sapply(arrays, function(u) brglmFit(u$x, u$y, start = rep(0, 5),
        family = binomial("probit"), control = control, intercept = FALSE)$coefficients))""",
}
TARGETS = {(GLM, 100): 1000, (STATSMODELS, 100): 100}


def factor_panel(units: int, periods: int) -> pd.DataFrame:
    """Like the paper's first experiment."""
    rng = np.random.default_rng(0)
    factors = rng.normal(0.5, 1, (2, periods))
    x1, x2, shock = rng.normal(0.5, 0.15, (3, units, 2)) @ factors + rng.normal(
        size=(3, units, periods)
    )
    columns = {"y": 0.5 * (x1 - x2 - 1) + shock > 0, "x1": x1, "x2": x2}
    index = pd.MultiIndex.from_product([range(units), range(periods)], names=["unit", "period"])
    data = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return data.astype(float).reset_index()


def with_averages(data: pd.DataFrame) -> pd.DataFrame:
    means = data.groupby("period")[["x1", "x2"]].transform("mean")
    return data.join(means.add_suffix("_bar")).assign(const=1.0)


def statsmodels_fits(outcomes: np.ndarray, designs: np.ndarray) -> np.ndarray:
    pairs = zip(outcomes, designs, strict=True)
    return np.array([Probit(y, x).fit(disp=False, tol=1e-8).params for y, x in pairs])


def per_fit(units: int, periods: int, peer: str) -> Measurement:
    firth = peer in R_CALLS  # statsmodels has no Firth adjustment.
    data = with_averages(factor_panel(units, periods))
    outcome, design = data["y"].to_numpy(), np.ascontiguousarray(data[COLUMNS])
    starts, few = periods * np.arange(units + 1), PEER_UNITS * periods

    def ours() -> np.ndarray:
        return fit_units(outcome, design, starts, firth=firth).coefficients

    def statsmodels() -> np.ndarray:
        shape = (PEER_UNITS, periods)
        return statsmodels_fits(outcome[:few].reshape(shape), design[:few].reshape(*shape, -1))

    if firth:
        panel = data[["unit", "y", *COLUMNS]].head(few)
        peer_seconds, expected = run_r(R_SETUP, R_CALLS[peer], {"panel": panel})
    else:
        expected, peer_seconds = statsmodels(), cpu_seconds(statsmodels)
    gap = agreement(ours()[:PEER_UNITS], expected, tolerance=1e-6)
    return Measurement(
        case=f"cce_probit: one unit's probit, {'Firth' if firth else 'maximum likelihood'}",
        size=f"T={periods}, k=5",
        peer=peer,
        ours_seconds=cpu_seconds(ours) / units,
        peer_seconds=peer_seconds / PEER_UNITS,
        gap=gap,
        peak_mb=peak_mb(ours),
        target=TARGETS.get((peer, periods)),
    )


def mean_of_probits(data: pd.DataFrame) -> np.ndarray:
    rows, units = with_averages(data), data["unit"].nunique()
    outcomes = rows["y"].to_numpy().reshape(units, -1)
    designs = rows[COLUMNS].to_numpy().reshape(*outcomes.shape, -1)
    return statsmodels_fits(outcomes, designs).mean(axis=0)


def from_a_frame(units: int, periods: int) -> Measurement:
    data = factor_panel(units, periods)

    def ours() -> pd.Series:
        return cce_probit("y ~ x1 + x2", data, entity="unit", time="period", firth=False).params

    gap = agreement(ours()[COLUMNS], mean_of_probits(data), tolerance=1e-6)
    return Measurement(
        case="cce_probit: the whole call, maximum likelihood",
        size=f"N={units}, T={periods}",
        peer="statsmodels Probit per unit",
        ours_seconds=cpu_seconds(ours),
        peer_seconds=cpu_seconds(lambda: mean_of_probits(data)),
        gap=gap,
        peak_mb=peak_mb(ours),
        target=30 if units == 300 else None,
    )


def random_coefficients(units: int, periods: int) -> Measurement:
    """Another estimator of the same slopes, so the gap is only sampling error."""
    data = factor_panel(units, periods)

    def ours() -> pd.Series:
        keys = {"entity": "unit", "time": "period"}
        return cce_probit("y ~ x1 + x2", data, method="random_coefficients", **keys).params

    gap = agreement(ours()[["x1", "x2"]], mean_of_probits(data)[1:3], tolerance=0.08)
    return Measurement(
        case="cce_probit: the whole call, random coefficients",
        size=f"N={units}, T={periods}",
        peer="statsmodels Probit per unit",
        ours_seconds=cpu_seconds(ours),
        peer_seconds=cpu_seconds(lambda: mean_of_probits(data)),
        gap=gap,
        peak_mb=peak_mb(ours),
    )


def measure() -> Iterator[Measurement]:
    warnings.filterwarnings("ignore", "The (slope|marginal effect) of", FirmfinWarning)
    for peer in [*(R_CALLS if has_r("brglm2") else ()), STATSMODELS]:
        for periods in (100, 1000):
            yield per_fit(300, periods, peer)
    for units in (300, 3000):
        yield from_a_frame(units, 100)
    for units in (1000, 4000):
        yield random_coefficients(units, 100)
