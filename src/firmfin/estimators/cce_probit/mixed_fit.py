"""Maximum likelihood for a `MixedModel`, and each unit's influence on the means that it reports.

The parameters are the traits' coefficients and the symmetric root S of Σ = S². Unlike a Cholesky
factor, S stays identified when some variances are zero, as they often are at the maximum.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from firmfin.estimators.cce_probit.mixed_model import MixedModel
from firmfin.estimators.cce_probit.persistence import Persistence
from firmfin.estimators.cce_probit.propagation import Integrator, Posterior
from firmfin.estimators.common.arrays import Floats

_FIRST_DEVIATION = 0.2
_STEPS_PER_METRIC = 20
_SITE_TOLERANCE = 1e-5
# In standard errors: the score at which BFGS stops, and the step of the numerical derivatives.
_SCORE_TOLERANCE = 2e-3
_DIFFERENCE = 0.03
_SMALLEST_CURVATURE = 1e-3
# With less, a coefficient is on its way to infinity, although its score has all but vanished.
_LEAST_INFORMATION = 0.05


@dataclass(frozen=True, kw_only=True, eq=False)
class MixedFit:
    """Posterior values of N units, for the original columns.

    Attributes
    ----------
    values
        (N, 2q): coefficients, rescaled for `persistence`, then their average marginal effects.
    influence
        (N, 2q). Its cross product is the covariance of the mean of `values`.
    deviations
        (N, q). The coefficients' posterior standard deviations.
    residuals
        (n,). The posterior mean of each row's generalised residual.
    """

    values: Floats
    influence: Floats
    deviations: Floats
    residuals: Floats
    persistence: Persistence
    log_likelihood: float
    iterations: int
    converged: bool


class Likelihood:
    """The log likelihood and its derivatives, at the parameters last passed to `evaluate`."""

    posterior: Posterior

    def __init__(self, model: MixedModel) -> None:
        self.model = model
        self.integrator = Integrator(model.outcome, model.design, model.starts)
        size = model.design.shape[1]
        self._placement = np.eye(size)[model.owners]
        lower, upper = np.tril_indices(size)
        self._directions = np.zeros((len(lower), size, size))
        self._directions[np.arange(len(lower)), lower, upper] = 1.0
        self._directions[np.arange(len(lower)), upper, lower] = 1.0

    def start(self) -> Floats:
        means = np.zeros(len(self.model.owners))
        means[0] = special.ndtri(self.model.outcome.mean())
        return np.r_[means, _FIRST_DEVIATION * np.trace(self._directions, axis1=1, axis2=2)]

    def evaluate(self, parameters: Floats) -> float:
        means, spread = np.split(parameters, [len(self.model.owners)])
        root = np.tensordot(spread, self._directions, 1)
        self.covariance = root @ root
        turned = self._directions @ root
        # The derivative of Σ in each element of S, flattened.
        self._changes = (turned + turned.swapaxes(1, 2)).reshape(len(spread), -1)
        prior_means = self.model.traits @ (means[:, None] * self._placement)
        self.posterior = self.integrator.integrate(
            prior_means, self.covariance, tolerance=_SITE_TOLERANCE
        )
        return self.posterior.log_likelihood

    def unit_scores(self) -> Floats:
        g = self.posterior.scores
        of_covariance = (g[:, :, None] * g[:, None, :] - self.posterior.curvatures) / 2
        of_root = of_covariance.reshape(len(g), -1) @ self._changes.T
        return np.hstack([self.model.traits * g[:, self.model.owners], of_root])

    def score(self) -> Floats:
        of_means = (self.model.traits.T @ self.posterior.scores * self._placement).sum(axis=1)
        return np.r_[of_means, self._changes @ self._covariance_score().ravel()]

    def trait_information(self) -> Floats:
        traits, owners, w = self.model.traits, self.model.owners, self.posterior.curvatures
        return np.array([traits[:, j] @ (traits * w[:, m, owners]) for j, m in enumerate(owners)])

    def metric(self) -> Floats:
        """M such that a unit step in u moves the parameters Mu by about one standard error."""
        w, size, count = self.posterior.curvatures, len(self.covariance), len(self.model.owners)
        information = np.zeros((count + len(self._changes),) * 2)
        information[:count, :count] = self.trait_information()
        flat = w.reshape(len(w), -1)
        pairs = (flat.T @ flat).reshape((size,) * 4).swapaxes(1, 2).reshape(size**2, -1)
        # Where a variance is near zero, the curvature in S comes from the score in Σ.
        values, axes = np.linalg.eigh(self._covariance_score())
        bent = (self._directions @ (axes * np.sqrt(np.abs(values)))).reshape(len(self._changes), -1)
        information[count:, count:] = (
            self._changes @ pairs @ self._changes.T / 2 + 2 * bent @ bent.T
        )
        values, axes = np.linalg.eigh(information)
        return np.asarray(axes / np.sqrt(np.maximum(values, 1.0)) @ axes.T)

    def unit_values(self) -> Floats:
        effects = self.posterior.effects / np.diff(self.model.starts)[:, None]
        both = self.model.restore @ np.stack([self.posterior.means, effects], axis=2)
        return both.swapaxes(1, 2).reshape(len(both), -1)

    def _covariance_score(self) -> Floats:
        g = self.posterior.scores
        return np.asarray(g.T @ g - self.posterior.curvatures.sum(axis=0)) / 2


def fit_mixed(model: MixedModel, max_iterations: int) -> MixedFit:
    likelihood = Likelihood(model)
    parameters, iterations, converged = _maximise(likelihood, max_iterations)
    metric, score = likelihood.metric(), likelihood.score()
    mean = likelihood.unit_values().mean(axis=0)
    score_changes, mean_changes = [], []
    for direction in metric.T:
        likelihood.evaluate(parameters + _DIFFERENCE * direction)
        score_changes.append((score - likelihood.score()) @ metric / _DIFFERENCE)
        mean_changes.append((likelihood.unit_values().mean(axis=0) - mean) / _DIFFERENCE)
    curvatures, axes = np.linalg.eigh((np.array(score_changes) + np.array(score_changes).T) / 2)
    inverse = metric @ (axes / np.maximum(np.abs(curvatures), _SMALLEST_CURVATURE)) @ axes.T

    # With the Hessian at hand, one Newton step gains several digits.
    step = inverse @ (score @ metric) if converged else 0.0
    log_likelihood = likelihood.evaluate(parameters + step)
    values, posterior = likelihood.unit_values(), likelihood.posterior
    units, traits = len(values), np.bincount(model.owners)[-1]
    influence = (values - values.mean(axis=0)) / units
    influence += likelihood.unit_scores() @ inverse @ np.array(mean_changes)
    variances = np.einsum("nij,njk,nik->ni", model.restore, posterior.covariances, model.restore)
    residuals, weights = likelihood.integrator.rows()
    persistence = _persistence(model, posterior, residuals, weights)
    is_flat = np.linalg.eigvalsh(likelihood.trait_information())[0] < _LEAST_INFORMATION
    scales = np.repeat([persistence.deviation, 1.0], model.design.shape[1])
    return MixedFit(
        values=values * scales,
        influence=influence * scales * np.sqrt(units / (units - traits)),
        deviations=np.sqrt(np.maximum(variances, 0.0)) * persistence.deviation,
        residuals=residuals,
        persistence=persistence,
        log_likelihood=log_likelihood,
        iterations=iterations,
        converged=converged and posterior.settled and not is_flat,
    )


def _maximise(likelihood: Likelihood, max_iterations: int) -> tuple[Floats, int, bool]:
    """BFGS, restarted now and then in coordinates that suit the point reached."""

    def loss(step: Floats, origin: Floats, metric: Floats) -> tuple[float, Floats]:
        value = likelihood.evaluate(origin + metric @ step)
        return (-value, -likelihood.score() @ metric) if np.isfinite(value) else (np.inf, step)

    parameters, iterations = likelihood.start(), 0
    likelihood.evaluate(parameters)
    while True:
        metric = likelihood.metric()
        converged = bool(np.linalg.norm(likelihood.score() @ metric) < 2 * _SCORE_TOLERANCE)
        if converged or iterations >= max_iterations:
            return parameters, iterations, converged
        # The first metric knows nothing of the data's slopes, so it is soon replaced.
        steps = min(_STEPS_PER_METRIC if iterations else 5, max_iterations - iterations)
        found = optimize.minimize(
            loss,
            np.zeros(len(parameters)),
            (parameters, metric),
            method="BFGS",
            jac=True,
            options={"gtol": _SCORE_TOLERANCE, "norm": 2, "maxiter": steps},
        )
        parameters, iterations = parameters + metric @ found.x, iterations + found.nit
        likelihood.evaluate(parameters)
        if not found.nit:
            return parameters, iterations, False


def _persistence(
    model: MixedModel, posterior: Posterior, residuals: Floats, weights: Floats
) -> Persistence:
    sizes, weighted = np.diff(model.starts), weights[:, None] * model.design
    following = np.roll(weighted, -1, axis=0)
    following[model.starts[1:] - 1] = 0.0
    lagged = np.add.reduceat(weighted[:, :, None] * following[:, None, :], model.starts[:-1])
    has_next = following[:, 0] != 0
    # The hat values are those of each unit's own regression, on nearly orthogonal columns.
    columns = weighted.shape[1]
    own_hat = np.minimum(sizes, columns).sum() * (weights @ weights) / weights.sum()
    carried = np.mean(np.diag(lagged.sum(axis=0)) / (weighted**2).sum(axis=0))
    return Persistence.from_sums(
        products=residuals @ (np.roll(residuals, -1) * has_next),
        absorbed=float((lagged * posterior.covariances).sum()),
        pairs=float(weighted[:, 0] @ following[:, 0]),
        next_hat=carried * own_hat,
        own_hat=own_hat,
        weight=weights.sum(),
    )
