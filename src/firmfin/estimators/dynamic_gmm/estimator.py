"""The entry point of dynamic GMM."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from firmfin.errors import InputError, require_choice
from firmfin.estimators.common.design import warn
from firmfin.estimators.common.rank import without_noise
from firmfin.estimators.dynamic_gmm import cautions, diagnostics
from firmfin.estimators.dynamic_gmm.anderson_rubin import p_value
from firmfin.estimators.dynamic_gmm.gmm import Model
from firmfin.estimators.dynamic_gmm.instruments import build_instruments
from firmfin.estimators.dynamic_gmm.results import DynamicGMMResult
from firmfin.estimators.dynamic_gmm.sample import choose_sample


def dynamic_gmm(
    formula: str,
    data: pd.DataFrame,
    *,
    entity: str,
    time: str,
    gmm: Mapping[str, Sequence[int | None]] | None = None,
    instruments: str = "",
    system: bool = False,
    steps: int = 2,
    collapse: bool = False,
    time_effects: bool = True,
    windmeijer: bool = True,
    anderson_rubin: bool = False,
) -> DynamicGMMResult:
    """Estimate y_it = α y_i,t−1 + x_it′β + μ_i + λ_t + u_it, with lags as instruments.

    The moments are Arellano and Bond's (1991), E[z_i,t−s Δu_it] = 0, and in a system also
    Blundell and Bond's (1998), E[Δz_i,t−s+1 (μ_i + u_it)] = 0 for the first lag s.

    Parameters
    ----------
    gmm
        Each variable's first and last lag among the instruments, with None for no limit. By
        default the outcome's, from the second. Terms of other variables instrument themselves.
    instruments
        Further instruments from outside the model, as in ``"z1 + lag(z2)"``.
    steps
        1, with errors clustered by unit, or 2.
    collapse
        One instrument per lag, not per lag and period.
    windmeijer
        Correct two-step errors for the estimated weights (Windmeijer, 2005).
    anderson_rubin
        Give instrumented terms p-values and intervals that hold with weak instruments.
    """
    flags = {"system": system, "collapse": collapse, "time_effects": time_effects}
    flags |= {"windmeijer": windmeijer, "anderson_rubin": anderson_rubin}
    for name, flag in flags.items():
        require_choice(name, flag, [True, False])
    require_choice("number of steps", steps, [1, 2])
    if not isinstance(instruments, str):
        raise InputError(f"instruments must be terms, as in 'z1 + lag(z2)', not {instruments!r}.")
    sample = choose_sample(
        formula,
        data,
        entity=entity,
        time=time,
        gmm=gmm,
        instruments=instruments,
        system=system,
        time_effects=time_effects,
    )
    z = build_instruments(
        sample.equations,
        sample.histories,
        sample.standard,
        collapse=collapse,
        time_effects=time_effects,
    )
    model = Model(sample.y, sample.x, z, sample.equations)
    errors = f"clustered by {entity}"
    if steps == 1:
        step, full_cov = model.first, model.robust_cov
    elif model.second is None:
        raise InputError(
            f"{sample.n_units} units are too few to weight a second step for {sample.x.shape[1]} "
            "coefficients, time effects included. Use steps=1, or fewer terms."
        )
    else:
        step = model.second
        full_cov = model.windmeijer_cov(step) if windmeijer else step.bread
        errors += f", {'with' if windmeijer else 'without'} Windmeijer's correction"

    names, slopes = pd.Index(sample.names), slice(len(sample.names))
    plain = np.sqrt(np.diag(model.first.bread)[slopes]) * sample.y.std() * 1e-3
    cov, noise = without_noise(
        pd.DataFrame(full_cov[slopes, slopes], names, names), plain, largest=np.inf
    )
    found = {f"AR({k})": diagnostics.serial_correlation(model, step, full_cov, k) for k in (1, 2)}
    found |= diagnostics.overidentification(model)
    tests = pd.DataFrame(list(found.values()), list(found), ["statistic", "df", "p_value"])
    instrumented = np.flatnonzero(~sample.exogenous).tolist()
    strength = pd.Series(
        [diagnostics.strength(model, j) for j in instrumented], names[instrumented], float
    )
    count = len(model.first.weight.kept)
    first_lag = next((h.first for h in sample.histories if h.name == sample.outcome), None)
    notes = [*sample.notes, *noise]
    notes += cautions.too_many_instruments(model, sample.n_units, collapse)
    robust_tests = {j: partial(p_value, model, j) for j in instrumented if anderson_rubin}
    if not robust_tests:
        notes += cautions.weak_instruments(strength, count, system=system, collapse=collapse)
    elif count < sample.n_units:
        errors += ", with Anderson-Rubin p-values for instrumented terms"
    else:
        raise InputError(
            f"{sample.n_units} units are too few to test {count} instruments at once, as "
            "anderson_rubin does. Use collapse=True, or give gmm a last lag, as in [2, 4]."
        )
    notes += cautions.rejected(tests, first_lag)
    if steps == 2 and not windmeijer:
        notes.append("Uncorrected two-step errors are often far too small. Use windmeijer=True.")
    warn(notes)
    return DynamicGMMResult(
        params=pd.Series(step.params[slopes], names),
        cov=cov,
        nobs=sample.nobs,
        dropped=sample.dropped,
        notes=tuple(notes),
        method=f"{'System' if system else 'Difference'} GMM, {steps}-step",
        outcome=sample.outcome,
        effects=(entity, time) if time_effects else (entity,),
        errors=errors,
        n_units=sample.n_units,
        n_instruments=count,
        tests=tests,
        first_stage_f=strength,
        _anderson_rubin=robust_tests,
    )
