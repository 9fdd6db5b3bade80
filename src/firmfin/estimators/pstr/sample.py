"""From a formula and a frame to the checked arrays that every test and fit starts from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from firmfin.data.frames import as_frame
from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.design import Panel, prepare_panel
from firmfin.estimators.common.matrices import Matrix
from firmfin.estimators.common.rank import full_rank
from firmfin.estimators.pstr.fixed_effects import FixedEffects
from firmfin.estimators.pstr.linear_fit import LinearFit
from firmfin.estimators.pstr.options import column_names, flag


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """The estimation sample and its homogeneous fit.

    Attributes
    ----------
    terms
        The formula's right-hand side, then the non-switching terms if any.
    regressors, names
        All regressors (K, n) and their labels. The `switching` ones come first.
    written
        The labels of the terms' columns before the redundant ones were dropped.
    q
        Each transition variable (n,), by name.
    """

    panel: Panel
    terms: tuple[str, ...]
    regressors: Floats
    names: tuple[str, ...]
    switching: tuple[str, ...]
    written: tuple[str, ...]
    q: dict[str, Floats]
    linear: LinearFit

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
    data: Any,
    *,
    entity: str,
    time: str,
    variables: Sequence[str],
    non_switching: str | Sequence[str] | None,
    time_effects: bool,
) -> Sample:
    """Rows complete in every column used, without the units that have only one."""
    time_effects, others = flag("time_effects", time_effects), _non_switching(non_switching, data)
    panel = prepare_panel(formula, data, entity=entity, time=time, extra=variables, terms=others)
    if panel.sizes.max() < 2:
        raise InputError(
            f"No {entity!r} has complete rows in two periods of {time!r}, so the unit effects "
            "absorb everything. Supply more periods, and check that entity names the unit."
        )
    panel = panel.keep(panel.sizes[panel.unit] > 1, f"only one complete row for its {entity}")
    if len(panel.units) < 2:
        raise InputError(f"{entity!r} has only one usable unit. A panel needs at least two.")
    require_not_outcome(panel, variables)
    if not panel.names:
        raise InputError(f"The formula {formula!r} has no regressor. Add one that may switch.")

    constant = [panel.selection.matrix(terms) for terms in others]
    written = (*panel.names, *(name for matrix in constant for name in matrix.names))
    for name in set(written[len(panel.names) :]) & set(panel.names):
        raise InputError(f"{name!r} is in both the formula and non_switching. Keep it in one.")
    effects = FixedEffects.of(panel, time_effects=time_effects)
    require_spare_rows(panel, effects.rank + 1)
    panel = panel.identified(time_effects=time_effects)
    matrix = Matrix.stack(panel.regressors, *constant)
    if constant:
        after = f"once {entity}{f' and {time}' * time_effects} effects are removed"
        kept, notes = full_rank(matrix, effects.remove(matrix.values.T).T, after=after)
        matrix, panel = matrix.take(kept), panel.noting(*notes)
    switching = tuple(name for name in matrix.names if name in panel.names)
    if not switching:
        raise InputError(f"non_switching explains every regressor of {formula!r}. Shorten it.")
    regressors = np.ascontiguousarray(matrix.values.T)
    require_spare_rows(panel, effects.rank + len(regressors))
    linear = LinearFit.of(panel.y, regressors, effects)
    if np.sqrt(linear.ssr) <= 1e-13 * np.linalg.norm(panel.y):
        raise InputError(
            f"The effects and regressors explain {panel.outcome!r} exactly, so nothing is left to "
            "model. Check that it varies, and that no regressor is built from it."
        )
    return Sample(
        panel=panel,
        terms=(panel.terms, *others),
        regressors=regressors,
        names=matrix.names,
        switching=switching,
        written=written,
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


def _non_switching(given: str | Sequence[str] | None, data: Any) -> list[str]:
    if given is None or (isinstance(given, str | list | tuple) and not given):
        return []
    known = as_frame(data).columns
    terms = [f"`{t}`" if t in known else t for t in column_names("non_switching", given)]
    if any("~" in term for term in terms):
        raise InputError(f"non_switching lists terms, as in 'z1 + z2', not {given!r}.")
    return [" + ".join(terms)]
