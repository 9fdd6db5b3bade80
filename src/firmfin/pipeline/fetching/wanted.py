"""Which files a fetch gets, and from where."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from firmfin.errors import InputError, unknown_name
from firmfin.pipeline.planning.config import Config, default_values, load_config
from firmfin.pipeline.planning.selection import Request
from firmfin.projects.datasets.names import tables_used
from firmfin.projects.sources import SourceSettings, own_source
from firmfin.projects.studies.public_sources import PUBLIC_SOURCES
from firmfin.tasks.declarations import Context, Source, SourceFile, sources_of


@dataclass(frozen=True)
class Wanted:
    """One remote file. Unless `by_default`, it is fetched only when it or its `paper` is named."""

    source: Source
    file: SourceFile
    settings: SourceSettings
    paper: str = ""
    by_default: bool = True

    @property
    def service(self) -> str:
        if self.file.url:
            return "url"
        if self.settings.wrds or self.file.wrds:
            return "wrds"
        return "fred"

    @property
    def url(self) -> str:
        return self.settings.urls.get(self.file.name, self.file.url)

    @property
    def stored_name(self) -> str:
        """The file's path in data/raw/."""
        path = PurePosixPath(self.file.name)
        if path.is_absolute() or ".." in path.parts:
            raise InputError("Its name leads out of data/raw/. Rename the source.")
        suffix = {"wrds": ".parquet", "fred": ".csv"}.get(self.service, path.suffix)
        if self.source.exact and path.suffix.lower() != suffix.lower():
            raise InputError(
                f"It is kept as a {suffix} file, so name it {path.stem} or {path.stem}{suffix}."
            )
        return self.file.name if self.source.exact else str(path.with_suffix(suffix))

    def sql(self, workdir: Path) -> str:
        name = self.settings.wrds and self.settings.wrds.query
        if not name:
            if not self.file.wrds:
                raise InputError("It has no query. Add wrds: {query: queries/NAME.sql}.")
            return self.file.wrds
        try:
            return (workdir / name).read_text(encoding="utf-8-sig")
        except FileNotFoundError:
            raise InputError(f"Cannot find {name} in {workdir}. Write the SQL there.") from None
        except UnicodeDecodeError:
            raise InputError(f"{name} is not UTF-8 text. Save it in that encoding.") from None


def choose(request: Request, config: Config) -> list[Wanted]:
    """A target is the name of a source, of its file, or of a paper that uses it."""
    names, own = request.targets, _own_names(config)
    # Once named, a paper's source is known even to a project that does not list the paper.
    if set(names) - own:
        config = load_config(request.workdir, request.overrides, named=default_values()["papers"])
    known = list(_remote_files(config, own))
    spellings = [{w.source.name, w.file.name, w.paper} - {""} for w in known]
    for name in names:
        if any(name in spelling for spelling in spellings):
            continue
        if name in config.general.sources or name in config.papers:
            raise InputError(
                f"{name} has no `wrds`, `fred` or `url`, so there is nothing to fetch."
            )
        raise InputError(unknown_name("source", name, dict.fromkeys(w.source.name for w in known)))
    return [
        wanted
        for wanted, spelling in zip(known, spellings, strict=True)
        if (spelling.intersection(names) if names else wanted.by_default)
    ]


def _own_names(config: Config) -> set[str]:
    """An author may well call a source `compustat`, as a paper does.

    The entry is the paper's if the config has that paper and uses the name for no table, or if
    it names a server but no query.
    """
    variants = [spec for study in config.studies.values() for spec in study.expanded().values()]
    used = {name for spec in (*config.datasets.values(), *variants) for name in tables_used(spec)}
    papers = {wanted.source.name for wanted in _built_in(config, {}) if wanted.file.wrds} - used
    return {
        name
        for name, entry in config.general.sources.items()
        if (entry.url or entry.fred or (entry.wrds and entry.wrds.query)) and name not in papers
    }


def _remote_files(config: Config, own: Collection[str]) -> Iterator[Wanted]:
    declared = config.general.sources
    others = {name: entry for name, entry in declared.items() if name not in own}
    built_in = {(w.source.name, w.file.name): w for w in _built_in(config, others)}
    built_in = {key: wanted for key, wanted in built_in.items() if set(key).isdisjoint(own)}
    for name, settings in declared.items():
        if settings.is_remote and all(name != source for source, _ in built_in):
            source = own_source(name, settings)
            yield Wanted(source, source.files[0], settings)
    yield from built_in.values()


def _built_in(config: Config, declared: Mapping[str, SourceSettings]) -> Iterator[Wanted]:
    """A run downloads the public ones by itself."""
    context = Context(config.general.scale, config.general.seed)
    used = [(source, "", False) for source in PUBLIC_SOURCES.values()]
    for name, (paper, options) in config.papers.items():
        used += [(s, name, options.enabled) for s in sources_of(paper.plan(options, context))]
    for source, paper_name, enabled in used:
        settings = declared.get(source.name, SourceSettings())
        for file in source.files:
            if file.wrds or file.url:
                by_default = bool(file.wrds and (enabled or settings.wrds))
                yield Wanted(source, file, settings, paper_name, by_default)
