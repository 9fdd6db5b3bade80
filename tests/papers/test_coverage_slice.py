"""A few designs of the coverage grid, on which 0.1.0 misled or which every default should pass.

So few fits cannot show a rate to be below 10%. A cell fails here if a one-sided binomial test at
the 1% level shows that it breaks the promise.
"""

import pytest
from scipy import stats

from firmfin.coverage.plan import grids
from firmfin.coverage.verdicts import judge
from firmfin.estimators.panel_quantile import diagnostics
from firmfin.pipeline.jobs import import_function
from firmfin.tasks.monte_carlo import run_replications

GRIDS = {grid.estimator: grid for grid in grids()}
# Design, quantity and replications.
SLICE = {
    "regress": ("one weak instrument", "instrumented", 40),
    "fixed_effects": ("10 unequal firms", "slope", 60),
    "dynamic_gmm": ("500 firms, 6 years", "lag", 30),
    "pstr": ("Size has a direct effect", "homogeneity", 8),
    "panel_threshold": ("200 firms, 8 years", "first", 8),
    "cce_probit": ("3% events, N=300, T=100", "slope", 6),
    "panel_quantile": ("Firm effect", "slope_90", 6),
    "ordinal_rd": ("600 bonds", "ato", 20),
}


def outcome_of(estimator):
    grid, (design, key, count) = GRIDS[estimator], SLICE[estimator]
    results = run_replications(
        import_function(grid.function),
        {design: grid.designs[design]},
        name=f"coverage/{estimator}",
        seed=2,
        stop=count,
    )
    label = grid.quantities[key].label
    return next(found for found in judge(results, grid.quantities) if found.quantity == label)


def may_keep_the_promise(outcome):
    def may_be_rare(count, fits):
        return stats.binom.sf(count - 1, fits, 0.1) > 0.01

    default, warned, remedy = outcome.default, outcome.warned, outcome.remedy
    if may_be_rare(default.count, default.fits) and may_be_rare(warned.count, warned.fits):
        return True
    is_warned = may_be_rare(warned.fits - warned.count, warned.fits)
    return is_warned and may_be_rare(remedy.count, remedy.fits)


@pytest.mark.parametrize("estimator", GRIDS)
def test_a_cell_of_each_grid(estimator):
    outcome = outcome_of(estimator)
    assert may_keep_the_promise(outcome), outcome


def test_the_slice_notices_a_warning_that_has_gone_silent(monkeypatch):
    monkeypatch.setattr(diagnostics, "SMALL_EFFECT", 1.0)
    monkeypatch.setitem(
        SLICE, "panel_quantile", ("Large effect; skewed, serially correlated errors", "slope_10", 5)
    )
    assert not may_keep_the_promise(outcome_of("panel_quantile"))
