"""The decisions of the modelling cycle, each kept with the tests behind it."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from firmfin.errors import InputError
from firmfin.estimators.pstr.bootstrap import Bootstrap
from firmfin.estimators.pstr.evaluation import misspecification_tests, time_trend
from firmfin.estimators.pstr.results import PSTRResult
from firmfin.formatting import format_number

TAYLOR_ORDER = 3
REMAINS = "Heterogeneity remains, but max_transitions is reached."


@dataclass
class Record:
    """Takes each decision, and keeps it with the tests behind it."""

    test: str
    bootstrap: Bootstrap
    direct_effect: bool
    decisions: list[dict[str, Any]] = field(default_factory=list)
    tests: list[pd.DataFrame] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)

    def account(self, candidates: list[str]) -> str:
        """What was chosen and why, in one note."""
        return (
            f"The modelling cycle tested {', '.join(candidates)}. {' '.join(self.reasons)} "
            "The standard errors do not allow for this choice."
        )

    def next_variable(self, fit: PSTRResult, candidates: list[str], level: float) -> str | None:
        step = "remaining heterogeneity" if fit.transitions else "homogeneity"
        table = self._heterogeneity(fit, candidates, sequential=False)
        best = self._strongest(fit, step, table, among=table["order"] == TAYLOR_ORDER)
        p_value, name = best[f"{self.test}_p"], best["transition"]
        verdict = "Rejected, most strongly for" if p_value <= level else "Not rejected; closest is"
        self._decide(
            fit, step, f"{verdict} {name} ({self._versus(p_value, level)}).", p_value, level
        )
        versus = self._versus(p_value, level)
        if p_value <= level:
            against = "the model so far" if fit.transitions else "constant slopes"
            self.reasons.append(
                f"It chose {name}, which rejects {against} most strongly ({versus})"
            )
            # A direct effect matters only where it may have caused a transition.
            self.notes += [note for note in table.attrs["notes"] if note.startswith(repr(name))]
        else:
            added = "no further transition" if fit.transitions else "no transition"
            self.reasons.append(f"It found {added}; the closest was {name} ({versus}).")
        return name if p_value <= level else None

    def next_order(self, fit: PSTRResult, variable: str) -> int:
        table = self._heterogeneity(fit, [variable], sequential=True)
        best = self._strongest(fit, "order", table, among=table["df"] > 0)
        order = 2 if best["order"] == 2 else 1
        text = f"H0{best['order']} is the most strongly rejected, so m = {order}."
        self._decide(fit, "order", text, best[f"{self.test}_p"])
        self.reasons[-1] += f", with m = {order}."
        return order

    def estimation(self, fit: PSTRResult) -> None:
        shapes = "; ".join(
            f"{t.variable} with γ = {format_number(t.gamma, 3)}, "
            f"c = {' and '.join(format_number(c, 3) for c in t.c)}"
            for t in fit.transitions
        )
        caution = " The fit has warnings." if fit._problems else ""
        self._decide(fit, "estimation", f"{shapes}. SSR = {format_number(fit.ssr, 6)}.{caution}")

    def stop_at_limit(self, fit: PSTRResult) -> None:
        self._decide(fit, "limit", REMAINS)
        self.notes.append(REMAINS)
        self.reasons[-1] = "It stopped at max_transitions."

    def constancy(self, fit: PSTRResult, level: float) -> None:
        # One test of order 3 covers monotonic and other change, with no choice among orders.
        trend = time_trend(fit._model.sample)
        table = misspecification_tests(
            fit._model, trend, all_slopes=True, order=TAYLOR_ORDER, bootstrap=self.bootstrap
        )
        best = self._strongest(fit, "constancy", table, among=table["order"] == TAYLOR_ORDER)
        p_value = best[f"{self.test}_p"]
        verdict = "Rejected: the slopes change over time" if p_value <= level else "Not rejected"
        if p_value <= level:
            self.reasons.append(
                f"Constancy over time is rejected ({self._versus(p_value, level)})."
            )
        self._decide(
            fit, "constancy", f"{verdict} ({self._versus(p_value, level)}).", p_value, level
        )

    def _heterogeneity(
        self, fit: PSTRResult, names: list[str], *, sequential: bool
    ) -> pd.DataFrame:
        return misspecification_tests(
            fit._model,
            {name: fit._model.sample.q[name] for name in names},
            all_slopes=False,
            order=TAYLOR_ORDER,
            sequential=sequential,
            direct_effect=self.direct_effect,
            bootstrap=self.bootstrap,
        )

    def _strongest(self, fit: PSTRResult, step: str, table: pd.DataFrame, among: pd.Series) -> Any:
        if table.loc[among, f"{self.test}_p"].isna().any():
            raise InputError(f"There are too few units for test={self.test!r}. Use test='wcb'.")
        labelled = table.copy()
        labelled.insert(0, "step", step)
        labelled.insert(0, "transitions", len(fit.transitions))
        self.tests.append(labelled)
        # Bootstrap p-values tie at their floor, and the others when they underflow.
        keys = ["hac_p", "lm"] if self.bootstrap.draws else [self.test]
        ascending = [True, *(key.endswith("_p") for key in keys)]
        return table[among].sort_values([f"{self.test}_p", *keys], ascending=ascending).iloc[0]

    def _versus(self, p_value: float, level: float) -> str:
        return (
            f"{self.test.upper()} p = {format_number(p_value, 2)}, level {format_number(level, 2)}"
        )

    def _decide(
        self,
        fit: PSTRResult,
        step: str,
        text: str,
        p_value: float = math.nan,
        level: float = math.nan,
    ) -> None:
        row = {"step": step, "p_value": p_value, "level": level, "decision": text}
        self.decisions.append({"transitions": len(fit.transitions), **row})
