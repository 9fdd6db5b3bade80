"""Everything that the README speaks of."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from firmfin.archive.contents import Contents
from firmfin.archive.software import Software
from firmfin.archive.statements import Statements
from firmfin.pipeline.jobs import Job, Record
from firmfin.pipeline.planning.plan import Plan
from firmfin.pipeline.planning.sources import Located


@dataclass(frozen=True)
class Package:
    plan: Plan
    jobs: Mapping[str, Job]
    records: Mapping[str, Record]
    journal: Mapping[str, Any]
    contents: Contents
    statements: Statements
    software: Software
    wheels: bool

    @property
    def withheld(self) -> list[Located]:
        return [found for found in self.plan.sources() if not found.shareable]

    @property
    def stood_in_for(self) -> list[str]:
        """The analyses that run without their withheld data, on a synthetic stand-in."""
        return [
            name
            for name, analysis in self.plan.analyses.items()
            if analysis.render in self.contents.private and name not in self.contents.waiting
        ]


def listed(names: Iterable[str]) -> str:
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last


def duration(seconds: float) -> str:
    if seconds < 1.5:
        return "1 second"
    return f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:.1f} minutes"
