"""Open a file, unpack it in memory if it is compressed, and tell its format from its content."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from firmfin.data.formats import limits
from firmfin.errors import InputError, unknown_name

BLOCK_BYTES = 4 * 2**20

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_SIGNATURES = {
    "parquet": rb"PAR1",
    "spreadsheet": rb"\xd0\xcf\x11\xe0",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "R": rb"RD[XAB][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
    "markup": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table|meta|head|style)",
}
_REFUSED = {
    "a Python pickle, which can run code and is never loaded": rb"\x80[\x02-\x05]",
    "JSON": rb'\s*(\[\s*)?\{\s*"',
    "a PDF": rb"%PDF-",
    "a Git LFS pointer, not the data": rb"version https://git-lfs",
}
_BINARY_SUFFIXES = {".xlsx", ".xlsm", ".xlsb", ".ods", ".parquet", ".dta", ".sas7bdat", ".xpt"}
_BINARY_SUFFIXES |= {".rda", ".rdata", ".rds", ".zip"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".xls", ".gz", *_BINARY_SUFFIXES}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)
_MAX_LAYERS = 3


@dataclass(frozen=True)
class DataFile:
    """A file, or what a compressed file holds. `open` gives a new stream of its bytes."""

    path: Path
    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    packed: bool = False
    format: str = "text"

    def blocks(self, limit: int | None = None) -> Iterator[bytes]:
        size, packed = 0, self.path.stat().st_size if self.packed else None
        with _reporting_damage(), self.open() as stream:
            while block := stream.read(BLOCK_BYTES):
                size += len(block)
                limits.check_size(size, packed=packed, limit=limit)
                yield block

    def whole(self) -> bytes:
        if not self.packed:
            limits.check_size(self.path.stat().st_size, limit=limits.IN_MEMORY_BYTES)
        return b"".join(self.blocks(limits.IN_MEMORY_BYTES))


def identify(path: Path, member: str | None) -> DataFile:
    """The table in `path`, under any layers of compression."""
    if not path.is_file():
        raise InputError(_not_a_file(path))
    limits.check_size(path.stat().st_size)
    file = DataFile(path, path.name, lambda: path.open("rb"))
    for _ in range(_MAX_LAYERS + 1):
        with _reporting_damage(), file.open() as stream:
            start = stream.read(512)
        unpack = next((f for magic, f in _COMPRESSIONS.items() if re.match(magic, start)), None)
        if unpack:
            name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", file.name)
            file = _inside(file, name, unpack)
        elif not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return replace(file, format=_format(file.name, start))
        elif (inner := _zip_member(file, member)) is not None:
            file = inner
        else:
            return replace(file, format="spreadsheet")
    raise InputError("The file is compressed many times over. Unpack it first.")


def choose(option: str, wanted: str | None, names: Sequence[str], likely: Sequence[str]) -> str:
    """The sheet or member that was asked for, or else the only likely one."""
    if wanted is not None:
        fitting = [
            name
            for name in names
            if wanted.lower() in (name.lower(), name.lower().rpartition("/")[2])
        ]
        if wanted not in names and len(fitting) != 1:
            raise InputError(unknown_name(option, wanted, names))
        return wanted if wanted in names else fitting[0]
    candidates = likely or names
    if not candidates:
        raise InputError("The file holds no table. Export the data again.")
    if len(candidates) > 1:
        shown = ", ".join(map(repr, candidates[:10]))
        raise InputError(
            f"The file holds several tables: {shown}. Name one in the {option} option."
        )
    return candidates[0]


@contextmanager
def reporting_failure(kind: str) -> Iterator[None]:
    """Turn whatever a format's library raises about a bad file into a message."""
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError, SystemExit):
        raise
    # A panic in a Rust library is not an Exception.
    except BaseException as error:
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"Cannot read this {kind} file ({cause}). It may be damaged, cut short or protected by "
            "a password. Export it again, as CSV if this persists."
        ) from None


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"The compressed file is damaged or cut short ({error}). Download or export it again."
        ) from None


def _not_a_file(path: Path) -> str:
    if path.is_dir():
        return "This is a folder. Name a file in it."
    if path.exists():
        return "This is not an ordinary file. Save the data to a file first."
    names = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    advice = unknown_name("file", path.name, names).partition("Did you mean")[2]
    return "No such file." + (f" Did you mean{advice}" if advice else " Check the path.")


def _inside(outer: DataFile, name: str, unpack: Callable[[IO[bytes]], Any]) -> DataFile:
    @contextmanager
    def open_inner() -> Iterator[IO[bytes]]:
        with outer.open() as stream, closing(unpack(stream)) as inner:
            yield inner

    return DataFile(outer.path, name, open_inner, packed=True)


def _zip_member(file: DataFile, member: str | None) -> DataFile | None:
    """The table in a zip archive, or None if the archive is itself a workbook."""
    if file.packed:
        # Finding a zip's index would otherwise unpack the outer layer unchecked.
        for _ in file.blocks(limits.IN_MEMORY_BYTES):
            pass
    with _reporting_damage(), file.open() as stream, zipfile.ZipFile(stream) as archive:
        entries = {entry.filename: entry for entry in archive.infolist() if not entry.is_dir()}
    packed = file.path.stat().st_size
    if {"[Content_Types].xml", "content.xml"} & set(entries):
        return None
    names = [name for name in entries if not re.search(r"(^|/)(\.|__MACOSX)", name)]
    likely = [name for name in names if PurePosixPath(name.lower()).suffix in _TABLE_SUFFIXES]
    entry = entries[choose("member", member, names, likely)]
    limits.check_size(entry.file_size, packed=packed)
    known_methods = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
    if entry.flag_bits & 1 or entry.compress_type not in known_methods:
        raise InputError("The zip has a password or an unusual compression. Unpack it first.")
    return _inside(
        file, entry.filename, lambda stream: zipfile.ZipFile(stream).open(entry.filename)
    )


def _format(name: str, start: bytes) -> str:
    suffix = PurePosixPath(name.lower()).suffix
    if not start:
        raise InputError("The file is empty. Export the data again.")
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return kind
    for kind, signature in _REFUSED.items():
        if re.match(signature, start) or (suffix in (".pkl", ".pickle") and "pickle" in kind):
            raise InputError(f"The file is {kind}. Save the table as CSV or Parquet.")
    if suffix in _BINARY_SUFFIXES:
        raise InputError(
            f"The content is not that of a {suffix} file. Export it again, or rename it."
        )
    return "text"
