"""Fetch a pinned public file. It appears complete and verified, or not at all."""

import hashlib
import http.client
import os
import time
import urllib.error
import urllib.request
from pathlib import Path

from firmfin.errors import FirmfinError

STALL_SECONDS = 5.0
MOST_SECONDS = 300.0
MOST_BYTES = 500_000_000


class DownloadError(FirmfinError):
    pass


def download(url: str, sha256: str, target: Path) -> None:
    if not url.startswith(("https://", "http://")):
        raise DownloadError(f"{url} is not an http or https address.")
    try:
        content = _fetch(url)
    except urllib.error.HTTPError as error:
        raise DownloadError(f"{url} answered {error.code} {error.reason}.") from None
    except urllib.error.URLError as error:
        raise DownloadError(f"Cannot reach {url}: {error.reason}.") from None
    except TimeoutError:
        raise DownloadError(f"The download of {url} stalled.") from None
    except (http.client.HTTPException, OSError):
        raise DownloadError(f"The connection to {url} was cut before the file was whole.") from None
    if (found := hashlib.sha256(content).hexdigest()) != sha256:
        raise DownloadError(
            f"{url} has the wrong checksum ({found}, not {sha256}), so it was discarded."
        )
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _fetch(url: str) -> bytes:
    deadline = time.monotonic() + MOST_SECONDS
    content = bytearray()
    with urllib.request.urlopen(url, timeout=STALL_SECONDS) as response:
        while chunk := response.read1(1 << 16):
            content += chunk
            if time.monotonic() > deadline:
                raise TimeoutError
            if len(content) > MOST_BYTES:
                raise DownloadError(f"{url} is far larger than the file expected there.")
        if response.length:
            raise http.client.IncompleteRead(b"", response.length)
    return bytes(content)
