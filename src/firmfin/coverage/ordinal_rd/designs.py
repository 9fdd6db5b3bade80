"""Bond spreads around a rating threshold, with a constant effect. The keys are `draw_bonds`'s."""

from typing import Any

from firmfin.coverage.grid import Grid, Quantity

DESIGNS: dict[str, dict[str, Any]] = {
    "600 bonds": {},
    "150 bonds": {"issuers": 150},
    "One bond in ten is treated": {"treated_share": 0.1},
    "Skewed errors": {"errors": "lognormal"},
    "Heavy-tailed errors": {"errors": "t3"},
    "Heteroskedastic": {"volatility": 0.5},
    "Wrong outcome model": {"curvature": 0.5},
    "Four bonds an issuer, independent errors": {"issuers": 150, "bonds": 4},
    "Four bonds an issuer": {"issuers": 150, "bonds": 4, "correlation": 0.5},
    "Unequal issuers": {"issuers": 150, "bonds": 4, "correlation": 0.5, "unequal": True},
    "40 issuers of 15 bonds": {"issuers": 40, "bonds": 15, "correlation": 0.5},
}

GRID = Grid(
    estimator="ordinal_rd",
    function="firmfin.coverage.ordinal_rd.replicate:replicate",
    designs=DESIGNS,
    quantities={
        "ato": Quantity("Effect in the overlap population", "interval", "cluster="),
        "att": Quantity("Effect on the treated", "interval", "cluster="),
    },
    replications=130,
    seconds=0.55,
)
