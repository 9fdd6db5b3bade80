"""From a formula and a frame to the checked arrays that every test and fit starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.design import (
    Panel,
    formula_columns,
    prepare_panel,
    regressor_matrix,
    require_full_rank,
    require_within_variation,
    split_formula,
)
from firmfin.estimators.pstr.fixed_effects import FixedEffects
from firmfin.estimators.pstr.linear_fit import REDUNDANT, LinearFit
from firmfin.estimators.pstr.options import column_names, flag


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """The estimation sample and its homogeneous fit.

    Attributes
    ----------
    data
        The caller's frame, for variables that a later test names.
    terms
        The formula's right-hand side, then the non-switching terms if any.
    regressors, names
        All regressors (K, n) and their labels. The switching ones come first.
    q
        Each transition variable (n,), by name.
    """

    data: pd.DataFrame
    panel: Panel
    terms: tuple[str, ...]
    regressors: Floats
    names: tuple[str, ...]
    q: dict[str, Floats]
    linear: LinearFit

    @property
    def switching(self) -> tuple[str, ...]:
        return self.panel.names

    @property
    def x(self) -> Floats:
        """The switching regressors (k, n)."""
        return self.regressors[: len(self.switching)]

    @property
    def effects(self) -> FixedEffects:
        return self.linear.effects

    @property
    def effect_names(self) -> tuple[str, ...]:
        return (self.panel.entity, self.panel.time)[: 1 + self.effects.has_periods]


def prepare_sample(
    formula: str,
    data: pd.DataFrame,
    *,
    entity: str,
    time: str,
    variables: Sequence[str],
    non_switching: str | Sequence[str] | None,
    time_effects: bool,
) -> Sample:
    """Rows complete in every column used, without the units that have only one."""
    terms = (split_formula(formula)[1], *_non_switching_terms(non_switching, data))
    extra = [*variables, *(name for part in terms[1:] for name in formula_columns(part, data))]
    panel = prepare_panel(formula, data, entity=entity, time=time, extra=extra)
    if panel.sizes.max() < 2:
        raise InputError(
            f"No {entity!r} has complete rows in two periods of {time!r}, so the unit effects "
            "absorb everything. Supply more periods, and check that entity names the unit."
        )
    kept = panel.keep(panel.sizes[panel.unit] > 1, f"only one complete row for its {entity}")
    if kept is not panel:
        # A category seen only in those rows must not leave an empty dummy behind.
        x, names = regressor_matrix(terms[0], kept.rows)
        panel = replace(kept, x=x, names=names)
    if len(panel.units) < 2:
        raise InputError(f"{entity!r} has only one usable unit. A panel needs at least two.")
    require_not_outcome(panel, variables)
    if not panel.names:
        raise InputError(f"The formula {formula!r} has no regressor. Add one that may switch.")

    parts = [(panel.x, panel.names), *(regressor_matrix(part, panel.rows) for part in terms[1:])]
    regressors = np.ascontiguousarray(np.hstack([values for values, _ in parts]).T)
    names = tuple(name for _, labels in parts for name in labels)
    for name in set(names[len(panel.names) :]) & set(panel.names):
        raise InputError(f"{name!r} is in both the formula and non_switching. Keep it in one.")
    effects = FixedEffects.of(panel, time_effects=flag("time_effects", time_effects))
    require_spare_rows(panel, effects.rank + len(names))
    _require_identified_slopes(panel, effects, regressors, names)
    linear = LinearFit.of(panel.y, regressors, effects)
    if np.sqrt(linear.ssr) <= 1e-13 * np.linalg.norm(panel.y):
        raise InputError(
            f"The effects and regressors explain {panel.outcome!r} exactly, so nothing is left to "
            "model. Check that it varies, and that no regressor is built from it."
        )
    return Sample(
        data=data.copy(deep=False),
        panel=panel,
        terms=terms,
        regressors=regressors,
        names=names,
        q={name: varying(name, panel.column(name)) for name in variables},
        linear=linear,
    )


def varying(name: str, values: Floats) -> Floats:
    """`values`, if they can serve as a transition variable."""
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        raise InputError(
            f"The transition variable {name!r} is constant, so it cannot separate regimes. "
            "Choose one that varies."
        )
    return values


def require_not_outcome(panel: Panel, variables: Sequence[str]) -> None:
    if panel.outcome in variables:
        raise InputError(
            f"{panel.outcome!r} is the outcome, but a transition variable must be exogenous. "
            "Choose another column."
        )


def require_spare_rows(panel: Panel, parameters: int) -> None:
    if len(panel.y) <= parameters:
        raise InputError(
            f"Too few periods of {panel.time!r}: {len(panel.y)} rows of {len(panel.units)} units "
            f"cannot support {parameters} parameters, the fixed effects included. "
            "Supply more rows, or use fewer terms or a lower order."
        )


def _non_switching_terms(given: str | Sequence[str] | None, data: pd.DataFrame) -> list[str]:
    if given is None or (isinstance(given, str | list | tuple) and not given):
        return []
    known = getattr(data, "columns", ())
    terms = [f"`{t}`" if t in known else t for t in column_names("non_switching", given)]
    if any("~" in term for term in terms):
        raise InputError(f"non_switching lists terms, as in 'z1 + z2', not {given!r}.")
    return [" + ".join(terms)]


def _require_identified_slopes(
    panel: Panel, effects: FixedEffects, regressors: Floats, names: Sequence[str]
) -> None:
    require_within_variation(panel, regressors.T, names)
    within = effects.remove(regressors)
    removed = f"{panel.entity} and {panel.time}" if effects.has_periods else panel.entity
    absorbed = np.linalg.norm(within, axis=1) <= REDUNDANT * np.linalg.norm(regressors, axis=1)
    if absorbed.any():
        raise InputError(
            f"The {removed} effects absorb {names[int(absorbed.argmax())]!r}. "
            "Leave it out of the model."
        )
    require_full_rank(within.T, names, after=f"once {removed} effects are removed")
