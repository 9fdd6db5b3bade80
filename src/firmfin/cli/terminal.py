"""What a run shows: a progress bar, then a few lines of results."""

import csv
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Self

from rich import progress
from rich.console import Console
from rich.table import Column

from firmfin.formatting import format_number
from firmfin.pipeline.files import DATASETS, REPORTS
from firmfin.pipeline.jobs import MANUSCRIPT_JOB, REPORT_JOB, Job, Record, record_path
from firmfin.pipeline.planning.plan import Analysis, Plan
from firmfin.pipeline.running.observer import Failure, Observer
from firmfin.reporting.scorecard import KEY_COLUMNS, VERDICTS, informative_matches

_WARNINGS_SHOWN = 3
_MISSES_SHOWN = 20
# Names and messages hold users' text, which must not be read as markup.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
error_console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


class RunDisplay(Observer):
    """A bar weighted by expected seconds. Without a terminal, a line at each quarter."""

    def __init__(self, *, quiet: bool) -> None:
        self._plain = not quiet and not console.is_terminal
        self._bar = progress.Progress(
            progress.BarColumn(bar_width=24),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn(
                "{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)
            ),
            transient=True,
            expand=True,
            refresh_per_second=4,
            disable=quiet or self._plain,
        )
        self._task = self._bar.add_task("", visible=False)
        self._seconds_done = self._seconds = 0.0
        self._jobs_done = self._jobs = self._quarters = 0

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def expect(self, remaining: Sequence[Job]) -> None:
        self._seconds = self._seconds_done + sum(job.seconds for job in remaining)
        self._jobs = self._jobs_done + len(remaining)
        self._bar.update(self._task, total=self._seconds, visible=True)

    def finish(self, job: Job) -> None:
        self._seconds_done += job.seconds
        self._jobs_done += 1
        self._bar.update(self._task, completed=self._seconds_done)
        quarters = int(4 * self._seconds_done / self._seconds)
        if self._plain and self._quarters < quarters < 4:
            self._quarters = quarters
            console.print(f"{self._jobs_done} of {self._jobs} jobs done")

    def show(self, running: Sequence[Job]) -> None:
        title = running[-1].title if running else "scheduling"
        self._bar.update(self._task, description=f"{self._jobs_done}/{self._jobs}  {title}")

    def conclude(
        self, plan: Plan, failures: Sequence[Failure], ran: Sequence[str], started: float
    ) -> None:
        self.__exit__()
        seconds = time.perf_counter() - started
        work = (
            f"Ran {len(ran)} job{'s' * (len(ran) > 1)} in {seconds:.0f} s" if ran else "Up to date"
        )
        work = work if ran or not (failures or plan.failures) else "Nothing was built"
        scale = f", at scale {plan.config.general.scale}" * bool(plan.config.papers)
        console.print(f"{work}{scale}.", style="bold")
        _print_notes(plan, ran)
        print_summary(plan, failures)


