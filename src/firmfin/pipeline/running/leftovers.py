"""Remove what a project's config no longer declares.

A manuscript would otherwise go on including a table that nothing keeps up to date.
"""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

from firmfin.pipeline.files import DATASETS, DERIVED, EXHIBITS, REPORTS
from firmfin.pipeline.jobs import EXHIBITS_OWNER, Record
from firmfin.pipeline.planning.plan import Plan
from firmfin.tasks.slugs import slug


def remove_leftovers(plan: Plan) -> None:
    """Only files that a record names are touched, so a user's own stay."""
    for cache, home in list(_undeclared(plan)):
        if record := Record.read(cache / "record.json"):
            for name in record.outputs:
                (plan.workdir / record.placed.get(name, home / name)).unlink(missing_ok=True)
            shutil.rmtree(cache)
            with contextlib.suppress(OSError):
                (plan.workdir / home).rmdir()


def _undeclared(plan: Plan) -> Iterator[tuple[Path, Path]]:
    """The folder of each such job's record, and that of its outputs."""
    config, derived = plan.config, plan.workdir / DERIVED
    for cache in derived.glob("dataset/all/*"):
        if cache.name not in config.datasets:
            yield cache, cache.relative_to(plan.workdir)
            yield (
                derived / "render" / slug(f"datasets/{cache.name}") / "files",
                REPORTS / DATASETS.name / cache.name,
            )
    for cache in derived.glob(f"render/{EXHIBITS_OWNER}/*"):
        if cache.name not in config.exhibits:
            yield cache, EXHIBITS
    for folder in (plan.workdir / REPORTS).glob("studies/*") if config.is_project else ():
        if folder.name not in config.studies:
            yield (
                derived / "render" / slug(folder.name) / "files",
                REPORTS / "studies" / folder.name,
            )
