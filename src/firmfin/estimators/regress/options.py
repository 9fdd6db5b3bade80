"""The options of `regress` that concern its errors, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from firmfin.errors import InputError, unknown_name
from firmfin.estimators.common.formula_syntax import split_outside_brackets

COVARIANCES = ("auto", "CRV1", "CGM", "CR2", "wild", "DK", "HC1", "iid")
_BY_SPELLING = {kind.lower(): kind for kind in COVARIANCES} | {
    **dict.fromkeys(["hetero", "robust"], "HC1"),
    **dict.fromkeys(["driscoll_kraay", "driscoll-kraay"], "DK"),
    **{"cluster": "CRV1", "crv2": "CR2"},
}


@dataclass(frozen=True, kw_only=True)
class Errors:
    kind: str
    clusters: tuple[str, ...] = ()
    lags: int | None = None
    draws: int = 9999
    seed: int = 0
    anderson_rubin: bool = False

    def __post_init__(self) -> None:
        if self.lags is not None:
            require_whole("lags", self.lags, 0)
            if self.kind != "DK":
                raise InputError(
                    "lags is for Driscoll-Kraay errors. Add cov='DK', or leave it out."
                )
        require_whole("draws", self.draws, 99)
        require_whole("seed", self.seed, 0)
        require_flag("anderson_rubin", self.anderson_rubin)
        if self.kind in ("CRV1", "CGM") and not self.clusters:
            raise InputError(
                f"cov={self.kind!r} needs clusters. Name a column in cluster, or use 'HC1'."
            )
        if self.kind == "wild" and len(self.clusters) != 1:
            raise InputError(
                "The wild bootstrap resamples one set of clusters. Name one column in cluster, or "
                "use cov='auto'."
            )


def covariance_kind(cov: Any) -> str:
    if not isinstance(cov, str) or cov.lower() not in _BY_SPELLING:
        raise InputError(unknown_name("cov", cov, COVARIANCES))
    return _BY_SPELLING[cov.lower()]


def cluster_names(cluster: Any, kind: str, default: str | None) -> tuple[str, ...]:
    """`default` stands in for None. An empty list asks for no clusters."""
    is_clustered = kind not in ("iid", "HC1", "DK")
    if cluster is None:
        return (default,) if is_clustered and default is not None else ()
    names = split_outside_brackets(cluster, "+") if isinstance(cluster, str) else cluster
    if not isinstance(names, Sequence) or not all(isinstance(n, str) and n for n in names):
        raise InputError("cluster must name columns, as in 'firm' or ['firm', 'year'].")
    if names and not is_clustered:
        raise InputError(f"cov={kind!r} uses no clusters. Leave out cluster, or use cov='auto'.")
    return tuple(dict.fromkeys(names))


def require_whole(name: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def require_flag(name: str, value: Any) -> None:
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}.")
