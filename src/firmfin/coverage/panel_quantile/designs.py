"""Designs for panel quantiles. `draw.Design` explains the keys, and holds their defaults."""

from firmfin.coverage.grid import Grid, Quantity

QUANTILES = (0.1, 0.5, 0.9)

# Investment on cash flow in Hall and Hall's panel, winsorised at 1%, in units of the residuals'
# standard deviation: their autocorrelations level off at 0.23 and start from 0.51, a firm's log
# volatility has a standard deviation near 0.45 and a correlation of 0.6 with its effect.
_HALL = {
    "firms": 300,
    "years": (2, 23),
    "span": 28,
    "regressor": "skewed",
    "persistence": 0.6,
    "spread": (0.75, 0.08),
    "errors": "mildly skewed",
    "rho": 0.37,
    "effect": 0.48,
    "effect_shape": "mildly skewed",
    "volatility": 0.45,
    "shocks": 0.2,
}

GRID = Grid(
    estimator="panel_quantile",
    function="firmfin.coverage.panel_quantile.replicate:replicate",
    designs={
        "No firm effect": {},
        "No firm effect; serial correlation": {"rho": 0.5},
        "No firm effect; skewed errors": {"errors": "skewed"},
        "Firm effect": {"effect": 0.35},
        "Firm effect; constant spread": {"effect": 0.35, "spread": (0.5, 0.0)},
        "Firm effect; two years": {"effect": 0.35, "firms": 1000, "years": (2, 2), "span": 2},
        "Large effect; skewed, serially correlated errors": {
            "effect": 0.7,
            "errors": "skewed",
            "rho": 0.5,
        },
        "Skewed effect; heavy tails": {"effect": 0.5, "effect_shape": "skewed", "errors": "heavy"},
        "Firm effect; common shocks and gaps": {
            "effect": 0.35,
            "span": 12,
            "shocks": 0.3,
            "gaps": 0.1,
        },
        "Firm effect; only the upper tail responds": {"effect": 0.35, "response": "upper"},
        "Firm effect; 100 firms": {"effect": 0.35, "firms": 100},
        "20 firms of unequal length": {"firms": 20, "years": (5, 40), "span": 40, "rho": 0.3},
        "Like Hall and Hall's panel": _HALL,
    },
    quantities={
        **{
            f"slope_{100 * tau:.0f}": Quantity(
                f"Slope at τ = {tau}", "interval", 'method="location_scale"'
            )
            for tau in QUANTILES
        },
        "across": Quantity("Test of one slope at every τ", "test", 'method="location_scale"'),
        **{
            f"location_scale_{100 * tau:.0f}": Quantity(
                f"Location-scale slope at τ = {tau}", "interval", 'method="location_scale_shape"'
            )
            for tau in QUANTILES
        },
        "specification": Quantity("Location-scale specification test", "test"),
    },
    replications=90,
    seconds=4.9,
)
