"""A slice of the coverage study: where a default fails, it warns and its remedy does better."""

from importlib import import_module

import pytest

from firmfin.tasks.monte_carlo import run_replications


@pytest.mark.parametrize(
    ("estimator", "design", "quantity"),
    [
        ("fixed_effects", "persistent common shocks, 20 years", "slope"),
        ("regress", "ten weak instruments", "instrumented"),
        ("dynamic_gmm", "system, large firm effects", "lag"),
    ],
)
def test_a_failing_default_names_a_remedy(estimator, design, quantity):
    designs = import_module(f"firmfin.coverage.{estimator}.designs").GRID.designs
    replicate = import_module(f"firmfin.coverage.{estimator}.replicate").replicate
    draws = run_replications(replicate, {design: designs[design]}, name=estimator, seed=2, stop=20)
    assert draws[f"{quantity}_warned"].mean() >= 0.9
    assert draws[f"{quantity}_remedy"].mean() <= 0.25 < draws[f"{quantity}_default"].mean()
