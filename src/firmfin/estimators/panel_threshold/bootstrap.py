"""Tests of the number of thresholds: sections 4.1 and 5.2 of Hansen (1999)."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.panel_threshold.search import Search, Split
from firmfin.estimators.pstr.bootstrap import Bootstrap, p_value

SCHEMES = ("wild", "resample")
LEVELS = (10, 5, 1)


def threshold_tests(
    search: Search,
    residual: Floats,
    splits: Sequence[Split],
    bootstrap: Bootstrap,
    *,
    scheme: str,
    refine: bool,
) -> pd.DataFrame:
    """A row for each number of thresholds, tested against one fewer."""
    rows = []
    for count in range(1, len(splits)):
        f = f_statistic(search, splits, count)
        row = {"thresholds": count, "ssr": splits[count].ssr, "f": f, "p_value": np.nan}
        row |= {f"critical_{level}": np.nan for level in LEVELS}
        if bootstrap.draws:
            responses = null_responses(search, residual, splits[count - 1], bootstrap, scheme)
            refits = (search.splits(drawn, count, refine=refine) for drawn in responses)
            draws = np.array([f_statistic(search, refit, count) for refit in refits])
            row["p_value"] = p_value(f, draws)
            row |= {f"critical_{level}": np.percentile(draws, 100 - level) for level in LEVELS}
        rows.append(row)
    return pd.DataFrame(rows)


def f_statistic(search: Search, splits: Sequence[Split], count: int) -> float:
    """(Sⱼ₋₁ − Sⱼ)/σ̂², or zero for a draw that has no room for threshold j or no residual."""
    if count >= len(splits) or splits[count].ssr <= 1e-12 * splits[0].ssr:
        return 0.0
    return search.within.dimension * (splits[count - 1].ssr / splits[count].ssr - 1)


def null_responses(
    search: Search, residual: Floats, null: Split, bootstrap: Bootstrap, scheme: str
) -> Iterator[Floats]:
    """Each draw's residual from the linear model. The draws come from the model `null`.

    A unit's residuals stay together: all flipped by one sign, or all handed to another unit.
    """
    generator = np.random.default_rng([bootstrap.seed, len(null.placed)])
    effects, added = search.within.effects, search.added_basis(null.placed)
    fitted = added @ residual @ added
    errors, units = residual - fitted, effects.units
    for _ in range(bootstrap.draws):
        if scheme == "wild":
            drawn = errors * np.where(generator.random(units) < 0.5, -1.0, 1.0)[effects.unit]
        else:
            drawn = errors.reshape(units, -1)[generator.integers(units, size=units)].ravel()
        if effects.has_periods:
            drawn = effects.remove(drawn, overwrite=True)
        yield fitted + drawn - search.basis @ drawn @ search.basis
