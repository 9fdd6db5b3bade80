"""The Monte Carlo runner, and the errors of simulated statistics."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.tasks.seeds import named_seed


def replication_seeds(design_seed: int, start: int, stop: int) -> NDArray[np.uint64]:
    """Outputs start, …, stop − 1 of a SplitMix64 stream, which can be entered anywhere."""
    steps = np.arange(start + 1, stop + 1, dtype=np.uint64)
    mixed = np.uint64(design_seed) + steps * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


def run_replications(
    function: Callable[..., Mapping[str, Any]],
    designs: Mapping[str, Mapping[str, Any]],
    *,
    name: str,
    seed: int,
    start: int = 0,
    stop: int,
) -> pd.DataFrame:
    """Replications start, …, stop − 1 of each design, one per row.

    `name` is ``"<paper>/<simulation>"``. With the design's name and `seed`, it fixes the draws.
    """
    frames = []
    for design, parameters in designs.items():
        design_seed = named_seed(seed, f"{name}/{design}")
        results = function(replication_seeds(design_seed, start, stop), **parameters)
        frames.append(pd.DataFrame({"replication": np.arange(start, stop), **results}))
    replications = pd.concat(frames, ignore_index=True)
    codes = np.repeat(np.arange(len(designs)), stop - start)
    replications.insert(0, "design", pd.Categorical.from_codes(codes, list(designs)))
    return replications


def difference_error(our_error: float, *, ours: int, paper: int) -> float:
    """The standard error of our statistic less the paper's, from that of ours alone.

    The paper's variance is ours, rescaled to its number of replications.
    """
    return float(our_error * math.sqrt(1 + ours / paper))
