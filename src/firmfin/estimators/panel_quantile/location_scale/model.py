"""The model's parameters, and the penalised likelihood as a function of them.

    y_it = α_i + w_it′β + Q_it(z_it),    Q_it(0) = 0,    Q_it′(knot k) = s_itk · exp(a_k)

The spread is s = 1 + (w_it, x̄_i)′γ, so quantiles are linear in the regressors. With shapes, s
gains terms in (x_it, x̄_i) that vary over the knots: with the side of the median, the skew and the
tails. Here y and the columns are centred and scaled.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.panel_quantile.location_scale import integral
from firmfin.estimators.panel_quantile.location_scale.knots import EVEN, SPLIT, Knots

# How many of the knots' profiles a model with shapes fits.
PROFILES = 3
# Q′ stays above this, so that quantiles never cross and the density has no spike.
FLOOR = 0.05

# The penalty is that of independent normal priors with these standard deviations. It keeps the
# directions that short panels barely identify finite, and fades as units are added.
SPREAD = 0.5
SHAPE = 0.12
DEPENDENCE = 1.5  # Of atanh ρ about 0, and of log(ν − 2) about its start.
_START_FREEDOM = np.log(30.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Point:
    """The penalised log likelihood at θ, with what its derivatives are made of.

    Attributes
    ----------
    nodes, places
        How many nodes a unit has; and (N, 2) their centre, about its mean residual, and width.
    by_location, by_spread, by_knot
        Each row's derivative in its location (n,), in s (n, K) and in a (n, K).
    by_dependence
        (N, 2). Each unit's derivative in the last two parameters.
    second_lag
        (N,). Each unit's score for a correlation of innovations two rows apart.
    """

    theta: Floats
    value: float
    nodes: int
    places: Floats
    by_location: Floats
    by_spread: Floats
    by_knot: Floats
    by_dependence: Floats
    second_lag: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """θ is β, γ, the coefficients of each profile, a, atanh ρ and log(ν − 2).

    Attributes
    ----------
    y, location
        The outcome (n,) and w (n, m), less their unit means.
    spread, shape
        (w, x̄) and (x, x̄). `shape` has no column in the location-scale model.
    elapsed
        Periods since the unit's previous row, and 0 in its first.
    is_serial
        Otherwise ρ is held at 0.
    """

    y: Floats
    location: Floats
    spread: Floats
    shape: Floats
    elapsed: Integers
    starts: Integers
    is_serial: bool

    @property
    def knots(self) -> Knots:
        return SPLIT if self.shape.size else EVEN

    @cached_property
    def _edges(self) -> Integers:
        widths = self.location.shape[1], self.spread.shape[1], PROFILES * self.shape.shape[1]
        return np.cumsum([*widths, len(self.knots)])

    @cached_property
    def start(self) -> Floats:
        """No regressor matters, and the errors are independent and near normal."""
        return np.append(np.zeros(self._edges[-1] + 1), _START_FREEDOM)

    @cached_property
    def penalty(self) -> Floats:
        """P of ½(θ − start)′P(θ − start)."""
        of_rho = DEPENDENCE if self.is_serial else 1e-3
        return linalg.block_diag(
            np.zeros((self._edges[0],) * 2),
            np.eye(self.spread.shape[1]) / SPREAD**2,
            np.eye(PROFILES * self.shape.shape[1]) / SHAPE**2,
            self.knots.penalty,
            np.diag([of_rho**-2, DEPENDENCE**-2]),
        )

    def evaluate(self, theta: Floats, nodes: int, places: Floats, *, moves: int = 12) -> Point:
        beta = theta[: self._edges[0]]
        spread, slopes, response = self._slopes(theta)
        gaps = (self.y - self.location @ beta)[:, None] - slopes @ self.knots.levels.T
        correlation, freedom = self.dependence(theta)
        follows = self.elapsed > 0
        powers = correlation ** np.arange(self.elapsed.max() + 1)
        rho = powers[self.elapsed] * follows
        places = places.copy()
        rule = integral.quadrature(nodes)
        values, by_gap, by_slope, by_rho = integral.integrate(
            self.knots.for_kernels, gaps, slopes, rho, freedom, self.starts, rule, places, moves
        )
        by_spread = (by_slope - by_gap @ self.knots.levels) * response
        by_rho = (by_rho + rho / (1 - rho**2)) * self.elapsed * powers[self.elapsed - 1]

        half = np.diff(self.starts) / 2
        constant = special.gammaln(freedom / 2 + half) - special.gammaln(freedom / 2)
        constant -= half * np.log(np.pi * freedom)
        by_freedom = special.digamma(freedom / 2 + half) - special.digamma(freedom / 2)
        by_freedom = by_freedom / 2 - half / freedom + values[:, integral.BY_FREEDOM]
        away = theta - self.start
        value = (values[:, integral.LOG_LIKELIHOOD] + constant).sum()
        value -= (np.log1p(-(rho**2)).sum() + away @ self.penalty @ away) / 2
        return Point(
            theta=theta,
            value=float(value),
            nodes=nodes,
            places=places,
            by_location=by_gap @ -np.ones(len(self.knots)),
            by_spread=by_spread,
            by_knot=by_spread * spread,
            by_dependence=np.column_stack(
                [self.by_unit(by_rho) * (1 - correlation**2), by_freedom * (freedom - 2)]
            ),
            second_lag=values[:, integral.SECOND_LAG],
        )

    def gradient(self, point: Point) -> Floats:
        parts = [weights @ columns for columns, weights in self._blocks(point)]
        parts += [np.ones(len(self.y)) @ point.by_knot, point.by_dependence.sum(axis=0)]
        return np.concatenate(parts) - self.penalty @ (point.theta - self.start)

    def scores(self, point: Point) -> Floats:
        """Each unit's derivative of its log likelihood (N, p), without the penalty."""
        return np.hstack([self.by_unit(self.row_scores(point)), point.by_dependence])

    def row_scores(self, point: Point) -> Floats:
        """Each row's part in them (n, p − 2). ρ and ν belong to the unit as a whole."""
        parts = [columns * weights[:, None] for columns, weights in self._blocks(point)]
        return np.hstack([*parts, point.by_knot])

    def floored_share(self, theta: Floats) -> float:
        """The share of rows whose Q′ at the median is near the floor."""
        return float(np.mean(self._slopes(theta)[1][:, len(self.knots) // 2] < 2 * FLOOR))

    def effects(self, theta: Floats, quantiles: Floats) -> Floats:
        """∂Q_τ/∂w averaged over rows, as (quantiles, m)."""
        return self._effects_at(theta, special.stdtrit(self.dependence(theta)[1], quantiles))

    def rounding(self, theta: Floats, quantiles: Floats) -> Floats:
        """How far `effects` would be off if the bend between the split knots were a kink.

        A kink of size J, spread over ±h, moves the path at z by J·(h − |z|)²/(4h).
        """
        half_width = float(np.abs(self.knots.scores).min())
        if not half_width:
            return np.zeros((len(quantiles), self._edges[0]))
        below, middle, above = self._effects_at(theta, half_width * np.array([-1.0, 0.0, 1.0]))
        distance = np.abs(special.stdtrit(self.dependence(theta)[1], quantiles)) / half_width
        return np.outer((1 - distance.clip(max=1)) ** 2, (below + above) / 2 - middle)

    def _effects_at(self, theta: Floats, scores: Floats) -> Floats:
        beta, gamma, shapes, _ = np.split(theta, self._edges[:-1])
        weights = self.knots.weights(scores)
        weights *= self._slopes(theta)[2].mean(axis=0)
        effects = beta + np.outer(weights.sum(axis=1), gamma[: len(beta)])
        regressors = self.shape.shape[1] // 2
        effects[:, :regressors] += weights @ self._by_knot(shapes)[:regressors].T
        return effects

    def dependence(self, theta: Floats) -> tuple[float, float]:
        """ρ and ν."""
        return float(np.tanh(theta[-2])), float(2 + np.exp(theta[-1]))

    def by_unit(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts[:-1], axis=0)

    def _slopes(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """s (n, 1 or K), Q′ at the knots (n, K), and the derivative of Q′ in s."""
        _, gamma, shapes, logs, _ = np.split(theta, self._edges)
        spread = (1 + self.spread @ gamma)[:, None]
        if len(shapes):
            spread = spread + self.shape @ self._by_knot(shapes)
        spread, factors = np.maximum(spread, 0), np.exp(logs)
        unfloored = spread * factors
        slopes = np.sqrt(unfloored**2 + FLOOR**2)
        return spread, slopes, factors * unfloored / slopes

    def _by_knot(self, shapes: Floats) -> Floats:
        """What each column of `shape` adds to s at each knot."""
        return shapes.reshape(PROFILES, -1).T @ self.knots.profiles[:PROFILES]

    def _blocks(self, point: Point) -> list[tuple[Floats, Floats]]:
        """Each block of columns, with the rows' derivatives in the index that it makes."""
        profiles = self.knots.profiles[: PROFILES if self.shape.size else 0]
        shapes = [(self.shape, by_profile) for by_profile in profiles @ point.by_spread.T]
        by_spread = point.by_spread @ np.ones(len(self.knots))
        return [(self.location, point.by_location), (self.spread, by_spread), *shapes]
