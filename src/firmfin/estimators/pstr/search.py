"""The search for (γ, c): a grid, then L-BFGS-B on ln γ from its best points."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.pstr.criterion import Point, concentrate, ssr_gradient, switched_columns
from firmfin.estimators.pstr.grid import ssr_at_each
from firmfin.estimators.pstr.region import Region
from firmfin.estimators.pstr.sample import Sample
from firmfin.estimators.pstr.transition import Transition

MAX_ITERATIONS = 500
# In ln γ, and in widths of the transition. The surface has no finer folds.
BESIDE = 0.1
STEEPER = np.array([4.0, 50.0])
# No fine scan is needed where a far steeper transition adds this many error variances to SSR.
CLEARLY_SMOOTH = 30.0


def search(sample: Sample, regions: Sequence[Region], *, starts: int) -> Point:
    """The lowest minimum found. Transitions enter one by one, and all move in each descent."""
    best = concentrate(sample, [])
    for position in range(len(regions)):
        best = _best_descent(sample, regions[: position + 1], best, position, starts)
    # An earlier transition was placed while it still had to mimic the later ones.
    for position in range(len(regions) if len(regions) > 1 else 0):
        found = _best_descent(sample, regions, best, position, starts)
        best = found if found.ssr < best.ssr * (1 - 1e-10) else best
    for position, region in enumerate(regions):
        for location in range(region.order):
            best = _refined(sample, regions, best, position, location)
    return concentrate(sample, _in_standard_order(best.transitions, regions))


def _best_descent(
    sample: Sample, regions: Sequence[Region], current: Point, position: int, starts: int
) -> Point:
    """Put transition `position` at each of its best grid points, and descend from there."""
    before, after = current.transitions[:position], current.transitions[position + 1 :]
    seeds = _grid_starts(sample, regions[position], [*before, *after], starts)
    best = None
    for seed in seeds:
        found = descend(sample, regions, [*before, seed, *after], known=best)
        best = found if best is None or found.ssr < best.ssr else best
    return best or current


def _grid_starts(
    sample: Sample, region: Region, others: Sequence[Transition], starts: int
) -> list[Transition]:
    """The grid's local minima, best first, followed by its other points."""
    given = sample.linear.adding(switched_columns(sample, others))
    # Bounds on γ can make several places the same point.
    places = {point: place for place, point in region.grid(sample.q[region.variable]).items()}
    points, cells = list(places), np.array(list(places.values()), np.int8)
    ssr = ssr_at_each(sample, points, given)
    adjacent = np.all([np.abs(axis[:, None] - axis) <= 1 for axis in cells.T], axis=0)
    undercut = (adjacent & (ssr < ssr[:, None])).any(axis=1)
    return [points[cell] for cell in np.lexsort((ssr, undercut))[:starts]]


def _refined(
    sample: Sample, regions: Sequence[Region], best: Point, position: int, location: int
) -> Point:
    """Scan one location finely at steeper slopes, where the surface has many small minima."""
    region, current = regions[position], best.transitions[position]
    before, after = best.transitions[:position], best.transitions[position + 1 :]
    given = sample.linear.adding(switched_columns(sample, [*before, *after]))
    gammas = np.unique(np.minimum(current.gamma * STEEPER, region.gamma_bounds[1]))
    steepest = concentrate(sample, [replace(current, gamma=gammas[-1])], given)
    if steepest.ssr - best.ssr > CLEARLY_SMOOTH * best.ssr / sample.linear.df_resid:
        return best
    q, c = sample.q[region.variable], current.c
    ranks = np.clip(np.mean(q < c[location]) + np.linspace(-0.08, 0.08, 49), 0, 1)
    points = [
        Transition(region.variable, gamma, (*c[:location], value, *c[location + 1 :]))
        for value in np.unique(np.clip(np.quantile(q, ranks), *region.c_bounds))
        for gamma in gammas
    ]
    seed = points[int(ssr_at_each(sample, points, given).argmin())]
    found = descend(sample, regions, [*before, seed, *after])
    return found if found.ssr < best.ssr * (1 - 1e-10) else best


def descend(
    sample: Sample,
    regions: Sequence[Region],
    start: Sequence[Transition],
    *,
    known: Point | None = None,
) -> Point:
    """The local minimum below `start`, within the regions' bounds.

    It stops short on coming down right beside the minimum `known`, which it would only find again.
    """
    from scipy.optimize import minimize

    ends = np.cumsum([0, *(1 + region.order for region in regions)])

    @lru_cache(maxsize=1)
    def point_at(*coordinates: float) -> Point:
        parts = zip(regions, pairwise(ends), strict=True)
        return concentrate(
            sample, [r.transition_at(np.array(coordinates[a:b])) for r, (a, b) in parts]
        )

    bounds = np.vstack([region.coordinate_bounds() for region in regions])
    first = np.concatenate([r.coordinates(t) for r, t in zip(regions, start, strict=True)])
    first, linear_ssr = np.clip(first, *bounds.T), sample.linear.ssr
    # The first step is as long as the gradient. In units of the gain it stays in its basin.
    gain = max(linear_ssr - point_at(*first).ssr, 1e-9 * linear_ssr)

    def objective(coordinates: Floats) -> tuple[float, Floats]:
        point = point_at(*coordinates)
        gradient = ssr_gradient(sample, point) * step_sizes(regions, point.transitions)
        return (point.ssr - linear_ssr) / gain, gradient / gain

    def stop_if_known(coordinates: Floats) -> None:
        if known and _beside(point_at(*coordinates), known, regions):
            raise StopIteration

    options = {"ftol": 1e-13, "gtol": 1e-9, "maxiter": MAX_ITERATIONS}
    found = minimize(
        objective,
        first,
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        callback=stop_if_known,
        options=options,
    )
    return point_at(*found.x)


def _beside(point: Point, known: Point, regions: Sequence[Region]) -> bool:
    """Whether `point` is higher, with nearly the same γ, and c on the transition's scale."""
    for region, one, other in zip(regions, point.transitions, known.transitions, strict=True):
        place = region.coordinates(other)
        gaps = np.abs(region.coordinates(one) - place)
        if gaps[0] > BESIDE or gaps[1:].max() * max(np.exp(place[0]), 1) > BESIDE:
            return False
    return point.ssr >= known.ssr


def step_sizes(regions: Sequence[Region], transitions: Sequence[Transition]) -> Floats:
    """∂(γ, c)/∂(search coordinates), which is diagonal."""
    pairs = zip(regions, transitions, strict=True)
    return np.array([size for r, t in pairs for size in (t.gamma, *[r.spread] * r.order)])


def _in_standard_order(
    transitions: Sequence[Transition], regions: Sequence[Region]
) -> list[Transition]:
    """Locations ascend within a transition, and across interchangeable transitions."""
    tidy = [Transition(t.variable, t.gamma, tuple(sorted(t.c))) for t in transitions]
    queues = {
        region: sorted(
            (t for t, other in zip(tidy, regions, strict=True) if other == region),
            key=lambda transition: transition.c,
        )
        for region in regions
    }
    return [queues[region].pop(0) for region in regions]
