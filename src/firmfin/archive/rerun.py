"""`firmfin verify --rerun`: run an archive's own code in a clean folder, and compare."""

import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from firmfin.archive.comparison import RELATIVE, compare_rows, csv_rows
from firmfin.archive.manifest import open_archive, read_description
from firmfin.errors import FirmfinError, InputError
from firmfin.pipeline.files import DERIVED, LOGS, RAW, REPORTS, sha256_of
from firmfin.pipeline.planning.summaries import software_versions
from firmfin.pipeline.running.journal import processor

SCORECARD = f"{REPORTS}/scorecard.csv"
_PROBLEMS_SHOWN = 20


def rerun_and_compare(path: Path, data_dir: Path | None) -> str:
    with open_archive(path) as package, tempfile.TemporaryDirectory(prefix="firmfin-") as name:
        description = read_description(package)
        folder = Path(name)
        results = tuple(f"{part}/" for part in (REPORTS, DERIVED, LOGS))
        package.extractall(folder, [n for n in package.namelist() if not n.startswith(results)])
        absent = dict(description["withheld_sources"])
        if data_dir:
            _supply(absent, data_dir, folder)
        blocked = {source for source, entry in absent.items() if not entry["has_stand_in"]}
        targets = [
            a for a, sources in description["analyses"].items() if not blocked & set(sources)
        ]
        if not targets:
            raise InputError(
                f"Every result needs withheld data ({', '.join(absent)}). Use --data-dir."
            )
        print(f"Running the archive's code, at scale {description['scale']}.", flush=True)
        _run(folder, targets, description["versions"])

        same_processor = description["processor"] == processor()
        tables = {
            file: table
            for file, table in description["tables"].items()
            if table["analysis"] in targets and not absent.keys() & set(table["sources"])
        }
        numbers, problems = 0, []
        for file, (count, found) in _comparisons(package, folder, tables, same_processor):
            numbers += count
            problems += [f"  {file}: {problem}" for problem in found]
    if problems:
        heading = f"The rerun disagrees with the archive in {len(problems)} places."
        raise FirmfinError("\n".join([heading, *problems[:_PROBLEMS_SHOWN]]))
    tolerance = f"to a relative {RELATIVE:g}"
    if not same_processor:
        tolerance += ", or within simulation error, since this processor is of another kind"
    lines = [
        f"All {numbers:,} numbers in {len(tables)} tables and the scorecard agree, {tolerance}."
    ]
    if skipped := len(description["tables"]) - len(tables):
        lines.append(
            f"Not compared: {skipped} tables that need withheld data ({', '.join(absent)})."
        )
    return "\n".join(lines)


def _supply(absent: dict[str, Any], data_dir: Path, folder: Path) -> None:
    """Link in each withheld source that `data_dir` holds, and strike it from `absent`."""
    for source, entry in list(absent.items()):
        if not all((data_dir / name).is_file() for name in entry["files"]):
            continue
        for name, checksum in entry["files"].items():
            link = folder / RAW / name
            if sha256_of(data_dir / name) != checksum or not link.resolve().is_relative_to(
                folder.resolve()
            ):
                raise InputError(f"{data_dir / name} is not the file the archive was made from.")
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to((data_dir / name).resolve())
        del absent[source]


def _run(folder: Path, targets: list[str], versions: Mapping[str, str]) -> None:
    """With the archived versions installed here, use them; otherwise build its environment."""
    environment = {
        k: v for k, v in os.environ.items() if not k.startswith(("FIRMFIN_", "PYTHONPATH"))
    }
    if versions == software_versions():
        environment["PYTHONPATH"] = str(folder / "src")
        command = [sys.executable, "-P", "-m", "firmfin", "run"]
    else:
        command = [sys.executable, "replicate", "run"]
    if subprocess.run([*command, "--", *targets], cwd=folder, env=environment).returncode:
        raise FirmfinError("The archive's code failed, as shown above.")


def _comparisons(
    package: zipfile.ZipFile, folder: Path, tables: Mapping[str, Any], same_processor: bool
) -> Iterator[tuple[str, tuple[int, list[str]]]]:
    archived = set(package.namelist())

    def both(file: str) -> tuple[bytes, bytes]:
        rebuilt = (
            (folder / file).read_bytes() if file in archived and (folder / file).is_file() else b""
        )
        return package.read(file) if file in archived else b"absent", rebuilt

    for file, table in tables.items():
        old, new = both(file)
        allowances = {} if same_processor else table["allowances"]
        yield file, compare_rows(csv_rows(old), csv_rows(new), allowances)
        latex = file.removesuffix(".csv") + ".tex"
        if same_processor and old == new and latex in archived and len(set(both(latex))) > 1:
            yield latex, (0, ["it is not the LaTeX that the code writes"])

    # On another processor a simulated number near its tolerance may change verdict.
    exact = [t for t in tables.values() if same_processor or not t["allowances"]]
    wanted = {(t["analysis"], printed) for t in exact for printed in t["printed_tables"]}
    old_rows, new_rows = (
        [row if tuple(row[:2]) in wanted else [] for row in csv_rows(text)]
        for text in both(SCORECARD)
    )
    yield SCORECARD, compare_rows(old_rows, new_rows, {})
