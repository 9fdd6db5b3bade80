"""Least squares, two-stage least squares and random effects, on a chosen sample."""

from typing import Any

import numpy as np
import pandas as pd

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.clusters.effects import Effects, orthonormal_span
from firmfin.estimators.common.clusters.least_squares import Projection
from firmfin.estimators.common.matrices import Matrix
from firmfin.estimators.regress.inference import infer
from firmfin.estimators.regress.instruments import ReducedForm, strong_enough
from firmfin.estimators.regress.options import Errors
from firmfin.estimators.regress.random_effects import mundlak_test, swamy_arora
from firmfin.estimators.regress.results import FirstStage, InstrumentedResult, RandomEffectsResult
from firmfin.estimators.regress.sample import Sample
from firmfin.formatting import format_number, format_p_value


def least_squares(sample: Sample, regressors: Matrix, errors: Errors) -> dict[str, Any]:
    """The fields of a `RegressResult`."""
    scheme, y = sample.scheme(errors), sample.within_outcome()
    terms, x, notes = _identified(sample, regressors)
    projection = Projection.on(x)
    residuals = projection.residuals(y)
    fields = infer(
        sample,
        errors,
        scheme,
        projection=projection,
        terms=terms,
        y=y,
        residuals=residuals,
        notes=notes,
    )
    return fields | _fit_statistics(sample, terms, y, residuals)


def _identified(sample: Sample, regressors: Matrix) -> tuple[Matrix, Floats, tuple[str, ...]]:
    if len(sample.y) <= len(regressors.names) - len(regressors.coded):
        raise InputError("The model has as many parameters as rows. Use fewer terms, or more data.")
    kept, within, notes = sample.identified(regressors)
    if not len(kept):
        raise InputError("The formula has no regressor that varies. Add one.")
    return (regressors.take(kept), within[:, kept], notes) if notes else (regressors, within, ())


def _fit_statistics(sample: Sample, terms: Matrix, y: Floats, residuals: Floats) -> dict[str, Any]:
    weights, rows = sample.effects.weights, len(y)
    has_constant = bool(sample.absorbed) or "Intercept" in terms.names
    centred = sample.y - has_constant * np.average(sample.y, weights=weights)
    unexplained = (
        residuals @ residuals / (centred @ (centred if weights is None else weights * centred))
    )
    free = rows - len(terms.names) - sample.effects.parameters
    return {
        "rsquared": float(1 - unexplained),
        "rsquared_adj": float(1 - unexplained * (rows - has_constant) / free),
        "rsquared_within": float(1 - residuals @ residuals / (y @ y))
        if sample.absorbed
        else np.nan,
    }


def two_stage(
    sample: Sample, exogenous: Matrix, endogenous: Matrix, instruments: Matrix, errors: Errors
) -> InstrumentedResult:
    if errors.kind == "wild":
        raise InputError(
            "The wild bootstrap is for least squares. With instruments use cov='auto', which "
            "allows for few clusters."
        )
    for name in endogenous.names:
        if name in exogenous.names or name in instruments.names:
            raise InputError(
                f"{name!r} is instrumented, so it can be neither an exogenous regressor nor an "
                "instrument. Name it only before the second '~'."
            )
    outside = [j for j, name in enumerate(instruments.names) if name not in exogenous.names]
    scheme, y = sample.scheme(errors), sample.within_outcome()
    terms, x, notes = _identified(sample, Matrix.stack(exogenous, endogenous))
    is_endogenous = np.isin(terms.names, endogenous.names)
    included = terms.take(np.flatnonzero(~is_endogenous))
    every, z, more_notes = _identified(sample, Matrix.stack(included, instruments.take(outside)))
    count, excluded = int(is_endogenous.sum()), len(every.names) - len(included.names)
    if not 0 < count <= excluded or every.names[: len(included.names)] != included.names:
        raise InputError(
            "Each endogenous regressor needs an instrument of its own. Without those that other "
            f"terms explain, the regressors number {count} and the instruments {excluded}. Add "
            "instruments, or treat fewer regressors as endogenous."
        )
    reduced = ReducedForm(scheme, y, x[:, is_endogenous], x[:, ~is_endogenous], z[:, -excluded:])
    if not reduced.is_identified():
        raise InputError("The instruments explain nothing of an endogenous regressor. Use others.")

    order = np.argsort(~is_endogenous, kind="stable")
    terms, instrumented = terms.take(order), list(np.array(terms.names)[is_endogenous].tolist())
    projection = Projection.on(np.hstack([reduced.fitted, reduced.exogenous]))
    residuals = y - x[:, order] @ projection.coefficients(y)
    strength = pd.DataFrame(map(reduced.strength, range(count)), instrumented)
    notes += more_notes
    if strength["effective_f"].min() < strong_enough(excluded) and not errors.anderson_rubin:
        notes += (
            f"The instruments are weak for {strength['effective_f'].idxmin()!r}: the effective F "
            f"is {format_number(strength['effective_f'].min())}, below "
            f"{format_number(strong_enough(excluded))}. Estimates lean towards least squares, and "
            "tests mislead. Use anderson_rubin=True for intervals that hold all the same.",
        )
    fields = infer(
        sample,
        errors,
        scheme,
        projection=projection,
        terms=terms,
        y=y,
        residuals=residuals,
        notes=notes,
        reduced_form=reduced,
    )
    if errors.anderson_rubin:
        reduced.require_testable()
        overidentification = reduced.weak_overidentification()
    else:
        overidentification = reduced.overidentification(residuals)
    labels = pd.Index(every.names)
    df_t = pd.Series(reduced.sandwich.degrees_of_freedom(), labels, float)
    first_stages = {
        name: FirstStage(
            params=pd.Series(reduced.coefficients @ mix, labels),
            cov=pd.DataFrame(reduced.cov(mix), labels, labels),
            nobs=len(y),
            df_t=df_t,
        )
        for name, mix in zip(instrumented, np.eye(count + 1)[1:], strict=True)
    }
    return InstrumentedResult(
        **fields,
        **_fit_statistics(sample, terms, y, residuals),
        first_stages=first_stages,
        instrument_strength=strength,
        overidentification=overidentification,
        endogeneity=reduced.endogeneity(),
    )


