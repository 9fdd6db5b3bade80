"""Load the config: the defaults, overridden key by key by the work folder's file."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import Field, PositiveFloat, ValidationError

from firmfin.data.read_options import ReadingOptions
from firmfin.errors import InputError, unknown_name
from firmfin.imports import PACKAGE_FOLDER
from firmfin.pipeline.files import CONFIG, project_folder
from firmfin.projects.studies.plan import Study
from firmfin.settings import Settings, explain, merged
from firmfin.tasks.declarations import Paper, PaperSettings, Scale

CONFIG_FORMAT = 1
Section = TypeVar("Section", bound=Settings)


class SourceSettings(Settings):
    """`read` and `urls` are keyed by file name."""

    shareable: bool | None = None
    read: dict[str, ReadingOptions] = Field(default_factory=dict)
    urls: dict[str, str] = Field(default_factory=dict)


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


@dataclass(frozen=True)
class Config:
    general: GeneralSettings
    papers: Mapping[str, tuple[Paper, PaperSettings]]
    studies: Mapping[str, Study]


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """YAML as people expect it: `no` is text, `1e-6` is a number, and a key cannot repeat."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and not key.tag.endswith(":merge"):
                if key.value in seen:
                    problem = f"the key {key.value!r} appears twice. Keep one"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


_Loader.yaml_implicit_resolvers = {
    first: [(tag, rule) for tag, rule in rules if not tag.endswith((":bool", ":int", ":timestamp"))]
    for first, rules in _Loader.yaml_implicit_resolvers.items()
}
for _kind, _pattern, _first in (
    ("bool", "true|True|TRUE|false|False|FALSE", "tTfF"),
    ("int", r"[-+]?(0|[1-9][\d_]*)", "-+0123456789"),  # So that gvkey 001004 is not octal.
    ("float", r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+", "-+.0123456789"),
):
    _Loader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_kind}", re.compile(f"^(?:{_pattern})$"), list(_first)
    )


class _Dumper(yaml.SafeDumper):
    """Quotes exactly the text that `_Loader` would take for something else."""

    yaml_implicit_resolvers = _Loader.yaml_implicit_resolvers

    def ignore_aliases(self, data: Any) -> bool:
        return True


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        values = yaml.load(path.read_bytes(), Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(
            f"{path}, line {line}: {error.problem}. Check the indentation (spaces, not tabs), "
            "and quote text that holds ': ' or '#'."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    if not isinstance(values, dict | None):
        raise InputError(f"{path} must hold 'key: value' lines. See docs/config.md.")
    return values or {}


def yaml_text(values: Mapping[str, Any]) -> str:
    return yaml.dump(
        values,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=100,
    )


def default_values() -> dict[str, Any]:
    return read_yaml(project_folder() / CONFIG)


def load_config(workdir: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    path = workdir / CONFIG
    own = read_yaml(path) if path.is_file() else {}
    if own.get("format", CONFIG_FORMAT) != CONFIG_FORMAT:
        raise InputError(
            f"{path} has format {own['format']!r}; this firmfin reads format {CONFIG_FORMAT}. "
            "Upgrade firmfin."
        )
    # A section whose entries are all commented out overrides nothing.
    own = {key: value for key, value in own.items() if value is not None}
    if isinstance(own.get("papers"), dict):
        own["papers"] = {key: value or {} for key, value in own["papers"].items()}
    values = merged(merged(default_values(), own), overrides or {})
    try:
        general = _validated(GeneralSettings, values)
        papers = {}
        for name, section in general.papers.items():
            paper = _import_paper(name)
            papers[name] = paper, _validated(paper.settings, section or {}, "papers", name)
        studies = {
            name: _validated(Study, section, "studies", name)
            for name, section in general.studies.items()
            if section is not None
        }
        _check_study_names(studies, papers)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Config(general, papers, studies)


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


def _import_paper(name: str) -> Paper:
    known = [path.parent.name for path in (PACKAGE_FOLDER / "papers").glob("*/paper.py")]
    if name not in known:
        raise InputError(unknown_name("paper", name, sorted(known)))
    paper: Paper = import_module(f"firmfin.papers.{name}.paper").PAPER
    return paper
