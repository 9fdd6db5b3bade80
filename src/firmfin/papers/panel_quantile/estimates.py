"""Both rungs of the pecking order, by least squares and at each quantile."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from firmfin.errors import FirmfinWarning
from firmfin.estimators.common.design import prepare_panel
from firmfin.estimators.common.results import Result
from firmfin.estimators.common.wald import linear_test
from firmfin.estimators.panel_quantile import PanelQuantileResult, panel_quantile
from firmfin.estimators.panel_quantile.results import wald_table
from firmfin.papers.panel_quantile.rungs import ENTITY, OUTCOME, RUNGS, TIME


def fit(
    data: pd.DataFrame, *, controls: Sequence[str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """`estimates` and `tests` by rung and `column`, which is OLS, a quantile or a joint test."""
    estimates, tests, rungs, sigmas = {}, {}, {}, []
    notes: list[str] = []
    for name, rung in RUNGS.items():
        regressors = " + ".join(f"`{term}`" for term in (*rung.funds, *controls))
        formula = f"{OUTCOME} ~ {regressors}"
        with warnings.catch_warnings(action="ignore", category=FirmfinWarning):
            result = panel_quantile(
                formula, data, entity=ENTITY, time=TIME, time_effects=True, **options
            )
        notes += [f"{name.title()} rung: {note}" for note in result.notes]
        notes += [f"Dropped {row.rows} rows: {row.reason}." for row in result.dropped.itertuples()]
        own = {"nobs": result.nobs, "converged": result.converged, "notes": list(result.notes)}
        rungs[name] = {**asdict(result.facts()), **own}
        sigmas += result.fits["sigma"].dropna().tolist()
        terms = [
            *result.regressors,
            *(t for t in result.ols.params.index if t.startswith(f"{TIME}=")),
        ]
        ols = replace(
            result.ols, params=result.ols.params[terms], cov=result.ols.cov.loc[terms, terms]
        )
        if options["cov"] == "paper":
            ols = with_classical_errors(ols, formula, data)
        estimates[name] = _coefficients(result, ols)
        tests[name] = pd.concat(_tests(result, ols, contrast) for contrast in rung.contrasts)
    return {
        "estimates": _by_rung(estimates),
        "tests": _by_rung(tests),
        "facts": {
            "rows": result.nobs,
            "firms": result.n_units,
            "rungs": rungs,
            "sigmas": sigmas,
            "options": options,
            "notes": list(dict.fromkeys(notes)),
        },
    }


def with_classical_errors(ols: Result, formula: str, data: pd.DataFrame) -> Result:
    """The within estimator's homoskedastic covariance, the counterpart of the paper's formula."""
    panel = prepare_panel(formula, data, entity=ENTITY, time=TIME).identified(time_effects=True)
    x = panel.within(np.column_stack([panel.x, panel.time_dummies().values]))
    residuals = panel.within(panel.y) - x @ ols.params.to_numpy()
    variance = residuals @ residuals / (len(x) - len(panel.units) - x.shape[1])
    terms = ols.params.index
    return replace(ols, cov=pd.DataFrame(variance * np.linalg.inv(x.T @ x), terms, terms))


def _coefficients(result: PanelQuantileResult, ols: Result) -> pd.DataFrame:
    quantiles = pd.concat([result.tidy(), result.nuisance])
    quantiles = quantiles[quantiles["term"].isin(ols.params.index)].sort_values(
        "tau", kind="stable"
    )
    table = pd.concat([ols.tidy().assign(column="OLS"), _with_column(quantiles)])
    table["p_value"] = 2 * special.ndtr(-(table["estimate"] / table["std_error"]).abs())
    return table[["column", "term", "estimate", "std_error", "p_value"]]


def _tests(result: PanelQuantileResult, ols: Result, contrast: str) -> pd.DataFrame:
    at_mean = linear_test(contrast, None, ols.params, ols.cov)
    parts = [
        wald_table(contrast, [at_mean]).assign(column="OLS"),
        _with_column(result.wald(contrast)),
        result.wald(contrast, joint=True).assign(column="zero"),
    ]
    if len(result.quantiles) > 1:
        parts.append(result.wald_across(contrast).assign(column="constant"))
    return pd.concat(parts).assign(hypothesis=contrast)


def _with_column(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(column=[f"tau={tau:g}" for tau in table["tau"]]).drop(columns="tau")


def _by_rung(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["rung"]).reset_index("rung").reset_index(drop=True)
