"""Whether a point is a minimum, and whether the data determine it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from firmfin.estimators.common.arrays import Flags, Floats
from firmfin.estimators.pstr.criterion import Point, concentrate
from firmfin.estimators.pstr.inference import Expansion
from firmfin.estimators.pstr.region import Region
from firmfin.estimators.pstr.sample import Sample
from firmfin.formatting import format_number

# Converged: a Newton step would move the estimate by under a hundredth of a standard error.
NEWTON_GAIN = 1e-4
CHI2_95 = 3.841


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """`free` marks the parameters that get a standard error, and `inverse` is their Hessian's."""

    converged: bool
    problems: tuple[str, ...]
    free: Flags
    inverse: Floats


def diagnose(
    sample: Sample,
    point: Point,
    expansion: Expansion,
    terms: Sequence[str],
    regions: Sequence[Region],
    *,
    searched: bool,
) -> Diagnosis:
    """`searched` is false for a point that the caller gave, to which no bounds apply."""
    variance = point.ssr / (sample.linear.df_resid - point.shifts.size)
    free, problems = np.ones(len(terms), bool), []
    sides = [
        side for r, t in zip(regions, point.transitions, strict=True) for side in r.on_bound(t)
    ]
    for position, side in enumerate(sides if searched else [], expansion.slopes):
        if side:
            free[position] = False
            problems.append(_on_bound(terms[position], expansion.params[position], side))

    inverse = expansion.inverse(free)
    if inverse is None:
        converged = False
        free[expansion.slopes :] = False
        inverse = expansion.inverse(free)
        remedy = "The standard errors take γ and c as known."
        if inverse is None:
            free[:], inverse = False, np.zeros_like(expansion.hessian)
            remedy = "The regimes' slopes cannot be told apart, so there are no standard errors."
        problems.append(f"γ and c are not identified: the Hessian is singular. {remedy}")
    else:
        score = expansion.unit_scores.sum(axis=1)
        limit = NEWTON_GAIN * variance + 1e-12 * sample.linear.ssr
        converged = expansion.is_convex(free) and bool(score @ inverse @ score <= limit)
        if not converged:
            where = "The search stopped at a point that" if searched else "The point given in `at`"
            problems.append(f"{where} is not a minimum of the sum of squares.")

    # The standard errors that the table shows, so that no warning contradicts it.
    errors = np.linalg.norm(inverse @ expansion.unit_scores, axis=1) * converged
    first = expansion.slopes
    for position, region in enumerate(regions):
        shape = slice(first, first + 1 + region.order)
        first = shape.stop
        found = [*_weak_regimes(sample, point, position, variance)]
        if converged:
            found += _flat(sample, point, position, region, terms[shape], errors[shape], variance)
        problems += found
    return Diagnosis(converged, tuple(problems), free, inverse)


def _on_bound(term: str, value: float, side: str) -> str:
    if not term.startswith("gamma"):
        meaning = "The data do not locate it; c_bounds='none' lifts the bound."
    elif side == "lower":
        meaning = "The slopes may be linear in the variable; gamma_bounds moves the bound."
    else:
        meaning = (
            "The transition may be a sharp threshold, at which the standard error of c is "
            "unreliable; gamma_bounds moves the bound."
        )
    return (
        f"{term} = {format_number(value)} lies on its {side} bound. {meaning} "
        f"{term} has no standard error, and the others take it as known."
    )


def _flat(
    sample: Sample,
    point: Point,
    position: int,
    region: Region,
    terms: Sequence[str],
    errors: Floats,
    variance: float,
) -> Iterator[str]:
    transition = point.transitions[position]
    steeper = list(point.transitions)
    steeper[position] = replace(transition, gamma=10 * transition.gamma)
    if errors[0] and concentrate(sample, steeper).ssr - point.ssr < CHI2_95 * variance:
        yield (
            f"The sum of squares is flat in {terms[0]}: ten times the estimate fits about as well, "
            "so its standard error is unreliable."
        )
    elif errors[0] > transition.gamma:
        yield f"The sum of squares is flat in {terms[0]}: its standard error exceeds its value."
    if transition.order == 2 and np.ptp(transition.c) < 1e-3 * region.spread:
        yield (
            f"{terms[1]} and {terms[2]} coincide, so their distance is not identified and their "
            "standard errors are unreliable."
        )
        return
    for term, error in zip(terms[1:], errors[1:], strict=True):
        if error > region.spread:
            yield (
                f"The sum of squares is flat in {term}: its standard error exceeds the spread of "
                f"{transition.variable!r}."
            )


def _weak_regimes(sample: Sample, point: Point, position: int, variance: float) -> Iterator[str]:
    transition, k = point.transitions[position], len(sample.x)
    name = f"Transition {position + 1}" if len(point.transitions) > 1 else "The transition"
    name += f" in {transition.variable!r}"
    others = point.transitions[:position] + point.transitions[position + 1 :]
    critical = special.chdtri(k + 1 + transition.order, 0.01)
    if concentrate(sample, others).ssr - point.ssr < critical * variance:
        yield (
            f"{name} hardly improves the fit, and without it γ and c are not identified. "
            "Test homogeneity first."
        )
    g = transition(sample.q[transition.variable])
    rare = int(min(np.sum(g < 0.5), np.sum(g > 0.5)))
    # With m = 2 the floor of g is set by γ and c, so only its ceiling tells anything.
    if g.max() < 0.75 or (transition.order == 1 and g.min() > 0.25):
        yield (
            f"{name} runs only from {g.min():.2f} to {g.max():.2f} in the sample, so one regime "
            "is not identified: its slopes are an extrapolation. Read coefficients() instead."
        )
    elif rare < 5 * k and (transition.order == 1 or g.min() < 0.25):
        yield f"{name} leaves only {rare} rows in one regime. Narrow c_bounds, or trim outliers."
