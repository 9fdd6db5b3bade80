"""The computations behind Tables 7 to 11 and the figures."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from firmfin.errors import FirmfinWarning
from firmfin.estimators.pstr import PSTRResult, pstr, pstr_cycle, pstr_homogeneity
from firmfin.estimators.pstr.bootstrap import Bootstrap
from firmfin.papers.pstr.printed_tests import PrintedDesign
from firmfin.papers.pstr.second_route import DenseModel
from firmfin.papers.pstr.variables import (
    ENTITY,
    FORMULA,
    PRINTED,
    REFIT,
    REGRESSORS,
    TIME,
    TRANSITION,
    UNBOUNDED,
)

_PANEL: dict[str, Any] = {"entity": ENTITY, "time": TIME, "time_effects": True}
# Fewer could not reach the smallest significance level of the modelling cycle.
_LEAST_CYCLE_DRAWS = 999


def specification(data: pd.DataFrame, *, draws: int, seed: int) -> dict[str, pd.DataFrame]:
    """The homogeneity tests of Tables 7 and 8, those with direct effects, and the whole cycle."""
    options: dict[str, Any] = _PANEL | {"transition": REGRESSORS, "seed": seed}
    with warnings.catch_warnings(action="ignore", category=FirmfinWarning):
        cycle = pstr_cycle(FORMULA, data, draws=max(draws, _LEAST_CYCLE_DRAWS), **options)
    return {
        "joint": pstr_homogeneity(FORMULA, data, draws=draws, **options),
        "sequence": pstr_homogeneity(FORMULA, data, draws=draws, sequential=True, **options),
        "controlled": pstr_homogeneity(FORMULA, data, draws=draws, direct_effect=True, **options),
        "decisions": cycle.decisions,
    }


def model(
    data: pd.DataFrame, *, printed_point: Mapping[str, float], draws: int, seed: int
) -> dict[str, Any]:
    """The model at the printed point and at our own optimum, which never sees that point."""
    options: dict[str, Any] = _PANEL | {"transition": TRANSITION}
    # The warnings are kept in `fits`, and printed under the tables.
    with warnings.catch_warnings(action="ignore", category=FirmfinWarning):
        fits = {
            PRINTED: pstr(FORMULA, data, at=printed_point, **options),
            REFIT: pstr(FORMULA, data, **options),
        }
        unbounded = pstr(FORMULA, data, c_bounds="none", **options)

    def by_fit(compute: Callable[[PSTRResult], pd.DataFrame]) -> pd.DataFrame:
        frames = [compute(fit).assign(fit=name) for name, fit in fits.items()]
        return pd.concat(frames, ignore_index=True)

    def stated_tests(fit: PSTRResult) -> pd.DataFrame:
        remaining = fit.test_remaining_heterogeneity(REGRESSORS, draws=draws, seed=seed)
        return pd.concat([remaining, fit.test_constancy(draws=draws, seed=seed)])

    dense = DenseModel.of(data)
    return {
        "corrected": dense.constancy_hac(**printed_point) | dense.minimum(),
        "estimates": by_fit(PSTRResult.tidy),
        "regimes": by_fit(PSTRResult.regimes),
        "transition": by_fit(PSTRResult.transition_values),
        "slopes": by_fit(PSTRResult.coefficients),
        "years": by_fit(lambda fit: fit.period_effects(alpha=0.10).reset_index()),
        "stated_tests": by_fit(stated_tests),
        "printed_tests": PrintedDesign.at(data, **printed_point).table(Bootstrap(draws, seed)),
        "surface": fits[REFIT].ssr_surface().stack().rename("ssr").reset_index(),
        "linear_ssr": unbounded.linear_ssr,
        "fits": {name: _facts(fit) for name, fit in (fits | {UNBOUNDED: unbounded}).items()},
    }


def _facts(fit: PSTRResult) -> dict[str, Any]:
    (transition,) = fit.transitions
    return {
        "gamma": transition.gamma,
        "c": transition.c[0],
        "ssr": fit.ssr,
        "converged": fit.converged,
        "notes": fit.notes,
    }
