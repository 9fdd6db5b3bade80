"""`firmfin archive`: the latest run as a replication package."""

import contextlib
import json
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from firmfin import __version__
from firmfin.archive.allowances import describe_tables
from firmfin.archive.citation import citation_files
from firmfin.archive.codebooks import codebooks
from firmfin.archive.contents import Contents, choose_contents
from firmfin.archive.machine import Machine
from firmfin.archive.manifest import ARCHIVE_FORMAT, DESCRIPTION, write_zip
from firmfin.archive.readme.document import readme_blocks
from firmfin.archive.readme.package import Package
from firmfin.archive.software import FURTHER, software_of, wheels_of
from firmfin.archive.statements import AUTHOR, Statements
from firmfin.errors import FirmfinError, InputError
from firmfin.pipeline.files import CONFIG, RAW, REPORTS, read_json
from firmfin.pipeline.jobs import REPORT_JOB, Job, Record
from firmfin.pipeline.planning.freshness import outdated
from firmfin.pipeline.planning.plan import Plan, Request
from firmfin.pipeline.planning.schema import config_schema
from firmfin.pipeline.planning.sources import data_folders
from firmfin.pipeline.planning.summaries import software_versions
from firmfin.pipeline.running.journal import JOURNAL
from firmfin.pipeline.running.lock import lock_folder
from firmfin.reporting.document import document_latex, document_markdown
from firmfin.reporting.pdf import compile_pdf, latex_engine

SCHEMA = CONFIG.with_name("schema.json")


def write_archive(target: Path, workdir: Path, *, data_dir: Path | None, wheels: bool) -> str:
    """Returns a few lines for the terminal."""
    if target.suffix.lower() != ".zip" or target.is_dir() or target.is_relative_to(workdir / RAW):
        raise InputError(f"Cannot write {target}. Name a .zip file outside data/raw/.")
    journal = read_json(workdir / JOURNAL)
    if not journal:
        raise InputError(f"{workdir} holds no finished run. Use `firmfin run` first.")
    with lock_folder(workdir), tempfile.TemporaryDirectory(prefix="firmfin-") as scratch:
        plan, jobs = _current_plan(workdir, journal, data_dir)
        found = {job_id: Record.read(workdir / job.record) for job_id, job in jobs.items()}
        records = {job_id: record for job_id, record in found.items() if record}
        # Messages may name the folder where the data lay during the run.
        earlier = [Path(folder) for folder in [journal["overrides"].get("data_dir")] if folder]
        machine = Machine(workdir, [*earlier, *data_folders(workdir, plan.config.general)])
        contents = choose_contents(plan, jobs, records, machine)
        _add_report(plan, jobs[REPORT_JOB], records, contents, Path(scratch))
        statements = Statements(plan, year=journal["finished"][:4])
        software = software_of(jobs.values())
        if wheels:
            contents.entries |= {f"wheels/{p.name}": p for p in wheels_of(software, workdir)}
        package = Package(plan, jobs, records, journal, contents, statements, software, wheels)
        _add_documents(package)
        write_zip(target, contents.entries)
    size = f"{len(contents.entries)} files, {target.stat().st_size / 1e6:.1f} MB"
    return "\n".join([f"Wrote {target}: {size}.", *_remarks(package)])


def _current_plan(
    workdir: Path, journal: Mapping[str, Any], data_dir: Path | None
) -> tuple[Plan, dict[str, Job]]:
    overrides = journal["overrides"] | ({"data_dir": str(data_dir.resolve())} if data_dir else {})
    plan = Plan(Request(workdir, journal["targets"], overrides))
    if failed := [*journal["failed"], *plan.failures]:
        raise FirmfinError(
            f"Not archived: {', '.join(dict.fromkeys(failed))} failed. "
            "Mend or disable it, and use `firmfin run` again."
        )
    if not plan.analyses:
        raise InputError("Not archived: the run built no dataset, study, exhibit or paper.")
    jobs = plan.jobs()
    if reasons := outdated(jobs, workdir):
        job_id, reason = next(iter(reasons.items()))
        raise FirmfinError(
            f"Not archived: the results are stale. For '{jobs[job_id].title}', {reason}. "
            "Use `firmfin run` again; `firmfin status` lists what it would do."
        )
    return plan, jobs


