"""Download a file, with retries. It appears complete and verified, or not at all."""

import ipaddress
import logging
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit

import pooch
import requests
from urllib3.exceptions import ProtocolError, ReadTimeoutError

from firmfin.errors import FirmfinError
from firmfin.pipeline.files import sha256_of

CONNECT_SECONDS = 10.0
STALL_SECONDS = 60.0
RETRIES = 2
_WORTH_REPEATING = {408, 429, 500, 502, 503, 504}


class DownloadError(FirmfinError):
    """`status` is the server's answer, if that is what was wrong."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


def is_loopback(host: str | None) -> bool:
    """Judged by the name alone, since a look-up would itself use the network."""
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def without_password(url: str) -> str:
    return re.sub(r"(?<=//)[^/]*@", "", url, count=1)


def download(url: str, sha256: str, target: Path, *, offline: bool = False) -> None:
    """An empty `sha256` accepts any data. With `offline`, only this machine is asked."""
    shown = without_password(url)
    if not url.startswith(("https://", "http://")):
        raise DownloadError(f"{shown} is not an http or https address.")
    pooch.get_logger().setLevel(logging.WARNING)
    with tempfile.TemporaryDirectory(prefix=".download-", dir=_nearest_folder(target)) as folder:
        cache = pooch.Pooch(
            Path(folder), "", registry={"file": None}, urls={"file": url}, retry_if_failed=RETRIES
        )
        try:
            received = Path(cache.fetch("file", downloader=_Attempt(offline)))
        except (requests.RequestException, ValueError) as error:
            raise _explained(error, shown) from None
        _check(received, sha256, shown, target.suffix.lower())
        # pooch leaves a file that only its owner can read.
        (ordinary := Path(folder, "ordinary")).touch()
        shutil.copymode(ordinary, received)
        target.parent.mkdir(parents=True, exist_ok=True)
        received.replace(target)


def _nearest_folder(target: Path) -> Path:
    """On the target's file system, and made by nobody for a download that then fails."""
    return next(folder for folder in target.absolute().parents if folder.is_dir())


class _Attempt:
    """One request. pooch repeats it after any error of `requests`, but not after ours."""

    def __init__(self, offline: bool) -> None:
        self.offline = offline

    def __call__(self, url: str, output: str, cache: pooch.Pooch) -> None:
        self._require_allowed(url)
        is_local = is_loopback(urlsplit(url).hostname)
        pooch.HTTPDownloader(
            chunk_size=1 << 20,
            timeout=(CONNECT_SECONDS, STALL_SECONDS),
            # A .gz file sent as an encoding would be unpacked on the way, and fail its checksum.
            headers={"Accept-Encoding": "identity"},
            proxies=dict.fromkeys(("http", "https", "all") if is_local else (), ""),
            hooks={"response": self._inspect},
        )(url, output, cache)

    def _inspect(self, response: requests.Response, **_: Any) -> None:
        if response.is_redirect:
            self._require_allowed(urljoin(response.url, response.headers["location"]))
        elif not response.ok and response.status_code not in _WORTH_REPEATING:
            raise _refusal(response)

    def _require_allowed(self, url: str) -> None:
        if self.offline and not is_loopback(urlsplit(url).hostname):
            raise offline_error(without_password(url))


def offline_error(place: str) -> DownloadError:
    return DownloadError(
        f"firmfin is offline, so {place} was not tried. "
        "Remove --offline, FIRMFIN_OFFLINE or the config's `offline`."
    )


def _refusal(response: requests.Response) -> DownloadError:
    answer = f"{response.status_code} {response.reason}"
    return DownloadError(
        f"{without_password(response.url)} answered {answer}.", response.status_code
    )


def _explained(error: Exception, url: str) -> DownloadError:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return _refusal(error.response)
    causes: list[BaseException] = [error]
    while earlier := causes[-1].__cause__ or causes[-1].__context__:
        causes.append(earlier)
    if any(isinstance(cause, ReadTimeoutError) for cause in causes):
        return DownloadError(f"The download of {url} stalled for {STALL_SECONDS:g} seconds.")
    if any(isinstance(cause, ProtocolError) for cause in causes):
        return DownloadError(f"The connection to {url} was cut before the file was whole.")
    if isinstance(error, ValueError):
        return DownloadError(f"{url} is not a valid address.")
    reason = getattr(causes[-1], "strerror", None) or str(causes[-1])
    return DownloadError(f"Cannot reach {url}: {without_password(reason).rstrip('.')}.")


def _check(received: Path, sha256: str, url: str, suffix: str) -> None:
    if sha256:
        if (found := sha256_of(received)) != sha256:
            raise DownloadError(
                f"{url} has the wrong checksum ({found}, not {sha256}), so it was discarded."
            )
        return
    with received.open("rb") as file:
        start = file.read(1024).removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if not start:
        raise DownloadError(f"{url} gave an empty file, which was discarded.")
    # Some vendors' .xls files are HTML.
    if start.startswith((b"<!doctype html", b"<html")) and suffix not in (".html", ".htm", ".xls"):
        raise DownloadError(
            f"{url} gave a web page, perhaps to log in, and not data. Use the file's own address."
        )
