"""The first stages of two-stage least squares, and what they say about the instruments."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import linalg, special

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.clusters.covariance import Sandwich, Scheme
from firmfin.estimators.common.clusters.least_squares import Projection
from firmfin.estimators.common.wald import WaldTest, gap_test


def strong_enough(instruments: int) -> float:
    """The effective F below which instruments count as weak.

    23.1 is Montiel Olea and Pflueger's (2013) conservative critical value. With L instruments the
    bias is up to √(L/F) standard errors, and 0.65 of one takes coverage to 90%: hence 2.4 L.
    """
    return max(23.1, 2.4 * instruments)


class ReducedForm:
    """The outcome and the endogenous regressors on all instruments. Effects are already removed."""

    def __init__(
        self, scheme: Scheme, y: Floats, endogenous: Floats, exogenous: Floats, excluded: Floats
    ) -> None:
        self.scheme, self.exogenous, self.count = scheme, exogenous, excluded.shape[1]
        self.responses = np.column_stack([y, endogenous])
        self.projection = Projection.on(np.hstack([exogenous, excluded]))
        self.sandwich = Sandwich(scheme, self.projection)
        self.coefficients = self.projection.coefficients(self.responses)
        self.residuals = self.projection.residuals(self.responses)
        self.fitted = endogenous - self.residuals[:, 1:]
        # The responses on an orthonormal basis of the excluded instruments, net of the rest.
        self._basis = self.projection.basis[:, -self.count :]
        self._explained = self._basis.T @ self.responses
        self._to_basis = self._basis.T @ excluded

    @cached_property
    def _pieces(self) -> Floats:
        """`Sandwich.pieces` for each pair of responses, by polarisation."""
        sizes = np.linalg.norm(self.residuals, axis=0)
        unit = (self.residuals / np.where(sizes > 0, sizes, 1.0)).T
        own = [self.sandwich.pieces(residuals) for residuals in unit]
        pieces = np.empty((len(unit), len(unit), *own[0].shape))
        for a, b in zip(*np.triu_indices(len(unit)), strict=True):
            both = 4 * own[a] if a == b else self.sandwich.pieces(unit[a] + unit[b])
            pieces[a, b] = pieces[b, a] = (both - own[a] - own[b]) / 2 * sizes[a] * sizes[b]
        return pieces

    def cov(self, mix: Floats) -> Floats:
        """The covariance of the coefficients of responses @ mix."""
        return self.sandwich.combine(np.einsum("a,b,ab...->...", mix, mix, self._pieces))

    def is_identified(self) -> bool:
        net = np.hypot(
            *(np.linalg.norm(m[:, 1:], axis=0) for m in (self._explained, self.residuals))
        )
        return bool(linalg.svdvals(self._explained[:, 1:] / net).min() > 1e-8)

    def strength(self, position: int) -> dict[str, float]:
        """The first-stage F, the effective F and the partial R² of one endogenous regressor.

        The effective F is Montiel Olea and Pflueger's (2013). With several endogenous regressors
        it is that of the part which the others leave, as in Sanderson and Windmeijer (2016).
        """
        alone = np.eye(self.responses.shape[1])[position + 1]
        first = self.sandwich.test_last(self.count, self.coefficients @ alone, self.cov(alone))
        others = [j for j in range(1, len(alone)) if j != position + 1]
        mix = alone.copy()
        mix[others] = -np.linalg.lstsq(self._explained[:, others], self._explained @ alone)[0]
        cov = self.cov(mix)[-self.count :, -self.count :]
        noise = np.trace(self._to_basis @ cov @ self._to_basis.T)
        signal = ((self._explained @ mix) ** 2).sum() * self.count / (self.count - len(others))
        explained = ((self._explained @ alone) ** 2).sum()
        return {
            "f_statistic": first.statistic,
            "p_value": first.p_value,
            "effective_f": float(signal / noise) if noise > 0 else np.inf,
            "partial_r2": float(explained / (explained + ((self.residuals @ alone) ** 2).sum())),
        }

    def overidentification(self, residuals: Floats) -> WaldTest | None:
        """Sargan's nR² under iid errors, and otherwise Hansen's J, in its score form."""
        spare = self.count - self.fitted.shape[1]
        if not spare:
            return None
        directions = self._basis @ linalg.qr(self._explained[:, 1:])[0][:, -spare:]
        variance = np.eye(spare) * (residuals @ residuals) / len(residuals)
        if self.scheme.kind != "iid":
            robust = "CRV1" if self.scheme.clusters else "HC1"
            scheme = replace(self.scheme, kind="DK" if self.scheme.kind == "DK" else robust)
            sandwich = Sandwich(scheme, Projection(directions, directions))
            variance = sandwich.cov(residuals) / sandwich.layers[0].factor
        try:
            test = gap_test(directions.T @ residuals, variance)
        except InputError:
            return WaldTest(statistic=np.nan, df=spare, p_value=np.nan)
        return replace(test, estimate=np.nan, std_error=np.nan)

    def endogeneity(self) -> WaldTest:
        """The Wu-Hausman test: that first-stage residuals add nothing to least squares."""
        y, controls = self.responses[:, 0], np.hstack([self.exogenous, self.responses[:, 1:]])
        projection = Projection.on(self.residuals[:, 1:], controls=controls)
        sandwich = Sandwich(self.scheme, projection)
        cov = sandwich.cov(projection.residuals(y))
        return sandwich.test_last(len(cov), projection.coefficients(y), cov)

    @cached_property
    def _reference(self) -> tuple[float, float]:
        return self.sandwich.reference(np.eye(len(self.coefficients))[-self.count :])

    def require_testable(self) -> None:
        """Refuse an Anderson-Rubin test for which there are too few clusters."""
        alone = np.eye(self.responses.shape[1])[0]
        test = self.sandwich.test_last(self.count, self.coefficients @ alone, self.cov(alone))
        if np.isnan(test.p_value):
            raise InputError(
                f"The clusters are too few to test {self.count} instruments at once, as "
                "anderson_rubin does. Use fewer instruments, or only clusters that are many."
            )

    def _wald(self, mix: Floats) -> float:
        gap = self.coefficients[-self.count :] @ mix
        cov = self.cov(mix)[-self.count :, -self.count :]
        statistic = float(gap @ np.linalg.solve(cov, gap))
        return statistic if statistic >= 0 else 0.0  # A two-way covariance can be indefinite.

    def anderson_rubin(self, position: int, value: float) -> float:
        """Anderson and Rubin's (1949) p-value for one coefficient, however weak the instruments.

        Other endogenous regressors take the coefficients that make it largest.
        """
        free = np.delete(np.eye(self.responses.shape[1]), position + 1, axis=1)
        free[position + 1, 0] = -value
        statistic = self._wald(free[:, 0]) if free.shape[1] == 1 else self._least_wald(free)
        factor, df = self._reference
        return float(special.fdtrc(self.count, df, factor * statistic / self.count))

    def weak_overidentification(self) -> WaldTest | None:
        """The least Anderson-Rubin statistic, which weak instruments only make conservative."""
        spare = self.count - self.fitted.shape[1]
        if not spare:
            return None
        factor, df = self._reference
        statistic = factor * self._least_wald(np.eye(self.responses.shape[1])) / spare
        p_value = float(special.fdtrc(spare, df, statistic))
        return WaldTest(statistic=statistic, df=spare, df_denominator=df, p_value=p_value)

    def _least_wald(self, free: Floats) -> float:
        """The minimum over mixes in the span of `free`, from the minimum under iid errors."""
        from scipy.optimize import minimize

        signal, noise = self._explained @ free, free.T @ (self.residuals.T @ self.residuals) @ free
        axes = free @ linalg.eigh(signal.T @ signal, noise)[1]
        found = minimize(lambda t: self._wald(axes @ [1.0, *t]), np.zeros(free.shape[1] - 1))
        return float(found.fun)
