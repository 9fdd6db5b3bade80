"""Weighting estimators and their sandwich variances, on arrays (equations 4-6, Supplement B).

Each estimator solves Σ U_i = 0 over the window. With ψ_i the effect of row i on that sum through
the fitted propensity and outcome models, and D = −Σ ∂U_i/∂τ,

    variance = Σ (U_i + ψ_i)² / D²,

which is the sandwich of the stacked estimating equations. Window membership is held fixed.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmfin.estimators.common.arrays import Flags, Floats, Integers
from firmfin.estimators.ordinal_rd.balance import Window, balancing_weights, inside
from firmfin.estimators.ordinal_rd.nuisance import ArmRegression, Propensity

SANDWICHES = ("stacked", "supplement", "authors_script")
SMALL_ARM = 30


class Equation(NamedTuple):
    """A solved estimating equation: U, ∂U/∂e and ∂U/∂μ_z by arm, for the window's rows.

    `scale` is D. `supplement_scale` is the nθ of B.10 and B.18.
    """

    mean_treated: float
    mean_control: float
    values: Floats
    by_propensity: Floats
    by_prediction: dict[bool, Floats]
    scale: float
    supplement_scale: float


class Outcomes:
    """The outcome `y`, NaN where unobserved, and its regression in each arm on demand.

    `columns` are those of `design` that an arm's regression uses, if not all.
    """

    def __init__(
        self,
        y: Floats,
        treated: Flags,
        design: Floats,
        columns: Mapping[bool, Integers] | None = None,
    ) -> None:
        self.y, self.treated, self.design, self.columns = y, treated, design, columns or {}
        self.observed = ~np.isnan(y)
        self._regressions: dict[bool, ArmRegression] = {}

    def regression(self, treated: bool) -> ArmRegression:
        if treated not in self._regressions:
            arm = self.observed & (self.treated == treated)
            design = self.design[:, self.columns.get(treated, slice(None))]
            self._regressions[treated] = ArmRegression(self.y, design, arm)
        return self._regressions[treated]


@dataclass(frozen=True, kw_only=True, eq=False)
class Effect:
    """One estimator in one window. Without a `model`, `propensity` is taken as known."""

    outcomes: Outcomes
    propensity: Floats
    model: Propensity | None = None
    window: Window
    estimand: str
    augmented: bool

    @cached_property
    def rows(self) -> Flags:
        return inside(self.propensity, self.window) & self.outcomes.observed

    @property
    def sizes(self) -> tuple[int, int]:
        """Control and treated rows in the window."""
        treated = np.count_nonzero(self.outcomes.treated & self.rows)
        return int(np.count_nonzero(self.rows) - treated), int(treated)

    @property
    def modelled_arms(self) -> tuple[bool, ...]:
        """The arms whose outcome regression is used; True is the treated."""
        if not self.augmented:
            return ()
        return (False,) if self.estimand == "att" else (False, True)

    @cached_property
    def equation(self) -> Equation:
        rows, outcomes = self.rows, self.outcomes
        y, z, e = outcomes.y[rows], outcomes.treated[rows], self.propensity[rows]
        if not self.augmented:
            return _plain(y, z, e, self.estimand)
        predictions = [outcomes.regression(arm).values[rows] for arm in self.modelled_arms]
        if self.estimand == "att":
            return _augmented_att(y, z.astype(float), e, *predictions)
        return _augmented_ato(y, z.astype(float), e, *predictions)

    @property
    def estimate(self) -> float:
        return float(self.equation.mean_treated - self.equation.mean_control)

    def std_error(self, variance: str = "stacked", clusters: Integers | None = None) -> float:
        """`supplement` sums over the window's rows only, and divides by its own nθ.

        `authors_script` also reverses the probit's term and takes both arms' residuals.
        """
        if variance == "authors_script":
            terms = self._direct - self._through_probit + self._through_outcomes(own_arm=False)
        else:
            terms = self._total
        if variance == "stacked":
            terms = terms / self.equation.scale
        else:
            terms = terms * self.rows / self.equation.supplement_scale
        if clusters is not None:
            terms = np.bincount(clusters, terms).astype(float)
        return float(np.sqrt(terms @ terms))

    def degrees_of_freedom(self, clusters: Integers | None) -> float:
        """One less than the clusters of the window's smaller arm, if those are few.

        That is the lower bound on Welch's degrees of freedom for a difference of two means.
        """
        if clusters is None:
            return np.inf
        treated = self.outcomes.treated
        count = min(len(np.unique(clusters[self.rows & arm])) for arm in (treated, ~treated))
        return max(count - 1, 1) if count < SMALL_ARM else np.inf

    @cached_property
    def _total(self) -> Floats:
        return self._direct + self._through_probit + self._through_outcomes(own_arm=True)

    @cached_property
    def _direct(self) -> Floats:
        return self._spread(self.equation.values)

    @cached_property
    def _through_probit(self) -> Floats | float:
        return self.model.influence(self._spread(self.equation.by_propensity)) if self.model else 0

    def _through_outcomes(self, *, own_arm: bool) -> Floats | float:
        return sum(
            self.outcomes.regression(arm).influence(self._spread(slope), own_arm=own_arm)
            for arm, slope in self.equation.by_prediction.items()
        )

    def _spread(self, values: Floats) -> Floats:
        everywhere = np.zeros(len(self.rows))
        everywhere[self.rows] = values
        return everywhere


def _plain(y: Floats, z: Flags, e: Floats, estimand: str) -> Equation:
    """Equation 4. Each arm's equation is divided by its total weight, so D is 1."""
    weights = balancing_weights(e, z, estimand)
    slopes = np.where(z, -1.0, 1.0) if estimand == "ato" else np.where(z, 0.0, (1 - e) ** -2)
    treated_total, control_total = weights @ z, weights @ ~z
    treated = float((weights * y) @ z / treated_total)
    control = float((weights * y) @ ~z / control_total)
    gaps = np.where(z, (y - treated) / treated_total, (control - y) / control_total)
    return Equation(treated, control, weights * gaps, slopes * gaps, {}, 1.0, 1.0)


def _augmented_att(y: Floats, z: Floats, e: Floats, mu0: Floats) -> Equation:
    """Equation 5."""
    untreated = (y * (1 - z) * e + mu0 * (z - e)) / (1 - e)
    total = z.sum()
    treated, control = z @ y / total, untreated.sum() / total
    return Equation(
        treated,
        control,
        values=z * (y - treated + control) - untreated,
        by_propensity=(mu0 - y) * (1 - z) / (1 - e) ** 2,
        by_prediction={False: (e - z) / (1 - e)},
        scale=total,
        supplement_scale=e.sum(),
    )


def _augmented_ato(y: Floats, z: Floats, e: Floats, mu0: Floats, mu1: Floats) -> Equation:
    """Equation 6."""
    tilt, surprise = e * (1 - e), z - e
    if_treated = (1 - e) * (z * y - surprise * mu1)
    if_control = e * ((1 - z) * y + surprise * mu0)
    total = tilt.sum()
    treated, control = if_treated.sum() / total, if_control.sum() / total
    effect = treated - control
    return Equation(
        treated,
        control,
        values=if_treated - if_control - tilt * effect,
        by_propensity=mu1 * (1 - e + surprise) - mu0 * (surprise - e) + (2 * e - 1) * effect - y,
        by_prediction={True: (e - 1) * surprise, False: -e * surprise},
        scale=total,
        supplement_scale=total,
    )
