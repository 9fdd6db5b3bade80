"""Log in to WRDS, which is a PostgreSQL server, and say what went wrong there."""

import contextlib
import os
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import psycopg

from firmfin.pipeline.planning.download import DownloadError, is_loopback, offline_error
from firmfin.projects.remote import Wrds

HOST, PORT, DATABASE = "wrds-pgdata.wharton.upenn.edu", "9737", "wrds"
# Long enough to find a phone and answer the Duo push.
LOGIN_SECONDS = 120
# A server that falls silent is noticed within two minutes, however long a query thinks.
_KEEPALIVES = {"keepalives_idle": 60, "keepalives_interval": 10, "keepalives_count": 6}


@dataclass(frozen=True)
class Server:
    """Under libpq's names."""

    host: str
    hostaddr: str
    port: str
    dbname: str
    sslmode: str

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def server_of(settings: Wrds, *, offline: bool) -> Server:
    """The config's keys, then libpq's variables, then WRDS.

    Those variables count only beside a named host. Left over from another database, they could
    otherwise turn off the encryption of a WRDS password.
    """
    host = settings.host or os.environ.get("PGHOST")
    environment = dict(os.environ) if host else {}
    address = environment.get("PGHOSTADDR", "")
    is_local = is_loopback(address or host) or bool(re.fullmatch("/[^,]*", address or host or ""))
    if offline and not is_local:
        raise offline_error(host or "WRDS")
    return Server(
        host=host or HOST,
        hostaddr=address,
        port=str(settings.port or environment.get("PGPORT") or PORT),
        dbname=settings.database or environment.get("PGDATABASE") or DATABASE,
        sslmode=settings.sslmode
        or environment.get("PGSSLMODE")
        or ("prefer" if is_local else "require"),
    )


class Logins(contextlib.ExitStack):
    """One login to a server serves every query, as each costs the user a Duo push.

    A refused login is not repeated, which could lock the account.
    """

    def __init__(self, announce: Callable[[str], None]) -> None:
        super().__init__()
        self._announce = announce
        self._connections: dict[Server, psycopg.Connection] = {}
        self._refusals: dict[Server, DownloadError] = {}

    def connection(self, server: Server) -> psycopg.Connection:
        if server in self._refusals:
            raise self._refusals[server]
        if server not in self._connections or self._connections[server].closed:
            self._announce(f"Logging in to {server}. WRDS may wait for you to accept a Duo push.")
            try:
                self._connections[server] = _connect(server)
            except psycopg.Error as error:
                self._refusals[server] = DownloadError(_login_failure(error, server))
                raise self._refusals[server] from None
            self.callback(self._connections[server].close)
        return self._connections[server]


def _connect(server: Server) -> psycopg.Connection:
    connection = psycopg.connect(
        **asdict(server),
        user=os.environ.get("WRDS_USER") or os.environ.get("PGUSER") or _user_on_file(server),
        password=os.environ.get("WRDS_PASSWORD") or None,
        connect_timeout=LOGIN_SECONDS,
        client_encoding="UTF8",
        application_name="firmfin",
        autocommit=True,
        **_KEEPALIVES,  # type: ignore[arg-type]
    )
    # Values arrive as text, whose form must not depend on the account's settings.
    connection.execute(
        "SET default_transaction_read_only = on; SET DateStyle = ISO; SET TimeZone = 'UTC'; "
        "SET extra_float_digits = 3"
    )
    return connection


def _user_on_file(server: Server) -> str | None:
    """libpq finds the password in ~/.pgpass, but only once it is told the user."""
    path = Path(os.environ.get("PGPASSFILE") or Path.home() / ".pgpass")
    for line in path.read_text(errors="replace").splitlines() if path.is_file() else ():
        match line.split(":"):
            case [server.host, server.port | "*", server.dbname | "*", user, _, *_] if user != "*":
                return user
    return None


def server_message(error: psycopg.Error) -> str:
    text = error.diag.message_primary or str(error).strip().partition("\n")[0]
    text = re.split(r"failed: +(?:FATAL: +)?", text)[-1] if not error.sqlstate else text
    for variable in ("WRDS_PASSWORD", "PGPASSWORD"):
        if password := os.environ.get(variable):
            text = text.replace(password, "***")
    return text.rstrip(".")


def _login_failure(error: psycopg.Error, server: Server) -> str:
    reason = server_message(error)
    if "no password supplied" in str(error):
        return (
            f"{server} asks for a password. Set WRDS_USER and WRDS_PASSWORD, or add a line to "
            "~/.pgpass, which must have mode 600."
        )
    if "authentication failed" in str(error):
        return (
            f"{server} refused the login: {reason}. Check the user and password in WRDS_USER and "
            "WRDS_PASSWORD, or in ~/.pgpass, and accept the Duo push."
        )
    return f"Cannot connect to {server}: {reason}. Check the network, the host and the port."
