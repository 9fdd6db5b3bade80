"""Finding and downloading sources. Every address here is this test's own loopback server."""

import hashlib
import socket
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pooch.core
import pytest

from firmfin.errors import InputError
from firmfin.pipeline.planning import download
from firmfin.pipeline.planning.config import load_config
from firmfin.pipeline.planning.sources import locate
from firmfin.tasks.declarations import Source, SourceFile

CONTENT = b"firm,x\n" + b"1,2\n" * 1000


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if self.path == "/absent":
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        whole = {"/good": CONTENT, "/wrong": CONTENT[::-1]}
        if self.server.requests > 2:
            whole["/flaky"] = CONTENT
        self.wfile.write(whole.get(self.path, CONTENT[:9]))
        if self.path == "/stall":
            time.sleep(0.8)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def _retry_at_once(monkeypatch):
    monkeypatch.setattr(pooch.core, "time", SimpleNamespace(sleep=lambda _: None))


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.requests = 0
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield running
        running.shutdown()


def source(*files):
    texts = dict.fromkeys(("name", "title", "citation", "licence"), "firms")
    return Source(**texts, files=files, access="Ask the vendor.", stand_in="a:b")


def public(port, path):
    url = f"http://127.0.0.1:{port}/{path}"
    return source(SourceFile("firms.csv", url=url, sha256=hashlib.sha256(CONTENT).hexdigest()))


def find(wanted, workdir, **settings):
    return locate(wanted, workdir, load_config(workdir, settings).general, fetch=True)


def test_a_download_is_verified_and_made_once(server, tmp_path):
    for _ in range(2):
        found = find(replace(public(server.server_port, "good"), shareable=True), tmp_path)
        assert found.shareable and not found.synthetic
    assert [path.read_bytes() for path in (tmp_path / "data/raw").iterdir()] == [CONTENT]
    assert server.requests == 1


@pytest.mark.parametrize(
    ("path", "message"),
    [("wrong", "wrong checksum"), ("absent", "404"), ("cut", "was cut"), ("stall", "stalled")],
)
def test_a_failed_download_says_why_and_leaves_nothing(
    server, tmp_path, monkeypatch, path, message
):
    if path == "stall":
        monkeypatch.setattr(download, "STALL_SECONDS", 0.2)
    found = find(public(server.server_port, path), tmp_path)
    assert found.synthetic
    assert message in found.note
    assert list(tmp_path.rglob("*")) == []
    with pytest.raises(InputError, match=f"--strict.*{message}"):
        find(public(server.server_port, path), tmp_path, strict=True)


@pytest.mark.parametrize("sha256", [hashlib.sha256(CONTENT).hexdigest(), ""])
def test_a_cut_download_is_repeated_with_or_without_a_checksum(server, tmp_path, sha256):
    url = f"http://127.0.0.1:{server.server_port}/flaky"
    found = find(source(SourceFile("firms.csv", url=url, sha256=sha256)), tmp_path)
    assert found.paths["firms.csv"].read_bytes() == CONTENT
    assert server.requests == 3


def test_an_unreachable_host_falls_back(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert "Cannot reach" in find(public(closed.getsockname()[1], ""), tmp_path).note


def test_offline_asks_nothing_and_a_mirror_can_be_set(server, tmp_path):
    wanted = public(server.server_port, "absent")
    assert find(wanted, tmp_path, offline=True).synthetic
    assert server.requests == 0
    mirror = {"firms": {"urls": {"firms.csv": f"http://127.0.0.1:{server.server_port}/good"}}}
    assert not find(wanted, tmp_path, sources=mirror).synthetic


def test_the_data_folder_comes_first_and_any_format_serves(tmp_path):
    for path in ("data/raw/firms.csv", "other/FIRMS.xlsx"):
        (tmp_path / path).parent.mkdir(parents=True)
        (tmp_path / path).write_text("x")
    wanted = source(SourceFile("firms.csv", sha256="0"))
    found = find(wanted, tmp_path, data_dir="other")
    assert found.paths["firms.csv"].name == "FIRMS.xlsx"
    assert "not the pinned version" in found.note
    assert not find(replace(wanted, shareable=True), tmp_path).shareable
    assert (
        find(replace(wanted, exact=True), tmp_path, data_dir="other").paths["firms.csv"].suffix
        == ".csv"
    )

    with pytest.raises(InputError, match=r"only partly supplied.*bonds\.csv\. Ask the vendor"):
        find(source(*wanted.files, SourceFile("bonds.csv")), tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        find(wanted, tmp_path, data_dir="typo")
    (tmp_path / "data/raw/firms.dta").write_text("x")
    with pytest.raises(InputError, match="holds both"):
        find(wanted, tmp_path)
