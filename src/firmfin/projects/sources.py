"""The `sources` section: where a raw file comes from, and who may have it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import Field, StringConstraints, model_validator

from firmfin.data.read_options import ReadOptions, parse_read_options
from firmfin.projects.remote import Fred, Wrds
from firmfin.projects.scripts.config import ProjectPath
from firmfin.settings import Settings
from firmfin.tasks.declarations import Source, SourceFile


class SourceSettings(Settings):
    """`urls` is keyed by file name. So is `read`, unless it holds the options themselves."""

    title: str = ""
    citation: str = ""
    licence: str = ""
    licence_file: ProjectPath | None = None
    access: str = ""
    shareable: bool | None = None
    read: dict[str, Any] = Field(default_factory=dict)
    urls: dict[str, str] = Field(default_factory=dict)
    url: Annotated[str, StringConstraints(pattern="^(https?://.+)?$")] = ""
    sha256: Annotated[str, StringConstraints(pattern="^([0-9a-fA-F]{64})?$", to_lower=True)] = ""
    wrds: Wrds | None = None
    fred: Fred | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(map(bool, (self.url, self.wrds, self.fred))) > 1:
            raise ValueError("Give only one of url, wrds and fred.")
        if urlsplit(self.url).password:
            raise ValueError("A password must not stand in the config. Put it in ~/.netrc.")
        for options in self.read.values() if self.files_read else [self.read]:
            parse_read_options(options)
        return self

    @property
    def files_read(self) -> list[str]:
        """The files that `read` names, if it is keyed by file."""
        by_file = all(
            isinstance(value, Mapping) and key not in ReadOptions.model_fields
            for key, value in self.read.items()
        )
        return list(self.read) if by_file else []

    def read_options(self, file_name: str) -> dict[str, Any]:
        return dict(self.read.get(file_name, {}) if self.files_read else self.read)

    @property
    def is_remote(self) -> bool:
        return bool(self.url or self.wrds or self.fred)

    def file_name(self, name: str) -> str:
        """Where in data/raw/ the source called `name` is kept."""
        if PurePosixPath(name).suffix or not self.is_remote:
            return name
        if self.url:
            return name + "".join(PurePosixPath(urlsplit(self.url).path).suffixes[-2:])
        return f"{name}.parquet" if self.wrds else f"{name}.csv"

    def applied_to(self, source: Source) -> Source:
        """`source` with the author's own words, where there are any."""
        words = self.model_dump(include={"title", "citation", "licence", "access"})
        return replace(source, **{key: text for key, text in words.items() if text})


def own_source(name: str, settings: SourceSettings, files: Sequence[str] = ()) -> Source:
    """A user's file, or the `files` that a pattern found."""
    stored = settings.file_name(name)
    access = f"Put {stored} in data/raw/."
    if settings.url:
        access = f"Use `firmfin fetch`, or save {settings.url} as data/raw/{stored}."
    elif settings.is_remote:
        access = f"Use `firmfin fetch`, which gets it from {'WRDS' if settings.wrds else 'FRED'}."
    declared = SourceFile(stored, url=settings.url, sha256=settings.sha256)
    return Source(
        name=name,
        title=name,
        files=[SourceFile(file) for file in files] or [declared],
        citation="Supplied by the author.",
        licence="to be stated by the author.",
        access=access,
        exact=True,
    )
