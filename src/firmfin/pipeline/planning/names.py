"""Find names in the config that refer to nothing, before any job runs."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from fnmatch import fnmatchcase

from firmfin.errors import unknown_name
from firmfin.pipeline.planning.config import Config
from firmfin.projects.catalog import Catalog
from firmfin.projects.datasets.names import RAW, UnknownNameError, tables_used
from firmfin.projects.scripts.config import ScriptedExhibit
from firmfin.projects.studies.public_sources import PUBLIC_SOURCES
from firmfin.tasks.declarations import Context, sources_of


def check_names(config: Config, catalog: Catalog) -> list[str]:
    """Refuse them or, where the first release let them pass, return a warning for each."""
    if not config.has_only_released_keys:
        catalog.check_names()
    problems = [
        *config.slips,
        *(_unknown_sources(config, catalog) if config.general.sources else ()),
    ]
    if problems and not config.has_only_released_keys:
        raise UnknownNameError("\n".join(problems))
    return [
        f"{problem} That entry has no effect." for problem in (*problems, *_misspelt_labels(config))
    ]


def _misspelt_labels(config: Config) -> Iterator[str]:
    """A label may name what only a script or a file knows, so these are never refused."""
    general = config.general
    text = str([general.datasets, general.studies, general.exhibits])
    words = {word.lower() for word in re.findall(r"\w+", text)}
    unlabelled = words - {key.lower() for key in general.labels}
    for key in filter(str.isidentifier, general.labels):
        if key.lower() not in words and (
            near := get_close_matches(key.lower(), sorted(unlabelled), 1, 0.85)
        ):
            yield f"labels: {unknown_name('name', key, near)}"


def _unknown_sources(config: Config, catalog: Catalog) -> Iterator[str]:
    used = {*_tables_named(config), *PUBLIC_SOURCES, *(s.name for s in PUBLIC_SOURCES.values())}
    context = Context(config.general.scale, config.general.seed)
    for paper, settings in config.papers.values():
        used |= {source.name for source in sources_of(paper.plan(settings, context))}
    for name, entry in config.general.sources.items():
        fits = any(name == n or fnmatchcase(name, n) or fnmatchcase(n, name) for n in used)
        # A project may describe a file before any dataset uses it.
        is_there = entry.is_remote or (config.is_project and catalog.tables.raw.exists(name))
        if not (fits or is_there):
            yield f"sources: {unknown_name('source', name, sorted(used))}"


def _tables_named(config: Config) -> Iterator[str]:
    variants = (spec for study in config.studies.values() for spec in study.expanded().values())
    for spec in (*config.datasets.values(), *variants):
        yield from tables_used(spec)
        yield from (path.removeprefix(RAW) for path in spec.depends if path.startswith(RAW))
    for exhibit in config.exhibits.values():
        if isinstance(exhibit, ScriptedExhibit):
            yield from exhibit.inputs.values()
        elif sample := exhibit.describe or exhibit.correlations:
            yield sample.data
