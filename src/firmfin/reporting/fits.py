"""A fit as a named column: from a variant's stored outputs, or from a result in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from firmfin.errors import InputError, unknown_name

STATISTICS = ("estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high")


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """One column of estimates.

    Attributes
    ----------
    family
        The variant or result that it comes from, with its other groups and quantiles.
    estimates
        Indexed by term, with the columns in `STATISTICS`.
    facts
        `estimator`, `nobs`, `converged`, `notes` and the fields of `Facts`, as far as known.
    equal_slopes
        The test across the groups of `split`: `p_value` and `by_term`.
    """

    family: str
    estimates: pd.DataFrame
    facts: Mapping[str, Any] = field(default_factory=dict)
    tau: float | None = None
    among_quantiles: bool = False
    split: str = ""
    group: str = ""
    equal_slopes: Mapping[str, Any] | None = None

    @property
    def variant(self) -> str:
        """As in estimates.csv, where the quantile has a column of its own."""
        return f"{self.family}, {self.split}={self.group}" if self.split else self.family

    @property
    def name(self) -> str:
        return f"{self.variant}, τ={self.tau:g}" if self.among_quantiles else self.variant


def named_fits(variant: str, outputs: Mapping[str, Any]) -> list[Fit]:
    """A fit per group and quantile, from the outputs `estimates` and `fit`."""
    tidy, facts = outputs["estimates"], outputs["fit"]
    if not facts.get("split"):
        return _by_quantile(tidy, facts, family=variant)
    whole = {"family": variant, "split": facts["split"], "equal_slopes": facts.get("equal_slopes")}
    fits = []
    for group, own in facts["groups"].items():
        # The whole's notes may repeat a group's, led by its name.
        groups_notes = [
            note for other in facts["groups"].values() for note in other.get("notes", ())
        ]
        common = [n for n in facts.get("notes", ()) if not n.endswith(tuple(groups_notes))]
        own = {"estimator": facts.get("estimator"), **own}
        own["notes"] = [*own.get("notes", ()), *common]
        rows = tidy[tidy["group"].astype(str) == str(group)]
        fits += _by_quantile(rows, own, group=str(group), **whole)
    return fits


def result_fits(name: str, result: Any) -> list[Fit]:
    """From a firmfin result, or from a frame like its `tidy()`."""
    if isinstance(result, pd.DataFrame) and {"term", "estimate"} <= set(result.columns):
        return _by_quantile(result, {}, family=name)
    if not hasattr(result, "facts"):
        raise InputError(
            f"A table cannot show a {type(result).__name__}. Give a firmfin result, or a "
            "DataFrame with the columns term, estimate, std_error and p_value."
        )
    facts = {"estimator": result.title, "nobs": result.nobs, "converged": result.converged}
    facts |= {"notes": result.notes, **asdict(result.facts())}
    return _by_quantile(result.tidy(), facts, family=name)


def select_part(fits: Sequence[Fit], part: str) -> list[Fit]:
    """Those of a variant's fits that a text such as ``size_group=1`` or ``tau=0.5`` names."""
    if not part:
        return list(fits)
    wanted = part.replace("tau=", "τ=")
    names = {
        fit: {
            fit.name.removeprefix(f"{fit.family}, "),
            f"{fit.split}={fit.group}" if fit.split else fit.family,
            fit.family if fit.tau is None else f"τ={fit.tau:g}",
        }
        for fit in fits
    }
    if chosen := [fit for fit in fits if {wanted, part} & names[fit]]:
        return chosen
    raise InputError(unknown_name("column", f"{fits[0].family}, {part}", [f.name for f in fits]))


def _by_quantile(tidy: pd.DataFrame, facts: Mapping[str, Any], **fields: Any) -> list[Fit]:
    taus = sorted(tidy["tau"].dropna().unique()) if "tau" in tidy else []
    parts: dict[Any, pd.DataFrame] = {float(tau): tidy[tidy["tau"] == tau] for tau in taus}
    fits = []
    for tau, rows in (parts or {None: tidy}).items():
        estimates = rows.reindex(columns=STATISTICS).astype(float).set_axis(rows["term"].map(str))
        if estimates.index.has_duplicates:
            term = estimates.index[estimates.index.duplicated()][0]
            raise InputError(f"{fields['family']} has two terms named {term!r}. Rename one.")
        fits.append(
            Fit(estimates=estimates, facts=facts, tau=tau, among_quantiles=len(taus) > 1, **fields)
        )
    return fits
