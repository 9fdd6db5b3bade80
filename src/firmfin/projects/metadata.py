"""The `project` section: what only the author can say about the work.

A config that is no project gives the same keys under `archive`. docs/archiving.md describes them.
"""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StringConstraints, field_validator

from firmfin.projects.scripts.config import ProjectPath
from firmfin.reporting.options import Names
from firmfin.settings import Settings


def _without(*prefixes: str) -> BeforeValidator:
    """An identifier may be pasted as its address."""

    def bare(value: Any) -> Any:
        for prefix in ("https://", "http://", *prefixes) if isinstance(value, str) else ():
            value = value.strip().removeprefix(prefix)
        return value

    return BeforeValidator(bare)


# YAML reads `version: 1.0` and `retention: 2035-01-01` as a number and a date.
Text = Annotated[
    str,
    BeforeValidator(lambda v: v if isinstance(v, list | dict | bool) else str(v or "").strip()),
]
Orcid = Annotated[
    str, StringConstraints(pattern=r"^((\d{4}-){3}\d{3}[\dX])?$"), _without("orcid.org/")
]
Doi = Annotated[
    str, StringConstraints(pattern=r"^(10\.\d{4,9}/\S+)?$"), _without("doi.org/", "doi:")
]


class Author(Settings):
    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    affiliation: Text = ""
    orcid: Orcid = ""
    email: Text = ""


class Project(Settings):
    """`rights` is a statement, or true for the usual one. `retention` is of withheld data."""

    title: Text = ""
    authors: list[Author] = Field(default_factory=list)
    licence: Text = ""
    licence_file: ProjectPath | None = None
    rights: bool | str = False
    retention: Text = ""
    abstract: Text = ""
    keywords: Names = Field(default_factory=list)
    doi: Doi = ""
    paper: Text = ""
    version: Text = ""
    ethics: Text = ""
    preregistration: Text = ""

    @field_validator(
        "authors", mode="before", json_schema_input_type=str | list[str | Author] | None
    )
    @classmethod
    def _names_alone_serve(cls, value: Any) -> Any:
        listed = value if isinstance(value, list) else [value] if value else []
        return [{"name": entry} if isinstance(entry, str) else entry for entry in listed]

    @property
    def heading(self) -> dict[str, Any]:
        """What the report shows."""
        return {"title": self.title, "authors": [author.name for author in self.authors]}

    def as_params(self, *include: str) -> dict[str, Any]:
        return self.heading if include == ("title", "authors") else super().as_params(*include)
