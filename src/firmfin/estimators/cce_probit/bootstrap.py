"""A mean group's bias on outcomes simulated for its own regressors.

The outcomes come from a pooled fit with an intercept for each unit, which exists however rare the
events are. The seed is fixed, so a fit's cautions are the same on every run.
"""

import math
from functools import partial

import numpy as np
from scipy import special

from firmfin.estimators.cce_probit.units import UnitFits, fit_units
from firmfin.estimators.common.arrays import Flags, Floats, Integers

_MOST_DRAWS = 32
_ENOUGH_DRAWS = 6
_POOLED_STEPS = 5
_ITERATIONS = 60
# The prior variance of an intercept, which keeps that of a unit with no event finite.
_INTERCEPT_VARIANCE = 0.25
_LOGIT_SCALE = 1.8


def simulated_bias(
    fits: UnitFits, slopes: slice, eligible: Flags, min_events: int, limits: Floats
) -> Floats | None:
    """The (2, k) bias of the slopes and marginal effects, or None if it cannot be simulated.

    Draws stop once each bias is clearly on one side of its entry in `limits`. They stop sooner if
    a slope's is clearly beyond it, and a bias that could then be chance counts as none.
    """
    sizes = np.diff(fits.starts)
    rows, sizes = eligible.repeat(sizes), sizes[eligible]
    design, starts = fits.design[rows], np.cumsum([0, *sizes.tolist()])
    index, beta = _pooled_fit(fits.outcome[rows], design, starts, fits.link)
    probability, density = _distribution(index, fits.link)
    truth = np.outer([1.0, np.mean(np.add.reduceat(density, starts[:-1]) / sizes)], beta[slopes])

    refit = partial(fit_units, link=fits.link, firth=fits.firth, max_iterations=_ITERATIONS)
    rng, draws = np.random.default_rng(0), []
    for _ in range(_MOST_DRAWS):
        outcome = (rng.random(len(index)) < probability).astype(float)
        events = np.add.reduceat(outcome, starts[:-1])
        wanted = (events >= min_events) & (events < sizes)
        if wanted.sum() < 2:
            continue
        found = refit(outcome, design, starts, wanted=wanted)
        values = found.slopes_and_effects(slopes)[found.converged]
        if len(values) < 2:
            continue
        draws.append((values.mean(axis=0) - truth, values.var(axis=0, ddof=1) / len(values)))
        bias, variance = np.mean(draws, axis=0)
        noise = 2.5 * np.sqrt(variance / len(draws))
        if (np.abs(np.abs(bias) - limits) > noise).all():
            break
        if len(draws) >= _ENOUGH_DRAWS and (np.abs(bias) > limits + noise)[0].any():
            return np.where(np.abs(bias) > noise, bias, 0.0)
    return bias if draws else None


def _distribution(index: Floats, link: str) -> tuple[Floats, Floats]:
    if link == "logit":
        probability = special.expit(index)
        return probability, probability * (1 - probability)
    return special.ndtr(index), np.exp(-(index**2) / 2) / math.sqrt(2 * math.pi)


def _pooled_fit(
    outcome: Floats, design: Floats, starts: Integers, link: str
) -> tuple[Floats, Floats]:
    """The index and coefficients, by Fisher scoring with the intercepts' steps solved out."""
    sizes, first = np.diff(starts), starts[:-1]
    within = design - (np.add.reduceat(design, first) / sizes[:, None]).repeat(sizes, axis=0)
    within[:, 0] = 1.0
    scales = np.sqrt((within**2).mean(axis=0))
    within /= scales
    prior = 1 / (_INTERCEPT_VARIANCE * (_LOGIT_SCALE**2 if link == "logit" else 1.0))
    intercepts, beta = np.zeros(len(sizes)), np.zeros(len(scales))
    beta[0] = (special.logit if link == "logit" else special.ndtri)(outcome.mean())
    for _ in range(_POOLED_STEPS):
        probability, density = _distribution(within @ beta + intercepts.repeat(sizes), link)
        ratio = density / np.maximum(probability * (1 - probability), 1e-12)
        residual, weighted = ratio * (outcome - probability), within * (ratio * density)[:, None]
        overlap = np.add.reduceat(weighted, first)
        own = (np.add.reduceat(residual, first) - prior * intercepts) / (overlap[:, 0] + prior)
        carried = overlap / (overlap[:, [0]] + prior)
        information = within.T @ weighted - overlap.T @ carried
        step = np.linalg.lstsq(information, residual @ within - own @ overlap)[0]
        beta, intercepts = beta + step, intercepts + own - carried @ step
    return within @ beta + intercepts.repeat(sizes), beta / scales
