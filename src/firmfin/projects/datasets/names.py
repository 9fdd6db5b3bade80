"""What a name under `data` or `inputs` means: a dataset, a source, a file or a pattern."""

from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from firmfin.data.step_config import tables_named
from firmfin.errors import InputError, unknown_name
from firmfin.projects.datasets.config import Cleaned, Dataset
from firmfin.projects.sources import SourceSettings, own_source
from firmfin.projects.studies.public_sources import PUBLIC_SOURCES
from firmfin.tasks.declarations import Source

RAW = "data/raw/"


class UnknownNameError(InputError):
    """A slip in the config, which stops the whole run and not just one study."""


def tables_used(spec: Cleaned) -> Iterator[str]:
    yield from spec.data_names
    yield from spec.inputs.values()
    yield from (use.name for use in tables_named(spec.clean))


def refuse_circles(datasets: Mapping[str, Dataset]) -> None:
    try:
        TopologicalSorter({name: set(tables_used(d)) for name, d in datasets.items()}).prepare()
    except CycleError as error:
        circle = " needs ".join(reversed(error.args[1]))
        raise InputError(f"datasets: these form a circle: {circle}. Break it.") from None


def settings_for(source: Source, declared: Mapping[str, SourceSettings]) -> SourceSettings:
    """Its entry under `sources`: by its name, by its files' names, or by a pattern that fits."""
    if source.name in declared:
        return declared[source.name]
    entries = {
        file.name: declared.get(file.name)
        or next((e for name, e in declared.items() if fnmatchcase(file.name, name)), None)
        for file in (source.files if source.exact else ())
    }
    found = {name: entry for name, entry in entries.items() if entry}
    if not found:
        return SourceSettings()
    rights = {entry and entry.shareable for entry in entries.values()}
    return next(iter(found.values())).model_copy(
        update={
            "shareable": rights.pop() if len(rights) == 1 else False,
            "read": {name: entry.read_options(name) for name, entry in found.items()},
        }
    )


class RawFiles:
    """The sources behind names that are not datasets. `folders` are searched in order."""

    def __init__(self, declared: Mapping[str, SourceSettings], folders: Sequence[Path]) -> None:
        self.declared, self.folders = declared, folders

    def source(self, name: str) -> Source:
        # A fetched source keeps its rights when it is named by its file.
        name = next((n for n, e in self.declared.items() if e.file_name(n) == name), name)
        settings = self.declared.get(name, SourceSettings())
        if name in PUBLIC_SOURCES and not settings.is_remote:
            return PUBLIC_SOURCES[name]
        return own_source(name, settings, self._matches(name))

    def source_at(self, path: Path) -> Source | None:
        """The source behind a file, if it lies in a data folder."""
        folder = next((f for f in self.folders if path.is_relative_to(f)), None)
        # A data folder that is the project itself holds the scripts too.
        is_code = path.suffix.lower() in (".py", ".r", ".do") and folder != self.folders[-1]
        return self.source(path.relative_to(folder).as_posix()) if folder and not is_code else None

    def exists(self, name: str) -> bool:
        return any((folder / name).exists() for folder in self.folders)

    def require_known(self, name: str, datasets: Mapping[str, Dataset], place: str) -> None:
        """A name with a suffix is a file, which may yet be supplied. Any other must be known."""
        is_file = "." in name or _is_pattern(name) or self.exists(name)
        if not (is_file or name in datasets or name in self.declared):
            files = [path.name for folder in self.folders for path in sorted(folder.glob("*.*"))]
            known = [*datasets, *self.declared, *files]
            raise UnknownNameError(f"{place}: {unknown_name('dataset or source', name, known)}")

    def _matches(self, pattern: str) -> list[str]:
        if not _is_pattern(pattern) or self.exists(pattern):
            return []
        found = {
            path.relative_to(folder).as_posix()
            for folder in self.folders
            for path in folder.glob(pattern)
            # Hidden files and Excel's locks lie beside the real ones.
            if path.is_file() and not path.name.startswith((".", "~$"))
        }
        return sorted(found)


def _is_pattern(name: str) -> bool:
    return bool({"*", "?", "["} & set(name))
