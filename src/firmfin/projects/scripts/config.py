"""The keys that a dataset, a study and an exhibit share for naming a script."""

import re
import shlex
from pathlib import PurePosixPath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveInt, model_validator

from firmfin.reporting.options import Label, Names, Notes
from firmfin.settings import Settings

Language = Literal["function", "python", "r", "stata", "command"]
_LANGUAGES: dict[str, Language] = {".py": "python", ".r": "r", ".do": "stata"}


def inside_project(path: str) -> str:
    if PurePosixPath(path).is_absolute() or ".." in PurePosixPath(path).parts:
        raise ValueError(f"{path!r} must be a path inside the project, as in scripts/tone.py.")
    return PurePosixPath(path).as_posix()


ProjectPath = Annotated[str, AfterValidator(inside_project)]
Command = Annotated[
    list[str],
    BeforeValidator(lambda value: shlex.split(value) if isinstance(value, str) else value),
    Field(min_length=1),
]


class Scripted(Settings):
    """docs/scripts.md describes each key. `memory_mb` and `minutes` are requests to a cluster."""

    script: ProjectPath | None = None
    command: Command | None = None
    exchange: Literal["csv", "dta", "parquet"] = "csv"
    inputs: dict[str, str] = Field(default_factory=dict)
    options: dict[str, Any] = Field(default_factory=dict)
    depends: Annotated[Names, AfterValidator(lambda v: list(map(inside_project, v)))] = Field(
        default_factory=list
    )
    memory_mb: PositiveInt | None = None
    minutes: PositiveInt | None = None

    @model_validator(mode="after")
    def _check_script(self) -> Self:
        if self.script is None:
            for key in ("command", "inputs", "depends"):
                if getattr(self, key):
                    raise ValueError(f"`{key}` goes with a `script`. Add one, or remove it.")
            return self
        if not (self.command or PurePosixPath(self.script_file).suffix.lower() in _LANGUAGES):
            raise ValueError(
                f"firmfin cannot tell how to run {self.script}. Name a function, as in "
                "file.py:build, an .R or .do file, or add a `command`."
            )
        if self.command and self.script_function:
            raise ValueError("A function is called directly. Remove `command`, or the function.")
        for name in self.inputs:
            if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) or name == "options":
                raise ValueError(f"inputs: {name!r} cannot name an input. Use a plain word.")
            if name in self.options:
                raise ValueError(f"{name!r} is both an input and an option. Rename one.")
        return self

    @property
    def script_function(self) -> str:
        found = re.fullmatch(r".+\.py:(.+)", self.script or "")
        return found[1] if found else ""

    @property
    def script_file(self) -> str:
        return (self.script or "").removesuffix(f":{self.script_function}")

    @property
    def language(self) -> Language:
        if self.script_function:
            return "function"
        return _LANGUAGES.get(PurePosixPath(self.script_file).suffix.lower(), "command")

    def resources(self) -> dict[str, Any]:
        """As keywords of a `Task`."""
        return self.model_dump(include={"memory_mb", "minutes"}, exclude_none=True)


class ScriptedExhibit(Scripted):
    """With `row_level`, an archive withholds the exhibit when its data are private."""

    title: Label = ""
    notes: Notes = Field(default_factory=list)
    row_level: bool | None = None
