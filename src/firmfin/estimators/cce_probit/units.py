"""A binary regression for each unit of an unbalanced panel, on arrays."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from firmfin.estimators.cce_probit.lanes import DEPTH, lane_count, zero_rows
from firmfin.estimators.cce_probit.links import LINKS
from firmfin.estimators.cce_probit.moments import block_moments
from firmfin.estimators.cce_probit.packing import FULL_RANK, pack_units
from firmfin.estimators.cce_probit.solver import CONVERGED, BlockSolver
from firmfin.estimators.common.arrays import Flags, Floats, Integers

TOLERANCE = 1e-8
MAX_ITERATIONS = 1000


class Moments(NamedTuple):
    """By unit, and for its orthonormal columns, what the module `moments` defines."""

    sums: Floats
    vectors: Floats
    inverse: Floats


class Blocks:
    """The `wanted` units in the solver's layout, on orthonormal columns."""

    def __init__(self, outcome: Floats, design: Floats, starts: Integers, wanted: Flags) -> None:
        sizes, columns, lanes = np.diff(starts), design.shape[1], lane_count(float)
        # Units of similar length share a block, so little of it is padding.
        order = np.argsort(-sizes, kind="stable")
        self.order = order[wanted[order]]
        self.starts = np.cumsum([0, *(-(-sizes[self.order[::lanes]] // DEPTH) * DEPTH).tolist()])
        self.design = zero_rows(columns, self.starts[-1] + 1, dtype=float)
        self.signs = zero_rows(self.starts[-1], dtype=float)
        self.bases = np.zeros((len(sizes), columns, columns))
        self.collinear = np.full(len(sizes), FULL_RANK)
        packed = (self.design, self.signs, self.bases, self.collinear)
        pack_units(outcome, design, starts, self.order, self.starts, packed)
        self.solver = BlockSolver(self.starts, columns=columns, dtype=float)

    def solve(self, link: str, *, firth: bool, limit: int) -> None:
        """Continue from the solver's coefficients."""
        self.solver.solve(
            self.design, self.signs, link=LINKS[link], firth=firth, tolerance=TOLERANCE, limit=limit
        )

    def by_unit(self, by_lane: np.ndarray) -> np.ndarray:
        """From (blocks, …, lanes) to (N, …), with zeros for the units not wanted."""
        values = np.zeros((len(self.bases), *by_lane.shape[1:-1]), by_lane.dtype)
        block, lane = np.divmod(np.arange(len(self.order)), by_lane.shape[-1])
        values[self.order] = by_lane[block, ..., lane]
        return values

    def by_lane(self, rotated: Floats) -> Floats:
        """(N, columns) in the layout of the solver's coefficients."""
        values = np.zeros_like(self.solver.coefficients)
        block, lane = np.divmod(np.arange(len(self.order)), values.shape[-1])
        values[block, :, lane] = rotated[self.order]
        return values


@dataclass(frozen=True, kw_only=True, eq=False)
class UnitFits:
    """Data of n rows and k columns, and the fits of its N units.

    Attributes
    ----------
    starts
        Unit i holds rows starts[i]:starts[i + 1].
    rotated, mean_density
        (N, k) and (N,), NaN where a unit has not converged. `rotated` holds the coefficients of
        a unit's design times its basis, whose columns are orthogonal with mean square 1.
    """

    link: str
    firth: bool
    outcome: Floats
    design: Floats
    starts: Integers
    blocks: Blocks
    rotated: Floats
    mean_density: Floats
    converged: Flags
    iterations: Integers

    @property
    def bases(self) -> Floats:
        return self.blocks.bases

    @property
    def collinear(self) -> Integers:
        """Each unit's first column that the earlier ones explain, or `FULL_RANK`."""
        return self.blocks.collinear

    @cached_property
    def coefficients(self) -> Floats:
        return (self.bases * self.rotated[:, None, :]).sum(axis=2)

    @cached_property
    def moments(self) -> Moments:
        blocks, theta = self.blocks, self.blocks.by_lane(np.nan_to_num(self.rotated))
        found = block_moments(blocks.design, blocks.signs, blocks.starts, theta, LINKS[self.link])
        return Moments(*map(blocks.by_unit, found))

    def slopes_and_effects(self, slopes: slice) -> Floats:
        """(N, 2, slopes): some coefficients, and their average marginal effects."""
        values = self.coefficients[:, slopes]
        return np.stack([values, values * self.mean_density[:, None]], axis=1)

    def taking(self, other: "UnitFits", units: Flags) -> "UnitFits":
        """With `other`'s estimates for some units."""
        return replace(
            self,
            rotated=np.where(units[:, None], other.rotated, self.rotated),
            mean_density=np.where(units, other.mean_density, self.mean_density),
        )

    def rows(self, unit: int) -> slice:
        return slice(self.starts[unit], self.starts[unit + 1])

    def residuals_and_curvature(self, unit: int) -> tuple[Floats, Floats]:
        """The first derivative of each row's log likelihood in its index, and minus the second."""
        outcome = self.outcome[self.rows(unit)]
        index = self.design[self.rows(unit)] @ self.coefficients[unit]
        if self.link == "linear":
            return outcome - index, np.ones_like(index)
        sign = 2 * outcome - 1
        if self.link == "logit":
            return sign * special.expit(-sign * index), special.expit(index) * special.expit(-index)
        hazard = math.sqrt(2 / math.pi) / special.erfcx(-sign * index / math.sqrt(2))
        return sign * hazard, hazard * (hazard + sign * index)

    def sandwich_errors(self, unit: int) -> Floats:
        """From H⁻¹(Σₜ vₜvₜ′)H⁻¹, with H the observed Hessian and v the likelihood's scores."""
        residuals, curvature = self.residuals_and_curvature(unit)
        columns = self.design[self.rows(unit)] @ self.bases[unit]
        influence = np.linalg.solve((columns.T * curvature) @ columns, columns.T * residuals)
        return np.linalg.norm(self.bases[unit] @ influence, axis=1)

    def is_separated(self, unit: int) -> bool:
        """Whether some index is never on the wrong side of zero, so that ML does not exist."""
        from scipy.optimize import linprog

        rows = self.rows(unit)
        margins = (2 * self.outcome[rows, None] - 1) * (self.design[rows] @ self.bases[unit])
        best = linprog(-margins.sum(axis=0), -margins, np.zeros(len(margins)), bounds=(-1, 1))
        return bool(best.success and best.fun < -1e-6)


def fit_units(
    outcome: Floats,
    design: Floats,
    starts: Integers,
    *,
    link: str = "probit",
    firth: bool = True,
    wanted: Flags | None = None,
    max_iterations: int = MAX_ITERATIONS,
    likelihood_steps: int = 0,
) -> UnitFits:
    """Fit a 0/1 `outcome` (n,) on `design` (n, k), for each `wanted` unit.

    The search starts at zero, or after `likelihood_steps` from there towards maximum likelihood.
    """
    # One array type means one compilation. Arrays that already have it are not copied.
    outcome, design = (np.require(array, float, ("C", "W", "A")) for array in (outcome, design))
    sizes, firth = np.diff(starts), firth and link != "linear"
    blocks = Blocks(outcome, design, starts, sizes > 0 if wanted is None else wanted)
    if likelihood_steps:
        blocks.solve(link, firth=False, limit=likelihood_steps)
    blocks.solve(link, firth=firth, limit=max_iterations)
    solver = blocks.solver
    converged = blocks.by_unit(solver.status == CONVERGED)
    return UnitFits(
        link=link,
        firth=firth,
        outcome=outcome,
        design=design,
        starts=starts,
        blocks=blocks,
        rotated=np.where(converged[:, None], blocks.by_unit(solver.coefficients), np.nan),
        mean_density=np.where(converged, blocks.by_unit(solver.density) / sizes, np.nan),
        converged=converged,
        iterations=blocks.by_unit(solver.iterations),
    )
