"""PSTR: a bootstrap draw against a refit, the search against SciPy, and growth with the panel."""

import time
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

from harness import Measurement, agreement, cpu_seconds, peak_mb

# isort: split
import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import expit

import firmfin as ff
from firmfin.estimators.pstr.bootstrap import Bootstrap, Scheme
from firmfin.estimators.pstr.lm import taylor_fits
from firmfin.estimators.pstr.region import GRID_LOCATIONS, GRID_SLOPES
from firmfin.estimators.pstr.sample import prepare_sample

# The shape of Hansen's panel. A draw's cost does not depend on the values.
FIRMS, YEARS, REGRESSORS = 560, 14, ["q", "x1", "x2", "x3"]
FORMULA = f"y ~ {' + '.join(REGRESSORS)}"
OPTIONS: dict[str, Any] = {"entity": "firm", "time": "year", "time_effects": True}
GAMMA, C, SHIFT = 3.0, 0.3, np.array([0.5, -1.0, 1.0, 0.5])


def panel(firms: int) -> pd.DataFrame:
    generator = np.random.default_rng(firms)
    firm, year = np.divmod(np.arange(firms * YEARS), YEARS)
    x = generator.normal(size=(len(firm), len(REGRESSORS)))
    y = x.sum(axis=1) + x @ SHIFT * expit(GAMMA * (x[:, 0] - C)) + np.sin(firm) + np.cos(year)
    y += generator.normal(size=len(y))
    return pd.DataFrame(x, columns=REGRESSORS).assign(firm=firm, year=year, y=y)


def demeaned(values: np.ndarray) -> np.ndarray:
    by_firm = values.reshape(-1, YEARS, *values.shape[1:])
    return (by_firm - by_firm.mean(axis=1, keepdims=True)).reshape(values.shape)


def null_columns(data: pd.DataFrame) -> np.ndarray:
    years = pd.get_dummies(data["year"], drop_first=True, dtype=float)
    return demeaned(np.hstack([years, data[REGRESSORS]]))


