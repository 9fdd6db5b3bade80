"""From formulas and a frame to the arrays of an analysis, with every dropped row counted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.frames import as_frame
from firmfin.errors import InputError, require_choice
from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.common.design import formula_columns, split_formula
from firmfin.estimators.common.matrices import Matrix
from firmfin.estimators.common.rows import Selection, outcome_variable
from firmfin.estimators.common.selection import select_rows
from firmfin.estimators.ordinal_rd.bootstrap import Sample
from firmfin.estimators.ordinal_rd.categories import Scale
from firmfin.estimators.ordinal_rd.probit import probit_regressors, ratings_of
from firmfin.estimators.ordinal_rd.terms import Terms, balance_terms, every_input


class OutcomeFormula:
    """``y ~ terms``, checked against the columns of `data`."""

    def __init__(self, formula: str, data: pd.DataFrame) -> None:
        self.response, right_side = split_formula(formula)
        formula_columns(self.response, data)
        self.variable = outcome_variable(self.response)
        self.terms = Terms(right_side, data, option="The formula's right side")

    def outcome(self, rows: Selection) -> Floats:
        """NaN where it is missing."""
        observed = rows.source.complete(rows.source.declare(self.variable).required)[rows.at]
        if (
            observed.any()
            and type(value := rows.keep(observed, "").value(self.variable)) is pd.Series
        ):
            observed[observed] = value.notna().to_numpy()
        if not observed.any():
            raise InputError(f"The outcome {self.response!r} is missing in every usable row.")
        y = np.full(len(rows), np.nan)
        y[observed] = rows.keep(observed, "").outcome(self.response)[0]
        return y

    def design(self, rows: Selection) -> Matrix:
        return Matrix.stack(Matrix.constant(len(rows)), rows.matrix(self.terms.text))


@dataclass(frozen=True, kw_only=True, eq=False)
class Prepared:
    """`sample` is on `rows`. Of those, `rated` are in the probit, whose regressors are `x`."""

    sample: Sample
    rows: Selection
    rated: Selection
    scale: Scale
    clusters: Integers | None
    outcome: str
    x: Matrix
    design: Matrix
    covariate_names: tuple[str, ...]
    notes: tuple[str, ...]


def prepare(
    formula: str,
    data: pd.DataFrame,
    *,
    rating: str,
    order: Sequence[Any] | None,
    unrated: str,
    rating_model: str | None,
    balance: str | Sequence[str] | None,
    cluster: str | None,
    entity: str | None,
    time: str | None,
) -> Prepared:
    """Keep the rows with every covariate. A row that lacks only the outcome stays in the probit."""
    require_choice("treatment of unrated rows", unrated, ("drop", "control"))
    data = as_frame(data)
    column_name("rating", rating)
    outcome_model = OutcomeFormula(formula, data)
    probit_terms = outcome_model.terms
    if rating_model is not None:
        probit_terms = Terms(rating_model, data, option="rating_model")
    if not probit_terms.variables:
        raise InputError("The rating model needs a covariate. Name some in rating_model=.")
    models = [probit_terms, outcome_model.terms]
    if balance is None:
        balanced = every_input(models, data)
    else:
        balanced = balance_terms(balance, data, option="balance")
    for name in (rating, *outcome_model.variable.inputs):
        if any(name in terms.inputs for terms in (*models, balanced)):
            raise InputError(f"{name!r} cannot also be a covariate. Leave it out of the terms.")

    texts = [terms.text for terms in (*models, balanced)]
    rows = select_rows(data, entity=entity, time=time, terms=texts, extra=cluster_columns(cluster))
    scale, codes = ratings_of(rows, rating, order)
    reason = "unrated" if unrated == "drop" else "unrated (in the control outcome model only)"
    rated = rows.keep(codes >= 0, reason)
    if unrated == "drop":
        rows, codes = rated, codes[codes >= 0]

    # Built from the rated rows alone, so that a level seen only among the others adds no column.
    rated_x, notes = probit_regressors(rated, probit_terms.text)
    x = np.zeros((len(rows), len(rated_x.names)))
    x[codes >= 0] = rated_x.values
    design, covariates = outcome_model.design(rows), rows.matrix(balanced.text)
    y = outcome_model.outcome(rows)
    return Prepared(
        sample=Sample(codes=codes, y=y, x=x, design=design.values, covariates=covariates.values),
        rows=rows,
        rated=rated,
        scale=scale,
        clusters=cluster_codes(rows, cluster),
        outcome=outcome_model.variable.label,
        x=rated_x,
        design=design,
        covariate_names=covariates.names,
        notes=(*rows.notes, *notes, *scale.doubts(codes[codes >= 0])),
    )


def column_name(option: str, name: str) -> str:
    if not isinstance(name, str):
        raise InputError(f"{option} must be the name of one column, not {name!r}.")
    return name


def cluster_columns(cluster: str | None) -> list[str]:
    return [] if cluster is None else [column_name("cluster", cluster)]


def cluster_codes(rows: Selection, cluster: str | None) -> Integers | None:
    """Codes 0, 1, … in the order of the labels, so that row order does not move a bootstrap."""
    if not cluster:
        return None
    codes, labels = pd.factorize(_as_text(rows.value(rows.source.variable(cluster))), sort=True)
    if len(labels) < 2:
        raise InputError(f"{cluster!r} has one value, so it cannot define clusters.")
    return codes.astype(np.int64)


def _as_text(labels: pd.Series) -> pd.Series:
    """7 and 7.0 read alike, so that a column's type does not move a bootstrap either."""
    return (
        labels.astype(str).str.removesuffix(".0")
        if labels.dtype.kind == "f"
        else labels.astype(str)
    )
