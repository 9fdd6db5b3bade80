"""The modelling cycle of section 3: specify, estimate and evaluate, and record each decision."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import pandas as pd

from firmfin.errors import InputError, require_choice
from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.results import Summary
from firmfin.estimators.pstr.assembly import INTERVALS, warn_of
from firmfin.estimators.pstr.bootstrap import Bootstrap
from firmfin.estimators.pstr.decisions import REMAINS, Record
from firmfin.estimators.pstr.fit import estimate
from firmfin.estimators.pstr.options import column_names, flag, fraction, whole_number
from firmfin.estimators.pstr.region import Region
from firmfin.estimators.pstr.results import PSTRResult
from firmfin.estimators.pstr.sample import prepare_sample

TESTS = ("wcb", "wb", "hac", "hac_f", "f", "lm")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PSTRCycle(PSTRResult):
    """The chosen model, which has no transition if homogeneity stands, and how it was chosen.

    The last of its `notes` is no warning: it says what was chosen and why.

    Attributes
    ----------
    decisions
        A row per step: `transitions` in the model at hand, `step`, `p_value`, `level`, `decision`.
    tests
        Every test behind those steps, under the same `transitions` and `step`.
    fits
        The models with 0, 1, … transitions.
    """

    decisions: pd.DataFrame
    tests: pd.DataFrame
    fits: tuple[PSTRResult, ...]

    def facts(self) -> Facts:
        facts, tested = super().facts(), self.decisions.dropna(subset="level")
        statistics = {"Candidates": ", ".join(self.fits[0]._model.sample.q), **facts.statistics}
        for row in tested.itertuples():
            after = f", r = {row.transitions}" if row.step == "remaining heterogeneity" else ""
            statistics[f"{row.step.capitalize()} p-value{after}"] = row.p_value
        return replace(facts, statistics=statistics)

    def summary(self) -> Summary:
        rows = self.decisions.itertuples()
        steps = [f"r={row.transitions}, {row.step}: {row.decision}" for row in rows]
        return Summary("\n".join(["Modelling cycle", *steps, "", super().summary()]))


def pstr_cycle(
    formula: str,
    data: pd.DataFrame,
    *,
    entity: str,
    time: str,
    transition: str | Sequence[str],
    time_effects: bool = False,
    non_switching: str | Sequence[str] | None = None,
    direct_effect: bool = False,
    test: str = "wcb",
    alpha: float = 0.05,
    shrink: float = 0.5,
    bonferroni: bool = True,
    max_transitions: int = 3,
    draws: int = 999,
    seed: int = 0,
    c_bounds: str | Sequence[float | None] = "range",
    gamma_bounds: str | Sequence[float | None] = "auto",
    starts: int = 5,
    intervals: str = "auto",
) -> PSTRCycle:
    """Choose the number of transitions, and the variable and order of each; then test constancy.

    Parameters
    ----------
    transition
        The candidate transition variables. Every model uses the rows complete in all of them.
    test
        Whose p-values decide: ``"wcb"``, ``"wb"``, ``"hac"``, ``"hac_f"``, ``"f"`` or ``"lm"``.
        Bootstrap p-values often tie at their floor; the HAC p-value then decides.
    alpha, shrink
        A model with r transitions is tested at the level `alpha` times `shrink` to the power r.
    bonferroni
        Divide that level by the number of candidates, since the smallest p-value is used.

    The other options are those of `pstr` and `pstr_homogeneity`.

    Notes
    -----
    Sections 3.1 and 3.3.3 of González et al. (2017). The candidate with the strongest rejection
    at order 3 drives the next transition, which has m = 2 if H₀₂ is the most strongly rejected
    hypothesis of its sequence. The standard errors do not allow for this selection.
    """
    require_choice("intervals", intervals, INTERVALS)
    require_choice("test", test, TESTS)
    candidates = list(dict.fromkeys(column_names("transition", transition)))
    alpha, shrink = fraction("alpha", alpha), fraction("shrink", shrink)
    most = whole_number("max_transitions", max_transitions, least=1)
    starts = whole_number("starts", starts, least=1)
    comparisons = len(candidates) if flag("bonferroni", bonferroni) else 1
    levels = [alpha * shrink**r / comparisons for r in range(most + 1)]
    bootstrap = Bootstrap.checked(_draws_for(test, draws, min(levels)), seed)
    record = Record(test, bootstrap, flag("direct_effect", direct_effect))
    sample = prepare_sample(
        formula,
        data,
        entity=entity,
        time=time,
        variables=candidates,
        non_switching=non_switching,
        time_effects=time_effects,
    )
    possible = {
        (name, m): Region.of(name, sample.q[name], m, gamma_bounds, c_bounds)
        for name in candidates
        for m in (1, 2)
    }

    regions: list[Region] = []
    fits = [estimate(sample, regions, starts=starts, intervals=intervals)]
    while (
        variable := record.next_variable(fits[-1], candidates, levels[len(regions)])
    ) is not None:
        if len(regions) == most:
            record.stop_at_limit(fits[-1])
            break
        regions.append(possible[variable, record.next_order(fits[-1], variable)])
        fits.append(estimate(sample, regions, starts=starts, intervals=intervals))
        record.estimation(fits[-1])
    record.constancy(fits[-1], alpha)

    notes = dict.fromkeys([*fits[-1].notes, *sample.panel.selection.period_notes, *record.notes])
    warn_of(replace(fits[-1], notes=tuple(notes)), [REMAINS] if REMAINS in notes else [])
    chosen = {item.name: getattr(fits[-1], item.name) for item in fields(PSTRResult)}
    chosen["notes"] = (*notes, record.account(candidates))
    return PSTRCycle(
        **chosen,
        decisions=pd.DataFrame(record.decisions),
        tests=pd.concat(record.tests, ignore_index=True),
        fits=tuple(fits),
    )


def _draws_for(test: str, draws: int, smallest_level: float) -> int:
    if test not in ("wcb", "wb"):
        return 0
    if 1 / (1 + whole_number("draws", draws, least=0)) > smallest_level:
        raise InputError(
            f"{draws} draws can never reject at the cycle's smallest level, {smallest_level:.2g}. "
            f"Set draws to at least {math.ceil(1 / smallest_level)}, or lower max_transitions."
        )
    return draws
