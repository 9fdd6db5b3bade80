import numpy as np
import pandas as pd
import pytest

from firmfin.estimators.panel_quantile import panel_quantile
from firmfin.papers.panel_quantile import paper, simulation_tables, simulations
from firmfin.reporting.scorecard import compare
from firmfin.tasks.declarations import Context
from firmfin.tasks.monte_carlo import replication_seeds, run_replications

DESIGN = {"firms": 200, "family": "student", "scale": 0.4, "sigma": 0.3}


@pytest.mark.parametrize("function", [simulations.accuracy, simulations.coverage])
def test_values_do_not_depend_on_batching(function):
    seeds = replication_seeds(1, 0, 5)
    whole, last = function(seeds, **DESIGN), function(seeds[3:], **DESIGN)
    for name, values in whole.items():
        np.testing.assert_array_equal(values[3:], last[name])


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("fixed", {"sigma": 0.3}),
        ("iterated", {"sigma": "iterate"}),
        ("paper", {"sigma": 0.3, "cov": "paper"}),
        ("default", {}),
        ("corrected", {"correction": "extrapolation"}),
    ],
)
def test_simulations_run_the_public_estimator(method, options):
    seeds = np.array([7], np.uint64)
    values = simulations.accuracy(seeds, **DESIGN) | simulations.coverage(seeds, **DESIGN)
    x, y = simulations.draw_panel(7, firms=200, family="student", scale=0.4)
    firm, year = np.divmod(np.arange(400), 2)
    data = pd.DataFrame({"firm": firm, "year": year, "y": y, "x1": x[:, 1], "x2": x[:, 2]})
    result = panel_quantile("y ~ x1 + x2", data, entity="firm", time="year", tau=0.2, **options)
    errors = result.params - simulations.true_coefficients(0.2)
    for j, term in enumerate(result.terms):
        assert values[f"{method} tau=0.2 delta{j}"] == pytest.approx(errors[term], abs=1e-7)
        if method not in ("fixed", "iterated"):
            assert values[f"{method} se tau=0.2 delta{j}"] == pytest.approx(result.bse[term])


@pytest.mark.parametrize(
    "summary", [simulation_tables.median_with_error, simulation_tables.deviation_with_error]
)
def test_monte_carlo_errors_have_the_right_size(summary):
    samples = np.abs(np.random.default_rng(0).standard_normal((1000, 500)))
    values, errors = np.transpose([summary(sample) for sample in samples])
    assert errors.mean() == pytest.approx(values.std(), rel=0.08)


def test_tables_tie_every_printed_number_once(settings, published):
    task = paper.simulation_tables(settings, Context("smoke", 1))
    results = {
        name: run_replications(
            getattr(simulations, name), task.inputs[name].designs, name=name, seed=1, stop=4
        )
        for name in ("accuracy", "coverage")
    }
    tables = simulation_tables.build(**results, published=published, **task.params)
    checks = [check for table in tables for _, check in table.checked_numbers()]
    assert sorted(check.key for check in checks) == sorted(
        key for key in published if key[0] == "1"
    )
    assert {check.basis for check in checks} == {"inferred"}


def test_the_print_rejects_the_iteration_but_not_the_fixed_sigma(published):
    design = {"firms": 1000, "family": "normal", "scale": 0.3, "sigma": 0.3}
    values = simulations.accuracy(replication_seeds(1, 0, 150), **design)
    key = ("1", "v~Normal(0,0.3^2)", "N=1000", "tau=0.2 delta0", "median_abs_error")

    def matches(method):
        median, error = simulation_tables.median_with_error(abs(values[f"{method} {key[3]}"]))
        error = simulation_tables.difference_error(error, ours=150, paper=500)
        return compare(
            median, published[key], simulation_tables.Check(*key, std_error=error)
        ).within

    assert matches("fixed")
    assert not matches("iterated")
