"""Step two: covariate balance, and the window of propensities in which it holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from firmfin.errors import InputError, require_choice
from firmfin.estimators.common.arrays import Flags, Floats
from firmfin.estimators.common.counts import Losses, dropped_table
from firmfin.estimators.common.design import warn
from firmfin.estimators.ordinal_rd.balance import (
    WEIGHTINGS,
    SearchRule,
    Stage,
    Window,
    checked_window,
    chosen_window,
    inside,
    least_unbalanced,
    search_stages,
    window_biases,
)
from firmfin.estimators.ordinal_rd.inputs import scored_rows
from firmfin.estimators.ordinal_rd.plots import plot_search
from firmfin.estimators.ordinal_rd.terms import balance_terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False)
class WindowSearch:
    """The chosen `window`, and every window tried on the way.

    Attributes
    ----------
    path
        A row per window: `stage`, `lower`, `upper`, `n_control`, `n_treated`, `largest_bias`
        (absolute), the `covariate` that has it, `balanced` and `chosen`.
    biases
        The standardised bias of each covariate, for the same rows.
    """

    window: Window
    path: pd.DataFrame
    biases: pd.DataFrame
    critical_value: float
    dropped: pd.DataFrame

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """The largest absolute bias along the path."""
        return plot_search(self.path, critical_value=self.critical_value, ax=ax)

    def __repr__(self) -> str:
        row = self.path[self.path["chosen"]].iloc[0]
        return (
            f"Window {row.lower:g} < e < {row.upper:g}, of {len(self.path)} tried: "
            f"{row.n_treated} treated and {row.n_control} control rows; largest absolute "
            f"standardised bias {row.largest_bias:.2f} ({row.covariate})"
        )


@dataclass(frozen=True, eq=False)
class Covariates:
    """What balance is judged on: `values` (n, k), their `names`, and each row's arm and score."""

    values: Floats
    names: Sequence[str]
    treated: Flags
    propensity: Floats
    losses: Losses = ()

    def weighted_biases(self, weighting: str, window: Window) -> Floats:
        return window_biases(self.values, self.treated, self.propensity, weighting, window)

    def biases(self, window: Window) -> pd.DataFrame:
        """A row per covariate and a column per weighting."""
        columns = {weighting: self.weighted_biases(weighting, window) for weighting in WEIGHTINGS}
        return pd.DataFrame(columns, pd.Index(self.names, name="covariate"))

    def search(self, weighting: str, rule: SearchRule, cluster_size: float = 1) -> WindowSearch:
        """Rows in clusters of m can overstate a standardised bias √m times. Within that allowance
        the least unbalanced window is taken, if none is balanced.
        """
        stages = search_stages(self.values, self.treated, self.propensity, weighting, rule)
        biases = np.vstack([stage.biases for stage in stages])
        path = _path(stages, biases, self.names)
        window = chosen_window(stages)
        if window is None and cluster_size > 1 and (nearest := least_unbalanced(stages, rule)):
            largest = np.abs(self.weighted_biases(weighting, nearest)).max()
            window = nearest if largest < rule.critical_value * np.sqrt(cluster_size) else None
        if window is None:
            raise InputError(_why_no_window(path, rule))
        chosen = (path["lower"] == window[0]) & (path["upper"] == window[1])
        return WindowSearch(
            window=window,
            path=path.assign(chosen=chosen),
            biases=pd.DataFrame(biases, columns=list(self.names)),
            critical_value=rule.critical_value,
            dropped=dropped_table(self.losses),
        )


def standardized_bias(
    data: pd.DataFrame,
    *,
    covariates: str | Sequence[str],
    treatment: str = "treated",
    propensity: str = "propensity",
    window: Sequence[float] = (0.0, 1.0),
) -> pd.DataFrame:
    """Each covariate's standardised bias, in columns `ato`, `att` and `unweighted`.

    SB = (weighted treated mean − weighted control mean) / √(s₁²/n₁ + s₀²/n₀), over the rows with
    ``window[0] < propensity < window[1]``. The variances are unweighted, so the last column is
    Welch's t. `covariates` are column names or formula terms; `treatment` names a 0/1 column.
    ``attrs["dropped"]`` maps each reason for leaving rows out to their number.
    """
    edges = checked_window(window)
    sample = _covariates(data, covariates, treatment, propensity)
    table = sample.biases(edges)
    losses = [*sample.losses, ("outside the window", (~inside(sample.propensity, edges)).sum(), 0)]
    table.attrs["dropped"] = {reason: int(rows) for reason, rows, _ in losses if rows}
    return table


