"""One replication: a panel for each column of a table, all from the same shocks."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.errors import InputError
from firmfin.papers.investment_model.designs import (
    REGRESSORS,
    Design,
    measurement_error,
    naming,
    solve,
)

DESCRIBED = ("investment", "q", "cash_flow")


def panel_statistics(seeds: NDArray[np.uint64], *, name: str, design: Design) -> dict[str, Any]:
    """Regressions under names such as ``3/coef/q``, led by the column's position.

    The first column's panel is also described, under names such as ``mean/q``.
    """
    with naming(name):
        solutions = [solve(design, column) for column in design["columns"]]
        options = {**design["panel"], "measurement_error": measurement_error(design)}
        rows = []
        for seed in seeds:
            row: dict[str, float] = {}
            for position, solution in enumerate(solutions):
                panel = solution.simulate(seed=int(seed), **options)
                fit = regress(panel, REGRESSORS[design["regression"]])
                row |= {f"{position}/{key}": value for key, value in fit.items()}
                if position == 0:
                    row |= describe(panel)
            rows.append(row)
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def regress(panel: pd.DataFrame, regressors: list[str]) -> dict[str, float]:
    """Pooled OLS of observed investment, with a constant and classical standard errors."""
    x = np.array([np.ones(len(panel)), *(panel[name].to_numpy() for name in regressors)])
    y, gram = panel["investment"].to_numpy(), x @ x.T
    # The normal equations suffice for so few columns, in a tenth of the time of statsmodels' SVD.
    if np.linalg.matrix_rank(gram, rtol=1e-11, hermitian=True) < len(x):
        raise InputError(
            f"The regressors {' and '.join(regressors)} are constant or collinear in a simulated "
            "panel. Raise sigma, firms or periods, or choose the other regression."
        )
    params = np.linalg.solve(gram, x @ y)
    residuals = y - params @ x
    squares = residuals @ residuals
    errors = np.sqrt(np.diag(np.linalg.inv(gram)) * squares / (len(y) - len(x)))
    results = {"r2": 1 - squares / (len(y) * y.var())}
    for term, estimate, error in zip(["const", *regressors], params, errors, strict=True):
        results |= {f"coef/{term}": estimate, f"se/{term}": error}
    return results


def describe(panel: pd.DataFrame) -> dict[str, float]:
    results: dict[str, float] = {
        "firms": panel["firm"].nunique(),
        "periods": panel["period"].nunique(),
        "observations": len(panel),
    }
    values = np.array([panel[name].to_numpy() for name in DESCRIBED])
    correlations = np.corrcoef(values)
    for row, name in enumerate(DESCRIBED):
        results |= {f"mean/{name}": values[row].mean(), f"sd/{name}": values[row].std(ddof=1)}
        for column, other in enumerate(DESCRIBED[: row + 1]):
            results[f"correlation/{name}/{other}"] = correlations[row, column]
    return results
