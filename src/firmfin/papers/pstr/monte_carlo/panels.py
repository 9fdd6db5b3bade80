"""Simulated panels: the autoregression (18) and the response (12) or (19).

A panel is an array (row, period, firm), with at least four periods. Firms run fastest, so that
every loop vectorises, the within transformation included. The firm effects are not drawn: that
transformation removes them.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.special import fast_exp
from firmfin.estimators.common.streams import Stream, fill_normal, random_bits
from firmfin.jit import kernel

# Z is the variable that a test is against. The rows from G on are work space.
X1, X2, Q, Z, Y, G, BASIS1, BASIS2, RESPONSE, SPARE = range(10)
ROWS = SPARE + 1

_INTERCEPTS = np.array([0.2, 0.2, 2.45, 2.45])
_PERSISTENCE = np.array([0.5, 0.4, 0.3, 0.3])
_SHOCK_FACTOR = np.linalg.cholesky(0.3 * (np.full((4, 4), 1 / 3) + np.eye(4) * 2 / 3))


class Process(NamedTuple):
    """One design's data generating process.

    Attributes
    ----------
    variables
        3 draws x and q; 4 also draws a second transition variable, as Z.
    transitions
        A row (β, γ, c₁, c₂) for each additive transition. c₂ is NaN where m = 1.
    drift
        By period, the factor on the slopes that firms share: 1 + 0.7f in equation (12).
    """

    variables: int
    burn_in: int
    heteroskedastic: bool
    transitions: Floats
    drift: Floats


def make_process(
    *,
    periods: int,
    heteroskedastic: bool,
    burn_in: int,
    transitions: Sequence[Mapping[str, Any]],
    change: Mapping[str, Any] | None = None,
    second_variable: bool = False,
) -> Process:
    """`transitions` and `change` have keys beta, gamma and c. The c of a change is a share of T."""
    rows = [[each["beta"], each["gamma"], *each["c"], math.nan][:4] for each in transitions]
    drift = np.ones(periods)
    if change:
        distances = np.arange(1, periods + 1)[:, None] / periods - np.array(change["c"])
        unit = periods if change["clock"] == "periods" else 1
        index = change["gamma"] * (unit * distances).prod(axis=1)
        drift += change["beta"] * (1 + np.tanh(index / 2)) / 2
    table = np.array(rows, dtype=float).reshape(-1, 4)
    return Process(3 + second_variable, burn_in, heteroskedastic, table, drift)


@kernel(fastmath={"contract"})
def draw_panel(stream: Stream, process: Process, panel: Floats) -> None:
    """Fill the rows X1, X2, Q and Y, and Z if it is a second transition variable."""
    _, periods, firms = panel.shape
    _draw_variables(stream, process, panel)
    _shared_slopes(process.transitions, panel)
    own, spread = panel[SPARE, :2], 1.0 if process.heteroskedastic else 0.0
    fill_normal(stream, own)
    fill_normal(stream, panel[Y])
    for t in range(periods):
        for i in range(firms):
            shared = process.drift[t] * panel[G, t, i]
            first, second = shared + spread * own[0, i], shared + spread * own[1, i]
            panel[Y, t, i] += first * panel[X1, t, i] + second * panel[X2, t, i]


@kernel(inline="always")
def _draw_variables(stream: Stream, process: Process, panel: Floats) -> None:
    """Equation (18), started at zero. The burn-in overwrites the first period."""
    _, periods, firms = panel.shape
    shocks = panel[SPARE, : process.variables]
    for step in range(process.burn_in + periods):
        t = max(step - process.burn_in, 0)
        before = max(t - 1, 0)
        fill_normal(stream, shocks)
        for row in range(process.variables):
            intercept, persistence = _INTERCEPTS[row], _PERSISTENCE[row] if step else 0.0
            for i in range(firms):
                panel[row, t, i] = intercept + persistence * panel[row, before, i]
            for source in range(row + 1):
                loading = _SHOCK_FACTOR[row, source]
                for i in range(firms):
                    panel[row, t, i] += loading * shocks[source, i]


@kernel(inline="always")
def _shared_slopes(transitions: Floats, panel: Floats) -> None:
    """G ← 1 + Σ βg(q; γ, c)."""
    flat = flatten(panel)
    for k in range(flat.shape[1]):
        flat[G, k] = 1.0
    for j in range(len(transitions)):
        beta, gamma = transitions[j, 0], transitions[j, 1]
        first, second = transitions[j, 2], transitions[j, 3]
        for k in range(flat.shape[1]):
            factor = 1.0 if math.isnan(second) else flat[Q, k] - second
            flat[G, k] += beta / (1.0 + fast_exp(-gamma * (flat[Q, k] - first) * factor))


@kernel
def flatten(rows: Floats) -> Floats:
    """A view (row, observation)."""
    count, periods, firms = rows.shape
    return rows.reshape(count, periods * firms)


@kernel
def flip_signs(stream: Stream, residual: Floats, by_firm: bool, out: Floats, spare: Floats) -> None:
    """out ← residual times Rademacher signs, one per observation or one per firm."""
    periods, firms = residual.shape
    bits = np.uint64(0)
    for t in range(periods):
        if t == 0 or not by_firm:
            for i in range(firms):
                bits = bits >> np.uint64(1) if i % 64 else random_bits(stream)
                spare[0, i] = 1.0 if bits & np.uint64(1) else -1.0
        for i in range(firms):
            out[t, i] = spare[0, i] * residual[t, i]