def _add_report(
    plan: Plan, job: Job, records: Mapping[str, Record], contents: Contents, scratch: Path
) -> None:
    """The run's report, written again if it quotes withheld rows or tells of this machine."""
    folder, names = plan.workdir / REPORTS, list(records[job.id].outputs)
    clean = contents.machine.message
    messages = [text for record in records.values() for text in (*record.warnings, *record.notes)]
    if contents.private or any(clean(text) != text for text in messages):
        from firmfin.pipeline.stages.report import write_report

        with contextlib.chdir(plan.workdir), warnings.catch_warnings(action="ignore"):
            write_report(job, scratch, private=contents.private, clean=clean)
        folder, names = scratch, sorted(path.name for path in scratch.iterdir())
    for name in names:
        contents.offer(f"{REPORTS}/{name}", folder / name)


def _add_documents(package: Package) -> None:
    plan, contents, statements = package.plan, package.contents, package.statements
    for name, place in statements.files.items():
        contents.add_own(name, plan.workdir, f"The licence that {place} names")
    documents = {name: text.encode() for name, text in statements.texts.items()}
    documents |= citation_files(statements) | codebooks(plan, package.records, contents.private)
    if package.software.pins:
        documents[FURTHER] = package.software.requirements.encode()
    if contents.code and (plan.workdir / SCHEMA).is_file():
        documents[SCHEMA.as_posix()] = config_schema().encode()
    blocks = readme_blocks(package)
    documents["README.md"] = document_markdown(blocks).encode()
    try:
        if not (engine := latex_engine()):
            raise FirmfinError("No LaTeX engine was found.")
        documents["README.pdf"] = compile_pdf(document_latex(blocks), engine)
    except FirmfinError as error:
        contents.cautions.append(f"It has no README.pdf. {error}")
    documents[DESCRIPTION] = json.dumps(_description(package), indent=1).encode()
    for name, content in documents.items():
        contents.add(name, content)


def _description(package: Package) -> dict[str, Any]:
    plan, contents = package.plan, package.contents
    return {
        "format": ARCHIVE_FORMAT,
        "firmfin": __version__,
        "code": contents.code,
        "scale": plan.config.general.scale,
        "processor": package.journal["processor"],
        "versions": software_versions() | dict(package.software.python),
        "analyses": {name: package.jobs[a.render].sources for name, a in plan.analyses.items()},
        "withheld_sources": {
            found.source.name: {
                "has_stand_in": bool(found.source.stand_in),
                "files": {found.stored_name(name): sha for name, sha in found.checksums.items()},
            }
            for found in package.withheld
        },
        "omissions": [asdict(omission) for omission in contents.omissions.values()],
        "tables": describe_tables(plan, contents.entries),
    }


def _remarks(package: Package) -> list[str]:
    lines = list(package.contents.cautions)
    if titles := "; ".join(found.source.title for found in package.withheld):
        lines.append(f"Withheld, with all that is derived from their rows: {titles}.")
    if local := ", ".join(package.software.local):
        lines.append(
            f"No index has {local}, so a replicator cannot install it. Publish it, or move its "
            "modules into the project."
        )
    if not (gaps := package.statements.gaps):
        return [*lines, "The config has every statement that the README needs."]
    width = max(map(len, gaps))
    return [
        *lines,
        f"It is not ready to deposit: {AUTHOR} marks what only you can state. Add these keys to "
        f"{CONFIG}, then run and archive again.",
        *(f"  {key:<{width}}  {question}." for key, question in gaps.items()),
    ]
