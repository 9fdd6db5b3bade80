"""Write the report: index.html, report.tex and, with a LaTeX engine, report.pdf."""

import re
import shutil
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from firmfin.errors import FirmfinError, FirmfinWarning
from firmfin.pipeline.files import DERIVED, REPORTS
from firmfin.pipeline.jobs import Job, Record, record_path
from firmfin.pipeline.stages.scoring import AGREEMENT, load_exhibits, score_papers
from firmfin.reporting.exhibits import Exhibit, Table
from firmfin.reporting.layout import Layout, lay_out
from firmfin.reporting.pdf import compile_pdf
from firmfin.reporting.render import render
from firmfin.reporting.report import Picture, Report, Section
from firmfin.reporting.scorecard import Score

RULES_JOB = "exhibits/all/rule_graph"


def run(job: Job, out: Path) -> None:
    (REPORTS / "report.pdf").unlink(missing_ok=True)
    write_report(job, out)


def write_report(
    job: Job, out: Path, *, private: Collection[str] = (), clean: Callable[[str], str] = str
) -> None:
    """The jobs in `private` lose their warnings and row-level exhibits, for an archive.

    `clean` is applied to each warning that is left.
    """
    ((_, rules),) = load_exhibits([RULES_JOB])
    for suffix in ("png", "pdf"):
        shutil.copy(DERIVED / RULES_JOB / f"{rules.id}.{suffix}", out)
    scores = score_papers(job)

    told: set[str] = set()

    def sections(kind: str) -> list[Section]:
        sources = job.params["sources"]
        found = (
            _section(name, entry, scores.get(name, []), sources, out, private, told)
            for name, entry in job.params[kind].items()
        )
        return [replace(part, warnings=list(map(clean, part.warnings))) for part in found]

    report = Report(
        scale=job.params["scale"],
        seed=job.params["seed"],
        papers=sections("papers"),
        datasets=sections("datasets"),
        studies=sections("studies"),
        exhibits=sections("exhibits"),
        project=job.params["project"],
        sources=list(job.params["sources"].values()),
        versions=job.params["versions"],
        rule_graph=Picture(rules, out / f"{rules.id}.png", f"{rules.id}.pdf"),
    )
    (out / "index.html").write_text(render("report.html", report=report), encoding="utf-8")
    latex = render("report.tex", report=report)
    (out / "report.tex").write_text(latex, encoding="utf-8")
    if engine := job.params["latex_engine"]:
        try:
            (out / "report.pdf").write_bytes(compile_pdf(latex, engine, search=[out, REPORTS]))
        except FirmfinError as error:
            warnings.warn(f"No report.pdf. {error}", FirmfinWarning, stacklevel=1)


def _section(
    name: str,
    entry: Mapping[str, Any],
    scores: Sequence[Score],
    sources: Mapping[str, Any],
    out: Path,
    private: Collection[str],
    told: set[str],
) -> Section:
    """Jobs in `told` had their warnings shown in another section, and this one's are added."""
    folder = Path(entry["folder"])

    def picture(exhibit: Exhibit) -> Picture:
        pdf = (folder / f"{exhibit.id}.pdf").relative_to(REPORTS).as_posix()
        if not re.fullmatch(r"[\w./-]+", pdf, re.ASCII):  # TeX cannot name every path.
            safe = f"{entry['anchor']}-{exhibit.id}.pdf"
            shutil.copy(REPORTS / pdf, out / safe)
            pdf = safe
        return Picture(exhibit, folder / f"{exhibit.id}.png", pdf)

    by_key = {score.key: score for score in scores}
    items: list[Layout | Picture] = []
    withheld = []
    for job_id, exhibit in load_exhibits(entry["exhibits"]):
        if exhibit.row_level and job_id in private:
            withheld.append(exhibit.label or exhibit.caption)
        elif not isinstance(exhibit, Table):
            items.append(picture(exhibit))
        elif not exhibit.csv_only:
            items.append(lay_out(exhibit, by_key, with_print=True))
    notes = []
    for job_id, title in entry["jobs"].items():
        record = None if job_id in told else Record.read(record_path(job_id))
        told.add(job_id)
        for text in (*record.warnings, *record.notes) if record else ():
            notes.append(f"{title}: " + ("its text is withheld." if job_id in private else text))
    is_judged = any(score.computed is not None for score in scores)
    return Section(
        name=name,
        anchor=entry["anchor"],
        about=entry["about"],
        absence=entry["absence"],
        scores=scores,
        sources=[sources[source] for source in entry["sources"]],
        agreement=picture(AGREEMENT) if is_judged else None,
        items=items,
        warnings=list(dict.fromkeys(notes)),
        withheld=withheld,
    )
