"""The variants beside the baseline, in the shared regression table."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from firmfin.papers.panel_quantile.rungs import ENTITY, FUNDS, RUNGS, TIME, quantile_of
from firmfin.reporting.exhibits import Table
from firmfin.reporting.fits import named_fits
from firmfin.reporting.labels import Labels
from firmfin.reporting.options import RegressionOptions
from firmfin.reporting.regression.columns import Column
from firmfin.reporting.regression.table import build_table
from firmfin.settings import BASELINE

Fit = Mapping[str, Any]

_LABELS = {ENTITY: "Firm", TIME: "Year", "Units": "Firms"}
_SIGMAS = {"iterate": "σ by the paper's iteration", "auto": "σ by the bandwidth rule"}
_ERRORS = {
    "paper": "the paper's covariance, repaired, with classical errors for OLS",
    "cluster": "errors clustered by firm",
    "bootstrap": "a bootstrap of firms, with clustered errors for OLS",
}


def variants_table(fits: Mapping[str, Fit]) -> Table:
    headings = column_names(list(fits.values()))
    panels = {}
    for name, fit in fits.items():
        rows = fit["estimates"]
        rows = rows[(rows["rung"] == "first") | rows["term"].isin(["DEBT", "EQUITY"])]
        panels[name] = [_column(name, rows, heading, {}) for heading in headings]
    baseline_notes = fits[BASELINE]["facts"]["notes"]
    return build_table(
        panels,
        RegressionOptions(keep=list(FUNDS)),
        Labels(_LABELS),
        id="variants",
        caption="The funding coefficients in each variant",
        notes=[
            "CF and EXTF are from the first rung's regression, DEBT and EQUITY from the second's.",
            *(
                " ".join(
                    [
                        f"{name}: {described(fit)}",
                        *(note for note in fit["facts"]["notes"] if note not in baseline_notes),
                    ]
                )
                for name, fit in fits.items()
            ),
        ],
    )


def methods_table(fits: Mapping[str, Fit]) -> Table | None:
    """The baseline beside the variants that use a likelihood, at the outer and middle τ."""
    compared = [BASELINE, *(name for name, fit in fits.items() if _is_likelihood(fit))]
    if len(set(compared)) < 2:
        return None
    panels: dict[str, list[Column]] = {}
    for rung in RUNGS:
        columns = panels[f"{rung.title()} rung"] = []
        for name in dict.fromkeys(compared):
            rows = fits[name]["estimates"].query("rung == @rung")
            quantiles = column_names([fits[name]])[1:]
            facts = fits[name]["facts"]["rungs"][rung]
            for heading in dict.fromkeys(quantiles[i] for i in (0, len(quantiles) // 2, -1)):
                columns.append(_column(name, rows, heading, facts, group=name))
    return build_table(
        panels,
        RegressionOptions(keep=list(FUNDS)),
        Labels(_LABELS),
        id="methods",
        caption="The paper's estimator beside one that is consistent with a firm effect",
        notes=[
            "The pooled method is the paper's. The location-scale likelihood is firmfin's own, and "
            "assumes what its specification test checks. The controls are not shown."
        ],
    )


def _column(
    name: str, rows: pd.DataFrame, heading: str, facts: Mapping[str, Any], *, group: str = ""
) -> Column:
    statistics = {k: v for k, v in facts.get("statistics", {}).items() if k != "τ"}
    shown = {**facts, "statistics": statistics}
    (fit,) = named_fits(name, {"estimates": rows[rows["column"] == heading], "fit": shown})
    return Column(fit, heading.replace("tau=", "τ = "), group)


def column_names(fits: Sequence[Fit]) -> list[str]:
    """OLS, then every quantile that some fit has."""
    quantiles = {column for fit in fits for column in fit["estimates"]["column"]} - {"OLS"}
    return ["OLS", *sorted(quantiles, key=quantile_of)]


def described(fit: Fit) -> str:
    facts = fit["facts"]
    options, sigmas = facts["options"], facts["sigmas"]
    if _is_likelihood(fit):
        method = f"the {options['method'].replace('_', '-')} likelihood"
    elif options.get("correction"):
        method = "corrected by extrapolation"
    else:
        span = " to ".join(dict.fromkeys(f"{sigma:.3g}" for sigma in (min(sigmas), max(sigmas))))
        method = f"{_SIGMAS.get(options['sigma'], 'σ fixed')} ({span})"
    return f"{facts['firms']:,} firms; {method}; {_ERRORS[options['cov']]}."


def _is_likelihood(fit: Fit) -> bool:
    return bool(fit["facts"]["options"].get("method", "pooled") != "pooled")
