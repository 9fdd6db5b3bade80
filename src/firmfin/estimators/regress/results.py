"""The results of linear regressions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.inversion import InvertedResult
from firmfin.estimators.common.results import Result
from firmfin.estimators.common.wald import WaldTest, restrictions
from firmfin.estimators.regress.inference import Fit
from firmfin.formatting import format_number


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegressResult(InvertedResult):
    """A linear regression.

    Attributes
    ----------
    rsquared, rsquared_adj, rsquared_within
        The first two count the effects as regressors. The last is net of them, or NaN with none.
    n_clusters
        By clustering variable.
    errors
        Completes "Standard errors are …".
    """

    title: ClassVar[str] = "Least squares"
    method: ClassVar[str] = "OLS"

    outcome: str = ""
    effects: tuple[str, ...] = ()
    errors: str = ""
    weights: str | None = None
    n_units: int | None = None
    n_clusters: Mapping[str, int] = field(default_factory=dict)
    rsquared: float = np.nan
    rsquared_adj: float = np.nan
    rsquared_within: float = np.nan
    _fit: Fit | None = None

    def _own_tests(self) -> dict[int, Callable[[float], float]]:
        tests: dict[int, Callable[[float], float]] = {}
        if self._fit and (bootstrap := self._fit.bootstrap):
            for term, estimate in enumerate(self.params):
                tests[term] = partial(bootstrap.p_value, term, estimate)
        if self._fit and (reduced := self._fit.anderson_rubin):
            for position in range(reduced.fitted.shape[1]):
                tests[position] = partial(reduced.anderson_rubin, position)
        return tests

    def wald_test(self, hypothesis: Any, values: Any = None) -> WaldTest:
        """Test restrictions such as ``"q = cf, lag(q) = 0"``, with the fit's small-sample rule."""
        test = super().wald_test(hypothesis, values)
        if self._fit is None:
            return test
        matrix, targets = restrictions(hypothesis, list(self.params.index), values)
        gap = matrix @ self.params.to_numpy() - targets
        if self._fit.bootstrap:
            return replace(test, p_value=self._fit.bootstrap.joint_p_value(matrix, gap))
        exact = self._fit.sandwich.test(matrix, gap, np.nan_to_num(self.cov.to_numpy()))
        return replace(exact, estimate=test.estimate, std_error=test.std_error)

    @property
    def influence(self) -> pd.DataFrame:
        """Each row's part of the estimates' error, under the data's index.

        With one way of clustering, the cross products of its sums by cluster are `cov`.
        """
        assert self._fit is not None
        layer = self._fit.sandwich.layers[0]
        values = layer.loadings * (self._fit.residuals * np.sqrt(layer.factor))[:, None]
        return pd.DataFrame(values, self._fit.sample.selection.index, self.params.index)

    def _statistics(self) -> dict[str, float]:
        fit = {"R²": self.rsquared, "Within R²": self.rsquared_within}
        return {label: value for label, value in fit.items() if np.isfinite(value)}

    def facts(self) -> Facts:
        weighted = {"Weights": self.weights} if self.weights else {}
        return Facts(
            outcome=self.outcome,
            effects=self.effects,
            errors=self.errors,
            units=self.n_units,
            clusters=dict(self.n_clusters),
            statistics={"Estimator": self.method, **weighted, **self._statistics()},
        )

    def details(self) -> dict[str, Any]:
        own = {
            "Outcome": self.outcome,
            "Units": self.n_units,
            "Effects": ", ".join(self.effects),
            "Weights": self.weights,
            "Standard errors": self.errors,
            "Clusters": ", ".join(f"{count} ({name})" for name, count in self.n_clusters.items()),
            **{label: format_number(value) for label, value in self._statistics().items()},
        }
        return super().details() | {label: value for label, value in own.items() if value}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FirstStage(Result):
    title: ClassVar[str] = "First stage"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InstrumentedResult(RegressResult):
    """Two-stage least squares.

    Attributes
    ----------
    first_stages
        The regression of each endogenous term on all instruments.
    instrument_strength
        A row per endogenous term: `f_statistic`, `p_value`, `effective_f` and `partial_r2`.
    overidentification
        Sargan's test under iid errors, and otherwise Hansen's; with `anderson_rubin`, that
        statistic's minimum. None if exactly identified.
    endogeneity
        The Wu-Hausman test that least squares would do.
    """

    title: ClassVar[str] = "Two-stage least squares"
    method: ClassVar[str] = "2SLS"

    first_stages: Mapping[str, FirstStage]
    instrument_strength: pd.DataFrame
    overidentification: WaldTest | None
    endogeneity: WaldTest

    def _statistics(self) -> dict[str, float]:
        strength = self.instrument_strength
        own = {}
        for label, column in ("First-stage F", "f_statistic"), ("Effective F", "effective_f"):
            for term, value in strength[column].items():
                own[label + f", {term}" * (len(strength) > 1)] = float(value)
        if self.overidentification:
            own["Overidentification p-value"] = self.overidentification.p_value
        return {label: value for label, value in own.items() if np.isfinite(value)}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RandomEffectsResult(RegressResult):
    """Random unit effects. The R² are squared correlations with the fitted values, as in Stata.

    Attributes
    ----------
    sigma_effect, sigma_error
        Standard deviations of the unit effect and of the remaining error.
    mundlak
        The test that the unit effects are unrelated to the regressors.
    """

    title: ClassVar[str] = "Random-effects GLS"
    method: ClassVar[str] = "Random effects"

    sigma_effect: float
    sigma_error: float
    mundlak: WaldTest | None

    def _statistics(self) -> dict[str, float]:
        p_value = self.mundlak.p_value if self.mundlak else np.nan
        return super()._statistics() | ({} if np.isnan(p_value) else {"Mundlak p-value": p_value})
