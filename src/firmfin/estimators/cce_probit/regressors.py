"""The columns of each unit's regression: constant, common factors, averages and regressors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.design import Panel
from firmfin.estimators.common.matrices import Matrix
from firmfin.estimators.common.rank import full_rank

CONSTANT = "const"
WITHIN = "within"
# Common factors stored in single precision are collinear to about this share of their spread.
_SHARED_TOLERANCE = 1e-6


@dataclass(frozen=True, kw_only=True, eq=False)
class Regressors:
    """A panel and the columns that its units share.

    Attributes
    ----------
    shared
        (periods, p): the constant, the `factors` and the averages of the regressors `averaged`.
    averages
        False for none, True for period means, or `WITHIN` for period effects.
    """

    panel: Panel
    factors: tuple[str, ...]
    averaged: tuple[int, ...]
    averages: bool | str
    shared: Floats

    @property
    def columns(self) -> tuple[str, ...]:
        """The regressors come late, so that a collinear unit's reason names one of them."""
        means = [f"{self.panel.names[regressor]}_bar" for regressor in self.averaged]
        return (CONSTANT, *self.factors, *means, *self.panel.names)

    @property
    def slopes(self) -> slice:
        return slice(self.shared.shape[1], None)

    def matrix(self) -> Floats:
        """(n, columns)."""
        values = np.zeros((len(self.shared), len(self.columns)))
        values[:, : self.slopes.start] = self.shared
        values = values.take(self.panel.period, axis=0)
        for position, regressor in enumerate(self.panel.x.T, self.slopes.start):
            values[:, position] = regressor
        return values

    @property
    def terms(self) -> dict[str, int]:
        """Each column's position, in the order of the results."""
        positions = {name: position for position, name in enumerate(self.columns)}
        return {name: positions[name] for name in (*self.panel.names, *self.factors)} | positions

    def with_period_effects(self) -> Self:
        shared = self.shared.copy()
        for position, regressor in enumerate(self.averaged, 1 + len(self.factors)):
            shared[:, position] = period_effects(self.panel, self.panel.x[:, regressor])
        return replace(self, averages=WITHIN, shared=shared)


def build_regressors(panel: Panel, factors: Sequence[str], averages: bool | str) -> Regressors:
    """Without the columns that others explain in the whole panel. Its `notes` name them."""
    if not panel.names:
        raise InputError("The formula has no regressor. Add one, as in 'y ~ x1'.")
    means = [f"{name}_bar" for name in panel.names if averages]
    names = [CONSTANT, *factors, *means, *panel.names]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"Two terms would be named {repeated[0]!r}. List a column once, in the formula or in "
            f"common, and rename one that is called {CONSTANT!r} or like another's average."
        )
    panel = panel.identified()
    if averages or factors:
        panel = panel.using_periods()
    shared = [np.ones(len(panel.periods)), *(_common_factor(panel, name) for name in factors)]
    shared += [_average(panel, name) for name in panel.names if averages]
    regressors = Regressors(
        panel=panel,
        factors=tuple(factors),
        averaged=tuple(range(len(panel.names) if averages else 0)),
        averages=bool(averages),
        shared=np.column_stack(shared),
    )
    return _identified(regressors.with_period_effects() if averages == WITHIN else regressors)


def _common_factor(panel: Panel, name: str) -> Floats:
    values, by_period = panel.column(name), np.empty(len(panel.periods))
    by_period[panel.period] = values
    if (row := _first_departure(values, by_period[panel.period])) is not None:
        raise InputError(
            f"{name!r} is listed in common, but differs between units when {panel.time} is "
            f"{panel.periods[panel.period[row]]}. Move it to the formula."
        )
    return by_period


def _average(panel: Panel, name: str) -> Floats:
    values = np.ascontiguousarray(panel.x[:, panel.names.index(name)])
    means = _period_means(panel, values)
    if _first_departure(values, means[panel.period]) is None:
        raise InputError(
            f"{name!r} has one value per {panel.time}, so it equals its own average. List it "
            "in common if all units share it, or else check that units overlap in time."
        )
    return means


def _identified(regressors: Regressors) -> Regressors:
    """An average is judged against the size of its regressor, which may be centred by period."""
    panel, count = regressors.panel, len(regressors.factors)
    series, averaged = regressors.shared[:, 1:], regressors.averaged
    sizes = series.copy()
    sizes[:, count:] = np.sqrt(np.einsum("nk,nk->k", panel.x, panel.x) / len(panel.y))[[*averaged]]

    def noise() -> Floats:
        rounding = panel.regressors.rounding()
        means = [_period_means(panel, rounding[:, regressor]) for regressor in averaged]
        return np.column_stack([np.zeros((len(series), count)), *means])

    matrix = Matrix(sizes, regressors.columns[1 : regressors.slopes.start], noise=noise)
    kept, notes = full_rank(matrix, series - series.mean(axis=0), tolerance=_SHARED_TOLERANCE)
    if not notes:
        return regressors
    return replace(
        regressors,
        panel=panel.noting(*notes),
        factors=tuple(regressors.factors[column] for column in kept[kept < count]),
        averaged=tuple((kept[kept >= count] - count).tolist()),
        shared=regressors.shared[:, [0, *(kept + 1)]],
    )


def _period_means(panel: Panel, values: Floats) -> Floats:
    return np.bincount(panel.period, values) / np.bincount(panel.period)


def is_balanced(panel: Panel) -> bool:
    return len(panel.y) == len(panel.units) * len(panel.periods)


def period_effects(panel: Panel, values: Floats) -> Floats:
    """The least-squares gₜ of xᵢₜ = aᵢ + gₜ, where the aᵢ have mean zero over the rows.

    In a balanced panel they are the period means. Unlike those, they do not jump when a unit with
    a high or low level enters.
    """
    if is_balanced(panel):
        return _period_means(panel, values)
    from scipy.sparse.linalg import LinearOperator, cg

    counts, starts, sizes = np.bincount(panel.period), panel.starts[:-1], panel.sizes

    def sums_within(rows: Floats) -> Floats:
        levels = np.add.reduceat(rows, starts) / sizes
        return np.asarray(np.bincount(panel.period, rows - levels.repeat(sizes)), float)

    def normal_equations(effects: Floats) -> Floats:
        # The second term fixes the level, which the first leaves free.
        return sums_within(effects[panel.period]) + counts * (counts @ effects) / len(values)

    # Conjugate gradients take time in proportion to the rows, however many periods there are.
    shape, centred = (len(counts),) * 2, values - values.mean()
    effects, _ = cg(
        LinearOperator(shape, normal_equations, dtype=float),
        sums_within(centred),
        rtol=1e-11,
        atol=1e-14 * np.linalg.norm(centred),
        M=LinearOperator(shape, lambda sums: sums / counts, dtype=float),
    )
    return np.asarray(effects + values.mean())


def _first_departure(values: Floats, expected: Floats) -> int | None:
    """A row whose value is not the expected one, up to rounding."""
    departs = np.abs(values - expected) > 1e-10 * np.abs(values).max()
    return int(departs.argmax()) if departs.any() else None
