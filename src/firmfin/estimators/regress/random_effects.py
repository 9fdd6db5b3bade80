"""Random unit effects by feasible GLS, and Mundlak's test of them."""

from dataclasses import dataclass

import numpy as np

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.clusters.covariance import Sandwich, Scheme
from firmfin.estimators.common.clusters.effects import orthonormal_span
from firmfin.estimators.common.clusters.groups import Groups
from firmfin.estimators.common.clusters.least_squares import Projection
from firmfin.estimators.common.wald import WaldTest


@dataclass(frozen=True, eq=False)
class Components:
    """The variances of the unit effect and of the remaining error."""

    units: Groups
    effect: float
    error: float

    def transform(self, values: Floats) -> Floats:
        """Subtract θ_i = 1 − √(σ²_e / (σ²_e + T_i σ²_u)) times each unit's mean."""
        theta = 1 - np.sqrt(self.error / (self.error + self.units.sizes * self.effect))
        return values - (self.units.means(values).T * theta).T[self.units.codes]


def swamy_arora(y: Floats, x: Floats, units: Groups) -> Components:
    """From the within and the unweighted between regression, at the harmonic mean of T_i."""
    y_means, x_means = units.means(y), units.means(x)
    lengths = np.linalg.norm(x, axis=0)
    within = orthonormal_span(x - x_means[units.codes], lengths)
    between = orthonormal_span(x_means, lengths)
    df_within, df_between = len(y) - units.count - within.shape[1], units.count - between.shape[1]
    if min(df_within, df_between) < 1:
        raise InputError(
            "Random effects need more units than terms, and units with several rows. "
            "Use fewer terms, or leave random_effects out."
        )
    error = (_net_of(within, y - y_means[units.codes]) ** 2).sum() / df_within
    effect = (_net_of(between, y_means) ** 2).sum() / df_between - error * np.mean(1 / units.sizes)
    return Components(units, max(float(effect), 0.0), float(error))


def mundlak_test(
    scheme: Scheme, components: Components, y: Floats, x: Floats, dummies: Floats
) -> WaldTest | None:
    """Mundlak's (1978) test that unit means of `x` add nothing. None if nothing in `x` can tell."""
    units = components.units

    def with_means(basis: Floats, columns: Floats) -> Floats:
        means = components.transform(units.means(columns)[units.codes])
        return orthonormal_span(_net_of(basis, means), np.linalg.norm(means, axis=0))

    controls = np.linalg.qr(components.transform(np.hstack([dummies, x])))[0]
    controls = np.hstack([controls, with_means(controls, dummies)])
    tested = with_means(controls, x)
    if not tested.shape[1]:
        return None
    projection, outcome = Projection.on(tested, controls=controls), components.transform(y)
    sandwich = Sandwich(scheme, projection)
    cov = sandwich.cov(projection.residuals(outcome))
    return sandwich.test_last(len(cov), projection.coefficients(outcome), cov)


def _net_of(basis: Floats, values: Floats) -> Floats:
    return values - basis @ (basis.T @ values)
