"""The settings and tasks of the simulations. Every command imports this module."""

from firmfin.papers.pstr.monte_carlo.experiments import (
    Conventions,
    evaluation_designs,
    homogeneity_designs,
)
from firmfin.reporting.checks import Erratum
from firmfin.settings import BASELINE, Specification
from firmfin.tasks.declarations import Context, Counts, Simulation, Task

_HERE = "firmfin.papers.pstr.monte_carlo"
# Each simulation's designs, and the CPU seconds of one replication of them all.
_SIMULATIONS = {
    "homogeneity": (homogeneity_designs, 0.002),
    "evaluation": (evaluation_designs, 0.019),
}

FINDINGS = (
    "Tables 1 to 5 follow the authors' programs, which differ from the text. Table 3's "
    "heterogeneity test has another slope and transition variable, Table 4's change runs on t "
    "rather than t/T, and the heterogeneity test has twice the columns of equation (17). The "
    "variant named text runs the design as it is written.",
    "Table 5 depends on numerical failures. The authors' programs redraw a sample whenever a "
    "nearly singular matrix cannot be factorised, and their score is valid only at an exact "
    "interior optimum. The powers printed below the 5% level come from that score: the sound "
    "test, shown beside the table, has more power there.",
)
ERRATA = (
    Erratum(
        "In CREATES Research Paper 2017-36, Table 4 is said to come from equation (14), a "
        "function of t/T. The printed powers arise when the change is a function of t.",
        "tests/papers/pstr/monte_carlo/test_mc_findings.py::test_table_4_needs_the_clock_in_periods",
    ),
)


class MonteCarloSettings(Specification):
    """The baseline is scored against the paper. A variant adds the tables that it changes."""

    replications: Counts
    conventions: Conventions
    skip_variants: list[str]


def monte_carlo_tasks(settings: MonteCarloSettings, context: Context) -> list[Task]:
    tasks = []
    for variant, chosen in settings.expanded().items():
        if variant != BASELINE and variant in settings.skip_variants:
            continue
        suffix = "" if variant == BASELINE else f"_{variant}"
        replications = context.count(chosen.replications)
        simulations = {
            name: Simulation(
                name + suffix,
                f"{_HERE}.{name}:simulate",
                designs=designs(chosen.conventions),
                replications=replications,
                seconds=seconds,
            )
            for name, (designs, seconds) in _SIMULATIONS.items()
            if variant == BASELINE
            or replications != context.count(settings.replications)
            or designs(chosen.conventions) != designs(settings.conventions)
        }
        if simulations:
            params = {"variant": variant, **chosen.as_params("conventions")}
            function = f"{_HERE}.exhibits:tables"
            tasks.append(
                Task(
                    "exhibits", f"simulations{suffix}", function, inputs=simulations, params=params
                )
            )
    return tasks
