"""Write the tables and figures of a paper, study or exhibit to its folder under reports/."""

import shutil
from pathlib import Path

from firmfin.pipeline.files import DERIVED, REPORTS
from firmfin.pipeline.jobs import Job
from firmfin.pipeline.stages.scoring import AGREEMENT, load_exhibits, score_paper
from firmfin.reporting.exhibits import Table
from firmfin.reporting.figures import save_figure, use_house_style
from firmfin.reporting.options import TABLE_SUFFIXES
from firmfin.reporting.report_figures import agreement_figure
from firmfin.reporting.writing import figure_latex, table_file


def run(job: Job, out: Path) -> None:
    found = load_exhibits(job.needs)
    scores = []
    if "published.csv" in job.files:
        scores = score_paper(found, Path(job.files["published.csv"]), smoke=job.params["smoke"])
    by_key = {score.key: score for score in scores}
    if any(score.computed is not None for score in scores):
        use_house_style()
        save_figure(agreement_figure(scores), out / AGREEMENT.id)
    for job_id, exhibit in found:
        # A project's exhibits have names of their own; every study has a `table`.
        is_declared = Path(job.destination) == REPORTS / "exhibits"
        reference = exhibit.id if is_declared else f"{job.owner}:{exhibit.id}"
        if isinstance(exhibit, Table):
            for suffix in ("csv",) if exhibit.csv_only else TABLE_SUFFIXES:
                content = table_file(exhibit, suffix, reference=reference, scores=by_key)
                (out / f"{exhibit.id}.{suffix}").write_bytes(content)
        else:
            for suffix in ("png", "pdf"):
                shutil.copy(DERIVED / job_id / f"{exhibit.id}.{suffix}", out)
            path = (Path(job.destination) / f"{exhibit.id}.pdf").as_posix()
            latex = figure_latex(exhibit, path=path, reference=reference)
            (out / f"{exhibit.id}.tex").write_text(latex, encoding="utf-8")
