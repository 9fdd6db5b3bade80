"""The promise, applied to each design and quantity. Monte Carlo error excuses no miss."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

import pandas as pd

from firmfin.coverage.grid import Quantity

LIMIT = Fraction(1, 10)
VERDICTS = {
    "sound": "the default errs in at most 10% of fits, and at most 10% warn",
    "remedied": "the default errs more often, at least 90% of fits warn, and the remedy errs in "
    "at most 10%",
    "needless warning": "the default errs in at most 10% of fits, but more than 10% warn",
    "too few warn": "the default errs in more than 10% of fits, and fewer than 90% warn",
    "remedy fails": "at least 90% of fits warn, but the default and the remedy both err in more "
    "than 10%",
    "no fit": "the estimator refused every sample",
}
KEPT = ("sound", "remedied")


@dataclass(frozen=True)
class Rate:
    count: int = 0
    fits: int = 0

    @property
    def share(self) -> float:
        return self.count / self.fits if self.fits else math.nan

    @property
    def error(self) -> float:
        """The binomial standard error."""
        return math.sqrt(self.share * (1 - self.share) / self.fits) if self.fits else math.nan

    @property
    def is_rare(self) -> bool:
        return self.count <= LIMIT * self.fits

    @property
    def is_usual(self) -> bool:
        return self.count >= (1 - LIMIT) * self.fits


@dataclass(frozen=True)
class Outcome:
    """An interval errs if it misses the truth, and a test if it rejects a true null.

    Attributes
    ----------
    remedy
        Errors among the fits that warned. A remedy that could not be fitted counts as one.
    advised
        Errors of a user who takes the remedy when warned, and the default otherwise.
    """

    design: str
    quantity: str
    default: Rate = Rate()
    warned: Rate = Rate()
    remedy: Rate = Rate()
    advised: Rate = Rate()

    @property
    def verdict(self) -> str:
        if not self.default.fits:
            return "no fit"
        if self.default.is_rare:
            return "sound" if self.warned.is_rare else "needless warning"
        if not self.warned.is_usual:
            return "too few warn"
        return "remedied" if self.remedy.is_rare else "remedy fails"

    @property
    def keeps_promise(self) -> bool:
        return self.verdict in KEPT


def judge(results: pd.DataFrame, quantities: Mapping[str, Quantity]) -> list[Outcome]:
    """Of a `Grid`'s replications. A quantity that a design never gives does not apply to it."""
    outcomes = []
    for design, draws in results.groupby("design", observed=True, sort=False):
        found = list(_outcomes(str(design), draws, quantities))
        outcomes += found or [Outcome(str(design), "All")]
    return outcomes


def _outcomes(
    design: str, draws: pd.DataFrame, quantities: Mapping[str, Quantity]
) -> Iterator[Outcome]:
    for key, quantity in quantities.items():
        fits = draws[draws[f"{key}_default"].notna()]
        if len(fits):
            default, warned = fits[f"{key}_default"] == 1, fits[f"{key}_warned"] == 1
            remedy = fits[f"{key}_remedy"] != 0
            events = default, warned, remedy[warned], remedy.where(warned, default)
            yield Outcome(design, quantity.label, *(Rate(int(e.sum()), len(e)) for e in events))
