"""One specification's mean-group estimates, by period, sector and rating."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from firmfin.errors import FirmfinWarning, InputError
from firmfin.estimators.cce_probit import CCEResult, cce_probit
from firmfin.estimators.common.design import require_columns

PERIODS = ("pre_crisis", "post_crisis")
NAIVE = "all_no_factors"
POOLED = "random_coefficients"
SECTORS = ("all", "financial", "other")


def fit(data: pd.DataFrame, *, model: Mapping[str, Any], detailed: bool) -> dict[str, Any]:
    """`detailed` adds the rating groups, the fit without averages, tests and the sound fits.

    `fits` holds the facts of each group's fit, by "period/group".
    """
    estimates, groups, dropped, tests = [], [], [], []
    facts = {}
    for period in PERIODS:
        # What the warnings say is returned, and tabulated.
        with warnings.catch_warnings(action="ignore", category=FirmfinWarning):
            try:
                results = dict(_fit_groups(data, model, period, detailed))
                tested = [g for g in ("all", NAIVE, f"{POOLED}_all") if detailed and g in results]
                dependence = {group: asdict(results[group].cd_test()) for group in tested}
            except InputError as error:
                raise InputError(f"papers.cce_probit.application, {period}: {error}") from None
        for group, result in results.items():
            labels = {"period": period, "group": group}
            table = result.tidy().set_index("term").loc[result.marginal_effects.index]
            table["marginal_effect"] = result.marginal_effects["estimate"]
            table["marginal_effect_error"] = result.marginal_effects["std_error"]
            table["dominated"] = [
                any(note.startswith(f"The mean for {term!r}") for note in result.notes)
                for term in table.index
            ]
            estimates.append(table.rename_axis("term").reset_index().assign(**labels))
            groups.append({**labels, "firms": result.n_units, "months": result.nobs})
            counts = {"nobs": result.nobs, "converged": result.converged}
            notes = list(map(str, result.notes))
            facts[f"{period}/{group}"] = {**counts, "notes": notes, **asdict(result.facts())}
        tests += [{"period": period, "group": group, **test} for group, test in dependence.items()]
        dropped.append(results["all"].dropped.assign(period=period))
    return {
        "estimates": pd.concat(estimates, ignore_index=True),
        "groups": pd.DataFrame(groups),
        "dropped": pd.concat(dropped, ignore_index=True),
        "tests": tests,
        "fits": facts,
    }


def _fit_groups(
    data: pd.DataFrame, model: Mapping[str, Any], period: str, detailed: bool
) -> Iterator[tuple[str, CCEResult]]:
    """A group with fewer than two usable firms is left out."""
    first, last = model[period]["first"], model[period]["last"]
    require_columns(data, ["issued", "sector", "rating"])
    rows = data[data["month"].between(first, last)]
    if rows.empty:
        raise InputError(f"The sample has no month from {first} to {last}. Change those dates.")

    formula = f"issued ~ {' + '.join(model['regressors'])}"
    any_fit = partial(
        cce_probit, formula, entity="firm", time="month", common=model[period]["common"]
    )
    estimate = partial(
        any_fit,
        min_periods=model["min_months"],
        min_events=model["min_issues"],
        link=model["link"],
        firth=model["firth"],
    )

    everyone = estimate(rows)
    yield "all", everyone
    if detailed:
        yield NAIVE, estimate(rows, averages=False)
        # A sample too small for random coefficients still gets the paper's tables.
        with suppress(InputError):
            yield f"{POOLED}_all", any_fit(rows, method=POOLED)
    for group, firms in _groups(rows, everyone.units.index, model, detailed):
        usable = firms.intersection(everyone.units.index)
        if len(usable) < 2:
            continue
        if model["averages_over"] == "all":
            yield group, everyone.for_units(usable)
        else:
            yield group, estimate(rows[rows["firm"].isin(firms)])


def _groups(
    rows: pd.DataFrame, fitted: pd.Index, model: Mapping[str, Any], by_rating: bool
) -> Iterator[tuple[str, pd.Index]]:
    """Each sector's firms, and those rated above and below the median of all `fitted` firms."""
    firms = rows.groupby("firm").agg(sector=("sector", "first"), notch=("rating", model["rating"]))
    # The best rating is notch 1.
    gap, ties = firms["notch"] - firms.loc[fitted, "notch"].median(), model["rating_ties"]
    halves = {
        "high": gap <= 0 if ties == "high" else gap < 0,
        "low": gap >= 0 if ties == "low" else gap > 0,
    }
    for sector in SECTORS:
        in_sector = (firms["sector"] == sector) | (sector == "all")
        if sector != "all":
            yield sector, firms.index[in_sector]
        for half, in_half in halves.items() if by_rating else ():
            yield f"{sector}_{half}_rating", firms.index[in_sector & in_half]
