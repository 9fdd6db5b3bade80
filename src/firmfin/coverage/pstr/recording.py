"""From one replication's calls to the arrays that a `Grid` asks for."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmfin.errors import FirmfinWarning
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.results import Result

# By quantity: whether the default failed, whether it warned, and whether the remedy failed.
Outcomes = Mapping[str, tuple[float, float, float]]


def record(
    replication: Callable[..., Outcomes], seeds: NDArray[np.uint64], design: Mapping[str, Any]
) -> dict[str, Floats]:
    with warnings.catch_warnings(action="ignore", category=FirmfinWarning):
        found = [replication(int(seed), **design) for seed in seeds]
    return {
        f"{quantity}_{part}": np.array([each[quantity][position] for each in found], float)
        for quantity in found[0]
        for position, part in enumerate(("default", "warned", "remedy"))
    }


def misses(fit: Result, truth: Mapping[str, float]) -> dict[str, float]:
    """By term, whether the 95% interval leaves out the truth. No interval counts as a miss."""
    limits = dict(zip(fit.params.index, fit.conf_int().to_numpy(), strict=True))
    return {term: not limits[term][0] <= value <= limits[term][1] for term, value in truth.items()}


def advised_terms(notes: Iterable[str]) -> list[str]:
    """What the warnings say to add to `non_switching`."""
    return re.findall(r"Add (.*) to non_switching", "\n".join(notes))
