"""What a run shows: a progress bar, then a few lines of results."""

import csv
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Self

from rich import progress
from rich.console import Console
from rich.table import Column

from firmfin.pipeline.files import REPORTS
from firmfin.pipeline.jobs import REPORT_JOB, Job, Record, record_path
from firmfin.pipeline.planning.plan import Plan
from firmfin.pipeline.running.observer import Failure, Observer
from firmfin.reporting.scorecard import BASES, VERDICTS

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

    def conclude(self, plan: Plan, failures: Sequence[Failure], ran: int, started: float) -> None:
        self.__exit__()
        print_summary(plan, failures, ran=ran, started=started)


def shown(path: Path) -> str:
    """Relative to the current folder where it lies inside it."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def print_summary(
    plan: Plan, failures: Sequence[Failure], *, ran: int | None = None, started: float = 0.0
) -> None:
    if ran is not None:
        work = f"Ran {ran} jobs in {time.perf_counter() - started:.0f} s" if ran else "Up to date"
        console.print(f"{work}, at scale {plan.config.general.scale}.", style="bold")
    counts = _verdict_counts(plan.workdir / REPORTS / "scorecard.csv")
    width = max((len(analysis.name) for analysis in plan.finished_analyses), default=0)
    for analysis in plan.finished_analyses:
        if analysis.is_paper:
            outcome = _verdicts_by_basis(counts[analysis.name])
        else:
            outcome = shown(plan.workdir / plan.graph.jobs[analysis.render].folder)
        console.print(f"  {analysis.name:<{width}}  {outcome}")
    for analysis in plan.finished_analyses:
        _print_warnings(plan, plan.jobs_of(analysis).values())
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
    for failure in failures:
        error_console.print(f"Failed: {failure.title}. {failure.cause}", style="red")
        error_console.print(f"  Log: {shown(failure.log)}")
    for name, cause in plan.failures.items():
        if all(cause != failure.cause for failure in failures):
            error_console.print(f"Failed: {name}. {cause}", style="red")


def _print_warnings(plan: Plan, jobs: Iterable[Job]) -> None:
    records = [(job, Record.read(plan.workdir / job.record)) for job in jobs]
    warned = [(job, text) for job, record in records if record for text in record.warnings]
    if warned:
        job, text = warned[0]
        more = f" ({len(warned) - 1} more in the report.)" if len(warned) > 1 else ""
        console.print(f"Warning from {job.title}. {text}{more}", style="yellow")


def _verdict_counts(scorecard: Path) -> dict[str, Counter[tuple[str, str]]]:
    counts: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)
    if scorecard.is_file():
        with scorecard.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                counts[row["paper"]][row["verdict"], row["basis"]] += 1
    return counts


def _verdicts_by_basis(counts: Counter[tuple[str, str]]) -> str:
    parts = []
    for verdict in VERDICTS:
        by_basis = {basis: counts[verdict, basis] for basis in BASES if counts[verdict, basis]}
        bases = ", ".join(f"{n} {b}" if len(by_basis) > 1 else b for b, n in by_basis.items())
        if by_basis:
            judged = verdict not in ("needs_data", "unchecked")
            parts.append(f"{sum(by_basis.values())} {verdict}" + f" ({bases})" * judged)
    return "; ".join(parts)
