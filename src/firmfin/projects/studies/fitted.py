"""One fit, in the form in which a study stores it."""

from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from firmfin.estimators.common.design import dropped_table
from firmfin.estimators.common.results import Result


@dataclass
class Fitted:
    """`facts` are JSON values. `cov` and `result` serve the test across a split's groups."""

    tidy: pd.DataFrame
    facts: dict[str, Any]
    dropped: pd.DataFrame = field(default_factory=dropped_table)
    cov: pd.DataFrame | None = None
    result: Result | None = None


def from_result(result: Result, estimator: str) -> Fitted:
    facts = {
        "estimator": estimator,
        "nobs": result.nobs,
        "converged": result.converged,
        "notes": list(result.notes),
        **asdict(result.facts()),
    }
    tidy, tau = result.tidy(), result.facts().statistics.get("τ")
    if isinstance(tau, float) and "tau" not in tidy:
        tidy["tau"] = tau
    return Fitted(tidy, facts, result.dropped, result.cov, result)
