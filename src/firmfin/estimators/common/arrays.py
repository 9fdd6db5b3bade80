"""The array types of annotations, and work space for kernels."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

CACHE_LINE = 64


def aligned_zeros(*shape: int, dtype: DTypeLike = float) -> NDArray[Any]:
    """Zeros that start on a cache line. NumPy's do not, so each wide load would read two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    offset = -memory.ctypes.data % CACHE_LINE
    return memory[offset : offset + size].view(dtype).reshape(shape)
