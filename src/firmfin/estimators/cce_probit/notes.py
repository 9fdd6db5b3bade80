"""The kinds of note that a fit can carry, and the warning that each gets."""

import warnings
from collections.abc import Iterable

from firmfin.errors import ConvergenceWarning, FirmfinWarning


class Failure(str):
    """A note that is issued as a `ConvergenceWarning`."""


class Remark(str):
    """A note that changes no conclusion, and so is no warning."""


def issue(notes: Iterable[str]) -> None:
    """Warn at the line that called the caller."""
    for note in notes:
        if not isinstance(note, Remark):
            kind = ConvergenceWarning if isinstance(note, Failure) else FirmfinWarning
            warnings.warn(str(note), kind, stacklevel=3)
