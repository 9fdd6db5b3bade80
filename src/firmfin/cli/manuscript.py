"""`firmfin manuscript`: a flat zip that compiles on its own."""

import io
import tempfile
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path

from firmfin.errors import FirmfinError, InputError
from firmfin.pipeline.files import read_json
from firmfin.pipeline.jobs import MANUSCRIPT_JOB, Record
from firmfin.pipeline.planning.freshness import outdated, with_ancestors
from firmfin.pipeline.planning.plan import Plan, Request
from firmfin.pipeline.running.journal import JOURNAL
from firmfin.projects.manuscript.flat import flat_files
from firmfin.projects.manuscript.latex import compile_manuscript


def write_flat_zip(target: Path, request: Request) -> str:
    """Where there is a LaTeX engine, the zip's files are compiled before it is written."""
    if target.suffix.lower() != ".zip" or target.is_dir():
        raise InputError(f"Cannot write {target}. Name a .zip file.")
    earlier = (read_json(request.workdir / JOURNAL) or {}).get("overrides", {})
    plan = Plan(replace(request, overrides={**earlier, **request.overrides}))
    if not plan.config.general.manuscript:
        raise InputError("The config names no manuscript. Add `manuscript: paper/main.tex`.")
    jobs = plan.jobs()
    if plan.failures or outdated(with_ancestors(jobs, [MANUSCRIPT_JOB]), plan.workdir):
        raise FirmfinError("The manuscript is not up to date. Use `firmfin run` first.")
    job, record = jobs[MANUSCRIPT_JOB], Record.read(plan.workdir / jobs[MANUSCRIPT_JOB].record)
    assert plan.manuscript and record
    engine = job.params["engine"]
    used = list(record.opened) if engine else _generated(plan, job.needs)
    files = flat_files(plan.manuscript, [*plan.manuscript.files, *used])
    main = Path(job.params["main"]).name
    if engine:
        files |= _bibliography_after_compiling(files, main, engine)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as package:
        for name, data in sorted(files.items()):
            package.writestr(entry := zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
            entry.external_attr = 0o100644 << 16
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(content.getvalue())
    tried = f"{main} compiles with {engine}" if engine else "with no LaTeX here, it was not tried"
    return f"Wrote {target}: {len(files)} files; {tried}."


def _generated(plan: Plan, job_ids: list[str]) -> list[str]:
    """With no LaTeX to say what it read: the written files that the sources include or mention."""
    assert plan.manuscript
    sources = [plan.workdir / name for name in plan.manuscript.files if name.endswith(".tex")]
    text = "".join(path.read_text(errors="replace") for path in sources)
    jobs = plan.jobs()
    paths = (
        jobs[job_id].path_of(name)
        for job_id in job_ids
        for name in getattr(Record.read(plan.workdir / jobs[job_id].record), "outputs", ())
    )
    wanted = (path for path in paths if path.suffix in (".tex", ".pdf"))
    included = {Path(name).with_suffix("") for name in plan.manuscript.generated}
    return plan.manuscript.generated + [
        path.as_posix()
        for path in wanted
        if path.with_suffix("") in included or f"{path.parent.name}/{path.stem}" in text
    ]


def _bibliography_after_compiling(
    files: dict[str, bytes], main: str, engine: str
) -> dict[str, bytes]:
    """Journals and arXiv ask for the .bbl file too."""
    with (
        tempfile.TemporaryDirectory(prefix="firmfin-") as name,
        warnings.catch_warnings(action="ignore"),
    ):
        for file, content in files.items():
            (Path(name) / file).write_bytes(content)
        try:
            compiled = compile_manuscript(main, engine, Path(name), "build")
        except InputError as error:
            raise InputError(
                f"In one folder the manuscript does not compile: {error}\n"
                "Write that path out in full, from the project's root."
            ) from None
    return {f"{Path(main).stem}.bbl": compiled.bibliography} if compiled.bibliography else {}
