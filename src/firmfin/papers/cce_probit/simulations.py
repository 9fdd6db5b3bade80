"""The five Monte Carlo experiments: four mean-group estimators on each simulated panel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmfin.estimators.cce_probit.lanes import DEPTH, lane_count, zero_rows
from firmfin.estimators.cce_probit.links import LINEAR, PROBIT
from firmfin.estimators.cce_probit.solver import CONVERGED, BlockSolver
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.streams import new_stream
from firmfin.papers.cce_probit import draws

# Single precision fits twice as many units at once. With this tolerance, in standard errors of
# a unit's estimate, the bias in a mean slope is about 1e-6 at T = 50, and less at larger T.
PRECISION = np.float32
TOLERANCE = 1e-3
MAX_ITERATIONS = 200


class SimulatedPanel:
    """One design's panel, redrawn in place for each replication.

    Parameters
    ----------
    intercept_seed
        Seeds αᵢ and aⱼᵢ, which are the same in every replication.
    second_loading_sd
        The standard deviation of the regressors' loadings on the second factor.
    standardise_draws
        Give every vector of draws exactly its population mean and standard deviation.
    """

    def __init__(
        self,
        *,
        experiment: int,
        units: int,
        periods: int,
        intercept_seed: int,
        second_loading_sd: float,
        standardise_draws: bool,
    ) -> None:
        self.experiment, self.units, self.periods = experiment, units, periods
        self._standardise = standardise_draws
        means, self._deviations = _moments(experiment, second_loading_sd)
        self._means = np.repeat(means[:, None], units, axis=1)
        stream, spread = new_stream(np.uint64(intercept_seed)), np.empty(units)
        for row in (draws.ALPHA, draws.A_1, draws.A_2):
            draws.draw_normals(stream, spread, standardise_draws)
            self._means[row] += self._deviations[row] * spread
            self._deviations[row] = 0.0

        self.parameters = np.empty((draws.PARAMETERS, units))
        self.factors = np.empty((draws.FACTORS, periods))
        self._errors = np.empty((3, periods * units))
        rows, blocks = -(-periods // DEPTH) * DEPTH, -(-units // lane_count(PRECISION))
        self.starts = rows * np.arange(blocks + 1)
        self.regressors = zero_rows(2, blocks * rows, dtype=PRECISION)
        self.signs = zero_rows(blocks * rows, dtype=PRECISION)
        self.shared = zero_rows(draws.SHARED_COLUMNS, rows, dtype=PRECISION)

    def draw(self, seed: np.uint64) -> float:
        """Returns the true average marginal effect of the first regressor."""
        shocks = (self.parameters, self.factors, self._errors)
        draws.draw_shocks(seed, self._means, self._deviations, self._standardise, *shocks)
        return draws.build_panel(*shocks, self.regressors, self.signs, self.shared)


def _moments(experiment: int, second_loading_sd: float) -> tuple[Floats, Floats]:
    """Means and standard deviations of the unit parameters."""
    means, deviations = np.full(draws.PARAMETERS, 0.5), np.full(draws.PARAMETERS, 0.1)
    second_loadings = [draws.K_12, draws.K_22]
    means[[draws.ALPHA, draws.BETA_2]] = -0.5
    deviations[[draws.BETA_1, draws.BETA_2]] = 0.0 if experiment == 2 else 0.02
    deviations[second_loadings] = second_loading_sd
    if experiment == 3:
        means[second_loadings] = 0.0
    absent = [] if experiment == 4 else [draws.KAPPA_3]
    if experiment == 5:
        absent += [*second_loadings, draws.KAPPA_2]
    means[absent] = deviations[absent] = 0.0
    return means, deviations


class _UnitEstimates:
    """One estimator's first slope and mean density, by replication and unit."""

    def __init__(self, panel: SimulatedPanel, shared: list[int], link: int, count: int) -> None:
        self._panel, self._shared, self._link = panel, np.array([draws.CONSTANT, *shared]), link
        self._solver = BlockSolver(
            panel.starts, columns=3 + len(shared), dtype=PRECISION, specialise=True
        )
        self._start = np.zeros_like(self._solver.coefficients)
        self._records = np.empty((3, count, *self._solver.status.shape))

    def _solve(self, *, warm: bool) -> None:
        panel, solver, probit = self._panel, self._solver, self._link == PROBIT
        panel.shared.take(self._shared, axis=0, out=solver.design[2:], mode="clip")
        solver.coefficients[:] = self._start
        solver.solve(
            panel.regressors,
            panel.signs,
            link=self._link,
            firth=probit,
            warm=warm,
            tolerance=TOLERANCE,
            limit=MAX_ITERATIONS if probit else 1,
        )

    def start_from_this_panel(self) -> None:
        self._solve(warm=False)
        by_unit = self._solver.coefficients.swapaxes(0, 1).reshape(len(self._solver.design), -1)
        self._start[:] = np.nanmedian(by_unit[:, : self._panel.units], axis=1)[:, None]

    def record(self, replication: int) -> None:
        self._solve(warm=True)
        self._records[0, replication] = self._solver.coefficients[:, 0]
        self._records[1, replication] = self._solver.density
        self._records[2, replication] = self._solver.status

    def slopes_and_densities(self) -> tuple[Floats, Floats]:
        """Each (replications, N), with NaN where a fit failed."""
        by_unit = self._records.reshape(*self._records.shape[:2], -1)[:, :, : self._panel.units]
        slopes, densities, status = by_unit
        # Least squares is exact after its one step.
        solved = status == CONVERGED if self._link == PROBIT else np.isfinite(slopes)
        densities = densities / self._panel.periods
        return np.where(solved, slopes, np.nan), np.where(solved, densities, np.nan)