def search_window(
    data: pd.DataFrame,
    *,
    covariates: str | Sequence[str],
    treatment: str = "treated",
    propensity: str = "propensity",
    estimand: str = "ato",
    step: float = SearchRule.step,
    critical_value: float = SearchRule.critical_value,
    min_per_arm: int = SearchRule.min_per_arm,
    stop: str = SearchRule.stop,
    extend: str = SearchRule.extend,
) -> WindowSearch:
    """Find a wide window of propensities in which every covariate is balanced (section 3.2.3).

    Parameters
    ----------
    estimand
        Whose weights are used: "ato", "att" or "unweighted".
    step
        How far an edge moves at a time.
    critical_value, min_per_arm
        A window is balanced when every absolute standardised bias is below the first, and each
        arm has at least the second number of rows.
    stop
        Among symmetric windows 0.5 ± d, keep the "largest" that is balanced, or the last before
        the "first_failure" of balance.
    extend
        Then move the "left" edge, the "right", "both" in that order, or "none", each until
        balance first fails.
    """
    require_choice("estimand", estimand, WEIGHTINGS)
    rule = SearchRule(
        step=step, critical_value=critical_value, min_per_arm=min_per_arm, stop=stop, extend=extend
    )
    return _covariates(data, covariates, treatment, propensity).search(estimand, rule)


def _covariates(
    data: pd.DataFrame, covariates: str | Sequence[str], treatment: str, propensity: str
) -> Covariates:
    terms = balance_terms(covariates, data, option="covariates")
    rows, treated, scores = scored_rows(
        data, terms=[terms.text], treatment=treatment, propensity=propensity
    )
    warn(rows.notes, stacklevel=3)
    matrix = rows.matrix(terms.text)
    return Covariates(matrix.values, matrix.names, treated, scores, rows.losses)


def _path(stages: list[Stage], biases: Floats, names: Sequence[str]) -> pd.DataFrame:
    edges = np.vstack([stage.edges for stage in stages])
    sizes = np.vstack([stage.sizes for stage in stages])
    largest = np.abs(biases).max(axis=1)
    worst = np.array(names, object)[np.abs(biases).argmax(axis=1)]
    return pd.DataFrame(
        {
            "stage": [stage.name for stage in stages for _ in stage.edges],
            "lower": edges[:, 0],
            "upper": edges[:, 1],
            "n_control": sizes[:, 0],
            "n_treated": sizes[:, 1],
            "largest_bias": largest,
            "covariate": np.where(np.isnan(largest), "", worst),
            "balanced": np.concatenate([stage.balanced for stage in stages]),
        }
    )


def _why_no_window(path: pd.DataFrame, rule: SearchRule) -> str:
    large = path[path[["n_control", "n_treated"]].min(axis=1) >= rule.min_per_arm]
    if large.empty:
        widest = path.iloc[-1]
        return (
            f"No window has {rule.min_per_arm} rows in each arm: the widest, {widest.lower:g} < e "
            f"< {widest.upper:g}, holds {widest.n_treated} treated and {widest.n_control} control "
            "rows. Add data, lower min_per_arm, or fix the window yourself."
        )
    best = large.loc[large["largest_bias"].idxmin()]
    keep_going = ' set stop="largest",' if rule.stop == "first_failure" else ""
    return (
        f"No window is balanced. The nearest is {best.lower:g} < e < {best.upper:g}, where "
        f"{best.covariate!r} has an absolute standardised bias of {best.largest_bias:.2f}, against "
        f"a limit of {rule.critical_value:g}. Give the rating model more terms in that "
        f"covariate,{keep_going} or fix the window yourself. If issuers have several rows, which "
        "overstates imbalance, name them in ordinal_rd's cluster=."
    )
