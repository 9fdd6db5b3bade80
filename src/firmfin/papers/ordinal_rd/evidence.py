"""Tables of our Monte Carlo experiment."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from firmfin.estimators.ordinal_rd.balance import ESTIMANDS
from firmfin.papers.ordinal_rd.simulations import (
    FIXED_WINDOW,
    ISSUER_SHARE,
    OUTCOME_MODELS,
    STATISTICS,
    WINDOWS,
    Case,
    column_name,
)
from firmfin.reporting.exhibits import Block, Cell, Heading, Number, Table
from firmfin.tasks.slugs import slug

_VARIANCES = {
    "stacked": "Stacked",
    "supplement": "Suppl.",
    "authors_script": "Script",
    "clustered": "Clustered",
    "bootstrap": "Bootstrap",
}
_WINDOW_TITLES = {
    "fixed": f"Fixed window, {FIXED_WINDOW[0]} < e < {FIXED_WINDOW[1]}",
    "searched": "Searched window",
}
_NOTES = (
    "Errors are in basis points, measured from the true ATO or ATT of the population that the "
    "replication's window selects. The bias has its simulation error in brackets. A wrong model "
    "leaves out a square that drives ratings, spreads and the size of the effect. With no outcome "
    "model the estimator is the plain one. Found is the percentage of replications with an "
    "estimate; the other columns describe those alone.",
    "Suppl. is equations B.10 and B.18, and Script their form in the authors' program. The "
    "bootstrap repeats the search. Its column uses one resample per replication and pools their "
    "spread, so it leaves out the variation of the standard error between samples. A "
    "searched window moves from draw to draw and its target with it, which widens the interval.",
)


def summarise(replications: pd.DataFrame, case: Case) -> dict[str, float]:
    """Bias, RMSE and the percentage coverage of each variance's 95% interval."""
    draws = pd.DataFrame({name: replications[column_name(case, name)] for name in STATISTICS})
    draws = draws.dropna(subset="error")
    error = draws["error"]
    draws["bootstrap"] = draws["resampled"].std()
    margins = special.ndtri(0.975) * draws[list(_VARIANCES)]
    covered = margins.ge(error.abs(), axis=0).astype(float).where(margins.notna())
    return {
        "found": 100 * len(draws) / len(replications),
        "rows": draws["rows"].mean(),
        "bias": error.mean(),
        "bias_error": error.sem(),
        "rmse": np.sqrt((error**2).mean()),
        **(100 * covered.mean()).to_dict(),
    }


def tables(
    simulations: Mapping[str, pd.DataFrame], designs: Mapping[str, Mapping[str, Any]]
) -> list[Table]:
    """A table per design, from `replicate`'s results and its arguments."""
    return [_table(name, simulations[name], **design) for name, design in designs.items()]


def _table(
    name: str,
    replications: pd.DataFrame,
    *,
    bonds: int,
    sharpness: float,
    per_issuer: int,
    propensities: Sequence[str],
) -> Table:
    variances = [v for v in _VARIANCES if v != "clustered" or per_issuer > 1]
    blocks = []
    for window in WINDOWS:
        rows: list[list[Cell]] = []
        for estimand in ESTIMANDS:
            for propensity, outcome in product(propensities, OUTCOME_MODELS):
                found = summarise(replications, (propensity, window, estimand, outcome))
                rows.append(
                    [
                        *(estimand.upper(), propensity, outcome),
                        *(Number(found[key], 0) for key in ("found", "rows")),
                        Number(found["bias"], 1),
                        Number(found["bias_error"], 1, brackets=True),
                        *(Number(found[key], 1) for key in ("rmse", *variances)),
                    ]
                )
            rows.append([])
        blocks.append(Block(rows[:-1], _WINDOW_TITLES[window]))
    count = len(replications)
    sample = f"{bonds:,} independent bonds"
    notes = [
        f"{count:,} replications, so a coverage near 95% has a simulation error of "
        f"{100 * np.sqrt(0.95 * 0.05 / count):.1f} points. Sharpness scales the covariates' part "
        "in the rating; the higher it is, the fewer bonds lie near the threshold.",
        *_NOTES,
    ]
    if per_issuer > 1:
        sample = f"{bonds:,} bonds, {per_issuer} per issuer"
        notes.append(
            f"An issuer's bonds share {ISSUER_SHARE:.0%} of the variance of both errors. "
            "The bootstrap draws whole issuers."
        )
    return Table(
        id=f"monte_carlo_{slug(name)}",
        label="",
        caption=f"Our Monte Carlo experiment: {sample}, sharpness {sharpness:g}",
        header=[
            ["", Heading("Model", 2), Heading("", 5), Heading("Coverage, %", len(variances))],
            [
                *("", "Propensity", "Outcome", "Found", "Bonds", Heading("Bias", 2), "RMSE"),
                *(_VARIANCES[variance] for variance in variances),
            ],
        ],
        blocks=blocks,
        notes=notes,
    )
