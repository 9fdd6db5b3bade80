"""How a computed number is tied to a printed one."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

Basis = Literal["stated", "authors_code", "inferred"]
Key = tuple[str, str, str, str, str]


@dataclass(frozen=True)
class Erratum:
    """A slip in the print, worded neutrally, and the test that demonstrates it.

    `test` is a pytest id, such as ``tests/papers/pstr/test_errata.py::test_table_8``.
    """

    reason: str
    test: str


@dataclass(frozen=True)
class Trials:
    """Marks a simulated proportion, with our and the paper's numbers of trials.

    The scorecard adds the two-sample binomial variance p(1 − p)(1/ours + 1/paper) at the pooled
    rate p, which stays right when one side is exactly 0 or 1. `scale` is 100 for percentages.
    """

    ours: int
    paper: int
    scale: float = 1.0


@dataclass(frozen=True)
class Check:
    """The row of published.csv that a cell reproduces.

    Attributes
    ----------
    std_error
        For a simulated number, the standard error of the difference between two independent
        simulations, the paper's and ours. With `trials`, only the part that is not binomial.
    unit
        The precision of the cell's column, in a table that drops trailing zeros and so prints
        0.0000 as 0. It can only narrow the tolerance.
    erratum
        Applies only when the cell is outside tolerance, and `with_slip` or `corrected` ties it
        to a value that a bug of ours would move.
    with_slip
        The value when the slip is repeated on purpose. If it too misses the print, the erratum
        does not explain the cell, and the verdict is `differs`.
    corrected
        What the cell should have printed, found by a second route, for a slip that cannot be
        repeated. The erratum applies only if the computed number agrees with it.
    follows
        The number is an input, or follows from other printed numbers, so its match says little.
    """

    table: str
    panel: str
    row: str
    column: str
    statistic: str
    _: KW_ONLY
    basis: Basis = "stated"
    std_error: float | None = None
    trials: Trials | None = None
    unit: float | None = None
    erratum: Erratum | None = None
    with_slip: float | None = None
    corrected: float | None = None
    follows: bool = False
    note: str = ""

    @property
    def key(self) -> Key:
        return (self.table, self.panel, self.row, self.column, self.statistic)
