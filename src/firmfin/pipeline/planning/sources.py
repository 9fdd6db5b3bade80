"""Find each source's files, download the public ones, or fall back on a stand-in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from firmfin.errors import InputError, unknown_name
from firmfin.pipeline.files import RAW, sha256_of
from firmfin.pipeline.planning.config import GeneralSettings
from firmfin.projects.datasets.names import settings_for
from firmfin.projects.sources import SourceSettings
from firmfin.tasks.declarations import Source, SourceFile

_SUFFIXES = {
    plain + packed
    for plain in (
        *("", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"),
        *(".dta", ".sas7bdat", ".xpt", ".rda", ".rdata", ".rds"),
    )
    for packed in ("", ".gz", ".bz2", ".xz", ".zip")
} - {""}


@dataclass(frozen=True)
class Located:
    """A source as this run found it. With no `paths`, its stand-in is used."""

    source: Source
    paths: Mapping[str, Path]
    checksums: Mapping[str, str]
    settings: SourceSettings
    note: str = ""

    @property
    def synthetic(self) -> bool:
        return not self.paths

    @property
    def shareable(self) -> bool:
        if self.synthetic:
            return True
        # Other bytes under a public file's name may be anybody's data.
        pinned = all(f.sha256 in ("", self.checksums[f.name]) for f in self.source.files)
        if self.settings.shareable is None:
            return self.source.shareable and pinned
        return self.settings.shareable and (pinned or not self.settings.sha256)

    def stored_name(self, name: str) -> str:
        """The path of a declared file as it was found, relative to its data folder."""
        return name if self.source.exact else self.paths[name].name


class PartlySuppliedError(InputError):
    found: Located


def data_folders(workdir: Path, general: GeneralSettings) -> list[Path]:
    if general.data_dir is None:
        return [workdir / RAW]
    folder = workdir / Path(general.data_dir).expanduser()
    if not folder.is_dir():
        raise InputError(
            f"The data folder {general.data_dir} does not exist. "
            "Correct --data-dir, FIRMFIN_DATA_DIR or the config's data_dir."
        )
    return [folder, workdir / RAW]


def locate(source: Source, workdir: Path, general: GeneralSettings, *, fetch: bool) -> Located:
    settings = settings_for(source, general.sources)
    how_to_get = source.access
    source = settings.applied_to(source)
    names = [file.name for file in source.files]
    for name in (*settings.files_read, *settings.urls):
        if name not in names:
            raise InputError(f"sources.{source.name}: {unknown_name('file', name, names)}")
    folders = data_folders(workdir, general)
    paths, notes = {}, []
    for file in source.files:
        path = _find(file, folders, exact=source.exact)
        if path is None and file.url and not general.offline:
            path, note = _download(file, settings.urls.get(file.name, file.url), workdir, fetch)
            notes.append(note)
        if path is not None:
            paths[file.name] = path
    missing = ", ".join(name for name in names if name not in paths)
    if missing and paths:
        found = f"found {', '.join(paths)}, but not {missing}"
        error = PartlySuppliedError(
            f"{source.title} is only partly supplied: {found}. {source.access}"
        )
        error.found = Located(source, paths, {}, settings)
        raise error
    if missing and (general.strict or not source.stand_in):
        places = " or ".join(str(folder) for folder in folders)
        refusal = "; --strict allows no stand-in" if source.stand_in else ""
        problem = f"Cannot find {missing} in {places}{refusal}."
        raise InputError(
            " ".join(filter(None, [problem, *notes, *dict.fromkeys([how_to_get, source.access])]))
        )
    checksums = {name: sha256_of(path) for name, path in paths.items()}
    for file in source.files:
        if file.sha256 and checksums.get(file.name, file.sha256) != file.sha256:
            notes.append(f"{file.name} is not the pinned version; it was used as it is.")
    return Located(source, paths, checksums, settings, " ".join(filter(None, notes)))


def _download(file: SourceFile, url: str, workdir: Path, fetch: bool) -> tuple[Path | None, str]:
    if not fetch:
        return None, "A run will try to download it."
    from firmfin.pipeline.planning.download import DownloadError, download

    try:
        download(url, file.sha256, workdir / RAW / file.name)
    except DownloadError as error:
        return None, str(error)
    return workdir / RAW / file.name, ""


def accepted_names(file: SourceFile, *, exact: bool) -> set[str]:
    """In lower case, the names under which `file` is found."""
    stem = file.name.lower().partition(".")[0]
    return {file.name.lower()} if exact else {stem + suffix for suffix in _SUFFIXES}


def _find(file: SourceFile, folders: Sequence[Path], *, exact: bool) -> Path | None:
    accepted = accepted_names(file, exact=exact)
    for folder in folders:
        if exact and (folder / file.name).is_file():
            return folder / file.name
        entries = sorted(folder.iterdir()) if folder.is_dir() else []
        # A broken link or a folder of that name is present, and must fail rather than be skipped.
        found = [path for path in entries if path.name.lower() in accepted]
        if len(found) > 1:
            names = " and ".join(path.name for path in found)
            raise InputError(f"{folder} holds both {names}. Keep only the one to be used.")
        if found:
            return found[0]
    return None
