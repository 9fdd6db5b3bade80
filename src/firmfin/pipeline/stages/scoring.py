"""Finished exhibits, and their scores, as the reporting jobs load them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from firmfin.pipeline.files import DERIVED
from firmfin.pipeline.jobs import Job
from firmfin.reporting.exhibits import Figure, Table
from firmfin.reporting.scorecard import Score, not_run, read_published, score_tables
from firmfin.reporting.storage import EXHIBITS_FILE, exhibits_from_json

AGREEMENT = Figure(id="agreement", label="", caption="Our numbers against the print")
Found = Sequence[tuple[str, Table | Figure]]


def load_exhibits(job_ids: Iterable[str], workdir: Path = Path()) -> Found:
    """Each exhibit with the id of the job that made it."""
    found = [
        (job_id, exhibit)
        for job_id in job_ids
        for exhibit in exhibits_from_json(
            (workdir / DERIVED / job_id / EXHIBITS_FILE).read_text(encoding="utf-8")
        )
    ]
    ids = [exhibit.id for _, exhibit in found]
    if len(set(ids)) < len(ids):
        raise ValueError(f"Two exhibits share an id among {ids}.")
    return found


def score_paper(found: Found, published: Path, *, smoke: bool) -> list[Score]:
    tables = [exhibit for _, exhibit in found if isinstance(exhibit, Table)]
    return score_tables(tables, read_published(published), smoke=smoke)


def score_papers(job: Job) -> dict[str, list[Score]]:
    """Of every paper, and every study with printed numbers. Those not built are unchecked."""
    scores = {}
    for kind, noun in (("papers", "Paper"), ("studies", "Study")):
        # The scale sets only the papers' replications.
        smoke = job.params["scale"] == "smoke" and kind == "papers"
        for name, entry in job.params[kind].items():
            if (path := job.files.get(f"{name}/published.csv")) and entry["exhibits"]:
                scores[name] = score_paper(
                    load_exhibits(entry["exhibits"]), Path(path), smoke=smoke
                )
            elif path:
                scores[name] = not_run(read_published(Path(path)), f"{noun} {entry['absence']}.")
    return scores
