"""The scores at which Q′ is a parameter, and how regressors may change it over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firmfin.estimators.common.arrays import Floats

STEP = 0.8
# Prior standard deviations of log Q′: of its second differences, which are 0 for normal and
# lognormal errors, and of its jump at a split median.
ROUGHNESS, JUMP = 0.3, 0.25


@dataclass(frozen=True, eq=False)
class Knots:
    """Q′ is linear between the `scores`, and constant beyond them."""

    scores: Floats

    def __len__(self) -> int:
        return len(self.scores)

    @cached_property
    def for_kernels(self) -> Floats:
        """(2, K): each knot, and one over the distance to the next."""
        return np.array([self.scores, np.append(1 / np.diff(self.scores), 0.0)])

    @cached_property
    def levels(self) -> Floats:
        return self.weights(self.scores)

    @cached_property
    def profiles(self) -> Floats:
        """(4, K): changes in the side of the median, the skew, both tails, and one only tested."""
        smooth = np.polynomial.legendre.legvander(np.tanh(self.scores / 1.5), 3).T[1:]
        return np.vstack([np.sign(self.scores), smooth])

    @cached_property
    def penalty(self) -> Floats:
        """The prior precision of log Q′."""
        rises, widths = np.diff(np.eye(len(self)), axis=0), np.diff(self.scores)
        is_jump = self.scores[:-1] * self.scores[1:] < 0
        slopes = (rises * STEP / widths[:, None])[~is_jump]
        rows = np.vstack([np.diff(slopes, axis=0) / ROUGHNESS, rises[is_jump] / JUMP])
        return rows.T @ rows

    def weights(self, scores: Floats) -> Floats:
        """B (m, K), such that Q(z) − Q(0) is B times the values of Q′ at the knots."""
        z, widths = np.append(scores, 0.0), np.diff(self.scores)
        along = np.clip(z[:, None] - self.scores[:-1], 0, widths)
        of_next = along**2 / (2 * widths)
        weights = np.pad(along - of_next, ((0, 0), (0, 1))) + np.pad(of_next, ((0, 0), (1, 0)))
        weights[:, 0] += np.minimum(z - self.scores[0], 0)
        weights[:, -1] += np.maximum(z - self.scores[-1], 0)
        return weights[:-1] - weights[-1]


_SIDE = STEP * np.arange(1.0, 5.0)
EVEN = Knots(np.array([*-_SIDE[::-1], 0.0, *_SIDE]))
# Q′ can change fast between two close knots, so that each side of the median has its own spread.
# Closer ones follow a kink better, but roughen the likelihood until many fits do not converge.
SPLIT = Knots(np.array([*-_SIDE[::-1], -0.25, 0.25, *_SIDE]))
