"""LM tests for added regressors: equations (6) to (8) of the paper, on orthonormal bases."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from firmfin.errors import FirmfinWarning, InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.pstr.bootstrap import SCHEMES, Bootstrap, p_value
from firmfin.estimators.pstr.direct_effect import (
    TEST_LEVEL,
    controlled,
    misleads_test,
    remedy,
    switches,
)
from firmfin.estimators.pstr.linear_fit import LinearFit, clustered_lm, powers
from firmfin.estimators.pstr.sample import Sample, require_spare_rows

Row = dict[str, Any]


def taylor_tests(
    sample: Sample,
    null: LinearFit,
    interacted: Floats,
    candidates: Mapping[str, Floats],
    *,
    order: int,
    sequential: bool,
    direct_effect: bool,
    bootstrap: Bootstrap,
    fitted: Collection[str] = (),
) -> pd.DataFrame:
    """Test `interacted` (k, n) times powers of each candidate, which `null` must not yet span.

    Row j tests powers 1 to j together or, if `sequential`, power j given the lower ones.
    ``attrs["notes"]`` holds the cautions, of which the caller warns. `fitted` names the variables
    of the transitions in `null`, which a direct effect has biased too.
    """
    rows, notes = [], []
    for name, values in candidates.items():
        base = controlled(null, values) if direct_effect else null
        fits = taylor_fits(base, interacted, values, order)
        if len(fits[1].basis) == len(base.basis) and base.df_resid > 0:
            raise InputError(
                f"The model already holds every product of {name!r} and the regressors, so there "
                "is nothing to test. Choose another variable, or drop those products."
            )
        require_spare_rows(sample.panel, len(null.residual) - fits[-1].df_resid)
        if sequential:
            tests = [lm_tests(small, [large], bootstrap)[0] for small, large in pairwise(fits)]
        else:
            tests = lm_tests(base, fits[1:], bootstrap)
        rows += [{"transition": name, "order": j, **test} for j, test in enumerate(tests, 1)]
        exposed = not (direct_effect or switches(sample, values) or name == sample.panel.time)
        if exposed and misleads_test(null, fits[-1], values, TEST_LEVEL / len(candidates)):
            control = "direct_effect=True controls for it."
            notes.append(
                f"{name!r} may have a direct effect on {sample.panel.outcome!r}, which this test "
                "mistakes for slopes that vary. "
                + (remedy(null, name, values) if name in fitted else control)
            )
    table = pd.DataFrame(rows).assign(nobs=len(null.residual))
    table.attrs["dropped"] = sample.panel.dropped.to_dict("records")
    if (table["df"] >= null.effects.units).any():
        notes.append(
            f"{sample.panel.entity!r} has {null.effects.units} units, too few for a HAC test of "
            f"{table['df'].max()} restrictions, so it is left missing. Use the bootstrap."
        )
    table.attrs["notes"] = notes
    return table


def warned(table: pd.DataFrame) -> pd.DataFrame:
    """A table of tests, after a warning for each of its notes."""
    for note in table.attrs["notes"]:
        warnings.warn(note, FirmfinWarning, stacklevel=3)
    return table


def taylor_fits(null: LinearFit, interacted: Floats, q: Floats, order: int) -> list[LinearFit]:
    """`null`, then the auxiliary regressions of orders 1 to `order`."""
    fits = [null]
    for power in powers(q, order):
        fits.append(fits[-1].adding(interacted * power))
    return fits


def lm_tests(null: LinearFit, nested: Sequence[LinearFit], bootstrap: Bootstrap) -> list[Row]:
    """Every version of the test of `null` against each of the growing fits `nested`."""
    tested = nested[-1].basis[len(null.basis) :]
    unit_scores = null.unit_scores(nested[-1])
    schemes = SCHEMES if bootstrap.draws else ()
    draws = {scheme: bootstrap.statistics(null, tested, scheme) for scheme in schemes}
    rows = []
    for fit in nested:
        df = len(fit.basis) - len(null.basis)
        lm = lm_statistic(null, fit) if df else np.nan
        row: Row = {"df": df, "df_resid": fit.df_resid}
        row |= referred(lm, clustered_lm(unit_scores[:df]), df, fit.df_resid, len(null.residual))
        for scheme, statistics in draws.items():
            row[f"{scheme}_p"] = p_value(lm, statistics[df - 1]) if df else np.nan
        rows.append(row)
    return rows


def lm_statistic(null: LinearFit, larger: LinearFit) -> float:
    """n (SSR₀ − SSR₁) / SSR₀, without the cancellation."""
    scores = larger.basis[len(null.basis) :] @ null.residual
    return float(len(null.residual) * (scores @ scores) / null.ssr)


def referred(lm: float, hac: float, df: int, df_resid: int, nobs: int) -> Row:
    """Both statistics with their χ² p-values, and their F versions."""
    to_f = df_resid / (nobs * df) if df else np.nan
    row = {}
    for chi2_name, f_name, statistic in (("lm", "f", lm), ("hac", "hac_f", hac)):
        row[chi2_name] = statistic
        row[f"{chi2_name}_p"] = float(special.chdtrc(df, statistic))
        row[f_name] = statistic * to_f
        row[f"{f_name}_p"] = float(special.fdtrc(df, df_resid, statistic * to_f))
    return row
