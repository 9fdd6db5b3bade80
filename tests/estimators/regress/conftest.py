from pathlib import Path

import numpy as np
import pandas as pd
import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def small():
    """The synthetic panel of reference.R: 14 unequal firms over 7 years, with gaps."""
    return pd.read_csv(HERE / "panel.csv")


@pytest.fixture(scope="session")
def from_r():
    return pd.read_csv(HERE / "reference.csv").groupby(["case", "ind"])["values"].agg(list)


@pytest.fixture(scope="session")
def simulate():
    def draw(firms, years=8, seed=0, strength=1.0):
        generator = np.random.default_rng(seed)
        firm, year = np.divmod(np.arange(firms * years), years)
        x, z, z2, u, v = generator.normal(size=(5, len(firm)))
        effect = generator.normal(size=firms)[firm]
        w = strength * (z + z2) + 0.7 * u + v
        columns = {"firm": firm, "year": 2000 + year, "industry": firm % 7, "effect": effect}
        columns |= {"x": x + effect, "z": z, "z2": z2, "w": w, "u": u}
        data = pd.DataFrame(columns).assign(weight=generator.uniform(0.5, 3, len(firm)))
        data["y"] = data["x"] + 2 * effect + np.sin(year) + u
        return data.assign(y_iv=data["y"] - 0.5 * w).sample(frac=0.9, random_state=seed)

    return draw
