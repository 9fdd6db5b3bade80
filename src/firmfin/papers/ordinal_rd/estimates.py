"""The application's estimates: at the printed windows, at searched ones, and in variants.

Another vintage of the data may leave a window empty or a model without a maximum. Such a step
yields no rows and a line in `problems`, which the exhibits print. A mistake in the config stops
the run instead.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from itertools import product
from typing import Any

import pandas as pd

from firmfin.data.ratings import rating_label, rating_notch
from firmfin.errors import FirmfinError, FirmfinWarning, InputError
from firmfin.estimators.ordinal_rd import OrdinalRDResult, ordinal_rd
from firmfin.estimators.ordinal_rd.balance import ESTIMANDS
from firmfin.estimators.ordinal_rd.effects import SANDWICHES
from firmfin.estimators.ordinal_rd.prepare import OutcomeFormula
from firmfin.estimators.ordinal_rd.terms import Terms
from firmfin.papers.ordinal_rd import quoted
from firmfin.papers.ordinal_rd.variables import (
    COVARIATES,
    HALF_WIDTHS,
    PERIODS,
    PRINTED_WINDOWS,
    symmetric_window,
)

Model = Mapping[str, Any]
Record = dict[str, Any]

_EVERY_BOND = (0.0, 1.0)
_ESTIMATE_COLUMNS = ["term", "estimate", "std_error", "p_value"]
_WINDOW_COLUMNS = ["lower", "upper", "n_control", "n_treated"]


def printed(data: pd.DataFrame, model: Model, neighbours_model: str) -> dict[str, Any]:
    """What the paper reports. Each list holds a record per window, or per covariate in it."""
    notch = _check(data, model)
    Terms(neighbours_model, data, option="neighbours_model")
    effects: list[Record] = []
    balance: list[Record] = []
    in_text: Record = {}
    scores: list[pd.DataFrame] = []
    problems: dict[str, list[str]] = {name: [] for name in (*PERIODS, "neighbours")}
    for period, estimand in product(PERIODS, ESTIMANDS):
        bonds = data[data["period"] == period]
        windows = PRINTED_WINDOWS[period][estimand]
        options = {"estimand": estimand, "window": _EVERY_BOND, "augmented": True}
        with _reported(problems[period]):
            fit = _fit(bonds, model, **options)
            clustered = _fit(bonds, model, **options, cluster="group").by_window(windows)
            tables = {name: fit.by_window(windows, variance=name) for name in SANDWICHES}
            for variance, table in {**tables, "clustered": clustered}.items():
                labelled = table.assign(period=period, estimand=estimand, variance=variance)
                effects += labelled.to_dict("records")
            if estimand == ESTIMANDS[0]:
                scores.append(fit.rows.astype({"category": str}).assign(period=period))
                if period == "programme":
                    balance = _balance(fit)
                    in_text = quoted.classified(fit.rows, notch) | quoted.averages(fit.rows, bonds)

    programme = data[data["period"] == "programme"]
    complete = programme.dropna(subset=COVARIATES)
    score_columns = ["period", "category", "treated", "propensity"]
    return {
        "effects": effects,
        "balance": balance,
        "quoted": in_text | quoted.price_effects(effects, in_text.get("mat")),
        "propensities": pd.concat(scores)[score_columns] if scores else _empty(score_columns),
        "neighbours": _neighbours(complete, model, neighbours_model, notch, problems["neighbours"]),
        "treated_bonds": int((rating_notch(complete["rating"]) <= notch).sum()),
        "problems": problems,
    }


def searched(data: pd.DataFrame, model: Model, draws: int, seed: int) -> dict[str, Any]:
    """The whole procedure with our own window search, under three variances."""
    _check(data, model)
    records: list[Record] = []
    paths, biases = [], []
    problems: list[str] = []
    for period, estimand in product(PERIODS, ESTIMANDS):
        bonds, keys = data[data["period"] == period], {"period": period, "estimand": estimand}
        label = f"{PERIODS[period]}, {estimand.upper()}"
        with _reported(problems, label):
            fit = _fit(bonds, model, estimand=estimand)
            paths.append(fit.by_window().assign(**keys))
            biases.append(fit.balance.reset_index().assign(**keys))
            records.append(_record(fit, **keys, variance="stacked"))
            options = {"estimand": estimand, "cluster": "group"}
            records.append(_record(_fit(bonds, model, **options), **keys, variance="clustered"))
            fit = _fit(bonds, model, **options, variance="bootstrap", draws=draws, seed=seed)
            records.append(_record(fit, **keys, variance="bootstrap"))
            problems += [f"{label}: {note}" for note in fit.notes if note not in fit.probit.notes]
    columns = ["period", "estimand", "variance", *_ESTIMATE_COLUMNS, *_WINDOW_COLUMNS]
    return {
        "estimates": pd.DataFrame(records, columns=columns),
        "paths": pd.concat(paths, ignore_index=True) if paths else _empty(["period", "estimand"]),
        "biases": pd.concat(biases, ignore_index=True)
        if biases
        else _empty(["period", "estimand"]),
        "problems": problems,
    }


def variants(samples: Mapping[str, pd.DataFrame], models: Mapping[str, Model]) -> dict[str, Any]:
    """The programme's effect in each variant, with searched windows and clustered errors."""
    records: list[Record] = []
    facts: dict[str, Record] = {estimand: {} for estimand in ESTIMANDS}
    problems: list[str] = []
    for (variant, model), estimand in product(models.items(), ESTIMANDS):
        data = samples[variant]
        _check(data, model)
        with _reported(problems, f"{variant}, {estimand.upper()}"):
            bonds = data[data["period"] == "programme"]
            fit = _fit(bonds, model, estimand=estimand, cluster="group")
            records.append(_record(fit, variant=variant, estimand=estimand))
            facts[estimand][variant] = asdict(fit.facts())
    columns = ["variant", "estimand", *_ESTIMATE_COLUMNS, *_WINDOW_COLUMNS]
    estimates = pd.DataFrame(records, columns=columns)
    return {"estimates": estimates, "facts": facts, "problems": problems}


