import pytest

from firmfin.pipeline.jobs import import_function
from firmfin.pipeline.planning.config import load_config
from firmfin.pipeline.planning.graph import published_file
from firmfin.reporting.scorecard import read_published
from firmfin.tasks.declarations import Context
from firmfin.tasks.monte_carlo import run_replications

PAPER = "investment_model"


@pytest.fixture(scope="session")
def published():
    return read_published(published_file(PAPER))


@pytest.fixture(scope="session")
def planned(tmp_path_factory):
    """The exhibits task under the default config, with overrides of the paper's section."""

    def plan(**overrides):
        config = load_config(tmp_path_factory.mktemp("work"), {"papers": {PAPER: overrides}})
        paper, settings = config.papers[PAPER]
        (task,) = paper.plan(settings, Context("smoke", 1))
        return task

    return plan


@pytest.fixture(scope="session")
def designs(planned):
    return planned().params["designs"]


@pytest.fixture(scope="session")
def replicated(planned, published):
    """The inputs of the exhibits, and the exhibits by id."""

    def replicate(seed_count, **overrides):
        task = planned(**overrides)
        simulation, limits = task.inputs["panels"], task.inputs["limits"]
        function, name = import_function(simulation.function), f"{PAPER}/{simulation.name}"
        inputs = {
            "panels": run_replications(
                function, simulation.designs, name=name, seed=1, stop=seed_count
            ),
            "limits": import_function(limits.function)(**limits.params),
        }
        exhibits = import_function(task.function)(**inputs, published=published, **task.params)
        by_id = {exhibit.id: exhibit for exhibit in exhibits}
        assert len(by_id) == len(exhibits)
        return inputs, by_id

    return replicate
