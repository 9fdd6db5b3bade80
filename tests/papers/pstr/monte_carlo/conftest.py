from pathlib import Path

import pytest

import firmfin.papers.pstr.monte_carlo as package
from firmfin.pipeline.planning.config import default_values
from firmfin.reporting.scorecard import read_published


@pytest.fixture(scope="session")
def defaults():
    return default_values()["papers"]["pstr"]["monte_carlo"]


@pytest.fixture(scope="session")
def published():
    printed = read_published(Path(package.__file__).parents[1] / "published.csv")
    return {key: value for key, value in printed.items() if key[0] in {"1", "2", "3", "4", "5"}}
