"""`firmfin archive`: the latest run as a replication package."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from firmfin import __version__
from firmfin.archive.comparison import describe_tables
from firmfin.archive.contents import Contents, choose_contents
from firmfin.archive.manifest import ARCHIVE_FORMAT, DESCRIPTION, write_zip
from firmfin.archive.readme import readme_blocks
from firmfin.errors import FirmfinError, InputError
from firmfin.pipeline.files import DERIVED, RAW, REPORTS, project_folder, read_json, sha256_of
from firmfin.pipeline.jobs import REPORT_JOB, Record
from firmfin.pipeline.planning.freshness import outdated
from firmfin.pipeline.planning.plan import Plan, Request
from firmfin.pipeline.planning.summaries import software_versions
from firmfin.pipeline.running.journal import JOURNAL
from firmfin.pipeline.running.lock import lock_folder
from firmfin.reporting.document import document_latex, document_markdown
from firmfin.reporting.pdf import compile_pdf, latex_engine


def write_archive(target: Path, workdir: Path, *, data_dir: Path | None, wheels: bool) -> str:
    """Returns a few lines for the terminal."""
    if target.suffix.lower() != ".zip" or target.is_dir() or target.is_relative_to(workdir / RAW):
        raise InputError(f"Cannot write {target}. Name a .zip file outside data/raw/.")
    journal = read_json(workdir / JOURNAL)
    if not journal:
        raise InputError(f"{workdir} holds no finished run. Use `firmfin run` first.")
    with lock_folder(workdir), tempfile.TemporaryDirectory(prefix="firmfin-") as scratch:
        plan = _current_plan(workdir, journal, data_dir)
        found = {job_id: Record.read(workdir / job.record) for job_id, job in plan.jobs().items()}
        records = {job_id: record for job_id, record in found.items() if record}
        contents = choose_contents(plan, records)
        contents.entries |= _report(plan, contents, records[REPORT_JOB], Path(scratch))
        if wheels:
            contents.entries |= {f"wheels/{path.name}": path for path in _wheels(workdir)}
        blocks = readme_blocks(plan, records, journal, contents, wheels=wheels)
        contents.entries["README.md"] = document_markdown(blocks).encode()
        lines = []
        try:
            if not (engine := latex_engine()):
                raise FirmfinError("No LaTeX engine was found.")
            contents.entries["README.pdf"] = compile_pdf(document_latex(blocks), engine)
        except FirmfinError as error:
            lines.append(f"It has no README.pdf. {error}")
        description = _description(plan, journal, contents)
        contents.entries[DESCRIPTION] = json.dumps(description, indent=1).encode()
        write_zip(target, contents.entries)
    lines.insert(
        0, f"Wrote {target}: {len(contents.entries)} files, {target.stat().st_size / 1e6:.1f} MB."
    )
    if withheld := [found.source.title for found in plan.sources() if not found.shareable]:
        lines.append(f"Withheld, with all that is derived from their rows: {'; '.join(withheld)}.")
    lines.append("The README marks with [AUTHOR] the statements that only you can make.")
    return "\n".join(lines)


def _current_plan(workdir: Path, journal: Mapping[str, Any], data_dir: Path | None) -> Plan:
    overrides = journal["overrides"] | ({"data_dir": str(data_dir.resolve())} if data_dir else {})
    plan = Plan(Request(workdir, journal["targets"], overrides))
    if failed := [*journal["failed"], *plan.failures]:
        raise FirmfinError(
            f"Not archived: {', '.join(dict.fromkeys(failed))} failed. "
            "Mend or disable it, and use `firmfin run` again."
        )
    jobs = plan.jobs()
    if reasons := outdated(jobs, workdir):
        job_id, reason = next(iter(reasons.items()))
        raise FirmfinError(
            f"Not archived: the results are stale. For '{jobs[job_id].title}', {reason}. "
            "Use `firmfin run` again; `firmfin status` lists what it would do."
        )
    return plan


def _report(plan: Plan, contents: Contents, record: Record, scratch: Path) -> dict[str, Path]:
    """The run's report or, if data are withheld, one written again without their rows."""
    folder, names = plan.workdir / REPORTS, list(record.outputs)
    if contents.private:
        from firmfin.pipeline.stages.report import write_report

        with contextlib.chdir(plan.workdir), warnings.catch_warnings(action="ignore"):
            write_report(plan.jobs()[REPORT_JOB], scratch, private=contents.private)
        folder, names = scratch, [path.name for path in scratch.iterdir()]
    return {f"{REPORTS}/{name}": folder / name for name in names}


def _wheels(workdir: Path) -> list[Path]:
    """Kept between calls, since a wheel built from source need not have the same bytes twice."""
    lock = project_folder() / "requirements.lock"
    folder = workdir / DERIVED / "wheels" / f"{sys.implementation.cache_tag}-{sha256_of(lock)[:12]}"
    if not folder.is_dir():
        partial = folder.with_suffix(".partial")
        command = [sys.executable, "-P", "-m", "pip", "wheel", "--no-deps", "--require-hashes"]
        done = subprocess.run(
            [*command, "-r", str(lock), "--wheel-dir", str(partial)],
            env=os.environ | {"SOURCE_DATE_EPOCH": "315532800"},
            capture_output=True,
            text=True,
        )
        if done.returncode:
            cause = done.stderr.strip().splitlines()[-1:]
            raise FirmfinError(f"pip could not fetch the wheels: {''.join(cause)} Check its index.")
        partial.rename(folder)
    return sorted(folder.glob("*.whl"))


def _description(plan: Plan, journal: Mapping[str, Any], contents: Contents) -> dict[str, Any]:
    return {
        "format": ARCHIVE_FORMAT,
        "firmfin": __version__,
        "scale": plan.config.general.scale,
        "processor": journal["processor"],
        "versions": software_versions(),
        "analyses": {
            name: plan.graph.jobs[analysis.render].sources
            for name, analysis in plan.analyses.items()
        },
        "withheld_sources": {
            found.source.name: {
                "has_stand_in": bool(found.source.stand_in),
                "files": {found.stored_name(name): sha for name, sha in found.checksums.items()},
            }
            for found in plan.sources()
            if not found.shareable
        },
        "omissions": [asdict(omission) for omission in contents.omissions],
        "tables": describe_tables(plan, contents),
    }
