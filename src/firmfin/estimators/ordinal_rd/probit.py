"""Step one: the ordered probit for the running variable (equations 1 and 2)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from firmfin.errors import ConvergenceError, InputError
from firmfin.estimators.common.arrays import Integers
from firmfin.estimators.common.design import split_formula, warn
from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.matrices import Matrix
from firmfin.estimators.common.rank import full_rank
from firmfin.estimators.common.results import Result
from firmfin.estimators.common.selection import Selection, select_rows
from firmfin.estimators.ordinal_rd.categories import Scale, encode, is_treated
from firmfin.estimators.ordinal_rd.likelihood import ProbitFit, fit_probit
from firmfin.estimators.ordinal_rd.nuisance import Propensity
from firmfin.estimators.ordinal_rd.plots import plot_propensity
from firmfin.estimators.ordinal_rd.separation import separating_terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SPARSE_BELOW = 5


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrderedProbitResult(Result):
    """`params` holds the coefficients, then cut points named like ``BB+|BBB-``.

    Attributes
    ----------
    categories
        The category of each row used, as an ordered categorical under the caller's index.
    llf
        The maximised log likelihood.
    """

    title: ClassVar[str] = "Ordered probit"

    categories: pd.Series
    llf: float
    n_units: int | None = None
    iterations: int
    _scale: Scale
    _fit: ProbitFit

    @property
    def coefficients(self) -> pd.Series:
        return self.params.iloc[: -len(self._fit.cuts)]

    @property
    def cutpoints(self) -> pd.Series:
        return self.params.iloc[-len(self._fit.cuts) :]

    def probabilities(self) -> pd.DataFrame:
        """The fitted probability of each category, for each row used."""
        below = special.ndtr(self._fit.cuts - self._fit.index[:, None])
        shares = np.diff(below, prepend=0.0, append=1.0)
        return pd.DataFrame(shares, self.categories.index, self.categories.cat.categories)

    def assign(self, threshold: Any, *, treated: str = "above") -> pd.DataFrame:
        """Each row's `category`, whether it is `treated`, and its `propensity` to be.

        Rows at `threshold` are treated, with those above or below it.
        """
        codes = self._fit.levels[self._fit.codes]
        rule = self._scale.assignment(threshold, treated, codes)
        scores = Propensity(self._fit, rule, np.ones(self.nobs, bool)).values
        table = self.categories.to_frame("category")
        return table.assign(treated=is_treated(codes, rule), propensity=scores)

    def plot_propensity(
        self, threshold: Any, *, treated: str = "above", ax: Axes | None = None
    ) -> Figure:
        """Box plots of the propensity in each category."""
        return plot_propensity(self.assign(threshold, treated=treated), ax=ax)

    def details(self) -> dict[str, Any]:
        labels = self.categories.cat.categories
        return {
            **super().details(),
            "Categories": f"{len(labels)}, from {labels[0]} up to {labels[-1]}",
            "Log likelihood": f"{self.llf:.3f}",
        }

    def facts(self) -> Facts:
        return Facts(
            outcome=str(self.categories.name),
            errors="from the observed information",
            units=self.n_units,
            statistics={"Log likelihood": float(self.llf)},
        )


def ordered_probit(
    formula: str,
    data: pd.DataFrame,
    *,
    order: Sequence[Any] | None = None,
    entity: str | None = None,
    time: str | None = None,
) -> OrderedProbitResult:
    """Fit P(R ≤ j | x) = Φ(u_j − x'β) by maximum likelihood.

    Parameters
    ----------
    formula
        Such as ``"rating ~ cpn + size + cpn:size + I(size**2)"``. The cut points take the place
        of a constant.
    order
        The categories from lowest to highest. Without it, an ordered categorical keeps its order,
        numbers rank by size, and text is read as credit ratings with AAA highest.
    entity, time
        A panel's keys, for ``lag(x)`` and ``diff(x)`` and to count units.

    Notes
    -----
    Standard errors come from the observed information. Separated data raise `InputError`, and
    any other failure to reach the maximum raises `ConvergenceError`.
    """
    response, right_side = split_formula(formula)
    rows = select_rows(data, entity=entity, time=time, terms=[right_side], extra=[response])
    scale, codes = ratings_of(rows, response, order)
    rows = rows.keep(codes >= 0, "unrated")
    x, notes = probit_regressors(rows, right_side)
    notes += scale.doubts(codes[codes >= 0])
    fit = fit_or_explain(scale, codes[codes >= 0], x)
    result = probit_result(fit, scale, x.names, rows, (*rows.notes, *notes))
    warn([*rows.notes, *notes])
    return result


def ratings_of(rows: Selection, name: str, order: Sequence[Any] | None) -> tuple[Scale, Integers]:
    variable = rows.source.variable(name)
    scale, codes = encode(rows.value(variable).set_axis(rows.index).rename(variable.label), order)
    require_categories(scale, codes[codes >= 0])
    return scale, codes


def probit_regressors(rows: Selection, terms: str) -> tuple[Matrix, tuple[str, ...]]:
    """The columns that the cut points and the other columns do not explain, and cautions."""
    matrix = rows.matrix(terms)
    with_constant = Matrix.stack(Matrix.constant(len(rows), "the constant"), matrix)
    kept, notes = full_rank(with_constant, after="in the rating model")
    if notes and len(kept) == 1:
        raise InputError(f"No term is left: {notes[0]} Add one that varies.")
    return (matrix.take(kept[1:] - 1) if notes else matrix), notes


def require_categories(scale: Scale, codes: Integers) -> None:
    present = scale.labels(np.unique(codes))
    if len(present) < 2:
        found = f"only the category {present[0]}" if present else "no rated row"
        raise InputError(f"{scale.name!r} has {found} among the complete rows. Widen the sample.")


def fit_or_explain(scale: Scale, codes: Integers, x: Matrix) -> ProbitFit:
    """The maximum, or an error that says why there is none."""
    try:
        return fit_probit(codes, x.values)
    except ConvergenceError as error:
        names = [x.names[column] for column in separating_terms(codes, x.values)]
        if culprits := [
            f"{name!r} (of {x.coded[name]})" if name in x.coded else repr(name) for name in names
        ]:
            raise InputError(
                f"The categories of {scale.name!r} are separated by {', '.join(culprits)}: some "
                "are predicted perfectly, so the ordered probit has no maximum. Leave such a term "
                "out, or merge its rare values with others."
            ) from None
        raise ConvergenceError(
            f"The ordered probit for {scale.name!r} did not converge: {error}. Winsorise "
            "regressors with extreme values, or merge a sparse category with its neighbour."
        ) from None


def probit_result(
    fit: ProbitFit, scale: Scale, names: Sequence[str], rows: Selection, notes: Sequence[str] = ()
) -> OrderedProbitResult:
    labels = scale.labels(fit.levels)
    terms = pd.Index([*names, *(f"{low}|{high}" for low, high in pairwise(labels))])
    params, cov = fit.original()
    sparse = [
        f"{label} ({count})"
        for label, count in zip(labels, np.bincount(fit.codes), strict=True)
        if count < SPARSE_BELOW
    ]
    note = f"Few rows in {', '.join(sparse)}: the cut points beside them are imprecise."
    categories = pd.Categorical.from_codes(fit.codes, labels, ordered=True)
    return OrderedProbitResult(
        params=pd.Series(params, terms),
        cov=pd.DataFrame(cov, terms, terms),
        nobs=len(rows),
        n_units=rows.n_units if rows.source.entity else None,
        dropped=rows.dropped,
        notes=(*notes, note) if sparse else tuple(notes),
        categories=pd.Series(categories, rows.index, name=scale.name),
        llf=fit.terms.loglik,
        iterations=fit.iterations,
        _scale=scale,
        _fit=fit,
    )
