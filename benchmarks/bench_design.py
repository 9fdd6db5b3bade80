"""From a formula and a frame to arrays. The peer does not sort, check keys or count rows."""

from collections.abc import Iterator
from functools import partial

from harness import Measurement, agreement, cpu_seconds, peak_mb

# isort: split
import numpy as np
import pandas as pd
from formulaic import Formula

from firmfin.estimators.common.design import Panel, prepare_panel

FORMULAS = {
    "plain columns": "y ~ x + z + at",
    "with functions": "y ~ x + z + log(at) + x:z + I(x**2)",
    "with a factor": "y ~ x + z + log(at) + x:z + C(rating)",
}
YEARS = 20


def firms(rows: int) -> pd.DataFrame:
    """In random order, with 2% of x missing."""
    generator = np.random.default_rng(0)
    firm, year = np.divmod(generator.permutation(rows), YEARS)
    data = pd.DataFrame(generator.standard_normal((rows, 3)), columns=["y", "x", "z"])
    return data.assign(
        firm=firm,
        year=2000 + year,
        x=data["x"].mask(generator.random(rows) < 0.02),
        at=generator.lognormal(size=rows),
        rating=generator.choice(["AA", "A", "BBB", "BB", "B"], rows),
    )


def ours(formula: str, data: pd.DataFrame) -> Panel:
    return prepare_panel(formula, data, entity="firm", time="year")


def with_formulaic(formula: str, data: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    y, x = Formula(formula, _ordering="none").get_model_matrix(data)
    return y.to_numpy(float), x.to_numpy(float)


def measure() -> Iterator[Measurement]:
    for rows in (250_000, 1_000_000):
        data = firms(rows)
        for case, formula in FORMULAS.items():
            own, peer = partial(ours, formula, data), partial(with_formulaic, formula, data)
            panel = own()
            in_order = panel.x[np.argsort(panel.rows.index)]
            yield Measurement(
                case=f"Frame to arrays, {case}",
                size=f"{rows:,} rows",
                peer="formulaic",
                ours_seconds=cpu_seconds(own),
                peer_seconds=cpu_seconds(peer),
                gap=agreement(in_order, peer()[1][:, 1:], tolerance=1e-12),
                peak_mb=peak_mb(own),
                target=1 / 1.5 if rows == 1_000_000 else None,
            )
