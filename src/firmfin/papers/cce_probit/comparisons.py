"""Tables of our own, which set fits side by side in the shared regression table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from scipy import special

from firmfin.reporting.exhibits import Table
from firmfin.reporting.standard_tables import coefficient_table
from firmfin.tasks.slugs import slug

Fit = Mapping[str, Any]

PERIODS = {"pre_crisis": "Pre-crisis", "post_crisis": "Post-crisis"}
SECTORS = {"all": "All", "financial": "Financial", "other": "Other"}
# Regressors under their row names in published.csv.
ROWS = {
    "bond_yield_lag": "yield",
    "spread_lag": "spread",
    "size_lag": "size",
    "liquidity_lag": "liquidity",
}
SOUND = "random_coefficients_all"

_BIAS_REMEDY = "random_coefficients"


def sound_table(fit: Fit) -> Table:
    methods = {"all": "mean group", SOUND: "random coefficients"}
    columns = {
        f"{title}, {method}": _column(fit, period, group)
        for period, title in PERIODS.items()
        for group, method in methods.items()
    }
    note = (
        "The mean group is the paper's estimator, as in Tables 3 and 5, and is biased when issues "
        "are rare. Random coefficients are ours:"
        " they use every firm, those that never issue in the period too."
    )
    caption = "Yields and bond issuance: the paper's estimator, and one that suits rare events"
    return _table(columns, id="random_coefficients", caption=caption, notes=[note])


def robustness_table(period: str, fits: Mapping[str, Fit], variants: Sequence[str]) -> Table:
    columns = {name.replace("_", " "): _column(fits[name], period, "all") for name in variants}
    caption = (
        f"Yields and bond issuance: all firms in each specification, {PERIODS[period].lower()}"
    )
    return _table(columns, id=f"robustness_{period}", caption=caption)


def variant_table(name: str, fit: Fit) -> Table:
    columns = {
        f"{title}, {heading.lower()}": _column(fit, period, sector)
        for period, title in PERIODS.items()
        for sector, heading in SECTORS.items()
    }
    return _table(columns, id=f"variant_{slug(name)}", caption=f"Yields and bond issuance: {name}")


def bias_note(facts: Iterable[Mapping[str, Any]]) -> list[str]:
    """One note for all the warnings of bias, which most columns have."""
    if not any(_BIAS_REMEDY in note for each in facts for note in each.get("notes", ())):
        return []
    return [
        "These data bias some of the mean-group estimates by enough to spoil their tests. The "
        "table that has random coefficients shows sound ones."
    ]


def _column(fit: Fit, period: str, group: str) -> dict[str, Any] | None:
    """A fit's slopes, with its marginal effects as further terms."""
    if (facts := fit["fits"].get(f"{period}/{group}")) is None:
        return None
    rows = fit["estimates"]
    rows = rows[(rows["period"] == period) & (rows["group"] == group)]
    labels = rows["term"].map(lambda term: ROWS[term].capitalize() if term in ROWS else term)
    estimate, error = rows["marginal_effect"], rows["marginal_effect_error"]
    effects = {
        "term": labels + ", marginal effect",
        "estimate": estimate,
        "std_error": error,
        "p_value": 2 * special.ndtr(-(estimate / error).abs()),
    }
    slopes = rows.assign(term=labels)[list(effects)]
    return {
        "estimates": pd.concat([slopes, pd.DataFrame(effects)], ignore_index=True),
        "fit": facts,
    }


def _table(
    columns: Mapping[str, dict[str, Any] | None],
    *,
    id: str,
    caption: str,
    notes: Sequence[str] = (),
) -> Table:
    found = {heading: column for heading, column in columns.items() if column is not None}
    notes = notes or bias_note(column["fit"] for column in found.values())
    for column in found.values():
        rest = [note for note in column["fit"]["notes"] if _BIAS_REMEDY not in note]
        column["fit"] = {**column["fit"], "notes": rest}
    terms = list(dict.fromkeys(t for column in found.values() for t in column["estimates"]["term"]))
    order = sorted(terms, key=lambda term: term.endswith("marginal effect"))
    return coefficient_table(found, id=id, caption=caption, notes=notes, order=order)
