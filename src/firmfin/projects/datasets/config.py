"""A dataset's config section. docs/projects.md describes each key."""

from pathlib import PurePath
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from firmfin.data.names import split_time
from firmfin.data.read_options import ReadingOptions
from firmfin.data.step_config import Step
from firmfin.projects.scripts.config import Scripted


def _names_in_data_folder(data: str | list[str]) -> str | list[str]:
    for name in [data] if isinstance(data, str) else data:
        if not name or PurePath(name).is_absolute() or ".." in PurePath(name).parts:
            raise ValueError("give a file name in data/raw/. For another folder, use --data-dir.")
    if not data:
        raise ValueError("name a file, a source or a dataset.")
    return data


Data = Annotated[str | list[str], AfterValidator(_names_in_data_folder)]


class Cleaned(Scripted):
    """What a dataset and a study share: a table, its keys, and the steps that clean it."""

    enabled: bool = True
    title: str = ""
    description: str = ""
    data: Data | None = None
    read: ReadingOptions = Field(default_factory=dict)
    entity: str | None = None
    time: str | None = None
    clean: list[Step] = Field(default_factory=list)

    @property
    def data_names(self) -> list[str]:
        return [self.data] if isinstance(self.data, str) else list(self.data or ())

    @property
    def keys(self) -> list[str]:
        """The columns, though `time` may also say how to read its dates."""
        return [key for key in (self.entity, self.time and split_time(self.time)[0]) if key]


class Dataset(Cleaned):
    @model_validator(mode="after")
    def _check_origin(self) -> Self:
        if not (self.data or self.script):
            raise ValueError("A dataset needs `data` or a `script`. Add one.")
        if self.options and not self.script:
            raise ValueError("`options` go with a `script`. For a file's, use `read`.")
        if self.script and self.data and "data" in self.inputs:
            raise ValueError("`data` is the script's input of that name. Give it once.")
        return self
