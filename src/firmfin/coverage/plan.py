"""The tasks of ``firmfin run coverage``. No numerical imports."""

from dataclasses import asdict
from importlib import import_module

from firmfin.coverage.grid import Grid
from firmfin.tasks.declarations import Context, Simulation, Task

ESTIMATORS = (
    "regress",
    "fixed_effects",
    "dynamic_gmm",
    "pstr",
    "panel_threshold",
    "cce_probit",
    "panel_quantile",
    "ordinal_rd",
)
SMOKE_REPLICATIONS = 2
ABOUT = {
    "short_name": "Coverage",
    "citation": "Simulations on synthetic panels, which replicate no paper.",
    "question": "Does each default interval cover, or warn and name a remedy that does?",
    "method": "Each sample is fitted with the defaults, and again as its warnings advise.",
}


def grids() -> list[Grid]:
    return [import_module(f"firmfin.coverage.{name}.designs").GRID for name in ESTIMATORS]


def coverage_tasks(context: Context) -> list[Task]:
    """The promise is about fixed rates, so `quick` runs as many replications as `full`."""
    results = {
        grid.estimator: Simulation(
            grid.estimator,
            grid.function,
            designs=grid.designs,
            replications=SMOKE_REPLICATIONS if context.scale == "smoke" else grid.replications,
            seconds=grid.seconds,
        )
        for grid in grids()
    }
    # Lists, since a job's parameters need not keep the order of their keys.
    quantities = [
        [grid.estimator, [[key, asdict(quantity)] for key, quantity in grid.quantities.items()]]
        for grid in grids()
    ]
    return [
        Task(
            "exhibits",
            "tables",
            "firmfin.coverage.exhibits:tabulate",
            inputs={"results": results},
            params={"quantities": quantities},
        )
    ]
