"""Random numbers inside kernels, from a stream that costs nanoseconds to seed.

A simulation seeds one stream per replication, which NumPy's generators make too slow.
The generator is xoshiro256++ (Blackman and Vigna, 2021), seeded by SplitMix64. Normal draws
use a 256-layer ziggurat (Marsaglia and Tsang, 2000).
"""

import math

import numpy as np
from numpy.typing import NDArray

from firmfin.jit import kernel

Stream = NDArray[np.uint64]
State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

_TAIL_START = 3.6541528853610088
_LAYER_AREA = 0.004928673233974655


def _layer_edges() -> NDArray[np.float64]:
    """Right edges of 256 rectangles of equal area under exp(-x²/2), widest first."""
    edges = [_LAYER_AREA / math.exp(-0.5 * _TAIL_START**2), _TAIL_START]
    while len(edges) < 256:
        height = _LAYER_AREA / edges[-1] + math.exp(-0.5 * edges[-1] ** 2)
        edges.append(math.sqrt(-2.0 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _layer_edges()
_HEIGHTS = np.exp(-0.5 * _EDGES**2)


@kernel
def new_stream(seed: np.uint64) -> Stream:
    stream = np.empty(4, np.uint64)
    counter = np.uint64(seed)
    for word in range(4):
        counter += np.uint64(0x9E3779B97F4A7C15)
        mixed = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        stream[word] = mixed ^ (mixed >> np.uint64(31))
    return stream


@kernel(forceinline=True)
def _rotate(word: np.uint64, bits: int) -> np.uint64:
    return (word << np.uint64(bits)) | (word >> np.uint64(64 - bits))


@kernel(forceinline=True)
def _advance(state: State) -> tuple[np.uint64, State]:
    s0, s1, s2, s3 = state
    result = _rotate(s0 + s3, 23) + s0
    s2 ^= s0
    s3 ^= s1
    return result, (s0 ^ s3, s1 ^ s2, s2 ^ (s1 << np.uint64(17)), _rotate(s3, 45))


@kernel(forceinline=True)
def random_bits(stream: Stream) -> np.uint64:
    """64 independent fair bits."""
    result, state = _advance((stream[0], stream[1], stream[2], stream[3]))
    stream[0], stream[1], stream[2], stream[3] = state
    return result


@kernel(forceinline=True)
def uniform(stream: Stream) -> float:
    """A draw from the open interval (0, 1)."""
    return (float(np.int64(random_bits(stream) >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel(forceinline=True)
def normal(stream: Stream) -> float:
    """A standard normal draw."""
    while True:
        bits = random_bits(stream)
        layer = np.int64(bits & np.uint64(255))
        x = float(np.int64(bits) >> 11) * 2.0**-52 * _EDGES[layer]
        if abs(x) < _EDGES[layer + 1]:
            return x
        if layer == 0:
            return math.copysign(_tail(stream), x)
        height = _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-0.5 * x * x):
            return x


@kernel
def _tail(stream: Stream) -> float:
    while True:
        excess = -math.log(uniform(stream)) / _TAIL_START
        if -2.0 * math.log(uniform(stream)) > excess * excess:
            return _TAIL_START + excess


@kernel
def fill_normal(stream: Stream, out: NDArray[np.float64]) -> None:
    """Fill a contiguous array of any shape with the draws that `normal` would give."""
    flat = out.reshape(out.size)
    # The state stays in registers, but for the few draws that fall outside a layer's core.
    state = (stream[0], stream[1], stream[2], stream[3])
    for position in range(flat.size):
        bits, following = _advance(state)
        layer = bits & np.uint64(255)
        x = float(np.int64(bits) >> 11) * 2.0**-52 * _EDGES[layer]
        if not abs(x) < _EDGES[layer + np.uint64(1)]:
            stream[0], stream[1], stream[2], stream[3] = state
            x = normal(stream)
            following = (stream[0], stream[1], stream[2], stream[3])
        flat[position], state = x, following
    stream[0], stream[1], stream[2], stream[3] = state
