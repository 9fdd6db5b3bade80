"""Replications of the tests of a fitted model: Tables 3 to 5."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmfin.errors import ConvergenceError
from firmfin.estimators.common.arrays import Floats, Integers, aligned_zeros
from firmfin.estimators.common.streams import Stream, new_stream
from firmfin.jit import kernel
from firmfin.papers.pstr.monte_carlo.columns import (
    ORDERS,
    add,
    copy,
    cross_products,
    expand,
    fit_linear,
    purge_response,
)
from firmfin.papers.pstr.monte_carlo.fit import COLLINEAR, ON_BOUND, UNCONVERGED, fit
from firmfin.papers.pstr.monte_carlo.panels import (
    RESPONSE,
    ROWS,
    SPARE,
    Process,
    Q,
    Z,
    draw_panel,
    flatten,
    flip_signs,
    make_process,
)
from firmfin.papers.pstr.monte_carlo.quasi_newton import Pair
from firmfin.papers.pstr.monte_carlo.statistics import projected_statistics, raw_statistics

STATISTICS = ("lm", "wcb", "sound_lm", "sound_wcb")
COUNTS = ("redraws", "on_bound", "unconverged")
MOST_REDRAWS = 100

_SAMPLE, _WCB, _WB = range(3)
_SOUND = 2
_REDRAWS, _ON_BOUND, _UNCONVERGED = range(3)
# The columns: W; then V, which is x, x·g and two derivatives; u; and a copy of the sample's u.
_NULL, _SWITCHED, _RESIDUAL, _SAMPLE_RESIDUAL, _COLUMNS = 12, 14, 18, 19, 20
_FITTED = _COLUMNS
_TESTED = {"x_and_xg": list(range(_NULL)), "x": [0, 1, 4, 5, 8, 9]}


class Procedure(NamedTuple):
    """How a sample is fitted and tested. `places` are the columns that hold V, W and u."""

    start: Pair
    against_q: bool
    with_sound: bool
    raw_score: bool
    places: Integers
    sound_places: Integers


def simulate(
    seeds: NDArray[np.uint64],
    *,
    firms: int,
    periods: int,
    heteroskedastic: bool,
    burn_in: int,
    transitions: Sequence[Mapping[str, Any]],
    against: str,
    columns: str,
    score: str,
    change: Mapping[str, Any] | None = None,
) -> dict[str, NDArray[Any]]:
    """`lm1` to `lm3`, and one wild cluster draw of each as `wcb1` to `wcb3`.

    A test is `against` "time", the "same" transition variable or a "second" one. `redraws` counts
    the samples discarded; `on_bound` and `unconverged` count fits of the sample that was kept
    and of its draw. The `sound_` statistics are those of equation (17) with the projected score,
    on the first sample that could be fitted. They are NaN for a test against time.
    """
    process = make_process(
        periods=periods,
        heteroskedastic=heteroskedastic,
        burn_in=burn_in,
        transitions=transitions,
        change=change,
        second_variable=against == "second",
    )
    start = math.log(transitions[0]["gamma"]), float(transitions[0]["c"][0])
    procedure = Procedure(
        start=start,
        against_q=against == "same",
        with_sound=against != "time",
        raw_score=score == "raw",
        places=_places(columns),
        sound_places=_places("x"),
    )
    panel, work = aligned_zeros(ROWS, periods, firms), aligned_zeros(_FITTED + 1, periods, firms)
    panel[Z] = np.arange(1, periods + 1)[:, None] / periods
    results = np.full((len(seeds), len(STATISTICS), ORDERS), np.nan)
    counts = np.zeros((len(seeds), len(COUNTS)), np.uint8)
    _replicate(seeds, process, procedure, panel, work, results, counts)
    if (counts[:, _REDRAWS] == MOST_REDRAWS).any():
        raise ConvergenceError(
            f"With N = {firms} and T = {periods}, {MOST_REDRAWS} samples in a row could not be "
            "tested. Check papers.pstr.monte_carlo.conventions, and size_gamma first."
        )
    statistics = {
        f"{name}{order + 1}": results[:, row, order].astype(np.float32)
        for row, name in enumerate(STATISTICS)
        for order in range(ORDERS)
    }
    return {**statistics, **dict(zip(COUNTS, counts.T, strict=True))}


def _places(columns: str) -> Integers:
    return np.array([*range(_NULL, _RESIDUAL), *_TESTED[columns], _RESIDUAL])


@kernel
def _replicate(
    seeds: NDArray[np.uint64],
    process: Process,
    procedure: Procedure,
    panel: Floats,
    work: Floats,
    results: Floats,
    counts: NDArray[np.uint8],
) -> None:
    gram = np.zeros((_COLUMNS, _COLUMNS))
    for replication in range(len(seeds)):
        stream = new_stream(seeds[replication])
        for _ in range(MOST_REDRAWS):
            draw_panel(stream, process, panel)
            if _test(
                stream, procedure, panel, work, gram, results[replication], counts[replication]
            ):
                break
            counts[replication, _REDRAWS] += 1


@kernel(inline="always")
def _test(
    stream: Stream,
    procedure: Procedure,
    panel: Floats,
    work: Floats,
    gram: Floats,
    out: Floats,
    counts: NDArray[np.uint8],
) -> bool:
    """Fit and test the sample and its draws. False asks for another sample.

    The authors' programs also test a wild bootstrap draw. No table shows it, but its failure
    discards the sample too. They keep the sample's g in W, where the projected test takes each
    fit's own.
    """
    if procedure.against_q:
        copy(panel[Q], panel[Z])
    fit_linear(panel, work[_NULL:_SWITCHED])
    nobs, null = panel[Q].size, np.int64(_RESIDUAL - _NULL)
    needs_sound = procedure.with_sound and math.isnan(out[_SOUND + _WCB, 0])
    start, usable = procedure.start, True
    counts[_ON_BOUND] = counts[_UNCONVERGED] = 0
    for draw in range(3 if procedure.raw_score else 2):
        if not usable and not (needs_sound and draw == _WCB):
            break
        if draw != _SAMPLE:
            flip_signs(stream, work[_SAMPLE_RESIDUAL], draw == _WCB, panel[RESPONSE], panel[SPARE])
            add(work[_FITTED], 1.0, panel[RESPONSE])
            purge_response(panel)
        estimate, ending = fit(panel, start, work[_SWITCHED : _RESIDUAL + 1])
        if ending == COLLINEAR:
            return False
        if draw == _SAMPLE:
            start = estimate
            copy(work[_RESIDUAL], work[_SAMPLE_RESIDUAL])
            copy(panel[RESPONSE], work[_FITTED])
            add(work[_RESIDUAL], -1.0, work[_FITTED])
        renewed = draw == _SAMPLE or not procedure.raw_score
        if renewed:
            expand(panel, work[:_NULL])
        cross_products(flatten(work[:_COLUMNS]), 0 if renewed else _SWITCHED, gram)
        statistics = out[draw] if draw != _WB else np.zeros(ORDERS)
        if procedure.raw_score:
            usable = usable and raw_statistics(gram, procedure.places, null, nobs, statistics)
        else:
            projected_statistics(gram, procedure.places, null, nobs, statistics)
        if draw != _WB:
            counts[_ON_BOUND] += ending == ON_BOUND
            counts[_UNCONVERGED] += ending == UNCONVERGED
            if needs_sound:
                projected_statistics(gram, procedure.sound_places, null, nobs, out[_SOUND + draw])
    return usable
