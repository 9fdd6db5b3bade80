import numpy as np
import pandas as pd
import pytest

from firmfin.coverage import exhibits
from firmfin.coverage.grid import Quantity
from firmfin.coverage.plan import ESTIMATORS, coverage_tasks, grids
from firmfin.coverage.verdicts import judge
from firmfin.imports import PACKAGE_FOLDER
from firmfin.reporting.storage import exhibits_json
from firmfin.tasks.declarations import Context

SLOPE = {"q": Quantity("Slope", "interval")}


def results(misses, warnings, remedy_misses=0, *, design="d"):
    """Of 100 fits, the first so many do each."""
    fits = np.arange(100)
    remedy = np.where(fits < warnings, fits < remedy_misses, np.nan)
    columns = {"q_default": fits < misses, "q_warned": fits < warnings, "q_remedy": remedy}
    return pd.DataFrame(columns, dtype=float).assign(design=design)


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [
        ((10, 10), "sound"),
        ((10, 11), "needless warning"),
        ((0, 100), "needless warning"),
        ((11, 10), "too few warn"),
        ((11, 89), "too few warn"),
        ((11, 90, 9), "remedied"),
        ((11, 90, 10), "remedy fails"),
    ],
)
def test_the_promise_has_no_tolerance(counts, verdict):
    (outcome,) = judge(results(*counts), SLOPE)
    assert outcome.verdict == verdict
    assert outcome.keeps_promise == (verdict in ("sound", "remedied"))


def test_rates_and_their_errors():
    (outcome,) = judge(results(50, 40, 4), SLOPE)
    assert (outcome.default.share, outcome.default.error) == (0.5, 0.05)
    assert (outcome.remedy.share, outcome.advised.share) == (0.1, 0.14)


def test_refused_fits_are_never_successes():
    (outcome,) = judge(results(50, 100).assign(q_remedy=np.nan), SLOPE)
    assert outcome.verdict == "remedy fails"
    (outcome,) = judge(results(0, 0).assign(q_default=np.nan), SLOPE)
    assert (outcome.verdict, outcome.keeps_promise) == ("no fit", False)


def test_the_tables_are_synthetic_and_list_every_failing_cell(tmp_path):
    frames = [results(5, 0, design="a"), results(50, 40, 4, design="b|c")]
    quantities = [["e", [["q", {"label": "Slope", "kind": "interval", "remedy": "cov="}]]]]
    tables = exhibits.tabulate({"e": pd.concat(frames)}, quantities)
    assert [(t.id, t.synthetic) for t in tables] == [
        (i, True) for i in ("summary", "failures", "e")
    ]
    stored = tmp_path / exhibits.STORED
    stored.parent.mkdir(parents=True)
    stored.write_text(exhibits_json(tables), encoding="utf-8")
    lines = exhibits.for_the_manual(tmp_path).splitlines()
    assert "| All | 2 | 1 | 0 | 0 | 1 | 0 |" in lines
    assert lines[-2].startswith("| **e** |")
    assert lines[-1] == (
        r"| b\|c | Slope | 100 | 50.0 (5.0) | 40.0 (4.9) | 10.0 (4.7) | 14.0 (3.5) | too few warn |"
    )
    assert "There is none" in exhibits.markdown(exhibits.tabulate({"e": frames[0]}, quantities)[1])


def test_every_grid_is_planned_and_only_smoke_is_smaller():
    folders = {path.parent.name for path in PACKAGE_FOLDER.glob("coverage/*/designs.py")}
    assert folders == set(ESTIMATORS)
    for scale in ("smoke", "quick", "full"):
        (task,) = coverage_tasks(Context(scale, 1))
        for grid in grids():
            simulation = task.inputs["results"][grid.estimator]
            assert simulation.designs == grid.designs
            assert (simulation.replications == grid.replications) == (scale != "smoke")
