"""PSTR's designs, with a step in place of the smooth transition."""

from firmfin.coverage.grid import Grid, Quantity
from firmfin.coverage.pstr.designs import DESIGNS

GRID = Grid(
    estimator="panel_threshold",
    function="firmfin.coverage.panel_threshold.replicate:replicate",
    designs=DESIGNS,
    quantities={
        "first": Quantity("Test of no threshold", "test", "non_switching"),
        "second": Quantity("Test of one threshold against two", "test", "non_switching"),
        "lower": Quantity("Slope below the threshold", "interval", "non_switching"),
        "upper": Quantity("Slope above the threshold", "interval", "non_switching"),
        "control": Quantity("Non-switching slope", "interval"),
        "threshold": Quantity("Threshold", "interval", "non_switching"),
    },
    replications=150,
    seconds=0.9,
)
