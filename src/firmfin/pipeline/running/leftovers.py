"""Remove datasets and exhibits that the config no longer declares.

A manuscript would otherwise go on including a table that nothing keeps up to date.
"""

import shutil

from firmfin.pipeline.files import DATASETS, DERIVED, EXHIBITS
from firmfin.pipeline.jobs import EXHIBITS_OWNER, Record
from firmfin.pipeline.planning.plan import Plan


def remove_leftovers(plan: Plan) -> None:
    """Only files that a record names are touched, so a user's own stay."""
    for folder, declared, home in (
        ("dataset/all", plan.config.datasets, DATASETS),
        (f"render/{EXHIBITS_OWNER}", plan.config.exhibits, EXHIBITS),
    ):
        for path in (plan.workdir / DERIVED / folder).glob("*/record.json"):
            name = path.parent.name
            if name not in declared and (record := Record.read(path)):
                suffixes = {output.rpartition(".")[2] for output in record.outputs}
                for suffix in suffixes:
                    (plan.workdir / home / f"{name}.{suffix}").unlink(missing_ok=True)
                shutil.rmtree(path.parent)
