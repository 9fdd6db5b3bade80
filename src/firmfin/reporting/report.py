"""The replication report's contents, shared by its HTML and LaTeX templates."""

import base64
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from firmfin.reporting.exhibits import Exhibit
from firmfin.reporting.informative import REASONS
from firmfin.reporting.layout import Layout
from firmfin.reporting.scorecard import VERDICTS, Score, counts_by_basis, informative_matches

VERDICT_MEANINGS = {
    "match": "within half a unit of the last printed digit, plus 3.5 standard errors if simulated",
    "erratum": "a test shows the print to be a slip",
    "differs": "outside tolerance, unexplained",
    "needs_data": "the source was a synthetic stand-in",
    "unchecked": "smoke scale, or the paper was not run",
}
BASIS_MEANINGS = {
    "stated": "the paper's text suffices",
    "authors_code": "conventions found in the authors' programs",
    "inferred": "conventions fitted to the printed tables, so a match is weaker evidence",
}


@dataclass(frozen=True)
class Picture:
    """`png` is embedded in the page; `pdf` is a path that LaTeX can use from reports/."""

    exhibit: Exhibit
    png: Path
    pdf: str

    @property
    def data_url(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png.read_bytes()).decode()


@dataclass(frozen=True, kw_only=True)
class Section:
    """A paper, study, dataset or declared exhibit. `absence` says why it has no exhibits."""

    name: str
    anchor: str
    about: Mapping[str, Any]
    absence: str = ""
    scores: Sequence[Score] = ()
    sources: Sequence[Mapping[str, Any]] = ()
    agreement: Picture | None = None
    items: Sequence[Layout | Picture] = field(default_factory=list)
    warnings: Sequence[str] = ()
    withheld: Sequence[str] = ()

    @property
    def title(self) -> str:
        return self.about.get("short_name") or self.name

    @property
    def own_name(self) -> str:
        """Without its kind, as in ``firms`` for ``datasets/firms``."""
        return self.name.rpartition("/")[2]

    @property
    def errata(self) -> Sequence[Mapping[str, str]]:
        return self.about.get("errata") or ()

    @property
    def answer(self) -> str:
        return _answer(self.counts)

    @property
    def informative(self) -> Counter[str]:
        """Informative matches by basis."""
        return Counter(s.basis for s in self.scores if s.verdict == "match" and not s.discount)

    @property
    def by_basis(self) -> dict[str, Counter[str]]:
        return counts_by_basis(self.scores)

    @property
    def counts(self) -> Counter[str]:
        return Counter(score.verdict for score in self.scores)

    @property
    def misses(self) -> list[Score]:
        return [score for score in self.scores if score.verdict == "differs"]

    def affected_by(self, erratum: Mapping[str, str]) -> list[Score]:
        return [s for s in self.scores if s.verdict == "erratum" and s.note == erratum["reason"]]

    @property
    def data(self) -> str:
        if self.absence or not self.sources:
            return self.absence or "none needed"
        kinds = {"synthetic" if source["synthetic"] else "real" for source in self.sources}
        # Simulated numbers beside a stand-in are checked all the same.
        partly = 0 < self.counts["needs_data"] < len(self.scores) and kinds == {"synthetic"}
        return "synthetic in the application" if partly else " and ".join(sorted(kinds))


@dataclass(frozen=True, kw_only=True)
class Report:
    """With a `project`, which has `title` and `authors`, it speaks of that project alone."""

    scale: str
    seed: int
    papers: Sequence[Section]
    studies: Sequence[Section]
    sources: Sequence[Mapping[str, Any]]
    versions: Mapping[str, str]
    rule_graph: Picture
    project: Mapping[str, Any] | None = None
    exhibits: Sequence[Section] = ()
    datasets: Sequence[Section] = ()

    verdicts = VERDICTS
    verdict_meanings = VERDICT_MEANINGS
    basis_meanings = BASIS_MEANINGS
    discount_meanings = REASONS

    @property
    def title(self) -> str:
        return (self.project or {}).get("title") or "Results"

    @property
    def authors(self) -> str:
        return ", ".join((self.project or {}).get("authors") or ())

    @property
    def contents(self) -> dict[str, Sequence[Section]]:
        """A project lists a paper only if it was asked for by name."""
        papers = [paper for paper in self.papers if paper.absence != "not run"]
        kinds = {"Exhibits": self.exhibits, "Studies": self.studies, "Datasets": self.datasets}
        return {kind: parts for kind, parts in (kinds | {"Papers": papers}).items() if parts}

    @property
    def sections(self) -> list[Section]:
        own = [*self.studies, *self.datasets]
        ordered = [*own, *self.papers] if self.project else [*self.papers, *own]
        return [section for section in ordered if not section.absence]

    @property
    def scores(self) -> list[Score]:
        scored = self.sections if self.project else [*self.papers, *self.studies]
        return [score for section in scored for score in section.scores]

    @property
    def counts(self) -> Counter[str]:
        return Counter(score.verdict for score in self.scores)

    @property
    def headline(self) -> str:
        return informative_matches((s.verdict, s.basis, s.informative) for s in self.scores)

    @property
    def discounts(self) -> Counter[str]:
        """Matches that say little, by reason."""
        return Counter(s.discount for s in self.scores if s.verdict == "match" and s.discount)

    @property
    def is_scored(self) -> bool:
        return bool(self.counts)

    @property
    def answer(self) -> str:
        return _answer(self.counts)

    @property
    def scale_meaning(self) -> str:
        return {
            "smoke": "a handful of replications, to test the plumbing",
            "quick": "fewer replications than the papers, so simulations have wider tolerances",
            "full": "the papers' numbers of replications, or the config's",
        }[self.scale]


def _answer(counts: Counter[str]) -> str:
    judged = counts["match"] + counts["erratum"] + counts["differs"]
    parts = ["No printed number was checked in this run."]
    if judged:
        parts = [
            f"Of {judged:,} printed numbers checked, {counts['match']:,} match, "
            f"{counts['erratum']:,} are errata and {counts['differs']:,} differ."
        ]
    if counts["needs_data"]:
        parts.append(f"{counts['needs_data']:,} need data that were not supplied.")
    if judged and counts["unchecked"]:
        parts.append(f"{counts['unchecked']:,} belong to papers that were not run.")
    return " ".join(parts)
