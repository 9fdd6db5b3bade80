"""A partition of the rows: the levels of an effect, clusters, or periods."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from firmfin.estimators.common.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Groups:
    """`codes` gives each row's group, from 0 to `count` − 1. No group is empty."""

    codes: Integers
    count: int

    @classmethod
    def of(cls, keys: Integers) -> Self:
        """The groups of equal non-negative integers."""
        if keys.max() > 16 * len(keys):
            codes, labels = pd.factorize(keys, sort=True)
            return cls(codes.astype(np.int64), len(labels))
        present = np.zeros(keys.max() + 1, bool)
        present[keys] = True
        codes = keys if present.all() else (np.cumsum(present) - 1)[keys]
        return cls(codes.astype(np.int64, copy=False), int(present.sum()))

    @classmethod
    def single_rows(cls, rows: int) -> Self:
        return cls(np.arange(rows), rows)

    @cached_property
    def sizes(self) -> Integers:
        return np.bincount(self.codes, minlength=self.count)

    def sums(self, values: Floats, times: Floats | None = None) -> Floats:
        """Sums by group of (n,) or (n, k) values, each row multiplied by its entry of `times`."""
        if values.ndim == 1:
            weighted = values if times is None else values * times
            return np.asarray(np.bincount(self.codes, weighted, self.count), float)
        if values.flags.c_contiguous and values.shape[1] > 1:
            return np.asarray(self.indicators(times).T @ values)
        sums = np.empty((self.count, values.shape[1]), order="F")
        for position, column in enumerate(values.T):
            sums[:, position] = self.sums(column, times)
        return sums

    def means(self, values: Floats) -> Floats:
        return (self.sums(values).T / self.sizes).T

    def indicators(self, entries: Floats | None = None) -> sparse.csr_array:
        """The (n, count) dummies, with `entries` in place of ones."""
        rows = len(self.codes)
        entries = np.ones(rows) if entries is None else entries
        return sparse.csr_array((entries, self.codes, np.arange(rows + 1)), (rows, self.count))

    def nested_in(self, other: "Groups") -> bool:
        """Whether each of these groups lies inside one of the other's."""
        if self.count < other.count:
            return False
        owner = np.empty(self.count, np.int64)
        owner[self.codes] = other.codes
        return bool(np.array_equal(owner[self.codes], other.codes))

    def crossed_with(self, other: "Groups") -> "Groups":
        return Groups.of(self.codes * other.count + other.codes)

    def blocks(self) -> Iterator[Integers]:
        """For each size of group, the rows of all such groups, as (groups, size)."""
        narrowest = np.min_scalar_type(self.count)  # NumPy sorts 16 bits or fewer by radix.
        order = np.argsort(self.codes.astype(narrowest), kind="stable")
        starts = np.cumsum(self.sizes) - self.sizes
        for size in np.unique(self.sizes):
            yield order[starts[self.sizes == size, None] + np.arange(size)]
