"""A text column's bytes, for checks that are many times quicker than a regular expression."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

_TEXT = pd.StringDtype("pyarrow", np.nan)


def text_series(array: pa.Array, index: pd.Index) -> pd.Series:
    return pd.Series(pd.arrays.ArrowStringArray(array, dtype=_TEXT), index, copy=False)


def arrow_text(values: pd.Series) -> pa.LargeStringArray:
    array = pa.array(values.array if values.dtype == _TEXT else values)
    if isinstance(array, pa.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    return array if array.type == pa.large_string() else array.cast(pa.large_string())


@dataclass(frozen=True)
class TextBytes:
    """Every cell's UTF-8 end to end in `data`. Cell i runs from `offsets[i]` to the next."""

    data: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, values: pd.Series) -> "TextBytes":
        array = arrow_text(values)
        _, offsets, data = array.buffers()
        if not len(array) or not data:
            return cls(np.empty(0, np.uint8), np.zeros(len(array) + 1, np.int64))
        bounds = np.frombuffer(offsets, np.int64, len(array) + 1, 8 * array.offset)
        used = np.frombuffer(data, np.uint8)[bounds[0] : bounds[-1]]
        return cls(used, bounds - bounds[0] if bounds[0] else bounds)

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def first(self) -> np.ndarray:
        """Each cell's first byte. That of an empty cell means nothing."""
        return self._at(self.offsets[:-1])

    @property
    def last(self) -> np.ndarray:
        return self._at(self.offsets[1:] - 1)

    def has(self, characters: str) -> bool:
        return any((self.data == ord(character)).any() for character in characters)

    def _at(self, positions: np.ndarray) -> np.ndarray:
        if not self.data.size:
            return np.zeros(len(positions), np.uint8)
        return self.data.take(positions, mode="clip")


def are_digits(characters: np.ndarray) -> np.ndarray:
    # Unsigned bytes below 0 wrap around.
    return characters - np.uint8(ord("0")) < 10
