"""What a paper declares: sources, simulations, and the tasks that lead to its exhibits.

A declaration names functions as ``"module:function"`` and imports no numerical library, so a
run with nothing to do stays quick. docs/architecture.md shows how the pieces fit.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import PositiveInt

from firmfin.reporting.checks import Erratum
from firmfin.settings import Settings
from firmfin.tasks.seeds import named_seed

Scale = Literal["smoke", "quick", "full"]


class Counts(Settings):
    """Replications, draws or seeds at each scale."""

    smoke: PositiveInt
    quick: PositiveInt
    full: PositiveInt


class PaperSettings(Settings):
    """The base of a paper's config section. Its defaults stand in config/config.yaml."""

    enabled: bool = True


@dataclass(frozen=True)
class Context:
    scale: Scale
    seed: int

    def count(self, counts: Counts) -> int:
        return int(getattr(counts, self.scale))

    def seed_for(self, name: str) -> int:
        return named_seed(self.seed, name)


@dataclass(frozen=True)
class SourceFile:
    """One raw file.

    Attributes
    ----------
    name
        The file name. Unless the source is `exact`, the same stem in any readable format serves.
    read
        Keyword arguments of `read_table`.
    keys
        Columns that identify a row, for the report of changes.
    wrds
        The SQL with which `firmfin fetch` gets the file.
    """

    name: str
    read: Mapping[str, Any] = field(default_factory=dict)
    keys: Sequence[str] = ()
    url: str = ""
    sha256: str = ""
    wrds: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class Source:
    """Raw files that are supplied together or not at all.

    Attributes
    ----------
    access
        How a user gets the files.
    stand_in
        ``function(folder, seed)``, which writes each file under its name, in the vendor's layout.
    shareable
        Whether an archive may hold the files and what is derived from their rows.
    reading
        Names the read job, where one file is read in several ways.
    """

    name: str
    title: str
    files: Sequence[SourceFile]
    citation: str
    licence: str
    access: str
    stand_in: str = ""
    shareable: bool = False
    exact: bool = False
    reading: str = "tables"

    def table(self, file_name: str) -> "SourceTable":
        """The typed table of one file, as a task's input."""
        return SourceTable(self, next(file for file in self.files if file.name == file_name))


@dataclass(frozen=True, eq=False)
class SourceTable:
    source: Source
    file: SourceFile


@dataclass(frozen=True, eq=False)
class Simulation:
    """Designs that share a function and a number of replications.

    ``function(seeds, **design)`` takes a uint64 array and returns a mapping from names to arrays
    with one value per seed. Each value must depend on its own seed alone. As an input, a
    simulation is a DataFrame with `design`, `replication` and those names as columns.

    `seconds` is the CPU time of one replication of all designs together; it sizes the batches.
    """

    name: str
    function: str
    _: KW_ONLY
    designs: Mapping[str, Mapping[str, Any]]
    replications: int
    seconds: float


@dataclass(frozen=True, eq=False)
class Task:
    """A call of ``function(**inputs, **params)``, made by one job.

    A `sample` or `estimate` function returns a mapping from names to DataFrames or JSON values.
    An `exhibits` function returns a list of tables and figures. `params` are JSON values, and
    hold only what the result depends on. Identical tasks are computed once. A `dataset` is a
    sample whose `data` is kept under the task's name. Lines returned as `notes` are shown.

    Attributes
    ----------
    also_runs
        Modules, ours or a library's, that the function loads late, so that a change is noticed.
    owner
        The study or dataset that the task belongs to, where others use it too.
    files, versions
        A user's script and its helpers by their paths in the project, and what it runs on.
    sources
        Sources whose raw files the function opens itself.
    memory_mb, minutes
        Requests to a cluster, in place of those that follow from its inputs and `seconds`.
    """

    stage: Literal["dataset", "sample", "estimate", "exhibits"]
    name: str
    function: str
    _: KW_ONLY
    inputs: Mapping[str, "Input"] = field(default_factory=dict)
    params: Mapping[str, Any] = field(default_factory=dict)
    also_runs: Sequence[str] = ()
    owner: str = ""
    files: Mapping[str, Path] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    sources: Sequence[Source] = ()
    seconds: float = 2.0
    memory_mb: int | None = None
    minutes: int | None = None

    def output(self, name: str, columns: Sequence[str] | None = None) -> "Output":
        """One returned value as an input. The task itself, as an input, gives them all.

        With `columns`, those of them that the frame has, and only a change in them counts.
        """
        return Output(self, name, columns)


@dataclass(frozen=True, eq=False)
class Output:
    task: Task
    name: str
    columns: Sequence[str] | None = None


class PublishedNumbers:
    """As an input of an `exhibits` task, the paper's printed numbers by key."""


Input = SourceTable | Simulation | Task | Output | PublishedNumbers | Mapping[str, "Input"]


def sources_of(inputs: Iterable[Input]) -> Iterator[Source]:
    """Every source that these descend from, perhaps more than once."""
    waiting, seen = list(inputs), set()
    for item in waiting:  # The list grows as it is walked.
        match item:
            case SourceTable(source):
                yield source
            case Output(task) | (Task() as task) if task not in seen:
                seen.add(task)
                waiting += task.inputs.values()
            case Mapping():
                waiting += item.values()


@dataclass(frozen=True, kw_only=True)
class Paper:
    """The value of `PAPER` in ``firmfin/papers/<id>/paper.py``.

    Attributes
    ----------
    short_name
        The authors and year, for headings.
    citation
        The full reference, naming the version whose numbers are checked.
    findings
        What a reader must know beyond the verdicts: inferred settings, flaws, open points.
    plan
        Returns the `exhibits` tasks, in report order. Their inputs imply the other jobs.
    """

    short_name: str
    citation: str
    question: str
    method: str
    findings: Sequence[str] = ()
    errata: Sequence[Erratum] = ()
    settings: type[PaperSettings]
    plan: Callable[[Any, Context], Sequence[Task]]
