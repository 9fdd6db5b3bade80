"""How large the random effect v is, with or without serial correlation in the errors."""

from dataclasses import dataclass

import numpy as np

from firmfin.estimators.common.arrays import Floats, Integers

MAX_LAG = 12
# Over a short panel, errors more persistent than this act as a unit effect, and count as one.
MAX_RHO = 0.8
# In standard errors: for serial correlation, and then for v beside it.
SERIAL, PRESENT = 2.58, 2.0


@dataclass(frozen=True)
class RandomEffect:
    """var(v), its share of the residual variance, and the errors' autocorrelation if any shows."""

    variance: float
    share: float
    rho: float = 0.0


def random_effect(residuals: Floats, starts: Integers, period: Integers) -> RandomEffect:
    """Split least-squares residuals into v and an error, which may be an AR(1).

    With independent errors, var(v) is the mean product of two residuals of one unit. If
    neighbouring rows are more alike than distant ones, half the mean squared difference at lag l
    is fitted by var(e)·(1 − ρˡ), and v is what e leaves over, unless that could be chance.
    """
    sizes, total = np.diff(starts), float(residuals.var())
    unit, lag, halved = _differences(residuals, sizes, period)
    if _is_serial(unit, lag, halved):
        of_errors, rho, influence = _autoregression(lag, halved)
        noise = np.add.reduceat(residuals**2 - total, starts[:-1]) / len(residuals)
        noise -= np.bincount(unit, influence, len(sizes))
        variance = (total - of_errors) * (total - of_errors > PRESENT * np.linalg.norm(noise))
    else:
        sums = np.add.reduceat(residuals, starts[:-1])
        variance, rho = (sums @ sums - residuals @ residuals) / max(sizes @ (sizes - 1), 1), 0.0
    variance = max(float(variance), 0.0)
    return RandomEffect(variance, min(variance / total, 1.0), rho)


def _differences(
    residuals: Floats, sizes: Integers, period: Integers
) -> tuple[Integers, Integers, Floats]:
    """The unit, the lag and half the squared difference of pairs of a unit's rows."""
    unit = np.arange(len(sizes)).repeat(sizes)
    pairs = []
    for apart in range(1, min(max(sizes.max(), 2), MAX_LAG + 1)):
        same = unit[apart:] == unit[:-apart]
        halved = (residuals[apart:] - residuals[:-apart]) ** 2 / 2
        pairs.append((unit[apart:][same], (period[apart:] - period[:-apart])[same], halved[same]))
    units, lags, halves = map(np.concatenate, zip(*pairs, strict=True))
    return units, lags, halves


def _autoregression(lag: Integers, halved: Floats) -> tuple[float, float, Floats]:
    """var(e) and ρ by least squares, and each pair's influence on the first."""
    counts = np.bincount(lag)
    lags, rhos = np.arange(len(counts)), np.linspace(-MAX_RHO, MAX_RHO, 161)
    curves = 1 - rhos[:, None] ** lags
    products, squares = curves @ np.bincount(lag, halved), curves**2 @ counts
    best = np.argmax(products**2 / squares)
    variance, rho = float(products[best] / squares[best]), float(rhos[best])
    by_rho = lags * rho ** (lags - 1).clip(0) * (abs(rho) < MAX_RHO)
    gradients = np.array([curves[best], by_rho])
    levers = np.linalg.pinv(gradients * counts @ gradients.T)[0] @ gradients
    return variance, rho, levers[lag] * (halved - variance * curves[best, lag])


def _is_serial(unit: Integers, lag: Integers, halved: Floats) -> bool:
    """Whether a unit's neighbouring rows differ by less, or more, than its distant ones."""
    near = (lag == 1).astype(float)
    contrast = near - (np.bincount(unit, near) / np.bincount(unit).clip(1))[unit]
    by_unit = np.bincount(unit, contrast * np.sqrt(halved))
    return bool(abs(by_unit.sum()) > SERIAL * np.linalg.norm(by_unit))
