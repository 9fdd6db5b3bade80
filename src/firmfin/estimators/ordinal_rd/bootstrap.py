"""A bootstrap of the whole procedure: the probit, the window search and the estimate."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Self

import numpy as np

from firmfin.errors import ConvergenceError
from firmfin.estimators.common.arrays import Flags, Floats, Integers
from firmfin.estimators.ordinal_rd.balance import (
    SearchRule,
    Window,
    chosen_window,
    least_unbalanced,
    search_stages,
)
from firmfin.estimators.ordinal_rd.categories import is_treated
from firmfin.estimators.ordinal_rd.effects import Effect, Outcomes
from firmfin.estimators.ordinal_rd.likelihood import fit_probit
from firmfin.estimators.ordinal_rd.nuisance import Assignment, Propensity


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """The arrays of an analysis, a row per unit.

    Attributes
    ----------
    codes, y
        The category, −1 if unrated, and the outcome, NaN if unobserved.
    x, design, covariates
        The probit's regressors, the outcome model's with a constant, and those to balance.
    """

    codes: Integers
    y: Floats
    x: Floats
    design: Floats
    covariates: Floats

    def take(self, rows: Integers) -> Self:
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})

    def order_by_content(self) -> Integers:
        return np.lexsort(np.column_stack(list(vars(self).values())).T)


class Draw(NamedTuple):
    estimate: float
    lower: float
    upper: float
    fell_back: bool


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """What is repeated on each draw. `window` is fixed, or the rule that finds it."""

    assignment: Assignment
    window: Window | SearchRule
    estimand: str
    augmented: bool
    columns: Mapping[bool, Integers] | None = None

    def draw(self, sample: Sample) -> Draw:
        """Raises `ConvergenceError` with a short reason when a step has no result."""
        rated, treated = sample.codes >= 0, is_treated(sample.codes, self.assignment)
        if treated[rated].all() or not treated.any():
            raise ConvergenceError("one arm is empty")
        try:
            fit = fit_probit(sample.codes[rated], sample.x[rated])
        except ConvergenceError:
            raise ConvergenceError("the ordered probit has no maximum") from None
        scores = Propensity(fit, self.assignment, rated).values
        window, fell_back = self._window(sample, treated, scores)
        effect = Effect(
            outcomes=Outcomes(sample.y, treated, sample.design, self.columns),
            propensity=scores,
            window=window,
            estimand=self.estimand,
            augmented=self.augmented,
        )
        if min(effect.sizes) < 2:
            raise ConvergenceError("an arm of the window has fewer than two rows")
        return Draw(effect.estimate, *window, fell_back)

    def _window(self, sample: Sample, treated: Flags, scores: Floats) -> tuple[Window, bool]:
        """Repeated rows overstate imbalance, so that many resamples have no balanced window.

        Dropping them would keep only the calmest draws. They take the least unbalanced window.
        """
        if not isinstance(self.window, SearchRule):
            return self.window, False
        scores = np.where(np.isnan(sample.y), np.nan, scores)
        stages = search_stages(sample.covariates, treated, scores, self.estimand, self.window)
        if balanced := chosen_window(stages):
            return balanced, False
        if nearest := least_unbalanced(stages, self.window):
            return nearest, True
        raise ConvergenceError("no window has enough rows")


def bootstrap(
    procedure: Procedure, sample: Sample, clusters: Integers | None, *, draws: int, seed: int
) -> tuple[list[Draw], Counter[str]]:
    """The draws that gave an estimate, and the number that did not, by reason."""
    order = sample.order_by_content()
    groups = np.arange(len(order)) if clusters is None else clusters[order]
    results: list[Draw] = []
    failures: Counter[str] = Counter()
    for rows in islice(resamples(groups, np.random.default_rng(seed)), draws):
        try:
            results.append(procedure.draw(sample.take(order[rows])))
        except ConvergenceError as error:
            failures[str(error)] += 1
    return results, failures


def resamples(groups: Integers, generator: np.random.Generator) -> Iterator[Integers]:
    """Row numbers of endless resamples of whole groups, which are coded 0, 1, …."""
    count, rows = int(groups.max()) + 1, np.arange(len(groups))
    while True:
        copies = np.bincount(generator.integers(count, size=count), minlength=count)
        yield np.repeat(rows, copies[groups])
