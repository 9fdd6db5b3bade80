"""Write a paper's or study's tables and figures to its folder under reports/."""

import shutil
from pathlib import Path

from firmfin.pipeline.files import DERIVED
from firmfin.pipeline.jobs import Job
from firmfin.pipeline.stages.scoring import AGREEMENT, load_exhibits, score_paper
from firmfin.reporting.exhibits import Table
from firmfin.reporting.figures import save_figure, use_house_style
from firmfin.reporting.layout import lay_out
from firmfin.reporting.render import render, table_csv
from firmfin.reporting.report_figures import agreement_figure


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
        if isinstance(exhibit, Table):
            layout = lay_out(exhibit, by_key)
            texts = {"csv": table_csv(exhibit)}
            if not exhibit.csv_only:
                reference = f"{job.owner}:{exhibit.id}"
                texts["tex"] = render("table.tex", layout=layout, reference=reference)
                texts["html"] = render("table.html", layout=layout)
            for suffix, text in texts.items():
                (out / f"{exhibit.id}.{suffix}").write_text(text, encoding="utf-8")
        else:
            for suffix in ("png", "pdf"):
                shutil.copy(DERIVED / job_id / f"{exhibit.id}.{suffix}", out)
