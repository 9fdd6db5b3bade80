"""Fit `ordinal_rd` with its defaults to synthetic bonds, and follow its advice."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from firmfin.errors import FirmfinError, FirmfinWarning
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.ordinal_rd.estimator import ordinal_rd

EFFECT = -0.5
_CUTS = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])
_REMEDIES = {"cluster=": {"cluster": "issuer"}}


def draw_bonds(
    generator: np.random.Generator,
    *,
    issuers: int = 600,
    bonds: int = 1,
    unequal: bool = False,
    correlation: float = 0.0,
    treated_share: float = 0.5,
    errors: str = "normal",
    volatility: float = 0.0,
    curvature: float = 0.0,
) -> pd.DataFrame:
    """Size, leverage and the rating are the issuer's; maturity is the bond's.

    `correlation` is the issuer's share of the spread's error variance.
    """
    counts = generator.geometric(1 / bonds, issuers) if unequal else np.full(issuers, bonds)
    issuer = np.repeat(np.arange(issuers), counts)
    size, leverage, quality, shared = generator.standard_normal((4, issuers))[:, issuer]
    maturity = generator.standard_normal(len(issuer))
    latent = 0.8 * size - 0.6 * leverage + quality
    grade = np.searchsorted(_CUTS - np.sqrt(2) * special.ndtri(treated_share), latent)
    own = {
        "normal": lambda n: generator.standard_normal(n),
        "t3": lambda n: generator.standard_t(3, n) / np.sqrt(3),
        "lognormal": lambda n: (
            (generator.lognormal(size=n) - np.exp(0.5)) / np.sqrt(np.e**2 - np.e)
        ),
    }[errors](len(issuer))
    noise = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own
    spread = -size + 0.8 * leverage + 0.3 * maturity + curvature * (size**2 + size * leverage)
    spread += EFFECT * (grade >= 3) + np.exp(volatility * leverage) * noise
    columns = {"size": size, "leverage": leverage, "maturity": maturity, "spread": spread}
    return pd.DataFrame({"issuer": issuer, "grade": grade, **columns})


def replicate(seeds: NDArray[np.uint64], **design: Any) -> dict[str, Floats]:
    """A fit that is refused, as for want of a balanced window, counts as NaN."""
    names = [f"{q}_{part}" for q in ("ato", "att") for part in ("default", "warned", "remedy")]
    results = {name: np.full(len(seeds), np.nan) for name in names}
    for position, seed in enumerate(seeds):
        data = draw_bonds(np.random.default_rng(seed), **design)
        for estimand in ("ato", "att"):
            missed, notes = _fit(data, estimand=estimand)
            if np.isnan(missed):
                continue
            advice = {
                k: v for named, o in _REMEDIES.items() if named in notes for k, v in o.items()
            }
            results[f"{estimand}_default"][position] = missed
            results[f"{estimand}_warned"][position] = bool(advice)
            if advice:
                results[f"{estimand}_remedy"][position] = _fit(data, estimand=estimand, **advice)[0]
    return results


def _fit(data: pd.DataFrame, **options: Any) -> tuple[float, str]:
    formula = "spread ~ size + leverage + maturity"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FirmfinWarning)
        try:
            fit = ordinal_rd(formula, data, rating="grade", threshold=3, **options)
        except FirmfinError:
            return np.nan, ""
    low, high = fit.conf_int().to_numpy()[0]
    return float(not low <= EFFECT <= high), " ".join(fit.notes)
