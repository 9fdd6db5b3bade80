"""From a fitted regression to the fields that every linear result has."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.clusters.covariance import Sandwich, Scheme
from firmfin.estimators.common.clusters.least_squares import Projection
from firmfin.estimators.common.matrices import Matrix
from firmfin.estimators.common.rank import without_noise
from firmfin.estimators.regress import cautions
from firmfin.estimators.regress.instruments import ReducedForm
from firmfin.estimators.regress.options import Errors
from firmfin.estimators.regress.sample import Sample, listed
from firmfin.estimators.regress.wild import WildBootstrap


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """What a result keeps for later tests. `anderson_rubin` is set where it replaces t tests."""

    sample: Sample
    sandwich: Sandwich
    residuals: Floats
    bootstrap: WildBootstrap | None = None
    anderson_rubin: ReducedForm | None = None


def infer(
    sample: Sample,
    errors: Errors,
    scheme: Scheme,
    *,
    projection: Projection,
    terms: Matrix,
    y: Floats,
    residuals: Floats,
    notes: Sequence[str],
    reduced_form: ReducedForm | None = None,
) -> dict[str, Any]:
    names = pd.Index(terms.names)
    sandwich = Sandwich(scheme, projection)
    pieces = sandwich.pieces(residuals)
    plain = np.sqrt(y @ y / len(y) * np.vecdot(projection.loadings.T, projection.loadings.T))
    cov, noise = without_noise(
        pd.DataFrame(sandwich.combine(pieces), names, names), plain * 1e-3, largest=np.inf
    )
    watched = cautions.watched_terms(terms) & np.isfinite(np.diag(cov))
    bootstrap = None
    if errors.kind == "wild":
        bootstrap = WildBootstrap(sandwich, residuals, draws=errors.draws, seed=errors.seed)
    own = [
        *cautions.few_clusters(sandwich, residuals, terms.names, watched),
        *cautions.negative_variances(sandwich, pieces),
        *cautions.common_shocks(sample, sandwich, residuals, cov, watched),
    ]
    selection = sample.selection
    return {
        "params": pd.Series(projection.coefficients(y), names),
        "cov": cov,
        "df_t": pd.Series(sandwich.degrees_of_freedom(), names, float),
        "nobs": len(y),
        "dropped": selection.dropped,
        "notes": tuple(dict.fromkeys([*selection.notes, *notes, *noise, *own])),
        "outcome": sample.outcome,
        "effects": sample.absorbed,
        "n_units": None if selection.source.entity is None else selection.n_units,
        "n_clusters": {name: groups.count for name, groups in scheme.clusters.items()},
        "errors": _described(sandwich, errors),
        "_fit": Fit(
            sample=sample,
            sandwich=sandwich,
            residuals=residuals,
            bootstrap=bootstrap,
            anderson_rubin=reduced_form if errors.anderson_rubin else None,
        ),
    }


def _described(sandwich: Sandwich, errors: Errors) -> str:
    """Completes "Standard errors are …"."""
    if errors.kind == "iid":
        text = "those of independent, homoskedastic errors"
    elif errors.kind == "DK":
        lags = sandwich.scheme.lags
        text = f"Driscoll and Kraay's, with {lags} lag{'s' * (lags != 1)}"
    elif errors.clusters:
        text = f"clustered by {listed(errors.clusters)}" + " (CR2)" * sandwich.is_corrected
    else:
        text = "robust to heteroskedasticity" + " (HC2)" * sandwich.is_corrected
    if errors.kind == "wild":
        text += f", with p-values from {errors.draws:,} wild bootstrap draws"
    if errors.anderson_rubin:
        text += ", with Anderson-Rubin p-values for instrumented terms"
    return text
