"""From the settings to the tables."""

import re

import pandas as pd
import pytest
from pydantic import ValidationError

from firmfin.errors import ConvergenceError
from firmfin.papers.pstr.monte_carlo.exhibits import tables
from firmfin.papers.pstr.monte_carlo.plan import MonteCarloSettings, monte_carlo_tasks
from firmfin.pipeline.jobs import import_function
from firmfin.settings import merged
from firmfin.tasks.declarations import Context
from firmfin.tasks.monte_carlo import run_replications


@pytest.fixture
def plan(defaults):
    def tasks(**overrides):
        settings = MonteCarloSettings(**merged(defaults, overrides))
        return monte_carlo_tasks(settings, Context("smoke", 1))

    return tasks


def run(simulation, start=0, stop=None):
    function, stop = import_function(simulation.function), stop or simulation.replications
    return run_replications(
        function, simulation.designs, name=simulation.name, seed=1, start=start, stop=stop
    )


def build(task):
    inputs = {name: run(simulation) for name, simulation in task.inputs.items()}
    return inputs, {table.id: table for table in tables(**inputs, **task.params)}


def test_each_printed_number_is_tied_to_one_cell(plan, published):
    (task,) = plan()
    checked = [pair for table in build(task)[1].values() for pair in table.checked_numbers()]
    assert sorted(check.key for _, check in checked) == sorted(published)
    assert all(number.value is not None for number, _ in checked)
    assert {check.basis for _, check in checked} == {"authors_code"}


def test_values_do_not_depend_on_batching(plan):
    for task in plan(skip_variants=[]):
        for simulation in task.inputs.values():
            parts = pd.concat([run(simulation, 0, 1), run(simulation, 1, 5)])
            joined = parts.sort_values(["design", "replication"], ignore_index=True)
            pd.testing.assert_frame_equal(joined, run(simulation, 0, 5), check_exact=True)


def test_redrawn_samples_are_reported(plan):
    inputs, made = build(plan(replications={"smoke": 20})[0])
    redraws = inputs["evaluation"].groupby("design", observed=True)["redraws"].sum().astype(int)
    count = redraws["beta2=beta1, homoskedastic, N=20, T=10"]
    assert count > 0
    table = made["redrawn_samples"]
    assert table.blocks[0].rows[0][14].value == pytest.approx(100 * count / (count + 20))
    assert table.notes[0].startswith(f"{redraws.sum():,} samples were discarded")


def test_the_text_variant_reruns_only_what_it_changes_and_is_not_scored(plan):
    _, text = plan(skip_variants=[])
    inputs, made = build(text)
    assert list(inputs) == ["evaluation"]
    assert inputs["evaluation"]["redraws"].mean() < 0.01
    assert "t/T" in made["table_4_variant_text"].notes[1]
    assert not any(list(table.checked_numbers()) for table in made.values())


def test_variants_with_awkward_names_get_distinct_safe_ids(plan):
    variants = {name: {"conventions": {"burn_in": 1}} for name in ("../a b", "../A B")}
    ids = [name for task in plan(variants=variants)[1:] for name in build(task)[1]]
    assert len(set(ids)) == len(ids) == 14
    assert all(re.fullmatch(r"[a-z][a-z0-9_-]*", name) for name in ids)


@pytest.mark.parametrize(
    ("conventions", "message"),
    [
        ({"burnin": 5}, "Did you mean 'burn_in'"),
        ({"burn_in": -1}, "burn_in"),
        ({"size_gamma": 0}, "size_gamma"),
        ({"score": "sound"}, "'raw' or 'projected'"),
    ],
)
def test_bad_conventions_are_refused(plan, conventions, message):
    with pytest.raises(ValidationError, match=message):
        plan(conventions=conventions)


def test_a_design_that_can_never_be_tested_is_an_error(plan):
    (task,) = plan(conventions={"size_gamma": 1e-300})
    with pytest.raises(ConvergenceError, match="size_gamma"):
        run(task.inputs["evaluation"])
