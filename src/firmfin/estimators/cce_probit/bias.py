"""The bias of a mean group's slopes and marginal effects, predicted from the fit's own data.

Three sources add up: the units' small samples, serial correlation, and averages that move with
entry and exit. The first has an expansion in 1/T. Where that may fail, because events are rare,
units short or regressors outlying, a parametric bootstrap measures it.
"""

from dataclasses import dataclass

import numpy as np

from firmfin.estimators.cce_probit import moments
from firmfin.estimators.cce_probit.bootstrap import simulated_bias
from firmfin.estimators.cce_probit.packing import FULL_RANK
from firmfin.estimators.cce_probit.persistence import Persistence
from firmfin.estimators.cce_probit.regressors import Regressors, is_balanced
from firmfin.estimators.cce_probit.units import UnitFits, fit_units
from firmfin.estimators.common.arrays import Flags, Floats

# A 95% interval covers 90% at a bias of 0.65 standard errors. The prediction is noisy.
TOLERABLE_BIAS = 0.55
_CRITICAL = 1.96

SMALL_SAMPLES = "each unit has too few events or periods for a regression of its own"
PERSISTENCE = "the errors are serially correlated"
COMPOSITION = "entry and exit move the averages"

# An index that moves by this much per standard deviation of a regressor is a modest effect.
_MODEST_EFFECT = 0.2
_LOGIT_VARIANCE = np.pi**2 / 3


@dataclass(frozen=True)
class Bias:
    """(2, k) arrays, for each slope and each marginal effect.

    `sources` holds the bias by its cause, and `tolerable` the most that an interval can bear, in
    standard errors. `expanded` (k,) is the marginal effects' bias to order 1/T.
    """

    sources: dict[str, Floats]
    tolerable: Floats
    expanded: Floats

    def allowances(self, errors: Floats) -> Floats:
        """That bias where it is too large to bear, and so widens the interval; otherwise zero."""
        return np.where(np.abs(self.expanded) > self.tolerable[1] * errors, self.expanded, 0.0)

    @property
    def total(self) -> Floats:
        return np.asarray(sum(self.sources.values()))

    def main_source(self, quantity: int, regressor: int) -> str:
        sign = np.sign(self.total[quantity, regressor])
        return max(self.sources, key=lambda name: sign * self.sources[name][quantity, regressor])


def predict_bias(regressors: Regressors, fits: UnitFits, eligible: Flags, min_events: int) -> Bias:
    """`eligible` marks the units that are long enough, whatever their events."""
    used, slopes = fits.converged, regressors.slopes
    eligible = eligible & (fits.collinear == FULL_RANK)
    values = fits.slopes_and_effects(slopes)[used]
    means, errors = values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))
    lost = 1 - used.sum() / eligible.sum()
    strictness = np.full(means.shape, TOLERABLE_BIAS)
    first_order = np.zeros(means.shape)
    if fits.link == "linear":
        # The units lost are those whose outcome hardly varies, and whose slopes are near zero.
        sources = {SMALL_SAMPLES: lost * means}
    else:
        first_order, variance = _first_order(fits, slopes)
        sources = {SMALL_SAMPLES: first_order}
        # A marginal effect is a mean over these very units, so the part of its standard error
        # that comes from their true differences leaves room for bias.
        noise = np.sqrt(variance / np.maximum(variance, len(values) * errors[1] ** 2))
        strictness[1] = _CRITICAL - (_CRITICAL - TOLERABLE_BIAS) * noise
        modest = _MODEST_EFFECT * np.median(np.diagonal(fits.bases[used], 0, 1, 2)[:, slopes], 0)
        remainder = (_higher_orders(fits) + lost) * np.maximum(np.abs(means[0]), modest)
        if (remainder > TOLERABLE_BIAS * errors[0]).any():
            found = simulated_bias(fits, slopes, eligible, min_events, strictness * errors)
            sources[SMALL_SAMPLES] = first_order if found is None else found
        sources[PERSISTENCE] = _persistence(fits).inflation * means * [[1.0], [0.0]]
    if regressors.averages is True and not is_balanced(regressors.panel):
        sources[COMPOSITION] = _composition(regressors, fits)
    return Bias(sources, strictness, first_order[1])


def _first_order(fits: UnitFits, slopes: slice) -> tuple[Floats, Floats]:
    """The (2, k) bias to order 1/T, and the mean sampling variance of a unit's marginal effects.

    β̂·f(z′θ̂) is expanded to second order in θ̂, whose own bias Firth's adjustment removes.
    """
    used = fits.converged
    sums, vectors, inverse = (values[used] for values in fits.moments)
    sizes, beta = np.diff(fits.starts)[used, None], fits.coefficients[used, slopes]
    selector, tilt = fits.bases[used, slopes], vectors[:, moments.TILT] / sizes
    gradient = fits.mean_density[used, None, None] * selector + beta[:, :, None] * tilt[:, None]
    variance = np.einsum("njk,njk->j", gradient @ inverse, gradient) / len(beta)
    solved = vectors @ inverse
    effect = np.einsum("njk,nk->nj", selector, solved[:, moments.TILT])
    bias = np.outer([0.0, 1.0], ((effect + beta * sums[:, [moments.BEND]]) / sizes).mean(axis=0))
    if not fits.firth:
        shift = solved[:, moments.ADJUSTMENT]
        bias -= [np.einsum("njk,nk->j", part, shift) / len(beta) for part in (selector, gradient)]
    return bias, variance


def _higher_orders(fits: UnitFits) -> float:
    """A rough bound on the slopes' bias beyond first order, as a share of the slopes.

    Its terms grow with extreme fitted probabilities, with the noise in the fitted index, and with
    outlying rows. The weights cover Firth's bias in simulated regressions of 12 to 200 rows.
    """
    sums = fits.moments.sums[fits.converged]
    weight = sums[:, moments.WEIGHT]
    strain = 4 * sums[:, moments.STRAIN] / weight
    noise = fits.design.shape[1] / weight / (_LOGIT_VARIANCE if fits.link == "logit" else 1.0)
    return float(np.mean(0.25 * strain**2 + 0.2 * noise**2 + 0.25 * sums[:, moments.TOP_HAT] ** 3))


def _persistence(fits: UnitFits) -> Persistence:
    sums = fits.moments.sums[fits.converged].sum(axis=0)
    return Persistence.from_sums(
        products=sums[moments.NEXT_RESIDUAL],
        absorbed=sums[moments.NEXT_HAT],
        pairs=sums[moments.NEXT_WEIGHT],
        next_hat=sums[moments.NEXT_HAT],
        own_hat=sums[moments.OWN_HAT],
        weight=sums[moments.WEIGHT],
    )


def _composition(regressors: Regressors, fits: UnitFits) -> Floats:
    """How far the means move with averages net of the units' levels, where that is not chance."""
    design = regressors.with_period_effects().matrix()
    other = fit_units(
        fits.outcome, design, fits.starts, link=fits.link, firth=fits.firth, wanted=fits.converged
    )
    gaps = fits.slopes_and_effects(regressors.slopes) - other.slopes_and_effects(regressors.slopes)
    gaps = gaps[other.converged]
    if len(gaps) < 2:
        return np.zeros(gaps.shape[1:])
    mean = gaps.mean(axis=0)
    return np.where(np.abs(mean) > 2 * gaps.std(axis=0, ddof=1) / np.sqrt(len(gaps)), mean, 0.0)
