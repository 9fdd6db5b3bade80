import warnings
from importlib.resources import files
from pathlib import Path

import pytest

from firmfin.data.reading import read_table
from firmfin.errors import FirmfinWarning
from firmfin.papers.ordinal_rd import stand_in
from firmfin.papers.ordinal_rd.settings import OrdinalRDSettings
from firmfin.papers.ordinal_rd.source import ACCOUNTS, BONDS, SPREADS
from firmfin.pipeline.planning.config import default_values
from firmfin.reporting.scorecard import read_published


@pytest.fixture(scope="session")
def settings():
    return OrdinalRDSettings.model_validate(default_values()["papers"]["ordinal_rd"])


@pytest.fixture(scope="session")
def published():
    return read_published(files("firmfin.papers.ordinal_rd") / "published.csv")


@pytest.fixture(scope="session")
def read_exports():
    """The three files in a folder, as the arguments of `sample.build`."""
    roles = {"bonds": BONDS, "spreads": SPREADS, "accounts": ACCOUNTS}

    def read(folder):
        # Reading a vendor's sheet warns of its layout and its marks.
        with warnings.catch_warnings(action="ignore", category=FirmfinWarning):
            return {
                role: read_table(next(folder.glob(f"{Path(file.name).stem}.*")), **file.read)
                for role, file in roles.items()
            }

    return read


@pytest.fixture(scope="session")
def synthetic(tmp_path_factory, read_exports):
    folder = tmp_path_factory.mktemp("stand_in")
    stand_in.write(folder, 1)
    return read_exports(folder)
