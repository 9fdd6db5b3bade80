"""A PostgreSQL server and a web server of the tests' own, on loopback.

No test can reach WRDS or FRED: every test is offline, and the default addresses are replaced
by those of a loopback port on which nothing listens.
"""

import os
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pooch.core
import psycopg
import pytest
import typer
import yaml
from typer.testing import CliRunner

from firmfin.cli.fetch import fetch
from firmfin.pipeline.fetching import fred, wrds

PASSWORD = "s3cret pa:ss@word"
SETUP = f"""
CREATE ROLE reader LOGIN PASSWORD '{PASSWORD}';
ALTER ROLE reader SET DateStyle = 'German';
ALTER ROLE reader SET extra_float_digits = -5;
CREATE SCHEMA comp;
CREATE SCHEMA crsp;
CREATE TABLE crsp.msf (permno int);
CREATE TABLE comp.firms AS
  SELECT lpad(i::text, 6, '0')::varchar(6) AS gvkey, t AS fyear,
         ((i * 7 + t * t * 3) % 11)::numeric(18, 4) AS x, (i * 5 + t * 7 + i * t) % 13 + 0.5 AS y
  FROM generate_series(1001, 1012) AS i, generate_series(2000, 2005) AS t;
GRANT USAGE ON SCHEMA comp TO reader;
GRANT ALL ON comp.firms TO reader;
"""


@pytest.fixture(autouse=True)
def _no_default_host(monkeypatch, tmp_path):
    for name in list(os.environ):
        if name.startswith(("PG", "WRDS_", "FRED_")) or name == "FIRMFIN_DATA_DIR":
            monkeypatch.delenv(name)
    monkeypatch.setenv("FIRMFIN_OFFLINE", "1")
    monkeypatch.setenv("PGPASSFILE", str(tmp_path / "pgpass"))
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setattr(pooch.core, "time", SimpleNamespace(sleep=lambda _: None))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(wrds, "HOST", "127.0.0.1")
        monkeypatch.setattr(wrds, "PORT", str(closed.getsockname()[1]))
        monkeypatch.setattr(fred, "ADDRESS", f"http://127.0.0.1:{wrds.PORT}")
        yield


def _postgres_folder():
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    if not any(found):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs PostgreSQL's initdb")
    return Path(next(filter(None, found))).resolve().parent


@pytest.fixture(scope="session")
def postgres():
    """`admin` is a superuser's connection, and `log` the server's."""
    programs = _postgres_folder()
    with tempfile.TemporaryDirectory() as folder, socket.socket() as free:
        # PostgreSQL refuses to run as root.
        owner = {"user": "nobody", "cwd": folder} if os.geteuid() == 0 else {}
        if owner:
            shutil.chown(folder, "nobody")
        data, log = Path(folder, "data"), Path(folder, "log")
        initdb = [programs / "initdb", data, "-U", "admin", "-E", "UTF8", "--no-locale", "-N"]
        initdb += ["--auth-local=trust", "--auth-host=scram-sha-256"]
        subprocess.run(initdb, check=True, capture_output=True, **owner)
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
        free.close()
        start = [programs / "postgres", "-D", data, "-h", "127.0.0.1", "-p", str(port), "-F"]
        with log.open("w") as output:
            server = subprocess.Popen(
                [*start, "-k", folder, "-c", "log_connections=on"], stderr=output, **owner
            )
        try:
            place = {"host": folder, "port": port, "user": "admin", "autocommit": True}
            ready = [programs / "pg_isready", "-q", "-h", folder, "-p", str(port)]
            while subprocess.run(ready).returncode:
                assert server.poll() is None, log.read_text()
                time.sleep(0.1)
            with psycopg.connect(dbname="postgres", **place) as first:
                first.execute("CREATE DATABASE wrds")
            with psycopg.connect(dbname="wrds", **place) as admin:
                admin.execute(SETUP)
                yield SimpleNamespace(port=port, admin=admin, log=log, password=PASSWORD)
        finally:
            server.send_signal(2)
            server.wait()


@pytest.fixture
def database(postgres, monkeypatch):
    """That server, named in the environment."""
    login = {"WRDS_USER": "reader", "WRDS_PASSWORD": PASSWORD}
    for name, value in {"PGHOST": "127.0.0.1", "PGPORT": str(postgres.port), **login}.items():
        monkeypatch.setenv(name, value)
    return postgres


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        page = self.server.pages.get(self.path, 404)
        page = page.pop(0) if isinstance(page, list) else page
        if isinstance(page, int):
            self.send_error(page)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(page.encode())))
        self.end_headers()
        self.wfile.write(page.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def site():
    """`pages` has, by path, a text, a status, or a list of those to give in turn."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.pages, server.asked = {}, []
        server.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


class Project:
    def __init__(self, folder):
        self.folder, self.raw = folder, folder / "data/raw"
        (folder / "config").mkdir(parents=True)

    def declare(self, sections=(), **sources):
        config = {"project": {}, "sources": sources, **dict(sections)}
        (self.folder / "config/config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))

    def query(self, sql, sections=()):
        """Declare the one source `firms`."""
        (self.folder / "firms.sql").write_text(sql)
        self.declare(sections, firms={"wrds": {"query": "firms.sql"}})

    def fetch(self, *arguments, status=0):
        app = typer.Typer()
        app.command()(fetch)
        arguments = [*arguments, "--workdir", str(self.folder)]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    def data(self):
        """Every fetched file and record, with its bytes."""
        paths = [*self.raw.rglob("*"), *(self.folder / "data/vintages").rglob("*")]
        return {path: path.read_bytes() for path in paths if path.is_file()}


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "Zoë's work")
