"""Run a study's estimator on its sample."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import pandas as pd

from firmfin.errors import InputError, require_choice


def estimate(
    data: pd.DataFrame,
    *,
    module: str,
    estimator: str,
    formula: str,
    options: Mapping[str, Any],
    keys: Mapping[str, str],
) -> dict[str, Any]:
    function = getattr(import_module(module), estimator)
    parameters = inspect.signature(function).parameters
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
        if isinstance(parameter.default, bool) and not isinstance(options.get(name, True), bool):
            raise InputError(f"The option {name!r} must be true or false, not {options[name]!r}.")
    result = function(formula, data, **keys, **options)
    return {
        "estimates": result.tidy(),
        "dropped": result.dropped,
        "fit": {"estimator": estimator, "nobs": result.nobs, "converged": result.converged},
    }
