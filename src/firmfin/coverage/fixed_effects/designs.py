"""Designs for `fixed_effects`: the panels of `regress`' study."""

from firmfin.coverage.grid import Grid, Quantity
from firmfin.coverage.regress.designs import PANELS

GRID = Grid(
    estimator="fixed_effects",
    function="firmfin.coverage.fixed_effects.replicate:replicate",
    designs=PANELS,
    quantities={
        "slope": Quantity("Slope", "interval", "cov='CR2', or cluster= by firm and period")
    },
    replications=250,
    seconds=0.12,
)
