"""The result of dynamic GMM."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.inversion import InvertedResult
from firmfin.formatting import format_number, format_p_value

_IN_TABLES = ["AR(1)", "AR(2)", "Hansen", "Difference in Hansen, levels"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DynamicGMMResult(InvertedResult):
    """`nobs` counts the differenced equations, or in a system those in levels.

    Attributes
    ----------
    n_instruments
        Without the redundant ones, and with the time effects.
    tests
        `statistic`, `df` and `p_value` of AR(1), AR(2), Sargan, Hansen and each difference in
        Hansen. A test that the data do not allow is NaN.
    first_stage_f
        For each instrumented term; near 1 if the instruments are irrelevant.
    """

    title: ClassVar[str] = "Dynamic panel GMM"

    method: str
    outcome: str
    effects: tuple[str, ...]
    errors: str
    n_units: int
    n_instruments: int
    tests: pd.DataFrame
    first_stage_f: pd.Series
    _anderson_rubin: Mapping[int, Callable[[float], float]] = field(default_factory=dict)

    def _own_tests(self) -> dict[int, Callable[[float], float]]:
        return dict(self._anderson_rubin)

    def facts(self) -> Facts:
        p_values = self.tests["p_value"].reindex(_IN_TABLES).dropna()
        tests = {f"{name} p-value": float(value) for name, value in p_values.items()}
        return Facts(
            outcome=self.outcome,
            effects=self.effects,
            errors=self.errors,
            units=self.n_units,
            clusters={self.effects[0]: self.n_units},
            statistics={"Estimator": self.method, "Instruments": self.n_instruments, **tests},
        )

    def details(self) -> dict[str, Any]:
        own = {
            "Estimator": self.method,
            "Outcome": self.outcome,
            "Units": self.n_units,
            "Effects": ", ".join(self.effects),
            "Instruments": self.n_instruments,
            "Standard errors": self.errors,
        }
        for name, statistic, df, p_value in self.tests.dropna(subset="p_value").itertuples():
            law = "z" if pd.isna(df) else f"χ²({df:.0f})"
            own[name] = f"{law} = {format_number(statistic)}, p = {format_p_value(p_value)}"
        return super().details() | own
