"""Checks of `panel_quantile`'s options."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from firmfin.errors import InputError, require_choice

METHODS = ("pooled", "location_scale", "location_scale_shape")
COVARIANCES = ("cluster", "paper", "bootstrap")


def checked_quantiles(tau: Any) -> list[float]:
    """One τ or several, sorted."""
    values = np.ravel(np.asarray(tau, dtype=object)).tolist()
    if not values:
        raise InputError("tau is empty. Give a quantile such as 0.5, or a list of them.")
    for value in values:
        if not (_is_number(value) and 0 < value < 1):
            raise InputError(
                f"tau must lie strictly between 0 and 1, not {value!r}. Use 0.5 for the median, "
                "or a list such as [0.1, 0.5, 0.9]."
            )
    # np.linspace gives 0.30000000000000004, which nobody could look up again.
    quantiles = sorted(float(f"{value:.12g}") for value in values)
    if len(set(quantiles)) < len(quantiles):
        raise InputError(f"tau repeats a value in {quantiles}. List each quantile once.")
    return quantiles


def check_smoothing(sigma: Any, correction: Any) -> None:
    if isinstance(sigma, str):
        if sigma not in ("auto", "iterate"):
            raise InputError(f'sigma must be "auto", "iterate" or a number, not {sigma!r}.')
    elif not (_is_number(sigma) and 0 <= sigma < math.inf):
        raise InputError(
            f'sigma must be "auto", "iterate" or a number that is 0 or more, not {sigma!r}.'
        )
    if correction is not None:
        require_choice("correction", correction, ["extrapolation"])
        if sigma != "auto":
            raise InputError("The correction chooses its own values of sigma. Leave sigma out.")


def check_method(method: Any, *, sigma: Any, cov: Any, correction: Any) -> None:
    require_choice("method", method, METHODS)
    given = {"sigma": sigma != "auto", "cov": cov != "cluster", "correction": bool(correction)}
    if method != "pooled" and (idle := [name for name, is_given in given.items() if is_given]):
        raise InputError(
            f'method="{method}" smooths nothing, needs no correction and clusters by unit. '
            f"Leave out {' and '.join(idle)}."
        )


def check_inference(cov: Any, draws: Any, seed: Any) -> None:
    require_choice("cov", cov, COVARIANCES)
    for name, value, least in (("draws", draws, 2), ("seed", seed, 0)):
        if not (_is_number(value) and isinstance(value, Integral) and int(value) >= least):
            raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