def shown(path: Path) -> str:
    """Relative to the current folder where it lies inside it."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def print_summary(plan: Plan, failures: Sequence[Failure]) -> None:
    scores = _scorecard(plan.workdir)
    width = max((len(analysis.name) for analysis in plan.finished_analyses), default=0)
    for analysis in plan.finished_analyses:
        if analysis.is_paper:
            outcome = _verdicts(scores, analysis.name)
        else:
            place = shown(plan.workdir / _place_of(plan, analysis))
            outcome = ": ".join(filter(None, [place, _verdicts(scores, analysis.name)]))
        console.print(f"  {analysis.name:<{width}}  {outcome}")
    told: set[str] = set()
    for analysis in plan.finished_analyses:
        jobs = plan.jobs_of(analysis)
        _print_warnings(plan, [job for job_id, job in jobs.items() if job_id not in told])
        told.update(jobs)
    print_cautions(plan)
    for found in plan.sources():
        if found.synthetic:
            line = f"Synthetic stand-in for {found.source.title}. {found.source.access}"
            console.print(f"{line} {found.note}".strip(), style="yellow")
        elif found.note:
            console.print(found.note, style="yellow")
    if record := Record.read(plan.workdir / record_path(REPORT_JOB)):
        if not record.params["latex_engine"]:
            console.print("No LaTeX engine was found, so report.tex was not made into a PDF.")
        for warning in record.warnings:
            console.print(warning, style="yellow")
        console.print(f"Report: {shown(plan.workdir / REPORTS / 'index.html')}", style="bold")
    if (
        plan.manuscript
        and not (plan.failures or plan.waiting or failures)
        and (record := Record.read(plan.workdir / record_path(MANUSCRIPT_JOB)))
    ):
        for warning in record.warnings:
            console.print(warning, style="yellow")
        for name in record.outputs:
            console.print(f"Manuscript: {shown(plan.workdir / REPORTS / name)}", style="bold")
    elif plan.manuscript and not plan.waiting:
        error_console.print("The manuscript was not compiled, so any earlier PDF is stale.")
    for failure in failures:
        error_console.print(f"Failed: {failure.title}. {failure.cause}", style="red")
        error_console.print(f"  Log: {shown(failure.log)}")
    by_cause = defaultdict(list)
    for name, cause in plan.failures.items():
        by_cause[cause].append(name)
    held_back = [name for failure in failures for name in by_cause.pop(failure.cause, ())]
    for cause, names in by_cause.items():
        error_console.print(f"Failed: {', '.join(names)}. {cause}", style="red")
    if held_back:
        error_console.print(f"Not built, so any earlier files are stale: {', '.join(held_back)}.")


def print_cautions(plan: Plan) -> None:
    """What planning found, which both `run` and `status` show."""
    for warning in plan.warnings:
        console.print(f"Warning: {warning}", style="yellow")
    if plan.waiting:
        files = dict.fromkeys(file for files in plan.waiting.values() for file in files)
        console.print(
            f"Waiting for withheld data: {', '.join(plan.waiting)}. "
            f"Put {', '.join(files)} in data/raw/ and run again.",
            style="yellow",
        )


def _place_of(plan: Plan, analysis: Analysis) -> Path:
    folder, name = plan.graph.jobs[analysis.render].folder, analysis.name.rpartition("/")[2]
    places = {"dataset": DATASETS / f"{name}.parquet", "exhibit": folder / f"{name}.*"}
    return places.get(analysis.kind, folder)


def _print_notes(plan: Plan, ran: Sequence[str]) -> None:
    """What the jobs of this run found in the data: layouts, marks for no value, and matches."""
    lines = [
        f"{job.title.rpartition(': ')[0]}: {note}"
        for job_id, job in plan.analysis_jobs().items()
        if job_id in ran and not plan.graph.is_synthetic([job_id])
        for note in getattr(Record.read(plan.workdir / job.record), "notes", ())
    ]
    for line in dict.fromkeys(lines):
        console.print(line, style="dim")


def _print_warnings(plan: Plan, jobs: Iterable[Job]) -> None:
    """A warning that several variants gave is shown once."""
    titles = defaultdict(list)
    for job in jobs:
        for text in getattr(Record.read(plan.workdir / job.record), "warnings", ()):
            titles[text].append(job.title)
    for text, (title, *others) in list(titles.items())[:_WARNINGS_SHOWN]:
        more = f" and {len(others)} more" if others else ""
        console.print(f"Warning from {title}{more}. {text}", style="yellow")
    if len(titles) > _WARNINGS_SHOWN:
        console.print(f"{len(titles) - _WARNINGS_SHOWN} more in the report.", style="yellow")


def check_scorecard(workdir: Path) -> bool:
    """Name the numbers that differ from the print, and say whether there are none."""
    rows = _scorecard(workdir)
    misses = [row for row in rows if row["verdict"] == "differs"]
    for row in misses[:_MISSES_SHOWN]:
        cell = ", ".join(filter(None, map(row.get, ("paper", *KEY_COLUMNS))))
        ours = (
            f"computed {format_number(float(row['computed']))}."
            if row["computed"]
            else "not computed."
        )
        error_console.print(
            f"Differs: {cell}: printed {row['printed']}, {ours} {row['note']}".strip(), style="red"
        )
    judged = sum(row["verdict"] in ("match", "erratum", "differs") for row in rows)
    verdict = f"{len(misses):,} of {judged:,} printed numbers differ."
    console.print(verdict if judged else "No printed number was checked.", style="bold")
    return not misses


def _scorecard(workdir: Path) -> list[dict[str, str]]:
    if not (workdir / REPORTS / "scorecard.csv").is_file():
        return []
    with (workdir / REPORTS / "scorecard.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _verdicts(rows: Sequence[Mapping[str, str]], name: str) -> str:
    own = [(r["verdict"], r["basis"], r.get("informative", "")) for r in rows if r["paper"] == name]
    counts = Counter(verdict for verdict, _, _ in own)
    others = [f"{counts[verdict]:,} {verdict}" for verdict in VERDICTS[1:] if counts[verdict]]
    return "; ".join(filter(None, [informative_matches(own), *others]))
