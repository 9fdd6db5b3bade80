"""The tables that `verify --rerun` compares, and how far each simulated number may move.

On another kind of processor, rounding can tip a borderline replication. There a simulated number
may move by its scorecard tolerance or, if no printed number stands behind it, by 5% (or 3.5
standard errors of a difference, where that is known and larger) plus a unit of its last digit.
"""

import json
import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from firmfin.pipeline.jobs import Job
from firmfin.pipeline.planning.freshness import with_ancestors
from firmfin.pipeline.planning.plan import Plan
from firmfin.pipeline.stages.scoring import load_exhibits, score_paper
from firmfin.reporting.checks import Key
from firmfin.reporting.exhibits import Number, Table
from firmfin.reporting.scorecard import STANDARD_ERRORS, Score

SIMULATED_RELATIVE = 0.05


def describe_tables(plan: Plan, archived: Collection[str]) -> dict[str, Any]:
    """By archived CSV file: its analysis, sources, printed tables and simulation allowances."""
    described = {}
    for name, analysis in plan.analyses.items():
        found = load_exhibits(analysis.exhibits, plan.workdir)
        published = plan.published(name)
        scores = score_paper(found, published, smoke=False) if published else []
        by_key = {score.key: score for score in scores}
        for job_id, table in found:
            path = f"{plan.graph.jobs[analysis.render].destination}/{table.id}.csv"
            if isinstance(table, Table) and path in archived:
                settings = _simulation_settings(with_ancestors(plan.graph.jobs, [job_id]).values())
                described[path] = {
                    "analysis": name,
                    "sources": plan.graph.jobs[job_id].sources,
                    "printed_tables": sorted({check.table for _, check in table.checked_numbers()}),
                    "allowances": dict(_allowances(table, by_key, settings)),
                }
    return described


def _allowances(
    table: Table, scores: Mapping[Key, Score], settings: set[int] | None
) -> Iterator[tuple[str, float]]:
    """By "row,column" of the CSV file, counted from 1."""
    first_column = 1 + any(block.title for block in table.blocks)
    rows = (row for block in table.blocks for row in block.rows if row)
    for row_number, row in enumerate(rows, start=2):
        for column_number, cell in enumerate(row, start=first_column):
            if isinstance(cell, Number) and cell.value is not None and _is_drawn(cell, settings):
                tolerance = scores[cell.check.key].tolerance if cell.check else None
                chance = STANDARD_ERRORS * math.sqrt(2) * cell.noise
                default = max(SIMULATED_RELATIVE * abs(cell.value), chance) + 10.0**-cell.digits
                yield f"{row_number},{column_number}", float(f"{tolerance or default:.3g}")


def _simulation_settings(jobs: Collection[Job]) -> set[int] | None:
    """The counts that the simulations among `jobs` were given, or None if there are none."""
    given = [job.params["designs"] for job in jobs if job.stage == "simulation"]
    if not given:
        return None
    counts = re.findall(r'"replications": (\d+)', json.dumps([job.inputs for job in jobs]))
    counts += re.findall(r"(?<=[ \[])\d+(?=[,}\]])", json.dumps(given))
    return set(map(int, counts)) - {0, 1}  # These two are as often counts of failures.


def _is_drawn(cell: Number, settings: set[int] | None) -> bool:
    """A number that is checked against the print says so itself; others go by their table."""
    if cell.check:
        has_error = settings is not None and cell.check.std_error is not None
        return has_error or cell.check.trials is not None  # The latter may be a bootstrap.
    return settings is not None and (bool(cell.digits or cell.noise) or cell.value not in settings)
