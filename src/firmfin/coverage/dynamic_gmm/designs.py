"""Designs for `dynamic_gmm`. The keys are those of `replicate.replicate` and `draw_panel`."""

from firmfin.coverage.grid import Grid, Quantity

_REMEDY = "collapse=True; if weak, also system=True and anderson_rubin=True"

GRID = Grid(
    estimator="dynamic_gmm",
    function="firmfin.coverage.dynamic_gmm.replicate:replicate",
    designs={
        "500 firms, 6 years": {"firms": 500, "years": 6},
        "entry and exit, heavy tails": {"firms": 400, "years": 8, "shortest": 4, "errors": "heavy"},
        "50 firms, 14 years": {"firms": 50, "years": 14},
        "persistence 0.9": {"firms": 300, "years": 7, "persistence": 0.9},
        "large firm effects": {"firms": 300, "years": 7, "persistence": 0.7, "effects": 4.0},
        "persistence 0.95, large firm effects": {
            "firms": 300,
            "years": 6,
            "persistence": 0.95,
            "effects": 20.0,
        },
        "predetermined regressor": {"firms": 300, "years": 7, "feedback": 0.3},
        "system, persistence 0.9": {"firms": 300, "years": 7, "persistence": 0.9, "system": True},
        "system, large firm effects": {"firms": 150, "years": 10, "effects": 4.0, "system": True},
        # Investment in Hall and Hall's panel: its persistence, skew and spread of volatility.
        "Hall and Hall, 300 firms": {
            **{"firms": 300, "years": 14, "shortest": 5, "persistence": 0.35},
            **{"errors": "skewed", "spread": 0.66},
        },
    },
    quantities={
        "lag": Quantity("Lagged outcome", "interval", _REMEDY),
        "slope": Quantity("Slope", "interval", _REMEDY),
        "serial": Quantity("AR(2) test", "test", _REMEDY),
        "hansen": Quantity("Hansen's J", "test", _REMEDY),
    },
    replications=250,
    seconds=0.25,
)
