"""How a rebuilt table is compared with the archived one.

Every number must agree to one part in a million. On another kind of processor, rounding can
tip a borderline replication, so there a simulated number may move by its scorecard tolerance
or, if no printed number stands behind it, by 5% (or 3.5 standard errors of a difference, where
that is known and larger) plus a unit of its last digit.
"""

import csv
import io
import math
from collections.abc import Iterator, Mapping
from typing import Any

from firmfin.archive.contents import Contents
from firmfin.pipeline.planning.graph import published_file
from firmfin.pipeline.planning.plan import Plan
from firmfin.pipeline.stages.scoring import load_exhibits, score_paper
from firmfin.reporting.checks import Key
from firmfin.reporting.exhibits import Number, Table
from firmfin.reporting.scorecard import STANDARD_ERRORS, Score

RELATIVE, ABSOLUTE = 1e-6, 1e-9
SIMULATED_RELATIVE = 0.05


def describe_tables(plan: Plan, contents: Contents) -> dict[str, Any]:
    """By archived CSV file: its analysis, sources, printed tables and simulation allowances."""
    described = {}
    for name, analysis in plan.analyses.items():
        found = load_exhibits(analysis.exhibits, plan.workdir)
        scores = score_paper(found, published_file(name), smoke=False) if analysis.is_paper else []
        by_key = {score.key: score for score in scores}
        for job_id, table in found:
            path = f"{plan.graph.jobs[analysis.render].destination}/{table.id}.csv"
            if isinstance(table, Table) and path in contents.entries:
                simulated = "simulation" in plan.stages_behind(job_id)
                described[path] = {
                    "analysis": name,
                    "sources": plan.graph.jobs[job_id].sources,
                    "printed_tables": sorted({check.table for _, check in table.checked_numbers()}),
                    "allowances": dict(_allowances(table, by_key, simulated)),
                }
    return described


def _allowances(
    table: Table, scores: Mapping[Key, Score], simulated: bool
) -> Iterator[tuple[str, float]]:
    """By "row,column" of the CSV file, counted from 1."""
    first_column = 1 + any(block.title for block in table.blocks)
    rows = (row for block in table.blocks for row in block.rows if row)
    for row_number, row in enumerate(rows, start=2):
        for column_number, cell in enumerate(row, start=first_column):
            if not isinstance(cell, Number) or cell.value is None:
                continue
            if simulated or (cell.check and cell.check.trials):  # The latter is a bootstrap.
                tolerance = scores[cell.check.key].tolerance if cell.check else None
                chance = STANDARD_ERRORS * math.sqrt(2) * cell.noise
                default = max(SIMULATED_RELATIVE * abs(cell.value), chance) + 10.0**-cell.digits
                yield f"{row_number},{column_number}", float(f"{tolerance or default:.3g}")


def csv_rows(content: bytes) -> list[list[str]]:
    return list(csv.reader(io.StringIO(content.decode(errors="replace"), newline="")))


def compare_rows(
    archived: list[list[str]], rebuilt: list[list[str]], allowances: Mapping[str, float]
) -> tuple[int, list[str]]:
    """The count of numbers compared, and a line for each cell that disagrees."""
    if [len(row) for row in archived] != [len(row) for row in rebuilt]:
        return 0, ["the rebuilt table has another shape"]
    numbers, problems = 0, []
    for row, (old_row, new_row) in enumerate(zip(archived, rebuilt, strict=True), start=1):
        for column, (old, new) in enumerate(zip(old_row, new_row, strict=True), start=1):
            allowance = max(allowances.get(f"{row},{column}", 0.0), ABSOLUTE)
            try:
                close = math.isclose(float(old), float(new), rel_tol=RELATIVE, abs_tol=allowance)
                numbers += 1
            except ValueError:
                close = False
            if not (close or old == new):
                problems.append(f"row {row}, column {column}: archived {old!r}, rebuilt {new!r}")
    return numbers, problems
