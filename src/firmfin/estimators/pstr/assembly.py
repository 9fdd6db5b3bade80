"""From a point in (γ, c) to a result, with its covariance and its cautions."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from firmfin.errors import ConvergenceWarning
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.clusters.leverage import implied_coverage
from firmfin.estimators.common.design import warn
from firmfin.estimators.common.rank import without_noise
from firmfin.estimators.pstr.criterion import Point
from firmfin.estimators.pstr.diagnosis import Diagnosis, diagnose
from firmfin.estimators.pstr.direct_effect import fit_notes
from firmfin.estimators.pstr.evaluation import linearised
from firmfin.estimators.pstr.inference import Expansion, period_influence
from firmfin.estimators.pstr.model import Model, term_names
from firmfin.estimators.pstr.region import Region
from firmfin.estimators.pstr.results import PSTRResult
from firmfin.estimators.pstr.sample import Sample

INTERVALS = ("auto", "wald", "robust")
# Beyond this standard error of ln γ, the sum of squares is far from quadratic over an interval.
LOOSE_GAMMA = 0.4
LEAST_COVERAGE = 0.92


def result_at(
    sample: Sample, point: Point, regions: Sequence[Region], *, searched: bool, intervals: str
) -> PSTRResult:
    """It does not warn."""
    terms = term_names(sample, [region.order for region in regions])
    expansion = Expansion.at(sample, point)
    diagnosis = diagnose(sample, point, expansion, terms, regions, searched=searched)
    influence = diagnosis.inverse @ expansion.unit_scores
    working_cov = influence @ influence.T if diagnosis.free.any() else diagnosis.inverse * np.nan
    cov = np.where(np.outer(diagnosis.free, diagnosis.free), working_cov, np.nan)
    plain = np.sqrt(sample.linear.ssr / len(point.residual) * np.abs(np.diag(diagnosis.inverse)))
    shown, noise = without_noise(pd.DataFrame(cov, terms, terms), plain)
    period_errors = None
    if sample.effects.has_periods:
        by_unit = period_influence(sample, point, expansion.jacobian, influence)
        period_errors = np.linalg.norm(by_unit - by_unit[0], axis=1)
        period_errors[1:] *= 1 if diagnosis.free.any() else np.nan
    problems = diagnosis.problems
    if sample.effects.units <= len(terms):
        problems += (
            f"{sample.panel.entity!r} has only {sample.effects.units} units for {len(terms)} "
            "parameters, too few for clustered standard errors.",
        )
    notes = [*problems, *sample.panel.notes, *noise]
    notes += fit_notes(sample, linearised(sample, point), [region.variable for region in regions])
    doubts = [*_doubts(sample, expansion, diagnosis, terms, cov)]
    if intervals == "wald":
        notes += [f"{doubt} intervals='robust' allows for this." for doubt in doubts]
    elif intervals == "auto":
        intervals = "robust" if doubts and searched else "wald"
    return PSTRResult(
        params=pd.Series(expansion.params, terms),
        cov=shown,
        nobs=len(point.residual),
        converged=diagnosis.converged,
        dropped=sample.panel.dropped,
        notes=tuple(notes),
        ssr=point.ssr,
        transitions=point.transitions,
        intervals=intervals,
        _problems=problems,
        _model=Model(sample, point, tuple(regions), expansion.params, working_cov, period_errors),
    )


def warn_of(result: PSTRResult, problems: Sequence[str] = ()) -> None:
    """One ConvergenceWarning for the optimum and `problems`, and a warning for each other note."""
    if found := [*result._problems, *problems]:
        warnings.warn("\n".join(found), ConvergenceWarning, stacklevel=3)
    warn((note for note in result.notes if note not in found), stacklevel=3)


def _doubts(
    sample: Sample, expansion: Expansion, diagnosis: Diagnosis, terms: Sequence[str], cov: Floats
) -> Iterator[str]:
    """Why the estimates may be far from normal with the covariance `cov`."""
    shapes = range(expansion.slopes, len(terms))
    gammas = [j for j in shapes if terms[j].startswith("gamma")]
    loose = np.sqrt(np.diag(cov)[gammas]) > LOOSE_GAMMA * expansion.params[gammas]
    if diagnosis.problems or loose.any():
        yield (
            "The transition is weakly identified, so the intervals of γ, c and the switching "
            "slopes may be too narrow."
        )
    free = np.flatnonzero(diagnosis.free)
    if len(free):
        weights = sample.effects.unit_sums(np.square(diagnosis.inverse[free] @ expansion.within))
        coverage, units = implied_coverage(weights.T / weights.sum(axis=1))
        if (few := coverage < LEAST_COVERAGE).any():
            names = ", ".join(repr(terms[j]) for j in free[few][:6]) + ", …" * int(few.sum() > 6)
            yield (
                f"The standard errors of {names} rest in effect on as few as "
                f"{units.min():.0f} of the {sample.effects.units} units, so they may be too small."
            )
