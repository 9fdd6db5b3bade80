"""What each estimator declares for the coverage study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Quantity:
    """A 95% interval or a 5% test. `remedy` is the option that its warning names."""

    label: str
    kind: Literal["interval", "test"]
    remedy: str = ""


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The value of `GRID` in ``firmfin/coverage/<estimator>/designs.py``.

    `function`, `designs` and `seconds` are those of a `Simulation`. For each key q of
    `quantities` the function returns three arrays, with 0, 1 or NaN for each seed:

    ``q_default``
        The default interval missed the truth, or the default test rejected a true null.
    ``q_warned``
        The default fit warned about this quantity, and named a remedy.
    ``q_remedy``
        As ``q_default``, after following that warning. NaN where the remedy was not fitted.
    """

    estimator: str
    function: str
    designs: Mapping[str, Mapping[str, Any]]
    quantities: Mapping[str, Quantity]
    replications: int
    seconds: float
