"""Least squares for the panel threshold model."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from firmfin.errors import InputError, require_choice
from firmfin.estimators.common.design import dropped_table, warn
from firmfin.estimators.common.rank import without_noise
from firmfin.estimators.panel_threshold.bootstrap import SCHEMES, threshold_tests
from firmfin.estimators.panel_threshold.candidates import Candidates
from firmfin.estimators.panel_threshold.cautions import cautions
from firmfin.estimators.panel_threshold.likelihood import Profile, local_variance
from firmfin.estimators.panel_threshold.results import ThresholdResult
from firmfin.estimators.panel_threshold.search import Search, Split
from firmfin.estimators.panel_threshold.slopes import COVARIANCES, Slopes, term_names
from firmfin.estimators.panel_threshold.within import Within
from firmfin.estimators.pstr.bootstrap import Bootstrap
from firmfin.estimators.pstr.options import flag, fraction, is_list, whole_number
from firmfin.estimators.pstr.sample import Sample, prepare_sample, require_spare_rows

INTERVALS = ("robust", "classical")


def panel_threshold(
    formula: str,
    data: pd.DataFrame,
    *,
    entity: str,
    time: str,
    threshold: str,
    non_switching: str | Sequence[str] | None = None,
    thresholds: int = 1,
    time_effects: bool = False,
    trim: float | Sequence[float] = 0.01,
    grid: int | None = None,
    refine: bool = True,
    drop_last: bool = False,
    cov: str = "cluster",
    interval: str = "robust",
    bootstrap: str = "wild",
    draws: int = 499,
    seed: int = 0,
) -> ThresholdResult:
    """Fit a regression with unit effects whose slopes jump where a variable passes a threshold.

    Parameters
    ----------
    formula
        ``"y ~ x1 + x2"``. These slopes switch.
    threshold, thresholds
        The threshold variable, and the number of thresholds: 1 to 3.
    non_switching
        Further regressors whose slopes stay constant, as ``"z1 + z2"`` or a list.
    trim
        The least share of rows in a regime, or a list with one for each threshold as it enters.
    grid
        Search this many quantiles of the variable's distinct values, and trim by those, instead
        of every observed value.
    refine
        After adding a threshold, search each again given the others until none moves.
    drop_last
        Drop each unit's last row after demeaning, as Hansen's programs do.
    cov
        ``"cluster"`` by unit, with CR2 where few units bear on a slope; or ``"white"`` or
        ``"classical"``.
    interval
        ``"robust"`` scales the likelihood ratio for heteroskedasticity; ``"classical"`` does not.
    bootstrap, draws, seed
        The tests of the number of thresholds flip the sign of each unit's residuals (``"wild"``)
        or draw them from other units (``"resample"``). Zero draws leaves the p-values out.

    Notes
    -----
    Hansen (1999), with non-switching regressors z, γ₀ = −∞ and γᵣ₊₁ = ∞:

        yᵢₜ = μᵢ + λₜ + δ'zᵢₜ + Σⱼ βⱼ'xᵢₜ 1(γⱼ₋₁ ≤ qᵢₜ < γⱼ) + eᵢₜ,   j = 1, …, r + 1.
    """
    count = whole_number("thresholds", thresholds, least=1, most=3)
    trims, refine = _trims(trim, count), flag("refine", refine)
    grid = None if grid is None else whole_number("grid", grid, least=2)
    require_choice("cov", cov, COVARIANCES)
    require_choice("interval", interval, INTERVALS)
    require_choice("bootstrap", bootstrap, SCHEMES)
    resampling = Bootstrap.checked(draws, seed)
    if not isinstance(threshold, str):
        raise InputError(
            f"threshold must name one column, not {threshold!r}. "
            "The number of thresholds goes in thresholds."
        )
    sample = prepare_sample(
        formula,
        data,
        entity=entity,
        time=time,
        variables=[threshold],
        non_switching=non_switching,
        time_effects=time_effects,
    )
    within, terms = Within(sample.effects, flag("drop_last", drop_last)), term_names(sample, count)
    _require_supported(sample, within, terms, bootstrap if resampling.draws else "")

    ((name, q),) = sample.q.items()
    search = Search.of(sample.regressors, len(sample.x), q, within, Candidates.of(q, grid), trims)
    residual = search.linear_residual(sample.panel.y)
    splits = search.splits(residual, count, refine=refine)
    _require_all_placed(sample, search, splits, count)
    estimates = tuple(sorted(search.candidates.values[list(splits[-1].placed)].tolist()))
    slopes = Slopes.at(sample, within, q, estimates)
    profiles = tuple(_profiles(search, residual, splits[-1], slopes, robust=interval == "robust"))
    tests = threshold_tests(search, residual, splits, resampling, scheme=bootstrap, refine=refine)

    matrix, degrees = slopes.cov(cov)
    plain = within(sample.panel.y).std() * np.linalg.norm(slopes.influence, axis=1)
    covariance, noise = without_noise(pd.DataFrame(matrix, terms[:-count], terms[:-count]), plain)
    notes = (*sample.panel.notes, *noise, *cautions(sample, slopes, tests))
    warn(notes)
    last_rows = (f"the last row of each {entity}, after demeaning", int((~within.used).sum()), 0)
    errors = {"cluster": f"clustered by {entity}", "white": "robust to heteroskedasticity"}
    return ThresholdResult(
        params=pd.Series([*slopes.params, *estimates], terms),
        cov=covariance.reindex(index=terms, columns=terms),
        df_t=pd.Series([*degrees, *[np.inf] * count], terms),
        nobs=int(within.used.sum()),
        dropped=dropped_table([*sample.panel.losses, last_rows]),
        notes=notes,
        variable=name,
        thresholds=estimates,
        ssr=float(slopes.errors @ slopes.errors),
        linear_ssr=splits[0].ssr,
        tests=tests,
        _sample=sample,
        _slopes=slopes,
        _profiles=profiles,
        _errors=errors.get(cov, cov),
    )


def _profiles(
    search: Search, residual: np.ndarray, split: Split, slopes: Slopes, *, robust: bool
) -> Iterator[Profile]:
    """A profile for each threshold, in rising order."""
    k, regimes = len(search.x), len(split.placed) + 1
    jumps = np.diff(slopes.params[: k * regimes].reshape(k, regimes)).T @ search.x
    # An exact fit leaves only rounding error, which may be negative.
    variance = max(split.ssr, 1e-14 * (residual @ residual)) / search.within.dimension
    for jump, position in zip(jumps, np.argsort(split.placed), strict=True):
        value = search.candidates.values[split.placed[position]]
        local = local_variance(search, slopes.errors, jump, value) if robust else np.nan
        scale = local if local > 1e-12 * variance else variance
        yield Profile.of(search, residual, split, int(position), scale)


def _trims(trim: float | Sequence[float], count: int) -> list[float]:
    shares = [fraction("trim", share) for share in (trim if is_list(trim) else [trim] * count)]  # type: ignore[union-attr]
    if len(shares) < count:
        raise InputError(f"trim has {len(shares)} entries for {count} thresholds. Give one each.")
    return shares


def _require_supported(sample: Sample, within: Within, terms: Sequence[str], scheme: str) -> None:
    panel = sample.panel
    require_spare_rows(panel, sample.effects.rank + len(terms))
    for term in {term for term in terms if terms.count(term) > 1}:
        raise InputError(f"{term!r} also names a parameter of the model. Rename that column.")
    if within.drop_last and sample.effects.has_periods:
        raise InputError(
            "drop_last repeats Hansen's programs, which have no period effects. Leave it out, or "
            f"replace time_effects by C({panel.time}) in non_switching."
        )
    if scheme == "resample" and np.ptp(panel.sizes):
        raise InputError(
            f"bootstrap='resample' needs equally many rows for each {panel.entity}, but they have "
            f"{panel.sizes.min()} to {panel.sizes.max()}. Use bootstrap='wild'."
        )


def _require_all_placed(
    sample: Sample, search: Search, splits: Sequence[Split], count: int
) -> None:
    if len(splits) > count:
        return
    (name,) = sample.q
    raise InputError(
        f"Threshold {len(splits)} would leave a regime empty: none of the "
        f"{len(np.unique(search.q))} distinct values of {name!r} gives every regime "
        f"{100 * search.trims[len(splits) - 1]:g}% of the sample and a slope of its own for "
        f"{', '.join(map(repr, sample.switching))}. Lower trim or thresholds, or move a regressor "
        "that does not vary in some regime to non_switching."
    )
