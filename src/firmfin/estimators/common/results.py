"""The frozen result that every estimator returns, in statsmodels' vocabulary."""

from __future__ import annotations

from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from firmfin.errors import InputError
from firmfin.estimators.common.design import dropped_table
from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.plots import axes_or_new
from firmfin.formatting import format_number, format_p_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from firmfin.estimators.common.wald import WaldTest


class Summary(str):
    """Text that shows as a table at a prompt, as well as through `print`."""

    def __repr__(self) -> str:
        return str(self)

    def as_text(self) -> str:
        return str(self)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """Labelled estimates with normal or t inference.

    Attributes
    ----------
    params, cov
        Estimates and their covariance, indexed by term.
    df_t
        Degrees of freedom of each term's t statistic; infinite for the normal distribution.
    dropped
        What the estimator left out: columns `reason`, `rows` and `units`.
    notes
        Warnings about this fit, repeated in `summary()`.
    """

    title: ClassVar[str] = "Estimates"

    params: pd.Series
    cov: pd.DataFrame
    nobs: int
    df_t: pd.Series | float = np.inf
    converged: bool = True
    dropped: pd.DataFrame = field(default_factory=dropped_table)
    notes: tuple[str, ...] = ()

    @property
    def bse(self) -> pd.Series:
        variances = np.diag(self.cov)
        return pd.Series(np.sqrt(np.where(variances >= 0, variances, np.nan)), self.params.index)

    @property
    def tvalues(self) -> pd.Series:
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        t, df = self.tvalues.abs(), self._degrees
        return 2 * special.ndtr(-t).where(np.isinf(df), special.stdtr(df, -t))

    @property
    def _degrees(self) -> Any:
        return np.broadcast_to(np.asarray(self.df_t, float), len(self.params))

    def wald_test(self, hypothesis: Any, values: Any = None) -> WaldTest:
        """Test restrictions given as text, like ``"q = cf, z = 0"``, or as R and r of Rβ = r."""
        from firmfin.estimators.common.wald import linear_test

        return linear_test(hypothesis, values, self.params, self.cov, self.df_t)

    def cov_params(self) -> pd.DataFrame:
        return self.cov.copy()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Lower and upper limits, in columns 0 and 1 as statsmodels has them."""
        if not 0 < alpha < 1:
            raise InputError(f"alpha must lie between 0 and 1, not {alpha}. Use 0.05 for 95%.")
        df, level = self._degrees, 1 - alpha / 2
        margin = np.where(np.isinf(df), special.ndtri(level), special.stdtrit(df, level)) * self.bse
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    def tidy(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per term: estimate, standard error, z or t, p-value and confidence limits."""
        limits = self.conf_int(alpha)
        columns = {
            "estimate": self.params,
            "std_error": self.bse,
            "statistic": self.tvalues,
            "p_value": self.pvalues,
            "conf_low": limits[0],
            "conf_high": limits[1],
        }
        return pd.DataFrame(columns).rename_axis("term").reset_index()

    def details(self) -> dict[str, Any]:
        """Facts about the fit that head `summary()`. Subclasses add their own."""
        return {"Observations": self.nobs, "Converged": "yes" if self.converged else "NO"}

    def facts(self) -> Facts:
        """What a regression table shows under the coefficients. Subclasses fill it in."""
        return Facts()

    def summary(self) -> Summary:
        table = self.tidy().set_index("term").rename_axis(None)
        for name in ("estimate", "conf_low", "conf_high"):
            pairs = zip(table[name], table["std_error"], strict=True)
            table[name] = [format_number(value, error=error) for value, error in pairs]
        table["p_value"] = table["p_value"].map(format_p_value)
        ratio = "t" if np.isfinite(self._degrees).any() else "z"
        table = table.rename(columns={"statistic": ratio, "conf_low": "2.5%", "conf_high": "97.5%"})
        body = table.to_string(float_format=format_number, na_rep="n/a")
        rule = "-" * len(body.partition("\n")[0])
        lines = [self.title, *(f"{key}: {value}" for key, value in self.details().items())]
        lines += [rule, body, rule]
        lines += [
            f"Dropped {row.rows} rows and {row.units} whole units: {row.reason}"
            for row in self.dropped.itertuples()
        ]
        lines += [f"Note: {note}" for note in self.notes]
        return Summary("\n".join(lines))

    def to_latex(self, *, digits: int | None = None, **options: Any) -> str:
        """A booktabs tabular, with the options of `regression_table`."""
        # By name, so that an edit to the tables' code reruns no estimate.
        tables = import_module("firmfin.reporting.library")
        return str(tables.regression_table(self, digits=digits, **options).to_latex(tabular=True))

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Estimates with 95% confidence intervals."""
        figure, ax = axes_or_new(ax)
        table = self.tidy()
        positions = np.arange(len(table))
        ax.hlines(positions, table["conf_low"], table["conf_high"])
        ax.plot(table["estimate"], positions, "o")
        ax.axvline(0, color="grey", linewidth=0.8)
        ax.set_yticks(positions, table["term"], parse_math=False)
        ax.set(ylim=(len(table) - 0.5, -0.5), xlabel="Estimate and 95% interval", title=self.title)
        return figure

    def __repr__(self) -> str:
        return self.summary()
