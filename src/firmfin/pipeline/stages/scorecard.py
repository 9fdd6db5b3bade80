"""Write reports/scorecard.csv: a row for every printed number of every paper."""

from pathlib import Path

from firmfin.pipeline.jobs import Job
from firmfin.pipeline.stages.scoring import score_papers
from firmfin.reporting.render import csv_text
from firmfin.reporting.scorecard import COLUMNS, scorecard_rows


def run(job: Job, out: Path) -> None:
    rows = [row for item in score_papers(job).items() for row in scorecard_rows(*item)]
    (out / "scorecard.csv").write_text(csv_text([COLUMNS, *rows]), encoding="utf-8")
