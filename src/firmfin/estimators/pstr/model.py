"""A fitted model as arrays: its parameters' layout, and what it implies for each row."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.pstr.criterion import Point
from firmfin.estimators.pstr.options import whole_number
from firmfin.estimators.pstr.region import Region
from firmfin.estimators.pstr.sample import Sample
from firmfin.estimators.pstr.transition import Transition

Variables = Mapping[str, Floats]


def transition_labels(count: int) -> list[str]:
    return ["g"] if count == 1 else [f"g{j}" for j in range(1, count + 1)]


def term_names(sample: Sample, orders: Sequence[int]) -> list[str]:
    """x, x:g, gamma, c1 with one transition; x, x:g1, x:g2, gamma_g1, c1_g1, … with several."""
    labels = transition_labels(len(orders))
    terms = [*sample.names, *(f"{name}:{label}" for label in labels for name in sample.switching)]
    for label, order in zip(labels, orders, strict=True):
        suffix = f"_{label}" if len(labels) > 1 else ""
        terms += [f"gamma{suffix}", *(f"c{j}{suffix}" for j in range(1, order + 1))]
    term, count = Counter(terms).most_common(1)[0]
    if count > 1:
        raise InputError(f"{term!r} also names a parameter of the transition. Rename that column.")
    return terms


@dataclass(frozen=True, eq=False)
class Model:
    """`cov` has zeros for the parameters taken as known, so that it serves the delta method."""

    sample: Sample
    point: Point
    regions: tuple[Region, ...]
    params: Floats
    cov: Floats
    period_errors: Floats | None

    @property
    def slopes(self) -> int:
        """How many of the parameters enter linearly. They come first."""
        return len(self.sample.names) + self.point.shifts.size

    def parts(self) -> Iterator[tuple[Transition, slice, slice]]:
        """Each transition, with the positions of its βⱼ and of its (γ, c) among the parameters."""
        first, k = len(self.sample.names), len(self.sample.x)
        end = self.slopes
        for j, transition in enumerate(self.point.transitions):
            start, end = end, end + 1 + transition.order
            yield transition, slice(first + j * k, first + (j + 1) * k), slice(start, end)

    def transition(self, number: int) -> tuple[Transition, Floats]:
        """Transition `number`, counted from 1, and the values of its variable."""
        transitions = self.point.transitions
        if not transitions:
            raise InputError("The model is homogeneous, so it has no transition. Use plot().")
        chosen = transitions[whole_number("number", number, least=1, most=len(transitions)) - 1]
        return chosen, self.sample.q[chosen.variable]

    def explained(self, regressors: Floats, q: Variables) -> Floats:
        """The fitted value without the fixed effects."""
        total = self.params[: len(regressors)] @ regressors
        for transition, shift, _ in self.parts():
            switched = self.params[shift] @ regressors[: len(self.sample.x)]
            total += switched * transition(q[transition.variable])
        return total

    def coefficient(self, term: str, q: Variables, rows: int) -> tuple[Floats, Floats]:
        """β₀ + Σⱼ βⱼgⱼ of one term (n,), and its gradient (P, n). Zero for a non-regressor."""
        value, gradient = np.zeros(rows), np.zeros((len(self.params), rows))
        if term in self.sample.names:
            position = self.sample.names.index(term)
            value += self.params[position]
            gradient[position] = 1
            for transition, shift, shape in self.parts() if term in self.sample.switching else ():
                values, size = q[transition.variable], self.params[shift][position]
                gradient[shift][position] = transition(values)
                gradient[shape] = size * transition.gradient(values)
                value += size * gradient[shift][position]
        return value, gradient

    def marginal_effect(self, name: str, x: Floats, q: Variables) -> tuple[Floats, Floats]:
        """The coefficient, plus (βⱼ'x) ∂gⱼ/∂q for each transition that `name` drives."""
        value, gradient = self.coefficient(name, q, x.shape[1])
        for transition, shift, shape in self.parts():
            if transition.variable == name:
                slope, gap = transition.slope(q[name]), self.params[shift] @ x
                value += gap * slope
                gradient[shift] += x * slope
                gradient[shape] += gap * transition.slope_gradient(q[name])
        return value, gradient

    def std_errors(self, gradient: Floats) -> Floats:
        """By the delta method, from gradients (P, n)."""
        return np.sqrt(np.maximum(np.einsum("pn,pn->n", self.cov @ gradient, gradient), 0))

    @cached_property
    def fixed_effects(self) -> tuple[Floats, Floats]:
        """μ (N,) and λ (T,), with λ zero in the first period."""
        sample = self.sample
        rest = sample.panel.y - self.explained(sample.regressors, sample.q)
        periods = sample.effects.period_effects(rest)
        periods -= periods[0]
        return sample.panel.unit_means(rest - periods[sample.panel.period]), periods
