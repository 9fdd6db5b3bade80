"""The sandwich around the maximum, and score tests of the model's assumptions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.panel_quantile.location_scale.maximise import information
from firmfin.estimators.panel_quantile.location_scale.model import PROFILES, Model, Point

OVERALL = "all"
# As a share of the scores' outer product. Differences of the gradient cannot resolve less.
LEAST_CURVATURE = 0.1


@dataclass(frozen=True, eq=False)
class Inference:
    """`root` (p, p) times its transpose is the covariance of θ."""

    root: Floats
    tests: pd.DataFrame
    is_maximum: bool


class Alternatives:
    """Terms that the model leaves out, by the assumption that they would break.

    shape
        The regressors change the errors' skew or tails in a way that the model lacks.
    linearity
        The location or the spread bends in a regressor.
    dependence
        Innovations two rows apart are correlated.
    exogeneity
        The next row's regressors move the location.
    """

    def __init__(self, model: Model, regressors: int) -> None:
        self._model = model
        self._x = x = model.spread[:, :regressors]
        # A square near the mean and straight far out, lest a few rows decide. A dummy has none.
        self._bends = (x * np.tanh(x / 2))[:, [len(np.unique(column)) > 2 for column in x.T]]
        self._next = np.roll(x, -1, axis=0) * np.roll(model.elapsed > 0, -1)[:, None]

    def scores(self, point: Point) -> dict[str, Floats]:
        """Each unit's derivatives in the terms' coefficients, at zero."""

        def added(columns: Floats, *derivatives: Floats) -> Floats:
            return self._model.by_unit(np.hstack([columns * d[:, None] for d in derivatives]))

        profiles = self._model.knots.profiles
        profiles = profiles[PROFILES:] if self._model.shape.size else profiles[1:PROFILES]
        return {
            "shape": added(self._x, *profiles @ point.by_knot.T),
            "linearity": added(self._bends, point.by_location, point.by_spread.sum(axis=1)),
            "dependence": point.second_lag[:, None],
            "exogeneity": added(self._next, point.by_location),
        }


def infer(model: Model, point: Point, regressors: int) -> Inference:
    """The covariance H⁻¹(Σᵢ sᵢsᵢ′ + P)H⁻¹, and the tests.

    The penalty P in the middle allows for the bias that it causes. H comes from differences of
    the gradient over a standard error each way, which smooths the kinks at the knots.
    """
    alternatives = Alternatives(model, regressors)

    def totals(shift: Floats) -> Floats:
        near = model.evaluate(point.theta + shift, point.nodes, point.places, moves=0)
        extra = (scores.sum(axis=0) for scores in alternatives.scores(near).values())
        return np.concatenate([model.gradient(near), *extra])

    # The symmetric root, so that the order of the terms does not matter.
    precisions, principal = np.linalg.eigh(information(model, point))
    axes = principal / np.sqrt(precisions) @ principal.T
    falls = np.array([totals(-axis) - totals(axis) for axis in axes]) / 2
    hessian = falls[:, : len(axes)] @ axes.T
    sizes, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    inverse = axes.T @ (directions / sizes.clip(LEAST_CURVATURE)) @ directions.T

    scores = model.scores(point)
    middle = _inflation(scores) * scores.T @ scores + model.penalty
    variances, principal = np.linalg.eigh(middle)
    return Inference(
        root=inverse @ axes @ (principal * np.sqrt(variances.clip(0))),
        tests=_tests(model, point, alternatives.scores(point), inverse @ falls[:, len(axes) :]),
        is_maximum=bool(sizes[0] > -2 * LEAST_CURVATURE),
    )


def _inflation(scores: Floats) -> float:
    """1 + p/N, since fitting p parameters shrinks the N units' scores."""
    return 1 + scores.shape[1] / len(scores)


def _tests(
    model: Model, point: Point, extras: Mapping[str, Floats], mimics: Floats
) -> pd.DataFrame:
    """Score tests that need no information equality, and Bonferroni's for them all.

    `mimics` (p, terms) is how far θ would move to stand in for each term.
    """
    scores, gradient = model.scores(point), model.gradient(point)
    edges = np.cumsum([extra.shape[1] for extra in extras.values()])[:-1]
    rows = []
    for (name, extra), mimic in zip(extras.items(), np.hsplit(mimics, edges), strict=True):
        rest = extra - scores @ mimic
        sizes, directions = np.linalg.eigh(
            _inflation(scores) * rest.T @ rest + mimic.T @ model.penalty @ mimic
        )
        # A term that the fitted ones span, as a trend's next value is, tests nothing.
        kept = sizes > 1e-4 * max((extra**2).sum(axis=0).max(initial=0), 1.0)
        total = (extra.sum(axis=0) - gradient @ mimic) @ directions[:, kept]
        statistic, df = float((total**2 / sizes[kept]).sum()), int(kept.sum())
        if df:
            rows.append((name, statistic, df, special.chdtrc(df, statistic)))
    overall = min(1.0, len(rows) * min(row[-1] for row in rows)) if rows else np.nan
    rows.append((OVERALL, np.nan, sum(row[2] for row in rows), overall))
    return pd.DataFrame(rows, columns=["assumption", "statistic", "df", "p_value"])
