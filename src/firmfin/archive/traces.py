"""Take the traces of the author's machine out of a file, in whichever format it is."""

import contextlib
import io
import mmap
import re
import shutil
import subprocess
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from firmfin.archive.machine import Machine

_TEXT = (".tex", ".html", ".csv")
_OFFICE = (".docx", ".xlsx", ".xlsm", ".ods")
_PDF_ENTRY = re.compile(
    rb"/(?:PTEX\.FileName|Author|Title|Subject|Creator|Producer)\s*\(((?:\\.|[^\\()])*)\)",
    re.DOTALL,
)
_PDF_STREAM = re.compile(rb"stream\r?\n(.*?)endstream", re.DOTALL)
_PNG_TEXT = (b"tEXt", b"iTXt", b"zTXt")


def cleaned_result(path: Path, machine: Machine) -> Path | bytes | None:
    """A file that the run wrote, as an archive holds it. None if a trace cannot be taken out."""
    if path.suffix == ".parquet":
        return None if _parquet_tells(path, machine) else path
    if path.suffix == ".log":
        return _edited(path.read_bytes(), machine.message)
    if path.suffix == ".json":
        return _edited(path.read_bytes(), machine.without_paths)
    if path.suffix in _TEXT:
        return _edited(path.read_bytes(), machine.without_folders)
    if path.suffix == ".docx":
        return _word_without_folders(path.read_bytes(), machine)
    return cleaned_picture(path, machine)


def cleaned_picture(path: Path, machine: Machine) -> Path | bytes | None:
    """A PDF or PNG loses metadata that tell of the machine. Any other file is only searched."""
    if path.suffix.lower() == ".png":
        return _png_without_traces(path.read_bytes(), machine)
    if path.suffix.lower() == ".pdf":
        return _pdf_without_traces(path.read_bytes(), machine)
    return None if holds_folder(path, machine) else path


def holds_folder(path: Path, machine: Machine) -> bool:
    if path.suffix.lower() in _OFFICE and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as parts:
            return any(machine.folders_in(_text(parts.read(name))) for name in parts.namelist())
    if not path.stat().st_size:
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        for folder in (_bytes(text) for text in machine.telling):
            start = -1
            while (start := content.find(folder, start + 1)) >= 0:
                if machine.folders_in(_text(content[max(start - 2, 0) : start + len(folder) + 1])):
                    return True
    return False


def pdf_text(content: bytes) -> str | None:
    """What its pages show, where poppler is installed."""
    if not shutil.which("pdftotext"):
        return None
    done = subprocess.run(["pdftotext", "-", "-"], input=content, capture_output=True)
    return _text(done.stdout)


def _text(content: bytes) -> str:
    return content.decode(errors="surrogateescape")


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _edited(content: bytes, edit: Callable[[str], str]) -> bytes:
    return _bytes(edit(_text(content)))


def _tells(entry: bytes, machine: Machine) -> bool:
    return _edited(entry, machine.message) != entry


def _word_without_folders(content: bytes, machine: Machine) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as old:
        names = ("word/document.xml", "docProps/core.xml")
        edited = {name: _edited(old.read(name), machine.without_folders) for name in names}
        if all(part == old.read(name) for name, part in edited.items()):
            return content
        with zipfile.ZipFile(written := io.BytesIO(), "w") as new:
            for entry in old.infolist():
                new.writestr(entry, edited.get(entry.filename) or old.read(entry))
    return written.getvalue()


def _pdf_without_traces(content: bytes, machine: Machine) -> bytes | None:
    """Entries are overwritten with spaces, since a PDF finds its objects by their offsets."""

    def blanked(match: re.Match[bytes]) -> bytes:
        # Some programs write UTF-16, with its bytes as octal codes.
        entry = re.sub(rb"\\000|\\376\\377|\x00|\xfe\xff", b"", match[1])
        return (
            match[0].replace(match[1], b" " * len(match[1])) if _tells(entry, machine) else match[0]
        )

    content = _PDF_ENTRY.sub(blanked, content)
    parts = [_text(content), pdf_text(content) or ""]
    for stream in _PDF_STREAM.findall(content):
        with contextlib.suppress(zlib.error):
            parts.append(_text(zlib.decompressobj().decompress(stream)))
    return None if any(map(machine.folders_in, parts)) else content


def _png_without_traces(content: bytes, machine: Machine) -> bytes:
    """A chunk has a length, a type, its data and a checksum."""
    kept, start = [content[:8]], 8
    while start < len(content):
        chunk = content[start : start + 12 + int.from_bytes(content[start : start + 4])]
        start += len(chunk)
        kind, entry = chunk[4:8], chunk[8:-4].replace(b"\0", b" ")
        if kind not in _PNG_TEXT or not (kind == b"zTXt" or _tells(entry, machine)):
            kept.append(chunk)
    return b"".join(kept)


def _parquet_tells(path: Path, machine: Machine) -> bool:
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    file = pq.ParquetFile(path)
    schema = file.schema_arrow
    about = " ".join(_text(value) for value in (schema.metadata or {}).values())
    if machine.without_paths(about) != about:
        return True
    for field in schema:
        kind = getattr(field.type, "value_type", field.type)
        if kind in (pa.string(), pa.large_string()) and not pa.types.is_nested(field.type):
            values = pc.unique(file.read([field.name]).column(0).cast(pa.large_string()))
            paths = values.filter(pc.match_substring(values, "/"))
            if machine.folders_in("\n".join(paths.to_pylist())):
                return True
    return False
