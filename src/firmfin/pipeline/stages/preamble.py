"""Write reports/preamble.tex, which a manuscript loads before it includes any exhibit."""

from pathlib import Path

from firmfin.pipeline.jobs import Job
from firmfin.reporting.render import preamble_text


def run(job: Job, out: Path) -> None:
    (out / "preamble.tex").write_text(preamble_text(), encoding="utf-8")
