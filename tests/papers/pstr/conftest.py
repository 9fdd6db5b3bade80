from pathlib import Path

import pytest
import yaml

from firmfin.data.reading import read_table
from firmfin.papers import pstr
from firmfin.papers.pstr import estimates, sample
from firmfin.papers.pstr.exhibits import application
from firmfin.papers.pstr.paper import HANSEN99
from firmfin.reporting.exhibits import Table
from firmfin.reporting.scorecard import read_published
from firmfin.tasks.seeds import named_seed

CONFIG = Path(__file__).parents[3] / "config"


class Application:
    """The application's tasks, called in order on one raw file."""

    def __init__(self, path, *, draws, printed_point, published):
        built = sample.build(read_table(path, **HANSEN99.files[0].read), clean=[])
        bootstrap = {"draws": draws, "seed": named_seed(1, "pstr/application")}
        self.data, self.draws, self.point = built["data"], draws, printed_point
        self.specification = estimates.specification(self.data, **bootstrap)
        self.model = estimates.model(self.data, printed_point=printed_point, **bootstrap)
        self.exhibits = application(
            **built,
            specification=self.specification,
            model=self.model,
            published=published,
            draws=draws,
        )
        self.tables = [exhibit for exhibit in self.exhibits if isinstance(exhibit, Table)]


@pytest.fixture(scope="session")
def printed():
    """The printed numbers of Tables 6 to 11."""
    published = read_published(Path(pstr.__file__).parent / "published.csv")
    return {key: text for key, text in published.items() if int(key[0]) >= 6}


@pytest.fixture(scope="session")
def run_application(printed):
    sections = [yaml.safe_load(path.read_text("utf-8")) for path in sorted(CONFIG.rglob("*.yaml"))]
    defaults = [(section.get("papers") or {}).get("pstr", {}) for section in sections]
    point = next(found["printed_point"] for found in defaults if "printed_point" in found)
    return lambda path, draws: Application(
        path, draws=draws, printed_point=point, published=printed
    )


@pytest.fixture(scope="session")
def replication(real_file, run_application):
    return run_application(real_file("Hansen99.rda"), 5000)
