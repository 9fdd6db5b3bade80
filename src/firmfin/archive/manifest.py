"""The zip itself: written with the same bytes each time, and checked before anything is read."""

import hashlib
import json
import os
import re
import shutil
import stat
import zipfile
import zlib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from firmfin.errors import FirmfinError, InputError
from firmfin.pipeline.files import sha256_of

ARCHIVE_FORMAT = 2
MANIFEST = "MANIFEST.sha256"
DESCRIPTION = "archive.json"
MOST_BYTES = 20_000_000_000
MOST_FILES = 100_000
_MOST_TEXT_BYTES = 50_000_000

Entries = Mapping[str, Path | bytes]


def checksum(content: Path | bytes) -> str:
    return sha256_of(content) if isinstance(content, Path) else hashlib.sha256(content).hexdigest()


def write_zip(target: Path, entries: Entries) -> None:
    """Sorted entries with a fixed date, and a manifest that `sha256sum -c` reads."""
    manifest = "".join(f"{checksum(entries[name])}  {name}\n" for name in sorted(entries))
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with zipfile.ZipFile(partial, "w") as package:
            for name, content in sorted({**entries, MANIFEST: manifest.encode()}.items()):
                entry = zipfile.ZipInfo(name)
                entry.compress_type = zipfile.ZIP_DEFLATED
                entry.external_attr = (stat.S_IFREG | _mode(name, content)) << 16
                if isinstance(content, bytes):
                    package.writestr(entry, content)
                    continue
                entry.file_size = content.stat().st_size
                with content.open("rb") as source, package.open(entry, "w") as sink:
                    shutil.copyfileobj(source, sink, 1 << 20)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _mode(name: str, content: Path | bytes) -> int:
    """A wheel or a Windows disk keeps no modes, so a program is known by its first bytes."""
    if name == "replicate":
        return 0o755
    if isinstance(content, bytes):
        return 0o644
    with content.open("rb") as file:
        return 0o755 if file.read(4).startswith((b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")) else 0o644


def open_archive(path: Path) -> zipfile.ZipFile:
    """Refuse a zip that is too large, or that would write outside its folder."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. Name a zip written by `firmfin archive`.")
    try:
        package = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{path} is not a whole zip file. Copy or download it again.") from None
    if problem := _unsafe(package.infolist()):
        package.close()
        raise InputError(f"{path} is refused: {problem}.")
    return package


def _unsafe(entries: list[zipfile.ZipInfo]) -> str | None:
    if len(entries) > MOST_FILES or sum(entry.file_size for entry in entries) > MOST_BYTES:
        return f"it unpacks to more than {MOST_FILES:,} files or {MOST_BYTES / 1e9:g} GB"
    for entry in entries:
        name = entry.filename
        is_link = stat.S_ISLNK(entry.external_attr >> 16)
        if is_link or re.match(r"[/\\]|[A-Za-z]:", name) or ".." in re.split(r"[/\\]", name):
            return f"the entry {name!r} points outside the archive's folder"
        if name in (MANIFEST, DESCRIPTION) and entry.file_size > _MOST_TEXT_BYTES:
            return f"{name} is larger than {_MOST_TEXT_BYTES / 1e6:g} MB"
    repeated = [name for name, n in Counter(entry.filename for entry in entries).items() if n > 1]
    return f"it holds {repeated[0]!r} twice" if repeated else None


_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


def check_manifest(path: Path) -> int:
    """The number of files, or an error that names each changed, missing and extra one."""
    with open_archive(path) as package:
        present = {e.filename for e in package.infolist() if not e.is_dir()} - {MANIFEST}
        try:
            lines = package.read(MANIFEST).decode().rstrip("\n").split("\n")
            expected = {name: sha for sha, name in (line.split("  ", 1) for line in lines)}
        except (KeyError, ValueError, *_UNREADABLE):
            raise InputError(
                f"{path} has no readable {MANIFEST} at its top. Use the zip as it was written."
            ) from None
        problems = [f"  missing: {name}" for name in expected if name not in present]
        problems += [f"  extra: {name}" for name in sorted(present - expected.keys())]
        for name in sorted(present & expected.keys()):
            if _entry_checksum(package, name) != expected[name]:
                problems.append(f"  changed: {name}")
        if problems:
            raise FirmfinError("\n".join([f"{path} does not match its manifest.", *problems]))
        read_description(package)
    return len(expected)


def _entry_checksum(package: zipfile.ZipFile, name: str) -> str | None:
    try:
        with package.open(name) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
    except _UNREADABLE:
        return None


def read_description(package: zipfile.ZipFile) -> dict[str, Any]:
    try:
        description = dict(json.loads(package.read(DESCRIPTION)))
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{package.filename} has no readable {DESCRIPTION}.") from None
    if description.get("format") not in range(1, ARCHIVE_FORMAT + 1):
        raise InputError(
            f"{package.filename} has archive format {description.get('format')!r}; this firmfin "
            f"reads formats 1 to {ARCHIVE_FORMAT}. Upgrade firmfin."
        )
    return description
