"""Panels of binary events, as firm data have them. `panels.draw_panel` explains each key."""

from typing import Any

from firmfin.coverage.grid import Grid, Quantity

_REMEDY = 'method="random_coefficients"'
_RARE = {"units": 300, "periods": 100, "intercept": -2.3}
# Moments of invest1993.rda, for debt issues on investment and cash flow: 34% events, 4 to 28 of
# 31 years with a mean of 13, levels of 1.3 within-firm deviations, and weak common shocks.
_HALL_AND_HALL = {
    "units": 1962,
    "periods": 31,
    "spells": [4, 13, 28],
    "intercept": -0.48,
    "slope": 0.4,
    "level_sd": 1.3,
    "volatility_sd": 0.5,
    "regressors": "skewed",
    "shock_sd": 0.16,
    "min_periods": 20,
}

DESIGNS: dict[str, dict[str, Any]] = {
    "50% events, N=100, T=300": {"units": 100, "periods": 300},
    "50% events, N=100, T=100": {"units": 100, "periods": 100},
    "50% events, N=300, T=60": {"units": 300, "periods": 60},
    "50% events, N=30, T=100": {"units": 30, "periods": 100},
    "50% events, N=500, T=12": {"units": 500, "periods": 12, "min_periods": 10},
    "10% events, N=300, T=40": {"units": 300, "periods": 40, "intercept": -1.55},
    "3% events, N=300, T=100": _RARE,
    "3% events, no effect": {**_RARE, "slope": 0.0},
    "3% events, skewed slopes": {**_RARE, "slope_sd": 0.25, "skewed_slopes": True},
    "3% events, propensity tied to the regressor's level": {**_RARE, "level_sd": 1.0, "tie": 0.3},
    "3% events, slope tied to volatility": {**_RARE, "volatility_sd": 0.4, "volatility_tie": 0.15},
    "3% events, entry, exit, gaps and an observed factor": {
        **_RARE,
        "periods": 150,
        "spells": [30, 80, 150],
        "gaps": 0.05,
        "level_sd": 1.0,
        "observed": 0.3,
    },
    "entry and exit, unequal levels": {
        "units": 300,
        "periods": 120,
        "spells": [40, 80, 120],
        "level_sd": 3.0,
    },
    "two common shocks": {"units": 200, "periods": 80, "shocks": 2},
    "no common shock in the outcome": {"units": 100, "periods": 80, "shocks": 0},
    "no common shock in the outcome, 3% events": {**_RARE, "units": 200, "shocks": 0},
    "skewed regressors": {"units": 200, "periods": 80, "regressors": "skewed"},
    "heavy-tailed errors": {"units": 200, "periods": 80, "intercept": -1.0, "errors": "t"},
    "serially correlated errors": {"units": 200, "periods": 80, "error_persistence": 0.5},
    "Hall and Hall's panel": _HALL_AND_HALL,
}

GRID = Grid(
    estimator="cce_probit",
    function="firmfin.coverage.cce_probit.replicate:replicate",
    designs=DESIGNS,
    quantities={
        "slope": Quantity("Mean slope", "interval", _REMEDY),
        "effect": Quantity("Average marginal effect", "interval", _REMEDY),
        "dependence": Quantity("CD test", "test", _REMEDY),
    },
    replications=120,
    seconds=3.7,
)
