"""Intervals that hold where γ and c are weakly identified, or few units bear on a term.

Each transition gets a confidence set: the (γ, c) whose sum of squares is not significantly above
the minimum, on a scale that allows for clustering. The limits of γ and c are those of the set. A
slope's are the widest of its CR2 intervals at the set's extreme points, where the model is linear.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy import special

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.clusters.covariance import Sandwich
from firmfin.estimators.pstr.clusters import sandwich_of
from firmfin.estimators.pstr.criterion import switched_columns, transition_derivatives
from firmfin.estimators.pstr.grid import ssr_at_each
from firmfin.estimators.pstr.linear_fit import LinearFit, powers
from firmfin.estimators.pstr.model import Model
from firmfin.estimators.pstr.transition import Transition

# Lattice points along each of ln γ and the locations, by m, and how often the lattice is refitted.
NODES = {1: 15, 2: 9}
ZOOMS = 4


@dataclass(frozen=True, eq=False)
class Conditional:
    """The slopes and their CR2 covariance, with γ and c given."""

    slopes: Floats
    cov: Floats
    sandwich: Sandwich

    @classmethod
    def at(cls, model: Model, transitions: list[Transition]) -> Self | None:
        """None where the regimes' slopes cannot be told apart."""
        sample = model.sample
        columns = np.vstack(
            [sample.regressors, *(sample.x * t(sample.q[t.variable]) for t in transitions)]
        )
        if len(sample.linear.adding(columns[len(sample.names) :]).basis) < len(columns):
            return None
        sandwich = sandwich_of(sample.effects, sample.effects.remove(columns), "CR2")
        outcome, projection = sample.effects.remove(sample.panel.y), sandwich.projection
        cov = sandwich.cov(projection.residuals(outcome))
        return cls(projection.coefficients(outcome), cov, sandwich)

    def summarise(self, contrasts: Floats) -> Floats:
        """The estimate, standard error and degrees of freedom (3, J) of contrasts (J, slopes)."""
        errors = np.sqrt(np.einsum("jp,pq,jq->j", contrasts, self.cov, contrasts))
        df = [self.sandwich.reference(contrast[None])[1] for contrast in contrasts]
        return np.array([contrasts @ self.slopes, errors, df])


@dataclass(frozen=True, eq=False)
class RobustLimits:
    """`shapes` (Σ(1 + mⱼ), 2) are the limits of each γ and c at the level `alpha`."""

    alpha: float
    shapes: Floats
    fits: list[Conditional | None]

    @classmethod
    def of(cls, model: Model, alpha: float) -> Self:
        estimate = list(model.point.transitions)
        shapes, points = [np.empty((0, 2))], [estimate]
        for position in range(len(estimate)):
            limits, extremes = _confidence_set(model, position, alpha)
            shapes.append(limits)
            points += [[*estimate[:position], t, *estimate[position + 1 :]] for t in extremes]
        return cls(alpha, np.vstack(shapes), [Conditional.at(model, point) for point in points])

    # At an extreme point one unit may fit a slope exactly. The other points then decide.
    @np.errstate(divide="ignore", invalid="ignore")
    def slopes(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """Limits (J, 2) and p-values (J,) of contrasts (J, slopes)."""
        usable = [fit for fit in self.fits if fit]
        if not usable:
            return np.full((len(contrasts), 2), np.nan), np.full(len(contrasts), np.nan)
        estimate, error, df = np.stack([fit.summarise(contrasts) for fit in usable], axis=1)
        margin = special.stdtrit(df, 1 - self.alpha / 2) * error
        limits = np.fmin.reduce(estimate - margin), np.fmax.reduce(estimate + margin)
        p_values = np.fmax.reduce(2 * special.stdtr(df, -np.abs(estimate / error)))
        one_sign = np.ptp(np.sign(estimate), axis=0) == 0
        return np.column_stack(limits), np.where(one_sign, p_values, 1.0)


def _confidence_set(model: Model, position: int, alpha: float) -> tuple[Floats, list[Transition]]:
    """The limits (1 + m, 2) of one transition's set, the others held fixed, and its extreme points.

    A lattice on ln γ and the ranks of c starts at the bounds, and closes in on the points accepted.
    The limits are rounded outwards, to its first nodes that are rejected.
    """
    sample, region = model.sample, model.regions[position]
    others = list(model.point.transitions)
    estimate = others.pop(position)
    given = sample.linear.adding(switched_columns(sample, others))
    df, units = 1 + region.order, sample.effects.units
    critical = df * special.fdtri(df, units - 1, 1 - alpha) * _scale(model, given, estimate)
    q = np.union1d(np.clip(sample.q[region.variable], *region.c_bounds), estimate.c)
    ranks = np.linspace(0, 1, len(q))

    def values_at(places: Floats) -> Floats:
        return np.column_stack([np.exp(places[:, 0]), np.interp(places[:, 1:], ranks, q)])

    def transitions_at(places: Floats) -> list[Transition]:
        return [Transition(region.variable, row[0], tuple(row[1:])) for row in values_at(places)]

    accepted = np.array([[np.log(estimate.gamma), *np.interp(estimate.c, q, ranks)]])
    ends = np.array([np.log(region.gamma_bounds), *[(0, 1)] * region.order]).T
    box = bounds = np.array([np.minimum(ends[0], accepted[0]), np.maximum(ends[1], accepted[0])])
    for _ in range(ZOOMS):
        axes, step = np.linspace(box[0], box[1], NODES[region.order], retstep=True)
        lattice = np.array(list(product(*axes.T)))
        lattice = lattice[lattice[:, 1] <= lattice[:, -1]]
        ssr = ssr_at_each(sample, transitions_at(lattice), given)
        accepted = np.vstack([accepted, lattice[ssr <= model.point.ssr + critical]])
        box = np.clip([accepted.min(axis=0) - step, accepted.max(axis=0) + step], *bounds)
    return values_at(box).T, transitions_at(accepted[[*_extremes(accepted)]])


def _extremes(points: Floats) -> Iterator[int]:
    """The points that reach farthest along each axis and each diagonal."""
    scaled = points / np.maximum(np.ptp(points, axis=0), 1e-12)
    directions = np.array(list(product((-1, 0, 1), repeat=points.shape[1])))
    yield from sorted(set((scaled @ directions.T).argmax(axis=0).tolist()) - {0})


def _scale(model: Model, given: LinearFit, transition: Transition) -> float:
    """The clustered variance that stands for σ², in the direction where it is largest.

    The directions are those of the transition, and x times a cubic in q's rank, in case the
    estimate is a spike whose few rows are fitted too well.
    """
    sample, point = model.sample, model.point
    own = np.vstack([switched_columns(sample, [transition]), transition_derivatives(sample, point)])
    q = sample.q[transition.variable]
    rank = np.searchsorted(np.sort(q), q).astype(float)
    variances = []
    for columns in (own, np.vstack([sample.x * power for power in powers(rank, 3)])):
        basis = given.adding(columns).basis[len(given.basis) :]
        variances.append(np.linalg.norm(sample.effects.unit_sums(basis * point.residual), 2) ** 2)
    return float(max(variances))
