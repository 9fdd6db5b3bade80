"""The `project` section: what only the author can say about the work."""

from pydantic import Field

from firmfin.reporting.options import Names
from firmfin.settings import Settings


class Project(Settings):
    title: str = ""
    authors: Names = Field(default_factory=list)
    licence: str = ""
