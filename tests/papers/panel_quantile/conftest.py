from pathlib import Path

import pytest
import yaml

from firmfin.papers.panel_quantile.paper import PanelQuantileSettings
from firmfin.pipeline.planning.graph import published_file
from firmfin.reporting.scorecard import read_published

CONFIG = Path(__file__).parents[3] / "config"


@pytest.fixture(scope="session")
def settings():
    for path in sorted(CONFIG.rglob("*.yaml")):
        if section := (yaml.safe_load(path.read_text("utf-8")).get("papers") or {}).get(
            "panel_quantile"
        ):
            return PanelQuantileSettings.model_validate(section)
    pytest.fail("The default config has no panel_quantile section.")


@pytest.fixture(scope="session")
def published():
    return read_published(published_file("panel_quantile"))
