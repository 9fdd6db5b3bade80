"""The solved model: value and policy functions, and the panels they generate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.errors import InputError
from firmfin.escaping import latex_text
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.plots import axes_grid
from firmfin.estimators.common.results import Summary
from firmfin.estimators.investment_model.options import (
    ModelOptions,
    PanelOptions,
    TransitoryDraws,
    WindowOptions,
    validated,
)
from firmfin.estimators.investment_model.simulation_kernels import draw_paths
from firmfin.estimators.investment_model.states import StateSpace
from firmfin.formatting import format_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PARAMETERS = ("phi", "eta", "kappa", "b", "delta", "interest", "rho", "autocorrelation", "sigma")
_TITLES = {
    "value": "Value, V/K",
    "q": "Average Q",
    "investment": "Investment, I/K",
    "cash_flow": "Cash flow, C/K",
    "equity": "New equity, N/K",
    "debt": "Debt chosen, B/K′",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InvestmentSolution:
    """Functions of the state, per unit of capital, with shape (persistent, transitory, debt).

    Attributes
    ----------
    debt_choice
        The position in `states.debt` of the debt chosen.
    q
        Average Q: βE[v(d′)] + d′, the value of equity and debt over next period's capital.
    bellman_residual
        The largest change that one more maximisation makes to `value`.
    """

    options: ModelOptions
    states: StateSpace
    beta: float
    value: Floats
    investment: Floats
    equity: Floats
    debt_choice: NDArray[np.int64]
    q: Floats
    bellman_residual: float
    iterations: int

    def __post_init__(self) -> None:
        for field in (*vars(self).values(), *vars(self.states).values()):
            if isinstance(field, np.ndarray):
                field.flags.writeable = False

    @property
    def converged(self) -> bool:
        return self.bellman_residual <= self.options.tolerance

    @property
    def params(self) -> pd.Series:
        """The economic parameters. They are given, not estimated."""
        given = {name: getattr(self.options, name) for name in _PARAMETERS}
        return pd.Series({**given, "beta": self.beta, "a0": self.states.a0}, dtype=float).dropna()

    @property
    def debt(self) -> Floats:
        """The debt chosen, over next period's capital. Savings are negative."""
        return self.states.debt[self.debt_choice]

    @property
    def cash_flow(self) -> Floats:
        """Productivity less adjustment costs."""
        growth = self.investment - self.options.delta
        return self.states.productivity - self.options.b / 2 * growth**2

    @cached_property
    def _by_state(self) -> dict[str, Floats]:
        columns = {
            "investment": self.investment,
            "q": self.q,
            "cash_flow": self.cash_flow,
            "equity": self.equity,
            "debt": self.debt,
            "q_equity": (self.q - self.debt) * self.equity,
            "value": self.value,
            "productivity": self.states.productivity,
        }
        return {name: np.broadcast_to(x, self.states.shape).ravel() for name, x in columns.items()}

    def _table(self, **extra: Floats) -> pd.DataFrame:
        states = self.states
        nodes = np.meshgrid(states.persistent, states.transitory, states.debt, indexing="ij")
        names = ("persistent", "transitory", "inherited_debt")
        columns = {**dict(zip(names, nodes, strict=True)), **self._by_state, **extra}
        return pd.DataFrame(np.array([x.ravel() for x in columns.values()]).T, columns=[*columns])

    def tidy(self) -> pd.DataFrame:
        """A row per state: its nodes, then the firm's choices and value."""
        return self._table()

    def simulate(
        self,
        *,
        firms: int = 2000,
        periods: int = 14,
        seed: int,
        measurement_error: float = 0.05,
        burn_in: int = 50,
        transitory_draws: TransitoryDraws = "quadrature",
    ) -> pd.DataFrame:
        """A balanced panel, with a row per `firm` and `period`.

        Parameters
        ----------
        seed
            Models with the same shock process face the same shocks under the same seed.
        measurement_error
            The standard deviation of the normal error in `investment`. The column
            `true_investment` has none.
        burn_in
            Unobserved periods, the first at the middle persistent shock and with no debt.
        transitory_draws
            ``"quadrature"`` draws each node with the probability that the firm expects.
            ``"nearest"`` moves a normal draw to the nearest node.
        """
        panel = validated(
            PanelOptions,
            firms=firms,
            periods=periods,
            seed=seed,
            measurement_error=measurement_error,
            burn_in=burn_in,
            transitory_draws=transitory_draws,
        )
        shape = (panel.firms, panel.periods)
        visited, noise = np.empty(shape, np.int64), np.empty(shape)
        draw_paths(
            np.uint64(panel.seed),
            self.states.transition.cumsum(axis=1),
            self.states.transitory_probabilities(panel.transitory_draws).cumsum(),
            self.debt_choice,
            self.states.start,
            panel.burn_in,
            visited,
            noise,
        )
        columns: dict[str, np.ndarray] = {
            "firm": np.repeat(np.arange(1, panel.firms + 1), panel.periods),
            "period": np.tile(np.arange(1, panel.periods + 1), panel.firms),
            **{name: values.take(visited.ravel()) for name, values in self._by_state.items()},
        }
        true = columns["true_investment"] = columns["investment"]
        columns["investment"] = true + panel.measurement_error * noise.ravel()
        return pd.DataFrame(columns, copy=False)

    def population(
        self,
        *,
        periods: int = 14,
        burn_in: int = 50,
        transitory_draws: TransitoryDraws = "quadrature",
    ) -> pd.DataFrame:
        """`tidy()`, with each state's `share` of a panel of infinitely many firms.

        Statistics weighted by `share` are the limits of those from `simulate`, less the
        measurement error.
        """
        window = validated(
            WindowOptions, periods=periods, burn_in=burn_in, transitory_draws=transitory_draws
        )
        points, _, debts = self.states.shape
        chances = self.states.transitory_probabilities(window.transitory_draws)[:, None]
        destination = (np.arange(points)[:, None, None] * debts + self.debt_choice).ravel()
        mass, share = np.zeros((points, debts)), np.zeros(self.states.shape)
        mass[self.states.start] = 1.0
        for period in range(-window.burn_in, window.periods):
            current = mass[:, None, :] * chances
            if period >= 0:
                share += current / window.periods
            chosen = np.bincount(destination, current.ravel(), mass.size).reshape(mass.shape)
            mass = self.states.transition.T @ chosen
        return self._table(share=share)

    def _moments(self) -> pd.DataFrame:
        table = self.population()
        values = table[list(_TITLES)]
        mean = table["share"] @ values
        spread = np.sqrt(table["share"] @ (values - mean) ** 2)
        found = pd.DataFrame({"mean": mean, "sd": spread, "min": values.min(), "max": values.max()})
        # Rounding error, as in the spread of a constant, would be shown to four digits.
        return found.mask(found.abs().lt(1e-12 * values.abs().max(), axis=0), 0.0)

    def summary(self) -> Summary:
        """The parameters, the solver's accuracy, and long-run moments of each function."""
        body = self._moments().to_string(float_format=format_number)
        rule = "-" * len(body.partition("\n")[0])
        lines = [
            "Investment model with costly external finance",
            ", ".join(f"{name}={format_number(value)}" for name, value in self.params.items()),
            "States: {} persistent × {} transitory × {} debt".format(*self.states.shape),
            f"Solver: {self.options.solver}, {self.iterations} iterations, "
            f"Bellman residual {self.bellman_residual:.1e}",
            rule,
            body,
            rule,
            "Means and sds are long-run; min and max are over all states.",
        ]
        if self.options.root == "printed":
            lines.append("Note: with root='printed', new equity does not cover the shortfall.")
        return Summary("\n".join(lines))

    def to_latex(self, *, digits: int | None = None) -> str:
        """A booktabs tabular of the moments in `summary()`, to `digits` decimals if given."""

        def cell(value: float) -> str:
            text = format_number(value) if digits is None else f"{value:z.{digits}f}"
            mantissa, _, exponent = text.replace(",", "{,}").partition("e")
            return rf"${mantissa}\times 10^{{{int(exponent)}}}$" if exponent else f"${mantissa}$"

        rows = [
            " & ".join([latex_text(_TITLES[name]), *map(cell, row)]) + r" \\"
            for name, *row in self._moments().itertuples()
        ]
        head = [r"\begin{tabular}{lrrrr}", r"\toprule", r" & Mean & SD & Min & Max \\", r"\midrule"]
        return "\n".join([*head, *rows, r"\bottomrule", r"\end{tabular}", ""])

    def plot(self, *, debt: float = 0.0) -> Figure:
        """Each function against the persistent shock, at the inherited debt nearest `debt`."""
        lowest, highest = self.states.debt[[0, -1]]
        if not (isinstance(debt, Real) and lowest <= debt <= highest):
            raise InputError(f"debt={debt!r} is off the grid. Choose {lowest:g} to {highest:g}.")
        node = int(np.abs(self.states.debt - debt).argmin())
        titles = {name: title for name, title in _TITLES.items() if name != "debt"}
        if self.states.debt.size > 1:
            titles = _TITLES
        figure, axes = axes_grid(len(titles), columns=3)
        last = self.states.transitory.size - 1
        for ax, (name, title) in zip(axes, titles.items(), strict=True):
            for t in sorted({0, last // 2, last}):
                label = f"{self.states.transitory[t]:z.2f}"
                ax.plot(self.states.persistent, getattr(self, name)[:, t, node], label=label)
            ax.set(title=title, xlabel="Persistent shock")
        axes[0].legend(title="Transitory shock")
        costs = self.options.quoted("phi", "eta", "kappa")
        figure.suptitle(f"{costs}; inherited debt {self.states.debt[node]:.3g}")
        return figure

    def __repr__(self) -> str:
        return self.summary()