def _balance(fit: OrdinalRDResult) -> list[Record]:
    windows = [symmetric_window(half_width) for half_width in HALF_WIDTHS]
    windows += [window for group in PRINTED_WINDOWS["programme"].values() for window in group]
    records = []
    for row in fit.by_window(windows).itertuples():
        window = (row.lower, row.upper)
        usable = min(row.n_control, row.n_treated) >= 2
        biases = fit.balance_in(window).to_dict() if usable else {}
        records.append({"window": window, "n": row.n_control + row.n_treated, "biases": biases})
    return records


def _neighbours(
    complete: pd.DataFrame, model: Model, terms: str, notch: int, problems: list[str]
) -> Record:
    """Section 4.6: the two ratings at the threshold, with ATT weights from their own probit."""
    treated, control = rating_label(notch), rating_label(notch + 1)
    bonds = complete[complete["rating"].isin([treated, control])].dropna(subset="oas")
    result: Record = {
        "labels": [control, treated],
        "sizes": [int((bonds["rating"] == label).sum()) for label in (control, treated)],
    }
    with _reported(problems):
        options = {"estimand": "att", "augmented": False, "window": _EVERY_BOND}
        fit = _fit(bonds, model, rating_model=terms, **options)
        result |= _record(fit, biases=fit.balance.to_dict())
        problems += fit.notes
        clustered = _fit(bonds, model, rating_model=terms, cluster="group", **options)
        result["clustered_error"] = float(clustered.bse.iloc[0])
    return result


def _fit(bonds: pd.DataFrame, model: Model, **options: Any) -> OrdinalRDResult:
    settings = {**model, **options}
    # The results' notes repeat the warnings; the exhibits print those that bear on them.
    with warnings.catch_warnings(action="ignore", category=FirmfinWarning):
        return ordinal_rd(
            settings.pop("outcome"), bonds, rating="rating", balance=COVARIATES, **settings
        )


def _record(fit: OrdinalRDResult, **labels: Any) -> Record:
    window = (*fit.window, fit.n_control, fit.n_treated)
    estimate = fit.tidy().loc[0, _ESTIMATE_COLUMNS].to_dict()
    return {**labels, **estimate, **dict(zip(_WINDOW_COLUMNS, window, strict=True))}


def _check(data: pd.DataFrame, model: Model) -> int:
    """Refuse a model that no data could fit, and return the threshold's notch."""
    OutcomeFormula(model["outcome"], data)
    Terms(model["rating_model"], data, option="rating_model")
    notch = rating_notch(pd.Series([model["threshold"]], name="threshold")).iloc[0]
    if not notch < rating_notch(["D"]).iloc[0]:
        raise InputError(f"threshold must be a rating above D, not {model['threshold']!r}.")
    return int(notch)


@contextmanager
def _reported(problems: list[str], label: str = "") -> Iterator[None]:
    try:
        yield
    except FirmfinError as error:
        line = f"{label}: not computed. {error}" if label else f"Not computed. {error}"
        if line not in problems:
            problems.append(line)


def _empty(columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(columns=columns, dtype="str")
