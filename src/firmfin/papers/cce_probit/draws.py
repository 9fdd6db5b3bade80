"""One panel from the paper's equations 17-22, laid out for the block solver."""

import math

import numpy as np

from firmfin.estimators.cce_probit.lanes import Rows, lanes, store
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.special import fast_exp
from firmfin.estimators.common.streams import Stream, fill_normal, new_stream
from firmfin.jit import kernel

FACTORS = 3
# Rows of the unit parameters: the outcome's equation, then that of each regressor.
ALPHA, BETA_1, BETA_2, KAPPA_1, KAPPA_2, KAPPA_3, A_1, K_11, K_12, A_2, K_21, K_22 = range(12)
PARAMETERS = 12
# Rows of the columns that all units share. Slopes depend only on the span of x̄₁ and x̄₂, which
# are nearly collinear, so their sum and gap stand in for them.
CONSTANT, FACTOR_1, FACTOR_2, FACTOR_3, MEANS_SUM, MEANS_GAP = range(6)
SHARED_COLUMNS = 6

_BURN_IN = 51
_PERSISTENCE = 0.5
_FACTOR_MEAN = 0.5


@kernel(fastmath={"reassoc", "contract"})
def draw_normals(stream: Stream, out: Floats, standardise: bool) -> None:
    """Standard normal draws, which `standardise` gives sample mean 0 and sample variance 1."""
    fill_normal(stream, out)
    if standardise:
        total = squares = 0.0
        for position in range(len(out)):
            total += out[position]
            squares += out[position] * out[position]
        mean = total / len(out)
        scale = math.sqrt((len(out) - 1) / (squares - total * mean))
        for position in range(len(out)):
            out[position] = (out[position] - mean) * scale


@kernel
def draw_shocks(
    seed: np.uint64,
    means: Floats,
    deviations: Floats,
    standardise: bool,
    parameters: Floats,
    factors: Floats,
    errors: Floats,
) -> None:
    """Fill `parameters` (12, N), `factors` (3, T) and the `errors` u₁, u₂ and ε (3, T × N)."""
    stream = new_stream(seed)
    for row in range(PARAMETERS):
        draw_normals(stream, parameters[row], standardise)
        for unit in range(parameters.shape[1]):
            parameters[row, unit] = means[row, unit] + deviations[row] * parameters[row, unit]
    innovations = np.empty(_BURN_IN + factors.shape[1])
    for factor in range(FACTORS):
        draw_normals(stream, innovations, standardise)
        level = 0.0
        for t in range(len(innovations)):
            level = _PERSISTENCE * level + (1 - _PERSISTENCE) * _FACTOR_MEAN
            level += math.sqrt(1 - _PERSISTENCE**2) * innovations[t]
            if t >= _BURN_IN:
                factors[factor, t - _BURN_IN] = level
    for row in range(len(errors)):
        draw_normals(stream, errors[row], standardise)


@kernel(fastmath={"reassoc", "contract"})
def build_panel(
    parameters: Floats, factors: Floats, errors: Floats, regressors: Rows, signs: Rows, shared: Rows
) -> float:
    """Fill the solver's arrays, and return the first regressor's true average marginal effect.

    `regressors` is (2, blocks × rows, lanes), `signs` (blocks × rows, lanes) and `shared`
    (6, rows, lanes). `errors` is overwritten.
    """
    p, units, periods = parameters, parameters.shape[1], factors.shape[1]
    _, rows, width = shared.shape
    # One period's x₁, x₂ and signs, in the solver's precision and with a block to a row.
    period = np.zeros((3, len(signs) // rows, width), signs.dtype)
    flat = period.reshape(3, -1)
    effect = 0.0
    for t in range(periods):
        f1, f2, f3 = factors[0, t], factors[1, t], factors[2, t]
        now = slice(t * units, (t + 1) * units)
        x1, x2, noise = errors[0, now], errors[1, now], errors[2, now]
        sum_1 = sum_2 = 0.0
        for i in range(units):
            x1[i] += p[A_1, i] + p[K_11, i] * f1 + p[K_12, i] * f2
            flat[0, i] = x1[i]
            sum_1 += x1[i]
        for i in range(units):
            x2[i] += p[A_2, i] + p[K_21, i] * f1 + p[K_22, i] * f2
            flat[1, i] = x2[i]
            sum_2 += x2[i]
        for i in range(units):
            index = p[ALPHA, i] + p[BETA_1, i] * x1[i] + p[BETA_2, i] * x2[i]
            index += p[KAPPA_1, i] * f1 + p[KAPPA_2, i] * f2 + p[KAPPA_3, i] * f3
            flat[2, i] = 1.0 if noise[i] + index > 0 else -1.0
            effect += p[BETA_1, i] * fast_exp(-0.5 * index * index)
        for block in range(period.shape[1]):
            store(regressors, (0, block * rows + t), lanes(period, (0, block)))
            store(regressors, (1, block * rows + t), lanes(period, (1, block)))
            store(signs, (block * rows + t,), lanes(period, (2, block)))
        values = (1.0, f1, f2, f3, (sum_1 + sum_2) / units, (sum_1 - sum_2) / units)
        for column in range(SHARED_COLUMNS):
            store(shared, (column, t), 0.0 * lanes(period, (2, 0)) + values[column])
    return effect / (units * periods * math.sqrt(2 * math.pi))
