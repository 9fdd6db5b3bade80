"""Whatever a study's script gives, as a tidy table and the facts that can be told from it."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from firmfin.data.names import match_columns
from firmfin.errors import InputError
from firmfin.estimators.common.facts import Facts
from firmfin.estimators.common.results import Result
from firmfin.projects.scripts.external import read_output, run_program
from firmfin.projects.scripts.function import call_function
from firmfin.projects.studies.fitted import Fitted, from_result

_REQUIRED = ("term", "estimate", "std_error")
_DERIVED = ("statistic", "p_value", "conf_low", "conf_high")


def scripted_fit(script: Mapping[str, Any], inputs: Mapping[str, pd.DataFrame]) -> Fitted:
    if script["language"] == "function":
        value = call_function(script, inputs)
    else:
        with run_program(script, inputs) as out:
            value = read_output(out, "estimates", script)
    if isinstance(value, Result):
        return from_result(value, "script")
    if isinstance(value, pd.DataFrame):
        return _from_frame(value, script["file"])
    return _from_library(value, script["file"])


def _from_frame(frame: pd.DataFrame, file: str) -> Fitted:
    """Takes broom's names too. Absent p-values and limits follow from the normal law."""
    frame = frame.reset_index() if frame.index.name == "term" else frame
    frame = frame.rename(columns=lambda name: str(name).replace(".", "_"))
    frame = match_columns(frame, [*_REQUIRED, *_DERIVED, "nobs"])
    if absent := [name for name in _REQUIRED if name not in frame.columns]:
        raise InputError(
            f"{file} gave estimates with no column {absent[0]!r}. They need term, estimate and "
            f"std_error, but have {', '.join(frame.columns)}."
        )
    tidy = pd.DataFrame({"term": frame["term"].astype(str).to_numpy()})
    if tidy.empty or tidy["term"].duplicated().any() or frame["term"].isna().any():
        raise InputError(f"{file} must give one row for each term, with its name in `term`.")
    for name in (*_REQUIRED[1:], *_DERIVED):
        try:
            tidy[name] = frame[name].to_numpy(float, na_value=np.nan) if name in frame else np.nan
        except (TypeError, ValueError):
            raise InputError(f"{file} gave a column {name!r} that is not all numbers.") from None
    if (tidy["std_error"] < 0).any():
        raise InputError(f"{file} gave a negative std_error. Check the order of its columns.")
    ratio = tidy["estimate"] / tidy["std_error"].where(tidy["std_error"] > 0)
    margin = special.ndtri(0.975) * tidy["std_error"]
    derived = (
        ratio,
        2 * special.ndtr(-ratio.abs()),
        *(tidy["estimate"] + s * margin for s in (-1, 1)),
    )
    tidy = tidy.assign(**{n: v for n, v in zip(_DERIVED, derived, strict=True) if n not in frame})
    counts = pd.to_numeric(frame["nobs"], errors="coerce").dropna() if "nobs" in frame else []
    return _fitted(tidy, int(counts.iloc[0]) if len(counts) else None, Facts())  # type: ignore[union-attr]


def _from_library(result: Any, file: str) -> Fitted:
    """Each library's own p-values and limits are kept, since they know its degrees of freedom."""
    if hasattr(result, "coef") and hasattr(result, "confint"):
        columns = [result.coef(), result.se(), result.tstat(), result.pvalue(), result.confint()]
        nobs, cov = result._N, result._vcov
        effects = tuple(filter(None, (result._fixef or "").replace(" ", "").split("+")))
        facts = _facts(result._depvar, result._r2, effects)
    elif hasattr(result, "std_errors") and hasattr(result, "tstats"):
        columns = [result.params, result.std_errors, result.tstats, result.pvalues]
        columns.append(result.conf_int())
        nobs, cov = result.nobs, result.cov
        outcome = getattr(result.model.dependent, "vars", None) or result.model.dependent.cols
        facts = _facts(outcome[0], result.rsquared)
    elif hasattr(result, "bse") and hasattr(result, "conf_int"):
        columns = [result.params, result.bse, result.tvalues, result.pvalues, result.conf_int()]
        nobs, cov = getattr(result, "nobs", None), result.cov_params()
        facts = _facts(result.model.endog_names, getattr(result, "rsquared", np.nan))
    else:
        raise InputError(
            f"{file} returned {type(result).__name__}. Return a frame with term, estimate and "
            "std_error, or a fitted firmfin, statsmodels, pyfixest or linearmodels result."
        )
    if np.ndim(columns[0]) != 1:
        raise InputError(f"{file} returned several equations. Return a frame of the terms wanted.")
    terms = columns[0].index if isinstance(columns[0], pd.Series) else result.model.exog_names
    tidy = pd.DataFrame(np.column_stack(columns), columns=[*_REQUIRED[1:], *_DERIVED])
    tidy.insert(0, "term", list(map(str, terms)))
    fitted = _fitted(tidy, None if nobs is None else int(nobs), facts)
    fitted.cov = pd.DataFrame(np.asarray(cov), tidy["term"], tidy["term"])
    state = getattr(result, "mle_retvals", None) or {}
    fitted.facts["converged"] = bool(state.get("converged", getattr(result, "converged", True)))
    return fitted


def _facts(outcome: Any, r_squared: float, effects: tuple[str, ...] = ()) -> Facts:
    statistics = {"R²": float(r_squared)} if np.isfinite(r_squared) else {}
    return Facts(outcome=str(outcome), effects=effects, statistics=statistics)


def _fitted(tidy: pd.DataFrame, nobs: int | None, facts: Facts) -> Fitted:
    described: dict[str, Any] = {
        "estimator": "script",
        "nobs": nobs,
        "converged": True,
        "notes": [],
    }
    return Fitted(tidy, described | asdict(facts))
