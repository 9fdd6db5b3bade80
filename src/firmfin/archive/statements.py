"""What only the author can state, the licence files that follow from it, and what is missing."""

from firmfin.archive.licences import lacks_text, licence_text, standard_licences
from firmfin.pipeline.planning.plan import Plan
from firmfin.pipeline.planning.sources import Located
from firmfin.projects.metadata import Project
from firmfin.projects.sources import own_source

AUTHOR = "[AUTHOR]"
_QUESTIONS = {
    "title": "Give the title",
    "authors": "Name the authors",
    "licence": "Name the licence",
    "licence_file": "Name a file with the licence's text",
    "rights": "Confirm your right to use the data, and to redistribute those included",
    "retention": "State for how long you will keep the withheld data",
    "citation": "Cite it",
    "access": "State how an outsider obtains it, the cost and the delay",
}


class Statements:
    """Each text is the author's, or else a marked gap. `gaps` has the questions, by config key.

    `texts` are licence files to write, and `files` the author's own, by their paths.
    """

    def __init__(self, plan: Plan, year: str) -> None:
        general = plan.config.general
        self.section = "project" if general.project else "archive"
        given = (general.project, general.archive)
        values = {k: v for one in given if one for k, v in one if k in one.model_fields_set}
        self.project = project = Project.model_validate(values)
        self.gaps: dict[str, str] = {}
        self.texts: dict[str, str] = {}
        self.files: dict[str, str] = {}

        self.title = project.title or self._gap(self.section, "title")
        names = "; ".join(author.name for author in project.authors)
        self.authors = names or self._gap(self.section, "authors")
        self.licence = self._licence(
            self.section, project.licence, project.licence_file, names, year
        )
        real = [found for found in plan.sources() if not found.synthetic]
        self.rights = self._rights(real) if real else ""
        self.retention = ""
        if any(not found.shareable for found in real):
            self.retention = project.retention or self._gap(self.section, "retention")
        self.sources = {found.source.name: self._source(found) for found in plan.sources()}

    def _gap(self, place: str, key: str) -> str:
        self.gaps[f"{place}.{key}"] = _QUESTIONS[key]
        return f"{AUTHOR} {_QUESTIONS[key]} (config key {place}.{key})."

    def _rights(self, real: list[Located]) -> str:
        if self.project.rights is not True:
            return str(self.project.rights or "").strip() or self._gap(self.section, "rights")
        return (
            "The authors certify that they had legitimate access to the data, and permission to "
            "use them."
        ) + " They also have permission to redistribute the data in this package." * any(
            found.shareable for found in real
        )

    def _source(self, found: Located) -> dict[str, str]:
        source, settings = found.source, found.settings
        place, unset = f"sources.{source.name}", own_source(source.name, settings)
        is_own = source.exact and not source.stand_in
        citation = settings.citation if is_own else source.citation
        licence = settings.licence if is_own else source.licence
        access = settings.access
        if settings.url or settings.fred:
            series = ", ".join(settings.fred.series if settings.fred else ())
            access = (
                access or f"Download it from {settings.url or f'FRED, as the series {series}'}."
            )
        elif found.synthetic or (source.shareable and found.shareable):
            access = source.access if source.access != unset.access else ""
        if found.shareable and not found.synthetic:
            licence = self._licence(place, licence, settings.licence_file)
        return {
            "citation": citation or self._gap(place, "citation"),
            "licence": licence or self._gap(place, "licence"),
            "access": access or self._gap(place, "access"),
        }

    def _licence(
        self, place: str, statement: str, file: str | None, holders: str = "", year: str = ""
    ) -> str:
        """The statement, and where its text is."""
        if file:
            self.files[file] = f"{place}.licence_file"
            return f"{sentence(statement)} Its text is in {file}.".strip()
        if not statement:
            return self._gap(place, "licence")
        if lacks_text(statement):
            return f"{sentence(statement)} {self._gap(place, 'licence_file')}"
        texts = {
            f"LICENSES/{name}.txt": licence_text(name, holders=holders, year=year)
            for name in standard_licences(statement)
        }
        if place == "project" and len(texts) < 2:
            texts = {"LICENSE": next(iter(texts.values()), f"{statement}\n")}
        self.texts |= texts
        return sentence(statement) + f" Its text is in {' and '.join(texts)}." * bool(texts)


def sentence(text: str) -> str:
    return text if text.endswith((".", "!", "?")) or not text else f"{text}."
