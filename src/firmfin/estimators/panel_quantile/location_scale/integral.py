"""One unit's likelihood, integrated over its effect α with a flat weight.

Row t is y = α + Q_t(z_t). The derivative of Q_t is linear between knots and constant beyond them,
so Q_t is inverted by solving a quadratic. The scores z are multivariate Student t with AR(1)
correlation. Integrating α out gives the exact density of the unit's differences in y, whatever
the effects' distribution.
"""

import math

import numpy as np

from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.jit import kernel

# What `_invert` records for each row and node.
SCORE, SLOPE, OFFSET, INNOVATION = range(4)
# What `integrate` returns for each unit.
LOG_LIKELIHOOD, BY_FREEDOM, SECOND_LAG = range(3)


def quadrature(count: int) -> Floats:
    """Nodes and log weights (2, count), in posterior standard deviations about its mean.

    This is the trapezoid rule in asinh(α): dense near the centre, yet reaching polynomial tails.
    """
    even = np.linspace(-2.4, 2.4, count)
    return np.array([1.5 * np.sinh(even), np.log(1.5 * np.cosh(even) * (even[1] - even[0]))])


@kernel(fastmath={"contract"})
def integrate(
    knots: Floats,
    gaps: Floats,
    slopes: Floats,
    rho: Floats,
    freedom: float,
    starts: Integers,
    rule: Floats,
    places: Floats,
    moves: int,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Values by unit (N, 3), and the log likelihood's derivatives in `gaps`, `slopes` and `rho`.

    `knots` (2, K) holds each knot and one over the distance to the next.
    `gaps` (n, K) is y − Q at each knot, `slopes` (n, K) is Q′ there, and `rho` (n,) a score's
    correlation with the one before. `places` (N, 2) holds the centre and width of each unit's
    nodes, which are moved up to `moves` times if they miss the posterior. The terms of the t
    density that do not involve the data are left out.
    """
    longest, count = np.diff(starts).max(), rule.shape[1]
    work = np.empty((4, longest, count))
    segments = np.empty((longest, count), np.int64)
    effects, squares, posterior = np.empty(count), np.empty(count), np.empty(count)
    values = np.zeros((len(starts) - 1, 3))
    by_gap, by_slope, by_rho = np.zeros_like(gaps), np.zeros_like(gaps), np.zeros_like(rho)
    for unit in range(len(values)):
        rows = slice(starts[unit], starts[unit + 1])
        periods = starts[unit + 1] - starts[unit]
        for attempt in range(moves + 1):
            for node in range(count):
                effects[node] = places[unit, 0] + places[unit, 1] * rule[0, node]
                posterior[node] = rule[1, node]
            _invert(knots, gaps[rows], slopes[rows], effects, work, segments)
            total = _weigh(work, rho[rows], freedom, squares, posterior)
            values[unit, LOG_LIKELIHOOD] = total + math.log(places[unit, 1])
            if attempt == moves or not _move(places[unit], rule[0], posterior):
                break
        for node in range(count):
            if posterior[node] < 1e-8:
                continue
            # Given the scores, this is the expected precision of the unit's own volatility.
            precision = (freedom + periods) / (freedom + squares[node])
            by_freedom = precision * squares[node] / freedom - math.log1p(squares[node] / freedom)
            values[unit, BY_FREEDOM] += 0.5 * posterior[node] * by_freedom
            for t in range(2, periods):
                product = work[INNOVATION, t, node] * work[INNOVATION, t - 2, node]
                values[unit, SECOND_LAG] += posterior[node] * precision * product
            squares[node] = precision
        derivatives = (by_gap[rows], by_slope[rows], by_rho[rows])
        _differentiate(
            knots, work, segments, slopes[rows], rho[rows], posterior, squares, *derivatives
        )
    return values, by_gap, by_slope, by_rho


@kernel(fastmath={"contract"})
def _invert(
    knots: Floats, gaps: Floats, slopes: Floats, effects: Floats, work: Floats, segments: Integers
) -> None:
    """Each row's score at each node, the knot below it (or −1), its offset from there, and Q′."""
    last = knots.shape[1] - 1
    for t in range(len(gaps)):
        segment = last
        for node, effect in enumerate(effects):
            while segment >= 0 and gaps[t, segment] < effect:
                segment -= 1
            knot = max(segment, 0)
            left, rest = slopes[t, knot], gaps[t, knot] - effect
            bend = (slopes[t, min(segment + 1, last)] - left) * knots[1, knot]
            slope = math.sqrt(left * left + 2 * bend * rest)
            offset = 2 * rest / (left + slope)
            segments[t, node] = segment
            work[SCORE, t, node] = knots[0, knot] + offset
            work[SLOPE, t, node] = slope
            work[OFFSET, t, node] = offset


@kernel(fastmath={"contract"})
def _weigh(work: Floats, rho: Floats, freedom: float, squares: Floats, posterior: Floats) -> float:
    """The log of the sum over nodes. Fills the innovations and their `squares`.

    `posterior` comes in as the nodes' log weights.
    """
    squares[:] = 0.0
    product = np.ones(len(posterior))
    for t in range(len(rho)):
        inflation = 1 / math.sqrt(1 - rho[t] ** 2)
        for node in range(len(posterior)):
            before = work[SCORE, max(t - 1, 0), node]
            innovation = (work[SCORE, t, node] - rho[t] * before) * inflation
            work[INNOVATION, t, node] = innovation
            squares[node] += innovation * innovation
            product[node] *= work[SLOPE, t, node]
        # One logarithm serves many rows, though not so many that their product could underflow.
        if t % 32 == 31 or t == len(rho) - 1:
            for node in range(len(posterior)):
                posterior[node] -= math.log(product[node])
                product[node] = 1.0
    for node in range(len(posterior)):
        posterior[node] -= 0.5 * (freedom + len(rho)) * math.log(1 + squares[node] / freedom)
    peak, total = posterior.max(), 0.0
    for node in range(len(posterior)):
        posterior[node] = math.exp(posterior[node] - peak)
        total += posterior[node]
    for node in range(len(posterior)):
        posterior[node] /= total
    return peak + math.log(total)


@kernel
def _move(place: Floats, nodes: Floats, posterior: Floats) -> bool:
    """Centre the nodes on the posterior, unless they are near enough: so they come to rest."""
    mean = square = 0.0
    for node in range(len(posterior)):
        mean += posterior[node] * nodes[node]
        square += posterior[node] * nodes[node] ** 2
    deviation = math.sqrt(max(square - mean * mean, 0.0))
    if abs(mean) < 0.5 and 0.7 < deviation < 1.4:
        return False
    place[0] += mean * place[1]
    place[1] *= max(deviation, 0.2, 0.2 * abs(mean))
    return True


@kernel(fastmath={"contract"})
def _differentiate(
    knots: Floats,
    work: Floats,
    segments: Integers,
    slopes: Floats,
    rho: Floats,
    posterior: Floats,
    precisions: Floats,
    by_gap: Floats,
    by_slope: Floats,
    by_rho: Floats,
) -> None:
    """Add up the posterior means of the derivatives that would hold if α were known."""
    last = knots.shape[1] - 1
    for t in range(len(rho)):
        inflation = 1 / math.sqrt(1 - rho[t] ** 2)
        later = min(t + 1, len(rho) - 1)
        carried = rho[later] / math.sqrt(1 - rho[later] ** 2) if later > t else 0.0
        for node in range(len(posterior)):
            if posterior[node] < 1e-8:
                continue
            segment, offset = segments[t, node], work[OFFSET, t, node]
            knot, above = max(segment, 0), min(segment + 1, last)
            bend = (slopes[t, above] - slopes[t, knot]) * knots[1, knot]
            innovation, flatness = work[INNOVATION, t, node], 1 / work[SLOPE, t, node]
            pull = carried * work[INNOVATION, later, node] - inflation * innovation
            weight = posterior[node] * flatness
            by_rest = weight * (precisions[node] * pull - bend * flatness)
            upper = (0.5 * by_rest * offset + weight) * offset * knots[1, knot]
            by_gap[t, knot] += by_rest
            by_slope[t, knot] += upper - by_rest * offset - weight
            by_slope[t, above] -= upper
            change = work[SCORE, max(t - 1, 0), node] - innovation * rho[t] * inflation
            by_rho[t] += posterior[node] * precisions[node] * innovation * change * inflation
