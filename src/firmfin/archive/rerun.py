"""`firmfin verify --rerun`: run an archive's own code in a clean folder, and compare."""

import os
import platform
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from firmfin.archive.comparison import RELATIVE
from firmfin.archive.findings import Findings
from firmfin.archive.manifest import open_archive, read_description
from firmfin.errors import FirmfinError, InputError
from firmfin.pipeline.files import DERIVED, LOGS, RAW, REPORTS, sha256_of
from firmfin.pipeline.running.journal import processor

_PROBLEMS_SHOWN = 20


def rerun_and_compare(path: Path, data_dir: Path | None) -> str:
    with open_archive(path) as package, tempfile.TemporaryDirectory(prefix="firmfin-") as name:
        folder = Path(name).resolve()
        absent = rebuild(package, folder, data_dir)
        return compare_with(package, folder, absent)


def rebuild(package: zipfile.ZipFile, folder: Path, data_dir: Path | None) -> list[str]:
    """Unpack all but the results, and run. Returns the withheld sources that are still absent."""
    description = read_description(package)
    results = tuple(f"{part}/" for part in (REPORTS, DERIVED, LOGS))
    for entry in package.infolist():
        if not entry.filename.startswith(results):
            unpacked = Path(package.extract(entry, folder))
            if entry.external_attr >> 16 & 0o100:
                unpacked.chmod(0o755)
    absent = dict(description["withheld_sources"])
    if data_dir:
        _supply(absent, data_dir, folder)
    if not (targets := _runnable(description, absent)):
        raise InputError(f"Every result needs withheld data ({', '.join(absent)}). Use --data-dir.")
    print(f"Running the archive's code, at scale {description['scale']}.", flush=True)
    # In format 1, the config disables a study that needs withheld data.
    _run(folder, description, ["--", *targets] if description["format"] == 1 else [])
    return list(absent)


def compare_with(package: zipfile.ZipFile, folder: Path, absent: list[str]) -> str:
    """What agreed, or an error that lists what did not."""
    description = read_description(package)
    targets = _runnable(
        description, {name: description["withheld_sources"][name] for name in absent}
    )
    same_processor = description["processor"] == processor()
    tables = {
        file: table if not same_processor else table | {"allowances": {}}
        for file, table in description["tables"].items()
        if table["analysis"] in targets and not set(absent) & set(table["sources"])
    }
    found = Findings(package, folder, {entry["name"] for entry in description["omissions"]})
    found.compare_tables(tables)
    found.compare_scorecard(tables)
    found.compare_manuscript(is_whole=not absent)
    if found.problems:
        heading = f"The rerun disagrees with the archive in {len(found.problems)} places."
        raise FirmfinError("\n  ".join([heading, *found.problems[:_PROBLEMS_SHOWN]]))
    tolerance = f"to a relative {RELATIVE:g}"
    if any(table["allowances"] for table in tables.values()):
        tolerance += ", or if simulated within simulation error, since this is another processor"
    lines = [
        f"All {found.numbers:,} numbers in {len(tables)} tables and the scorecard agree, "
        f"{tolerance}.",
        *found.remarks,
    ]
    if skipped := len(description["tables"]) - len(tables):
        lines.append(
            f"Not compared: {skipped} tables that need withheld data ({', '.join(absent)})."
        )
    return "\n".join(lines)


def _runnable(description: Mapping[str, Any], absent: Mapping[str, Any]) -> list[str]:
    blocked = {source for source, entry in absent.items() if not entry["has_stand_in"]}
    return [name for name, sources in description["analyses"].items() if not blocked & set(sources)]


def _supply(absent: dict[str, Any], data_dir: Path, folder: Path) -> None:
    """Link in each withheld source that `data_dir` holds, and strike it from `absent`."""
    if not data_dir.is_dir():
        raise InputError(
            f"--data-dir {data_dir} is no folder. Name the one with the withheld files."
        )
    for source, entry in list(absent.items()):
        if not all((data_dir / name).is_file() for name in entry["files"]):
            continue
        for name, checksum in entry["files"].items():
            link = folder / RAW / name
            is_inside = link.parent.resolve().is_relative_to(folder)
            if sha256_of(data_dir / name) != checksum or not is_inside:
                raise InputError(f"{data_dir / name} is not the file the archive was made from.")
            if not link.exists():  # Two sources may share a file.
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to((data_dir / name).resolve())
        del absent[source]


def _run(folder: Path, description: Mapping[str, Any], arguments: list[str]) -> None:
    """With the archived versions installed here, use them; otherwise build its environment."""
    environment = {
        k: v for k, v in os.environ.items() if not k.startswith(("FIRMFIN_", "PYTHONPATH"))
    }
    environment["FIRMFIN_OFFLINE"] = "1"
    command = [sys.executable, "replicate"]
    if _is_installed(description["versions"]):
        environment["PYTHONPATH"] = str(folder / description.get("code", "") / "src")
        programs = [str(Path(sys.executable).parent), environment.get("PATH", os.defpath)]
        environment["PATH"] = os.pathsep.join(programs)
        command = [sys.executable, "-P", "-m", "firmfin"]
    if subprocess.run([*command, "run", *arguments], cwd=folder, env=environment).returncode:
        raise FirmfinError("The archive's code failed, as shown above.")


def _is_installed(versions: Mapping[str, str]) -> bool:
    """The version of firmfin here does not count, since the archive has its own."""
    libraries = {k: v for k, v in versions.items() if k not in ("firmfin", "Python")}
    try:
        same = all(metadata.version(name) == version for name, version in libraries.items())
    except metadata.PackageNotFoundError:
        return False
    return same and versions["Python"].split(".")[:2] == list(platform.python_version_tuple()[:2])
