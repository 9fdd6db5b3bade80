"""Designs for `regress`. The keys are those of `replicate.replicate` and `panels.draw_panel`."""

from typing import Any

from firmfin.coverage.grid import Grid, Quantity

# Moments of Hall and Hall's panel, with Q as the regressor and investment as the outcome: 5 to 29
# years a firm, the spread of log within-firm deviations and their relation, and autocorrelations.
HALL = {
    **{"years": 29, "shortest": 5, "spread": 1.13, "error_spread": 0.66, "spread_link": 0.37},
    **{"persistence": 0.56, "error_persistence": 0.26, "errors": "skewed"},
}
UNEQUAL = {"years": 12, "shortest": 3, "spread": 0.5, "error_spread": 0.25, "spread_link": 1.0}

PANELS: dict[str, dict[str, Any]] = {
    "200 firms": {"firms": 200},
    "200 firms, 3 years, heavy tails": {"firms": 200, "years": 3, "errors": "heavy"},
    "10 unequal firms": {"firms": 10, **UNEQUAL, "errors": "heavy"},
    "30 unequal firms": {"firms": 30, **UNEQUAL, "errors": "heavy"},
    "4 of 100 firms treated": {"firms": 100, "treated": 4},
    "Hall and Hall, 200 firms": {"firms": 200, **HALL},
    "common shocks, 20 years": {"firms": 100, "years": 20, "common": 1.0},
    "persistent common shocks, 20 years": {
        **{"firms": 100, "years": 20, "common": 1.0, "common_persistence": 0.7}
    },
}

GRID = Grid(
    estimator="regress",
    function="firmfin.coverage.regress.replicate:replicate",
    designs={
        **PANELS,
        "12 unequal industries": {"firms": 120, "industries": 12, "cluster": "industry"},
        "two-way clusters, 8 years": {"firms": 100, "common": 1.0, "cluster": ["firm", "year"]},
        "random effects, skewed": {
            **{"firms": 150, "shortest": 2, "errors": "skewed", "model": "random"}
        },
        "strong instruments": {"firms": 100, "model": "iv", "instruments": 3, "strength": 0.3},
        "strong instruments, 20 unequal firms": {
            **{"firms": 20, **UNEQUAL, "model": "iv", "instruments": 2, "strength": 1.0}
        },
        "one weak instrument": {"firms": 100, "model": "iv", "instruments": 1, "strength": 0.04},
        "ten weak instruments": {"firms": 100, "model": "iv", "instruments": 10, "strength": 0.06},
    },
    quantities={
        "slope": Quantity("Slope", "interval", "cluster= by firm and period"),
        "joint": Quantity("Wald test of two slopes", "test", "cluster= by firm and period"),
        "instrumented": Quantity("Instrumented slope", "interval", "anderson_rubin=True"),
        "overidentification": Quantity("Hansen's J", "test", "anderson_rubin=True"),
        "mundlak": Quantity("Mundlak's test", "test"),
    },
    replications=250,
    seconds=0.3,
)
