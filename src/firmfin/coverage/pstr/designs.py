"""Investment on cash flow, with a slope that changes with size. The keys are `draw_panel`'s."""

from typing import Any

from firmfin.coverage.grid import Grid, Quantity

DESIGNS: dict[str, dict[str, Any]] = {
    "200 firms, 8 years": {},
    "Short, with entry and exit": {"firms": 400, "years": (2, 6)},
    "Skewed errors": {"errors": "lognormal"},
    "Heavy-tailed errors": {"errors": "t3"},
    "Serial correlation": {"persistence": 0.7},
    "Heteroskedastic": {"volatility": 0.5, "noise_in_cash": 0.5},
    "Slopes differ by firm": {"slope_spread": 0.1},
    "Common shocks": {"common": 1.0},
    "15 firms of unequal length": {"firms": 15, "years": (10, 40), "volatility": 0.5},
    "Weak change in the slope": {"shift": 0.1},
    "Size has a direct effect": {"direct": -0.02},
    # Lengths, and the skewness, persistence and spread of the errors, are near those of
    # investment in the Hall and Hall panel. Cash flow and size are skewed like its cash flow and Q.
    "Like Hall and Hall": {
        "firms": 200,
        "years": (5, 23),
        "errors": "lognormal",
        "persistence": 0.2,
        "volatility": 0.66,
        "skewed": True,
        "common": 0.3,
        "shift": 0.1,
    },
}

GRID = Grid(
    estimator="pstr",
    function="firmfin.coverage.pstr.replicate:replicate",
    designs=DESIGNS,
    quantities={
        "homogeneity": Quantity("Test of homogeneity", "test", "direct_effect=True"),
        "remaining": Quantity("Test of remaining heterogeneity", "test", "non_switching"),
        "constancy": Quantity("Test of constancy", "test"),
        "slope": Quantity("Slope where g = 0", "interval", "non_switching"),
        "shift": Quantity("Change in the slope", "interval", "non_switching"),
        "control": Quantity("Non-switching slope", "interval"),
        "gamma": Quantity("γ", "interval", "non_switching"),
        "location": Quantity("c", "interval", "non_switching"),
    },
    replications=150,
    seconds=1.1,
)
