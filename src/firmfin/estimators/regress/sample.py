"""The rows of a regression, and its columns once the effects are removed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.common.clusters.covariance import Scheme
from firmfin.estimators.common.clusters.effects import Effects, refuse_absorbed, singleton_rows
from firmfin.estimators.common.clusters.groups import Groups
from firmfin.estimators.common.formula_syntax import FormulaParts
from firmfin.estimators.common.matrices import Matrix
from firmfin.estimators.common.rank import full_rank
from firmfin.estimators.common.selection import Selection, select_rows
from firmfin.estimators.regress.options import Errors


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """`groups` holds the effects, the clusters and the units, by name."""

    selection: Selection
    outcome: str
    y: Floats
    groups: Mapping[str, Groups]
    absorbed: tuple[str, ...]
    effects: Effects

    @property
    def calendar(self) -> Integers | None:
        """Each row's position in time, where every row has one."""
        source = self.selection.source
        if source.time is None or (period := source.calendar.period[self.selection.at]).min() < 0:
            return None
        return np.floor(source.calendar.positions + 1e-9).astype(np.int64)[period]

    def scheme(self, errors: Errors, effects: Effects | None = None) -> Scheme:
        clusters = {name: self.groups[name] for name in errors.clusters}
        for name, groups in clusters.items():
            if groups.count < 2:
                raise InputError(
                    f"{name!r} has one value in the sample, and clustered errors need several. "
                    "Cluster by another column, or use cov='HC1'."
                )
        calendar, lags = None, 0
        if errors.kind == "DK":
            calendar = self.calendar
            if calendar is None or (periods := Groups.of(calendar).count) < 2:
                raise InputError("Driscoll-Kraay errors need several periods. Name them in time.")
            lags = int(periods**0.25) if errors.lags is None else errors.lags
            if lags >= periods:
                raise InputError(f"lags must be below the number of periods, which is {periods}.")
        effects = effects or self.effects
        return Scheme(
            kind=errors.kind, effects=effects, clusters=clusters, calendar=calendar, lags=lags
        )

    def within_outcome(self) -> Floats:
        y = self.effects.remove(self.y[:, None])[:, 0]
        if (
            not np.ptp(self.y)
            or np.abs(y).max() <= 1e-12 * np.abs(self.y).max() * self._root_weight
        ):
            raise InputError(f"The outcome {self.outcome!r} does not vary{self._after}. Check it.")
        return y

    def identified(self, matrix: Matrix) -> tuple[Integers, Floats, tuple[str, ...]]:
        """The columns to keep, all columns net of the effects, and cautions about those dropped."""
        within = self.effects.remove(matrix.values)
        kept, notes = full_rank(matrix, within / self._root_weight, after=self._after.strip())
        if notes and self.absorbed:
            refuse_absorbed(matrix, within / self._root_weight, kept, self._after.strip())
        return kept, within, notes

    @property
    def _root_weight(self) -> float:
        return 1.0 if self.effects.weights is None else float(self.effects.weights.mean() ** 0.5)

    @property
    def _after(self) -> str:
        return f" once {listed(self.absorbed)} effects are removed" if self.absorbed else ""


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def choose_sample(
    parts: FormulaParts,
    data: Any,
    *,
    entity: str | None,
    time: str | None,
    weights: str | None,
    errors: Errors,
    random_effects: bool,
) -> Sample:
    if not isinstance(weights, str | None):
        raise InputError("weights must name a column. Add the weights to the data first.")
    names = list(dict.fromkeys([*parts.effects, *errors.clusters]))
    if random_effects and entity is not None and entity not in names:
        names.append(entity)
    selection = select_rows(
        data,
        entity=entity,
        time=time,
        outcome=parts.outcome,
        terms=[parts.regressors, parts.endogenous, parts.instruments],
        groups=[*names, time] if errors.kind == "DK" and time is not None else names,
        extra=[] if weights is None else [weights],
    )
    if weights is not None:
        values = selection.column(weights)
        if (values < 0).any():
            row = selection.index[int(values.argmin())]
            raise InputError(f"The weight {weights!r} is negative in row {row}. Correct it.")
        selection = selection.keep(values > 0, "the weight is zero")
    groups = {name: Groups(*selection.groups(name)) for name in names}
    sets = [groups[name] for name in parts.effects]
    if not random_effects and any(levels.sizes.min() == 1 for levels in sets):
        linked = ~singleton_rows(sets)
        selection = selection.keep(linked, "a singleton, alone in its level of an effect")
        groups = {name: Groups.of(levels.codes[linked]) for name, levels in groups.items()}
    y, outcome = selection.outcome(parts.outcome)
    row_weights = None if weights is None else selection.column(weights)
    return Sample(
        selection=selection,
        outcome=outcome,
        y=y,
        groups=groups,
        absorbed=parts.effects,
        effects=Effects([groups[name] for name in parts.effects], row_weights),
    )
