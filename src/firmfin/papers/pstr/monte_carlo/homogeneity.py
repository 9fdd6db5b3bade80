"""Replications of the homogeneity tests: Tables 1 and 2."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmfin.estimators.common.arrays import Floats, aligned_zeros
from firmfin.estimators.common.streams import Stream, new_stream
from firmfin.jit import kernel
from firmfin.papers.pstr.monte_carlo.columns import (
    ORDERS,
    add,
    copy,
    cross_products,
    demean,
    expand,
    fit_linear,
    inner,
)
from firmfin.papers.pstr.monte_carlo.panels import (
    BASIS1,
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
from firmfin.papers.pstr.monte_carlo.statistics import projected_statistics, quadratic_forms

STATISTICS = ("lm", "wcb", "wb", "hac")
_LM, _WCB, _WB, _HAC = range(4)
# The columns: x, then x·qʲ, then the residuals behind lm, wcb and wb, and one of padding.
_TESTED, _RESIDUALS, _COLUMNS = 2, 8, 12


def simulate(
    seeds: NDArray[np.uint64],
    *,
    firms: int,
    periods: int,
    heteroskedastic: bool,
    burn_in: int,
    transitions: Sequence[Mapping[str, Any]],
    all_tests: bool,
) -> dict[str, NDArray[np.float32]]:
    """`lm1` to `lm3`, and one wild cluster draw of each as `wcb1` to `wcb3`.

    The wild bootstrap's `wb` and the robust `hac` are NaN unless `all_tests` is set.
    """
    process = make_process(
        periods=periods, heteroskedastic=heteroskedastic, burn_in=burn_in, transitions=transitions
    )
    panel, columns = aligned_zeros(ROWS, periods, firms), aligned_zeros(_COLUMNS, periods, firms)
    results = np.full((len(seeds), len(STATISTICS), ORDERS), np.nan)
    _replicate(seeds, process, all_tests, panel, columns, results)
    return {
        f"{name}{order + 1}": results[:, row, order].astype(np.float32)
        for row, name in enumerate(STATISTICS)
        for order in range(ORDERS)
    }


@kernel
def _replicate(
    seeds: NDArray[np.uint64],
    process: Process,
    all_tests: bool,
    panel: Floats,
    columns: Floats,
    results: Floats,
) -> None:
    gram = np.zeros((_COLUMNS, _COLUMNS))
    for replication in range(len(seeds)):
        stream = new_stream(seeds[replication])
        draw_panel(stream, process, panel)
        _test(stream, panel, all_tests, columns, gram, results[replication])


@kernel(inline="always")
def _test(
    stream: Stream, panel: Floats, all_tests: bool, columns: Floats, gram: Floats, out: Floats
) -> None:
    copy(panel[Q], panel[Z])
    fit_linear(panel, columns[:_TESTED])
    expand(panel, columns[_TESTED:_RESIDUALS])
    copy(panel[RESPONSE], columns[_RESIDUALS])
    # A bootstrap response is the fit plus the flipped residual, and refitting removes the fit.
    responses = 3 if all_tests else 2
    for row in range(_WCB, responses):
        flip_signs(stream, panel[RESPONSE], row == _WCB, columns[_RESIDUALS + row], panel[SPARE])
    demean(columns[_RESIDUALS + _WB : _RESIDUALS + responses], panel[SPARE])
    cross_products(flatten(columns), np.int64(0), gram)
    places = np.arange(_RESIDUALS + 1)
    for row in range(responses):
        places[_RESIDUALS] = _RESIDUALS + row
        projected_statistics(gram, places, np.int64(_TESTED), panel[Q].size, out[row])
    if all_tests:
        _robust_statistics(panel, columns[_TESTED:_RESIDUALS], gram, out[_HAC])


@kernel(fastmath={"contract"})
def _robust_statistics(panel: Floats, tested: Floats, gram: Floats, out: Floats) -> None:
    """Equation (8): s'(Σ sᵢsᵢ')⁻¹s, where sᵢ = Rᵢ'uᵢ. `tested` and `gram` are overwritten."""
    size, periods, firms = tested.shape
    by_firm, score = np.zeros((8, firms)), np.zeros(size)
    for column in range(size):
        for row in range(BASIS1, BASIS1 + 2):
            add(panel[row], -inner(panel[row], tested[column]), tested[column])
        for t in range(periods):
            for i in range(firms):
                by_firm[column, i] += tested[column, t, i] * panel[RESPONSE, t, i]
        for i in range(firms):
            score[column] += by_firm[column, i]
    cross_products(by_firm, np.int64(0), gram)
    quadratic_forms(gram, score, size, 1.0, out)
