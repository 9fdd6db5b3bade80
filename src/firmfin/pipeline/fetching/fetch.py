"""Get each chosen file beside its place, and only then replace the earlier one."""

import shutil
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from firmfin.errors import FirmfinError, InputError, describe_failure
from firmfin.pipeline.fetching.fred import save_series
from firmfin.pipeline.fetching.query import one_statement, save_query
from firmfin.pipeline.fetching.vintages import Fetch, keep
from firmfin.pipeline.fetching.wanted import Wanted, choose
from firmfin.pipeline.fetching.wrds import Logins, server_of
from firmfin.pipeline.files import CONFIG, RAW, sha256_of
from firmfin.pipeline.planning.config import load_config
from firmfin.pipeline.planning.download import download, without_password
from firmfin.pipeline.planning.selection import Request
from firmfin.pipeline.planning.sources import accepted_names, data_folders
from firmfin.pipeline.running.lock import lock_folder
from firmfin.projects.remote import Wrds

_INCOMING = RAW / ".fetching"


class Listener:
    """Ignores every event. The command line overrides them."""

    def start(self, name: str) -> None:
        """This source is being fetched."""

    def count(self, rows: int) -> None:
        """So many of its rows have arrived."""

    def say(self, line: str) -> None:
        """A result, or something for the user to do."""

    def fail(self, name: str, cause: str) -> None:
        """This source was not fetched."""


def fetch(request: Request, listener: Listener | None = None) -> bool:
    """Fetch the request's sources, or all, and say whether every one succeeded."""
    workdir, listener = request.workdir, listener or Listener()
    config = load_config(workdir, request.overrides)
    folders = data_folders(workdir, config.general)
    chosen = choose(request, config)
    if not chosen:
        listener.say(f"Nothing to fetch: no source in {CONFIG} has `wrds`, `fred` or `url`.")
    succeeded = True
    with lock_folder(workdir), Logins(listener.say) as logins:
        fetcher = _Fetcher(workdir, folders, config.general.offline, logins, listener)
        for wanted in chosen:
            try:
                fetcher.update(wanted)
            except (FirmfinError, OSError) as error:
                succeeded = False
                kept = " The earlier file is unchanged." * bool(_copies(wanted, workdir / RAW))
                listener.fail(wanted.source.name, describe_failure(error) + kept)
            finally:
                shutil.rmtree(workdir / _INCOMING, ignore_errors=True)
    return succeeded


class _Fetcher:
    def __init__(
        self,
        workdir: Path,
        folders: Sequence[Path],
        offline: bool,
        logins: Logins,
        listener: Listener,
    ) -> None:
        self.workdir, self.folders, self.offline = workdir, folders, offline
        self.logins, self.listener = logins, listener

    def update(self, wanted: Wanted) -> None:
        name, target = wanted.source.name, self.workdir / RAW / wanted.stored_name
        in_use = next((path for folder in self.folders for path in _copies(wanted, folder)), None)
        if wanted.file.sha256 and in_use and sha256_of(in_use) == wanted.file.sha256:
            self.listener.say(f"{name}: {in_use.name} is here already, with the pinned checksum.")
            return
        self.listener.start(name)
        time = datetime.now(UTC).isoformat(timespec="seconds")
        incoming = self.workdir / _INCOMING / target.name
        incoming.parent.mkdir(parents=True, exist_ok=True)
        query, rows = self._receive(wanted, incoming)
        sha256 = sha256_of(incoming)
        is_same = target.is_file() and sha256_of(target) == sha256
        earlier = [p for p in _copies(wanted, self.workdir / RAW) if not (is_same and p == target)]
        kept = [keep(self.workdir, path).as_posix() for path in earlier]
        if not is_same:
            target.parent.mkdir(parents=True, exist_ok=True)
            incoming.replace(target)
        for path in earlier:
            if not path.samefile(target):
                path.unlink()
        Fetch(
            source=name,
            file=wanted.stored_name,
            service=wanted.service,
            query=query,
            time=time,
            rows=rows,
            sha256=sha256,
            replaced=kept,
        ).record(self.workdir)
        size = f"{target.stat().st_size:,} bytes" if rows is None else f"{rows:,} rows"
        outcome = ", unchanged" * is_same + "".join(f". The earlier file is now {p}" for p in kept)
        self.listener.say(f"{name}: {size} in {RAW / wanted.stored_name}{outcome}.")
        if in_use and in_use.exists() and not in_use.samefile(target):
            self.listener.say(f"Warning: a run reads {in_use} instead. Move that file away.")

    def _receive(self, wanted: Wanted, incoming: Path) -> tuple[str, int | None]:
        """What was asked for, and how many rows came."""
        settings = wanted.settings
        if wanted.service == "wrds":
            # Slips in the query's file are found before anyone is asked for a Duo push.
            statement = one_statement(sql := wanted.sql(self.workdir))
            server = server_of(settings.wrds or Wrds(), offline=self.offline)
            connection = self.logins.connection(server)
            return sql, save_query(connection, statement, incoming, self.listener.count)
        if settings.fred:
            rows = save_series(settings.fred, incoming, offline=self.offline)
            return ",".join(settings.fred.series), rows
        download(wanted.url, wanted.file.sha256, incoming, offline=self.offline)
        return without_password(wanted.url), _rows_in(incoming, wanted)


def _copies(wanted: Wanted, folder: Path) -> list[Path]:
    """The files there that a run would take for this one, in whatever format."""
    path = folder / wanted.file.name
    if wanted.source.exact and path.is_file():
        return [path]
    names = accepted_names(wanted.file, exact=wanted.source.exact)
    return [p for p in sorted(folder.glob("*")) if p.name.lower() in names and p.is_file()]


def _rows_in(path: Path, wanted: Wanted) -> int | None:
    from firmfin.data.reading import read_table

    with warnings.catch_warnings(action="ignore"):
        try:
            return len(read_table(path, **wanted.settings.read_options(wanted.file.name)))
        except InputError:  # It may be meant for a script, or need options that a dataset has.
            return None