def replicate(seeds: NDArray[np.uint64], **design: Any) -> dict[str, NDArray[Any]]:
    """Mean-group results for the first regressor, on the `SimulatedPanel` of each seed.

    Returns each estimator's `_effect`, the average marginal effect, and each probit's `_slope`
    and its `_error`. `true_effect` uses the true slopes and index, and `paper_effect` the true
    slopes with the infeasible fit's index. `failures` counts unit fits that were left out.
    """
    panel = SimulatedPanel(**design)
    factors = [draws.FACTOR_1, draws.FACTOR_2, draws.FACTOR_3]
    averages = [draws.MEANS_SUM, draws.MEANS_GAP]
    models = {
        "infeasible": (factors[: {4: 3, 5: 1}.get(panel.experiment, 2)], PROBIT),
        "ccemg": (averages, PROBIT),
        "naive": ([], PROBIT),
        "linear_probability": (averages, LINEAR),
    }
    estimators = {name: _UnitEstimates(panel, *model, len(seeds)) for name, model in models.items()}
    # Starting values come from a pilot panel that is the same in every batch.
    panel.draw(np.uint64(0))
    for estimator in estimators.values():
        estimator.start_from_this_panel()

    true_effects, true_slopes = np.empty(len(seeds)), np.empty((len(seeds), panel.units))
    for replication, seed in enumerate(seeds):
        true_effects[replication] = panel.draw(seed)
        true_slopes[replication] = panel.parameters[draws.BETA_1]
        for estimator in estimators.values():
            estimator.record(replication)

    results: dict[str, NDArray[Any]] = {"true_effect": true_effects}
    failures = np.zeros(len(seeds), np.int64)
    for name, estimator in estimators.items():
        slopes, densities = estimator.slopes_and_densities()
        solved = np.isfinite(slopes).sum(axis=1)
        failures += panel.units - solved
        results[f"{name}_effect"] = np.nanmean(slopes * densities, axis=1)
        if name != "linear_probability":
            results[f"{name}_slope"] = np.nanmean(slopes, axis=1)
            results[f"{name}_error"] = np.nanstd(slopes, axis=1, ddof=1) / np.sqrt(solved)
        if name == "infeasible":
            results["paper_effect"] = np.nanmean(true_slopes * densities, axis=1)
    return results | {"failures": failures}