def random_unit_effects(
    sample: Sample, regressors: Matrix, errors: Errors, entity: str
) -> RandomEffectsResult:
    """The formula's effects enter as dummies, whose coefficients are not reported."""
    units, rows = sample.groups[entity], len(sample.y)
    if any(units.count == s.count and units.nested_in(s) for s in sample.effects.sets):
        raise InputError(f"{entity!r} has random effects. Leave it out of the part after '|'.")
    if rows * sample.effects.parameters > 5e7:
        raise InputError(
            f"Random effects take the other effects as dummies, and {sample.effects.parameters:,} "
            "are too many. Use coarser effects, or absorb the units' too."
        )
    sample.within_outcome()
    terms, _, notes = _identified(sample, regressors)
    dummies = sample.effects.dummies().toarray() if sample.absorbed else np.empty((rows, 0))
    dummies = orthonormal_span(dummies, np.linalg.norm(dummies, axis=0))
    # Variance components need columns on one scale, with no large mean.
    columns = np.linalg.qr(np.hstack([dummies, terms.values]))[0]
    components = swamy_arora(sample.y, columns, units)
    y, scheme = components.transform(sample.y), sample.scheme(errors, Effects([]))
    projection = Projection.on(
        components.transform(terms.values), controls=components.transform(dummies)
    )
    mundlak = mundlak_test(scheme, components, sample.y, columns[:, dummies.shape[1] :], dummies)
    if mundlak and mundlak.p_value < 0.05:
        notes += (
            f"Mundlak's test rejects random effects (p = {format_p_value(mundlak.p_value)}): the "
            f"{entity} effects are related to the regressors, which biases these estimates. "
            f"Absorb them instead, with '| {entity}' and no random_effects.",
        )
    fields = infer(
        sample,
        errors,
        scheme,
        projection=projection,
        terms=terms,
        y=y,
        residuals=projection.residuals(y),
        notes=notes,
    )
    fields["effects"] = f"{entity} (random)", *sample.absorbed
    fitted = columns @ np.linalg.lstsq(components.transform(columns), y)[0]
    both = np.column_stack([sample.y, fitted])
    return RandomEffectsResult(
        **fields,
        rsquared=_squared_correlation(both - both.mean(axis=0), both),
        rsquared_within=_squared_correlation(Effects([units]).remove(both), both),
        sigma_effect=components.effect**0.5,
        sigma_error=components.error**0.5,
        mundlak=mundlak,
    )


def _squared_correlation(centred: Floats, raw: Floats) -> float:
    products = centred.T @ centred
    if (np.diag(products) <= 1e-24 * (raw**2).sum(axis=0)).any():
        return 0.0
    return float(products[0, 1] ** 2 / np.diag(products).prod())
