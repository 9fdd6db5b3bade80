"""Run a study's estimator or script on its sample."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

import pandas as pd

from firmfin.data.expression_syntax import expression_columns
from firmfin.data.expressions import evaluate, holds
from firmfin.data.names import SELECTED, find_names, match_columns, require_columns, split_time
from firmfin.errors import FirmfinWarning, InputError, require_choice
from firmfin.estimators.common.design import dropped_table
from firmfin.estimators.common.formula_syntax import named_columns
from firmfin.estimators.common.selection import NOT_SELECTED
from firmfin.projects.datasets.unread import explaining_absences
from firmfin.projects.studies.fitted import Fitted, from_result
from firmfin.projects.studies.mentions import possible_columns
from firmfin.projects.studies.split import equal_slopes, group_rows

Keys = Mapping[str, str | None]
# Fits the rows where a mask holds, or all of them.
Fitter = Callable[[pd.DataFrame, pd.Series | None], Fitted]


def estimate(
    data: pd.DataFrame,
    *,
    module: str,
    estimator: str,
    formula: str,
    options: Mapping[str, Any],
    keys: Keys,
    where: str | None = None,
    split: str | None = None,
) -> dict[str, Any]:
    function = getattr(import_module(module), estimator)
    arguments = _arguments(function, options, keys)

    def fit(rows: pd.DataFrame, chosen: pd.Series | None) -> Fitted:
        # The estimator takes its lags first, and only then heeds this column.
        marked = rows if chosen is None else rows.assign(**{SELECTED: chosen})
        return from_result(function(formula, marked, **arguments), estimator)

    with explaining_absences(data):
        named = [
            *_key_columns(keys),
            *named_columns(formula),
            *possible_columns(list(options.values())),
        ]
        return fit_chosen(fit, match_columns(data, named), keys, where, split)


def estimate_by_script(
    data: pd.DataFrame,
    inputs: Mapping[str, pd.DataFrame],
    *,
    script: Mapping[str, Any],
    keys: Keys,
    where: str | None,
    split: str | None,
) -> dict[str, Any]:
    # Loaded by name, so that an edit to the running of scripts reruns no built-in estimate.
    scripted_fit = import_module("firmfin.projects.scripts.estimates").scripted_fit

    def fit(rows: pd.DataFrame, chosen: pd.Series | None) -> Fitted:
        kept = rows if chosen is None else rows[chosen].reset_index(drop=True)
        given = {name: frame.copy() for name, frame in {"data": kept, **inputs}.items()}
        fitted: Fitted = scripted_fit(script, given)
        units = [
            len(f) if not keys["entity"] else f[keys["entity"]].nunique() for f in (rows, kept)
        ]
        left_out = (NOT_SELECTED, len(rows) - len(kept), units[0] - units[1])
        fitted.dropped = dropped_table([left_out, *fitted.dropped.itertuples(index=False)])
        return fitted

    with explaining_absences(data):
        return fit_chosen(fit, match_columns(data, _key_columns(keys)), keys, where, split)


def fit_chosen(
    fit: Fitter, data: pd.DataFrame, keys: Keys, where: str | None, split: str | None
) -> dict[str, Any]:
    """A variant's `estimates`, `dropped` and `fit`."""
    entity, time = keys.get("entity"), keys.get("time")
    chosen = holds(data, where, entity=entity, time=time) if where else None
    if chosen is not None and not chosen.any():
        raise InputError(f"where: {where} holds in none of {len(data):,} rows. Check its values.")
    if not split:
        fitted = _noted(fit, data, chosen, f"not {where}")
        return {"estimates": fitted.tidy, "dropped": fitted.dropped, "fit": fitted.facts}
    every = pd.Series(True, data.index) if chosen is None else chosen
    fits = {}
    for label, rows in group_rows(_split_values(data, split, keys), every, split).items():
        group = f"{split}={label}"
        try:
            fits[label] = _noted(
                fit, data, rows, f"not {' and '.join(filter(None, [where, group]))}", group
            )
        except InputError as error:
            raise InputError(f"In the group {group}: {error}") from None
    counts = [fitted.facts["nobs"] for fitted in fits.values()]
    facts: dict[str, Any] = next(iter(fits.values())).facts | {
        "nobs": None if None in counts else sum(counts),
        "converged": all(fitted.facts["converged"] for fitted in fits.values()),
        "notes": [],
        "split": split,
        "groups": {label: fitted.facts for label, fitted in fits.items()},
        "equal_slopes": equal_slopes(fits, time and split_time(time)[0]),
    }
    return {
        "estimates": pd.concat(
            [f.tidy.assign(group=g) for g, f in fits.items()], ignore_index=True
        ),
        "dropped": pd.concat(
            [f.dropped.assign(group=g) for g, f in fits.items()], ignore_index=True
        ),
        "fit": facts,
    }


def _noted(
    fit: Fitter, data: pd.DataFrame, chosen: pd.Series | None, others: str, group: str = ""
) -> Fitted:
    """The fit, with every warning among its notes. `others` describes the rows not chosen."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FirmfinWarning)
        fitted = fit(data, chosen)
    for warning in caught:
        text = f"{group}: {warning.message}" if group else str(warning.message)
        is_ours = issubclass(warning.category, FirmfinWarning)
        warnings.warn(text, warning.category if is_ours else UserWarning, stacklevel=1)
    texts = [str(w.message) for w in caught if issubclass(w.category, FirmfinWarning)]
    ours = [line for text in texts for line in text.splitlines()]
    fitted.facts["notes"] = list(dict.fromkeys([*fitted.facts["notes"], *ours]))
    fitted.dropped = fitted.dropped.replace({"reason": {NOT_SELECTED: others}})
    return fitted


def _key_columns(keys: Keys) -> list[str]:
    return [split_time(key)[0] for key in keys.values() if key]


def _split_values(data: pd.DataFrame, split: str, keys: Keys) -> pd.Series:
    """A column, or else an expression such as ``fyear >= 2000``."""
    if found := find_names(data.columns, [split]):
        return data[found[split]]
    data = match_columns(data, expression_columns(split))
    require_columns(data, expression_columns(split))
    return evaluate(data, split, entity=keys.get("entity"), time=keys.get("time"))


def _arguments(function: Any, options: Mapping[str, Any], keys: Keys) -> dict[str, Any]:
    estimator, parameters = function.__name__, inspect.signature(function).parameters
    accepted = {n: p for n, p in parameters.items() if p.kind is p.KEYWORD_ONLY and n not in keys}
    # A variant cannot delete a key, so null leaves out an option that has no use for None.
    takes_none = {name for name, p in accepted.items() if "None" in str(p.annotation)}
    options = {k: v for k, v in options.items() if v is not None or k in takes_none}
    for name in options:
        require_choice(f"{estimator} option", name, accepted)
    for name, parameter in accepted.items():
        if parameter.default is parameter.empty and name not in options:
            raise InputError(f"{estimator} needs the option {name!r}. Add it under `options`.")
        # Any non-empty text is true, so `no` would silently switch an option on.
        is_flag = str(parameter.annotation) in ("bool", str(bool))
        if is_flag and not isinstance(options.get(name, True), bool):
            raise InputError(f"The option {name!r} must be true or false, not {options[name]!r}.")
    return {**{key: name for key, name in keys.items() if name and key in parameters}, **options}
