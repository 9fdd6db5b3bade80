"""Check the manuscript's quoted numbers, and compile it to reports/manuscript.pdf."""

import shutil
import warnings
from pathlib import Path
from typing import Any

from firmfin.errors import FirmfinWarning, InputError
from firmfin.pipeline.files import DERIVED, REPORTS, read_json, sha256_of
from firmfin.pipeline.jobs import NUMBERS_JOB, Job
from firmfin.projects.manuscript.latex import INSTALL, compile_manuscript
from firmfin.projects.manuscript.numbers import PARTS
from firmfin.projects.manuscript.sources import read_sources
from firmfin.projects.studies.values import Lookup, Value


def run(job: Job, out: Path) -> dict[str, Any]:
    _check_quotes(job.params["main"])
    if not (engine := job.params["engine"]):
        (REPORTS / "manuscript.pdf").unlink(missing_ok=True)
        message = f"No LaTeX engine for {job.params['main']} was found, so it has no PDF. {INSTALL}"
        warnings.warn(message, FirmfinWarning, stacklevel=1)
        return {}
    compiled = compile_manuscript(job.params["main"], engine, Path(), f"{out}/build")
    shutil.rmtree(out / "build")
    (out / "manuscript.pdf").write_bytes(compiled.pdf)
    return {"opened": {name: sha256_of(Path(name)) for name in compiled.opened}}


def _check_quotes(main: str) -> None:
    """LaTeX would stop at the first unknown key too, but could not suggest the right one."""
    stored = read_json(DERIVED / NUMBERS_JOB / "values.json")
    lookup = Lookup({tuple(key): Value(*value) for key, value in stored}, PARTS)
    problems = []
    for quote in read_sources(main, Path()).quotes:
        try:
            lookup[quote.key]
        except InputError as error:
            written = "".join(f"{{{part}}}" for part in quote.key)
            problems.append(f"{quote.file}, line {quote.line}: \\result{written}: {error}")
    if problems:
        raise InputError("\n  ".join(problems))
