"""A model fitted to each group, and the test that the groups' slopes are equal."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.wald import gap_test
from firmfin.projects.studies.fitted import Fitted

MOST_GROUPS = 60
LINEAR = ("regress", "fixed_effects")
_NO_TEST = dict.fromkeys(("statistic", "df", "p_value"))
_CONSTANTS = ("Intercept", "(Intercept)", "const", "_cons")


def group_rows(values: pd.Series, chosen: pd.Series, name: str) -> dict[str, pd.Series]:
    """Each group's rows among the chosen, by label, in the order of the values."""
    codes, levels = pd.factorize(values.where(chosen), sort=True)
    if not 2 <= len(levels) <= MOST_GROUPS:
        remedy = f"Make groups first, as with ntile({name}, 3)." if len(levels) > 1 else ""
        raise InputError(
            f"split: {name!r} has {len(levels):,} values in the chosen rows, where it needs from "
            f"2 to {MOST_GROUPS}. {remedy}".strip()
        )
    return {
        _label(level): pd.Series(codes == code, values.index) for code, level in enumerate(levels)
    }


def _label(level: Any) -> str:
    if isinstance(level, float) and level.is_integer():
        return str(int(level))
    return str(level).removesuffix(" 00:00:00")


def equal_slopes(fits: Mapping[str, Fitted], time: str | None) -> dict[str, Any] | None:
    """Wald's test of β₁ = … = β_G, on the terms that every group has, less constants and periods.

    A firm that is in several groups ties their estimates together. For linear regressions
    that covariance is included; `independent` says when it is not.
    """
    periods = (f"{time}[", f"C({time})[")
    tidies = [_by_term(fit.tidy) for fit in fits.values()]
    terms = [
        term
        for term in tidies[0].index
        if term.partition(", τ=")[0] not in _CONSTANTS
        and not term.startswith(periods)
        and all(term in tidy.index and tidy.at[term, "std_error"] > 0 for tidy in tidies)
    ]
    if not terms:
        return None
    results = [fit.result for fit in fits.values()]
    is_linear = all(fit.facts["estimator"] in LINEAR for fit in fits.values())
    blocks = [_covariance(f, tidy, terms) for f, tidy in zip(fits.values(), tidies, strict=True)]

    def tested(chosen: list[str]) -> dict[str, Any]:
        try:
            if is_linear:  # By name, so that other estimators' jobs are not keyed on it.
                test = import_module("firmfin.estimators.regress").equal_slopes(results, chosen)
            else:
                rows = np.eye(len(terms))[[terms.index(term) for term in chosen]]
                contrast = np.kron(np.diff(np.eye(len(fits)), axis=0), rows)
                slopes = np.concatenate([tidy.loc[terms, "estimate"] for tidy in tidies])
                variance = contrast @ block_diag(*(block for block, _ in blocks)) @ contrast.T
                fewest = min(_degrees_of_freedom(fit, chosen) for fit in fits.values())
                test = gap_test(contrast @ slopes, variance, fewest)
        except InputError:  # More restrictions than the clusters can support.
            return _NO_TEST
        return {"statistic": test.statistic, "df": test.df, "p_value": test.p_value}

    # Without the covariance of a fit's own terms, they can be tested only one at a time.
    is_joint = is_linear or len(terms) == 1 or all(whole for _, whole in blocks)
    by_term = {term: tested([term])["p_value"] for term in terms}
    return {
        **(tested(terms) if is_joint else _NO_TEST),
        "by_term": by_term,
        "independent": not is_linear,
    }


def _by_term(tidy: pd.DataFrame) -> pd.DataFrame:
    several = "tau" in tidy and tidy["tau"].nunique() > 1
    return tidy.set_index(tidy["term"] + (tidy["tau"].map(", τ={:g}".format) if several else ""))


def _covariance(fit: Fitted, tidy: pd.DataFrame, terms: list[str]) -> tuple[Floats, bool]:
    """Of `terms`, and whether more than its diagonal is known."""
    if fit.cov is not None and len(fit.cov) == len(tidy):
        at = tidy.index.get_indexer(pd.Index(terms))
        block = fit.cov.to_numpy()[np.ix_(at, at)]
        if np.allclose(np.sqrt(np.diag(block)), tidy["std_error"].iloc[at], atol=0):
            return block, True
    return np.diag(tidy.loc[terms, "std_error"] ** 2), False


def _degrees_of_freedom(fit: Fitted, terms: list[str]) -> float:
    degrees = getattr(fit.result, "df_t", np.inf)
    return float(degrees.reindex(terms).min() if isinstance(degrees, pd.Series) else degrees)