def bootstrap_draw(firms: int, scheme: Scheme, target: float | None) -> Iterator[Measurement]:
    """Order 3. The peers get their demeaned regressors and the inverse of R'R for nothing."""
    data = panel(firms)
    sample = prepare_sample(FORMULA, data, variables=["q"], non_switching=None, **OPTIONS)
    tested = taylor_fits(sample.linear, sample.x, sample.q["q"], 3)[-1].basis[len(REGRESSORS) :]
    bootstrap = Bootstrap(5000 if scheme == "wcb" else 640, 1)

    def ours() -> np.ndarray:
        return bootstrap.statistics(sample.linear, tested, scheme)[-1]

    x, null, y = data[REGRESSORS].to_numpy(), null_columns(data), demeaned(data["y"].to_numpy())
    powers = demeaned(np.hstack([x * x[:, :1] ** j for j in (1, 2, 3)]))
    pseudo_inverse = np.linalg.pinv(null)
    purged, residual = powers - null @ (pseudo_inverse @ powers), y - null @ (pseudo_inverse @ y)
    weight = np.linalg.inv(purged.T @ purged)
    signs = first_signs(bootstrap, firms if scheme == "wcb" else len(y))

    def refit(slopes: Callable[[np.ndarray], np.ndarray]) -> float:
        response = demeaned(y - residual + np.repeat(signs, len(y) // len(signs)) * residual)
        drawn = response - null @ slopes(response)
        score = drawn @ powers
        return score @ weight @ score / np.mean(drawn**2)

    peers = [
        ("NumPy refit (lstsq)", lambda r: np.linalg.lstsq(null, r, rcond=None)[0], target),
        ("NumPy, stored inverse", lambda r: pseudo_inverse @ r, None),
    ]
    first, seconds, memory = ours()[0], cpu_seconds(ours, budget=0.2), peak_mb(ours)
    for name, slopes, wanted in peers:
        yield Measurement(
            case=f"pstr: {'wild-cluster' if scheme == 'wcb' else 'wild'} draw",
            size=f"{len(y):,} rows",
            peer=name,
            gap=agreement(first, refit(slopes), tolerance=1e-8),
            ours_seconds=seconds / bootstrap.draws,
            peer_seconds=cpu_seconds(lambda slopes=slopes: refit(slopes), budget=0.2),
            peak_mb=memory,
            target=wanted,
        )


def first_signs(bootstrap: Bootstrap, count: int) -> np.ndarray:
    """The signs of the first draw, read back twenty at a time as binary digits."""
    word, digit = np.divmod(np.arange(count), 20)
    scores = np.zeros((word[-1] + 1, count))
    scores[word, np.arange(count)] = 2.0**digit
    sums = Bootstrap(1, bootstrap.seed).signed_sums(scores)[:, 0]
    bits = ((sums + scores.sum(axis=1)) / 2).astype(np.int64)
    return 2.0 * (bits[word] >> digit & 1) - 1


def search(firms: int) -> Measurement:
    """The peer has a grid as fine as ours, but descends only once and has no standard errors."""
    data = panel(firms)
    x, null, y = data[REGRESSORS].to_numpy(), null_columns(data), demeaned(data["y"].to_numpy())

    def residual(point: np.ndarray) -> np.ndarray:
        g = expit(point[0] * (x[:, :1] - point[1]))
        columns = np.hstack([null, demeaned(x * g)])
        return y - columns @ np.linalg.lstsq(columns, y, rcond=None)[0]

    def ours() -> np.ndarray:
        return ff.pstr(FORMULA, data, transition="q", **OPTIONS).params[["gamma", "c1"]]

    started = time.process_time()
    grid = product(GRID_SLOPES, np.quantile(x[:, 0], np.linspace(0, 1, GRID_LOCATIONS[1])))
    start = min(grid, key=lambda point: np.sum(residual(np.array(point)) ** 2))
    found = least_squares(residual, start, ftol=1e-12).x
    peer_seconds = time.process_time() - started
    return Measurement(
        case="pstr: global search",
        size=f"{len(data):,} rows",
        peer="NumPy grid, SciPy descent",
        gap=agreement(ours(), found, tolerance=1e-4),
        ours_seconds=cpu_seconds(ours, budget=0.2),
        peer_seconds=peer_seconds,
        peak_mb=peak_mb(ours),
        target=10,
    )


def growth(case: str, work: Callable[[pd.DataFrame], float]) -> Measurement:
    """A ratio of 1 is linear cost. Copies of the firms leave the answer as it is."""
    small, copies = panel(7143), 10
    large = pd.concat(small.assign(firm=small["firm"] * copies + j) for j in range(copies))
    started = time.process_time()
    expected = work(small)
    between = time.process_time()
    answer = []
    memory = peak_mb(lambda: answer.append(work(large)))
    return Measurement(
        case=case,
        size=f"{len(large):,} rows",
        peer=f"{copies} runs on a tenth of the firms",
        ours_seconds=time.process_time() - between,
        peer_seconds=copies * (between - started),
        gap=agreement(answer[0], expected, tolerance=1e-5),
        peak_mb=memory,
        target=0.5,
    )


def lm_per_row(data: pd.DataFrame) -> float:
    table = ff.pstr_homogeneity(FORMULA, data, transition="q", draws=199, **OPTIONS)
    return table["lm"].iloc[-1] / len(data)


def gamma(data: pd.DataFrame) -> float:
    fit = ff.pstr("y ~ x1", data, transition="q", non_switching="q + x2 + x3", **OPTIONS)
    return fit.params["gamma"]


def measure() -> Iterator[Measurement]:
    yield from bootstrap_draw(FIRMS, "wcb", target=100)
    yield from bootstrap_draw(10 * FIRMS, "wcb", target=100)
    yield from bootstrap_draw(FIRMS, "wb", target=None)
    yield search(FIRMS)
    yield search(10 * FIRMS)
    yield growth("pstr: tests with 199 draws", lm_per_row)
    yield growth("pstr: global search, one slope switching", gamma)
