"""What each method hands to `panel_quantile`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from firmfin.errors import FirmfinWarning
from firmfin.estimators.common.arrays import Floats


class Caution(NamedTuple):
    text: str
    category: type[Warning] = FirmfinWarning


@dataclass(frozen=True, kw_only=True, eq=False)
class Paths:
    """Coefficients by quantile. The first `reported` of `names` are the result's terms.

    Attributes
    ----------
    coefficients, variances
        (quantiles, names).
    joint
        The covariance of the reported terms, quantile by quantile.
    cautions, remarks
        What deserves a warning, and what `summary()` should say though nothing went wrong.
    """

    names: Sequence[str]
    reported: int
    coefficients: Floats
    variances: Floats
    joint: Floats
    fits: pd.DataFrame
    cautions: Sequence[Caution]
    remarks: Sequence[str]
    rho: float
    specification: pd.DataFrame = field(default_factory=pd.DataFrame)


def listed(values: Sequence[float] | Sequence[str]) -> str:
    shown = [value if isinstance(value, str) else f"{value:g}" for value in values[:9]]
    return ", ".join(shown) + (", …" if len(values) > 9 else "")
