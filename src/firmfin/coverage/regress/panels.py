"""Synthetic firm panels for the linear estimators, and the bookkeeping that their studies share."""

import ast
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmfin.errors import FirmfinWarning
from firmfin.estimators.common.arrays import Flags, Floats
from firmfin.estimators.common.results import Result


def shocks(generator: np.random.Generator, shape: tuple[int, ...], law: str = "normal") -> Floats:
    """With mean 0 and variance 1: normal, "heavy" t(5), or "skewed" gamma(2)."""
    if law == "heavy":
        return generator.standard_t(5, shape) * 0.6**0.5
    if law == "skewed":
        return (generator.gamma(2.0, size=shape) - 2) / 2**0.5
    return generator.standard_normal(shape)


def persistent(innovations: Floats, rho: float) -> Floats:
    """An AR(1) along the first axis, with the innovations' variance."""
    series = innovations.copy()
    for year in range(1, len(series)):
        series[year] = rho * series[year - 1] + (1 - rho**2) ** 0.5 * series[year]
    return series


def spells(generator: np.random.Generator, firms: int, years: int, shortest: int | None) -> Flags:
    """Whether each (year, firm) is seen, for one spell a firm of `shortest` to `years` years."""
    lengths = generator.integers(shortest or years, years + 1, firms)
    age = np.arange(years)[:, None] - generator.integers(0, years - lengths + 1)
    return (age >= 0) & (age < lengths)


def long_frame(seen: Flags, columns: Mapping[str, Floats]) -> pd.DataFrame:
    year, firm = np.nonzero(seen)
    values = {name: np.broadcast_to(table, seen.shape)[seen] for name, table in columns.items()}
    return pd.DataFrame({"firm": firm, "year": 1990 + year, **values})


def draw_panel(
    generator: np.random.Generator,
    *,
    firms: int,
    years: int = 8,
    shortest: int | None = None,
    spread: float = 0.0,
    error_spread: float = 0.0,
    spread_link: float = 0.0,
    persistence: float = 0.7,
    error_persistence: float = 0.6,
    errors: str = "normal",
    treated: int = 0,
    industries: int = 0,
    common: float = 0.0,
    common_persistence: float = 0.0,
    instruments: int = 0,
    strength: float = 0.0,
    related_effects: bool = True,
) -> pd.DataFrame:
    """y = x + x2 + firm effect + year effect + u.

    `spread` and `error_spread` are standard deviations of firms' log volatilities, which
    `spread_link` correlates. `common` scales yearly shocks to which firms are unequally exposed.
    With `instruments`, x is `strength` times their sum, plus an error correlated 0.8 with u.
    """
    shape = years, firms
    size, other, effect, exposure = generator.standard_normal((4, firms))
    x, x2 = (persistent(shocks(generator, shape, errors), persistence) for _ in range(2))
    u = persistent(shocks(generator, shape, errors), error_persistence)
    z = {f"z{j}": persistent(shocks(generator, shape), persistence) for j in range(instruments)}
    if z:
        x = strength * sum(z.values()) + 0.8 * u + 0.6 * x
    x = x * np.exp(spread * size)
    u = u * np.exp(error_spread * (spread_link * size + (1 - spread_link**2) ** 0.5 * other))
    industry = np.zeros(firms, int)
    if industries:
        shares = 1 / np.arange(1, industries + 1)
        industry = generator.choice(industries, firms, p=shares / shares.sum())
        x, u = (
            v + persistent(shocks(generator, (years, industries)), 0.7)[:, industry] for v in (x, u)
        )
    if common:
        factors = persistent(shocks(generator, (years, 2, 1)), common_persistence)
        x, u = x + common * factors[:, 0] * exposure, u + common * factors[:, 1] * exposure
    if treated:
        x = np.outer(np.arange(years) >= years // 2, np.arange(firms) < treated).astype(float)
    elif related_effects:
        x = x + effect
    y = x + x2 + effect + shocks(generator, (years, 1)) + u
    columns = {"industry": industry, "y": y, "x": x, "x2": x2, **z}
    return long_frame(spells(generator, firms, years, shortest), columns)


def misses(fit: Result, term: str, truth: float) -> bool:
    low, high = fit.conf_int().loc[term]
    return not low <= truth <= high


def advice(fit: Result, *options: str) -> dict[str, Any]:
    """The values that the fit's warnings recommend for `options`, read as a user would."""
    pattern = rf"\b({'|'.join(options)})=(True|'\w+'|\[.*?\])"
    found = re.findall(pattern, " ".join(fit.notes))
    return {option: ast.literal_eval(value) for option, value in found}


def tabulate(
    seeds: NDArray[np.uint64],
    quantities: Iterable[str],
    once: Callable[[np.random.Generator], Mapping[str, float]],
) -> dict[str, Floats]:
    """`once` for each seed, with NaN for what it leaves out."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FirmfinWarning)
        rows = [once(np.random.default_rng(int(seed))) for seed in seeds]
    names = [f"{name}_{part}" for name in quantities for part in ("default", "warned", "remedy")]
    return {name: np.array([row.get(name, np.nan) for row in rows], float) for name in names}
