"""Load the config: the defaults, overridden key by key by the work folder's file."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field, PositiveFloat, ValidationError

from firmfin.errors import InputError, unknown_name
from firmfin.imports import PACKAGE_FOLDER
from firmfin.pipeline.files import CONFIG, project_folder
from firmfin.pipeline.planning.yaml_files import read_yaml, yaml_text
from firmfin.projects.datasets.config import Dataset
from firmfin.projects.datasets.names import refuse_circles
from firmfin.projects.exhibits.config import Exhibit, Label
from firmfin.projects.metadata import Project
from firmfin.projects.scripts.config import ProjectPath, ScriptedExhibit
from firmfin.projects.sources import SourceSettings
from firmfin.projects.studies.plan import Study
from firmfin.settings import Settings, explain, merged
from firmfin.tasks.declarations import Paper, PaperSettings, Scale

__all__ = ["Config", "GeneralSettings", "default_values", "load_config", "read_yaml", "yaml_text"]

CONFIG_FORMAT = 1
Section = TypeVar("Section", bound=Settings)


class GeneralSettings(Settings):
    format: int
    seed: int
    scale: Scale
    data_dir: str | None
    offline: bool
    strict: bool
    batch_seconds: PositiveFloat
    cluster_batch_seconds: PositiveFloat
    sources: dict[str, SourceSettings]
    papers: dict[str, dict[str, Any] | None]
    studies: dict[str, dict[str, Any] | None]
    project: Project | None = None
    datasets: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    labels: dict[str, Label] = Field(default_factory=dict)
    exhibits: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    manuscript: ProjectPath | None = None
    archive: Project | None = None
    withheld: dict[str, list[str]] = Field(default_factory=dict)


@dataclass(frozen=True)
class Config:
    general: GeneralSettings
    papers: Mapping[str, tuple[Paper, PaperSettings]]
    studies: Mapping[str, Study]
    datasets: Mapping[str, Dataset] = field(default_factory=dict)
    exhibits: Mapping[str, Exhibit | ScriptedExhibit] = field(default_factory=dict)
    slips: Sequence[str] = ()

    @property
    def is_project(self) -> bool:
        return self.general.project is not None

    @property
    def has_only_released_keys(self) -> bool:
        """Whether 0.1.0 could have read it, so that a slip which it let pass is only warned of."""
        return not (self.is_project or self.datasets or self.exhibits)


def default_values() -> dict[str, Any]:
    return read_yaml(project_folder() / CONFIG)


def load_config(
    workdir: Path, overrides: Mapping[str, Any] | None = None, *, named: Collection[str] = ()
) -> Config:
    """A project has only the papers and studies that its file or `named` mentions."""
    path = workdir / CONFIG
    own = read_yaml(path) if path.is_file() else {}
    if own.get("format", CONFIG_FORMAT) != CONFIG_FORMAT:
        raise InputError(
            f"{path} has format {own['format']!r}; this firmfin reads format {CONFIG_FORMAT}. "
            "Upgrade firmfin."
        )
    if own.get("project", False) is None:
        own["project"] = {}
    # A section whose entries are all commented out overrides nothing.
    own = {key: value for key, value in own.items() if value is not None}
    if isinstance(own.get("papers"), dict):
        own["papers"] = {key: value or {} for key, value in own["papers"].items()}
    defaults = default_values()
    slips = list(_misspelt_removals(own, defaults))
    if "project" in own:
        _narrow_to_project(defaults, own, named)
    values = merged(merged(defaults, own), overrides or {})
    try:
        general = _validated(GeneralSettings, values)
        papers = {}
        for name, section in general.papers.items():
            paper = import_paper(name)
            papers[name] = paper, _validated(paper.settings, section or {}, "papers", name)
        studies = {
            name: _validated(Study, section, "studies", name)
            for name, section in general.studies.items()
            if section is not None
        }
        _check_study_names(studies, papers)
        datasets = {
            name: _validated(Dataset, section, "datasets", name)
            for name, section in _named_sections("datasets", general.datasets).items()
        }
        exhibits: dict[str, Any] = {
            name: _validated(_exhibit_model(section), section, "exhibits", name)
            for name, section in _named_sections("exhibits", general.exhibits).items()
        }
        for name in datasets.keys() & general.sources.keys():
            raise InputError(f"{name!r} names both a source and a dataset. Rename one.")
        refuse_circles(datasets)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Config(general, papers, studies, datasets, exhibits, slips)


def _misspelt_removals(own: Any, defaults: Any, place: str = "") -> Iterator[str]:
    """A null that nearly names a default study or variant, and so removes nothing."""
    if not (isinstance(own, dict) and isinstance(defaults, dict)):
        return
    kind = place.rpartition(".")[2]
    for key, value in own.items():
        if key in defaults:
            yield from _misspelt_removals(value, defaults[key], f"{place}.{key}".lstrip("."))
        elif (
            value is None
            and kind in ("studies", "variants")
            and get_close_matches(key, defaults, cutoff=0.8)
        ):
            yield f"{place}: {unknown_name('name', key, defaults)}"


def _narrow_to_project(
    defaults: dict[str, Any], own: Mapping[str, Any], named: Collection[str]
) -> None:
    for kind in ("papers", "studies"):
        declared = own[kind] if isinstance(own.get(kind), dict) else {}
        # A study with data of its own is the author's, even under the name of an example.
        whole = {
            n for n, section in declared.items() if isinstance(section, dict) and "data" in section
        }
        kept = {*declared, *named} - (whole if kind == "studies" else set())
        defaults[kind] = {name: value for name, value in defaults[kind].items() if name in kept}


def _named_sections(kind: str, sections: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """These names become file names, and stand in LaTeX."""
    taken = set()
    for name in sections:
        if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,79}", name, re.ASCII):
            raise InputError(f"{kind}: {name!r} cannot name a file. Use letters, digits, _ and -.")
        if name.casefold() in taken:
            raise InputError(f"{kind}: two names differ only in case from {name!r}. Rename one.")
        taken.add(name.casefold())
    return {name: section for name, section in sections.items() if section is not None}


def _exhibit_model(section: Mapping[str, Any]) -> type[Settings]:
    keys = {*Exhibit.model_fields, *ScriptedExhibit.model_fields}
    for key in section.keys() - keys:
        raise InputError(f"exhibits: {unknown_name('key', key, sorted(keys))}")
    return ScriptedExhibit if "script" in section else Exhibit


def _check_study_names(studies: Iterable[str], papers: Iterable[str]) -> None:
    taken = set(papers)
    for name in studies:
        if not re.fullmatch(r"[^./\\\x00-\x1f][^/\\\x00-\x1f]{0,79}", name):
            raise InputError(
                f"The study name {name!r} cannot be a folder's. Use at most 80 characters, "
                "with no slash and no leading dot."
            )
        # Some file systems ignore case.
        if name.casefold() in taken:
            raise InputError(f"The study {name!r} has the name of a paper or study. Rename it.")
        taken.add(name.casefold())


def _validated(model: type[Section], values: Mapping[str, Any], *within: str) -> Section:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError(explain(error, *within)) from None


def import_paper(name: str) -> Paper:
    known = [path.parent.name for path in (PACKAGE_FOLDER / "papers").glob("*/paper.py")]
    if name not in known:
        raise InputError(unknown_name("paper", name, sorted(known)))
    paper: Paper = import_module(f"firmfin.papers.{name}.paper").PAPER
    return paper
