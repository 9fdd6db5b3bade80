"""The design matrix: regressors, period dummies, and what the unit effect is projected on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Flags, Floats, Integers
from firmfin.estimators.common.design import Panel
from firmfin.estimators.common.matrices import Matrix
from firmfin.estimators.common.rank import full_rank

DESIGNS = ("chamberlain", "mundlak")
CONSTANT = "const"


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """The design (n, p), held as orthonormal columns so that no regressor's scale matters.

    Attributes
    ----------
    to_terms
        (p, p). Turns coefficients on `basis` into coefficients on `names`.
    names
        The constant, the regressors, period dummies, then the projection's columns.
    dummies
        (n, d). The period dummies, as they follow the regressors in `names`.
    redundant
        Columns left out of the projection because the others span them.
    """

    basis: Floats
    to_terms: Floats
    names: tuple[str, ...]
    regressors: int
    dummies: Floats
    redundant: tuple[str, ...]

    def thin_terms(self, quantiles: Sequence[float]) -> Flags:
        """(quantiles, p). The terms that rest on a period with no row to spare beyond τ."""
        thin = np.zeros((len(quantiles), len(self.names)), bool)
        if count := self.dummies.shape[1]:
            rows = self.dummies.sum(axis=0)
            tails = np.minimum(quantiles, np.subtract(1, quantiles))
            base = tails * (len(self.dummies) - rows.sum()) < 1 + 1e-9
            first = 1 + self.regressors
            thin[:, first : first + count] = (np.outer(tails, rows) < 1 + 1e-9) | base[:, None]
            thin[:, 0] = base
        return thin


def build_design(panel: Panel, *, design: str, time_effects: bool) -> Design:
    """The design of a panel that `usable_panel` has returned."""
    none = Matrix(panel.x[:, :0], ())
    dummies = panel.time_dummies() if time_effects else none
    if design == "chamberlain":
        require_balance(panel, "The Chamberlain design", 'design="mundlak"')
        labels = [f"{name}@{period}" for period in panel.periods for name in panel.names]
        _require_support(panel, design, columns=0, unit_columns=1 + len(labels))
        projected, of_regressors = panel.regressors, len(labels)
    else:
        # In an unbalanced panel the dummies' means differ by unit, and belong to the projection.
        periods = panel.time_dummies(unit_effects=False) if time_effects else none
        projected, of_regressors = Matrix.stack(panel.regressors, periods), len(panel.names)
        labels = [f"mean({name})" for name in projected.names]

    def by_unit(values: Floats) -> Floats:
        if design == "chamberlain":
            return values.reshape(len(panel.units), -1)
        return panel.unit_means(values)

    history = by_unit(projected.values)
    candidates = Matrix(history, tuple(labels), noise=lambda: by_unit(projected.rounding()))
    kept, _ = full_rank(candidates, history - history.mean(axis=0), tolerance=1e-8)
    names = (CONSTANT, *panel.names, *dummies.names, *(labels[j] for j in kept))
    _require_support(panel, design, columns=len(names), unit_columns=1 + len(kept))

    ones = np.ones(len(panel.y))
    matrix = np.column_stack([ones, panel.x, dummies.values, history[:, kept][panel.unit]])
    to_terms = np.linalg.inv(np.linalg.qr(matrix, mode="r"))
    return Design(
        basis=matrix @ to_terms,
        to_terms=to_terms,
        names=names,
        regressors=len(panel.names),
        dummies=dummies.values,
        redundant=tuple(labels[j] for j in range(of_regressors) if j not in kept),
    )


def clock(panel: Panel) -> Integers:
    """Each row's period, counted in the panel's usual steps: every fifth year is then one step."""
    steps = np.diff(panel.positions)
    counted = np.rint(steps / np.sort(steps)[(len(steps) - 1) // 2]).clip(1, 100)
    return np.append(0, counted.cumsum()).astype(np.int64)[panel.period]


def require_balance(panel: Panel, needed_by: str, remedy: str) -> None:
    short = np.flatnonzero(panel.sizes < len(panel.periods))
    if short.size:
        absent = panel.periods.delete(panel.period[panel.unit == short[0]])[0]
        lost = "".join(f" ({rows} rows were dropped: {why})" for why, rows, _ in panel.losses)
        raise InputError(
            f"{needed_by} needs a balanced panel, but {short.size} of {len(panel.units)} units "
            f"lack a period, such as {panel.entity}={panel.units[short[0]]} in "
            f"{panel.time}={absent}{lost}. Use {remedy}, or keep only the units that are "
            "complete in every period."
        )


def usable_panel(panel: Panel, *, time_effects: bool, singletons: bool) -> Panel:
    """The rows and regressors that the model can use."""
    if not panel.names:
        raise InputError("The formula has no regressor. Write it as 'y ~ x1 + x2'.")
    if CONSTANT in panel.names:
        raise InputError(
            f"The model adds its own {CONSTANT!r}. Leave that column out or rename it."
        )
    if panel.sizes.max() < 2:
        raise InputError(
            f"Each {panel.entity} has one row, and the model needs two periods or more. "
            "Check entity= and time=."
        )
    if not singletons:
        panel = panel.keep((panel.sizes > 1)[panel.unit], f"the only row of its {panel.entity}")
    return panel.identified(time_effects=time_effects)


def _require_support(panel: Panel, design: str, *, columns: int, unit_columns: int) -> None:
    other = 'design="mundlak"' if design == "chamberlain" else "more units"
    if unit_columns >= len(panel.units):
        raise InputError(
            f"The unit effect is projected on {unit_columns} columns, but there are only "
            f"{len(panel.units)} units. Use {other}, fewer regressors or fewer periods."
        )
    if columns >= len(panel.y):
        raise InputError(
            f"The model has {columns} columns but only {len(panel.y)} rows. "
            f"Use {other}, fewer regressors or no time effects."
        )
