import contextlib
import json
import textwrap

import numpy as np
import pandas as pd
import pytest
import yaml

from firmfin.errors import FirmfinError, describe_failure
from firmfin.pipeline.planning.freshness import outdated
from firmfin.pipeline.planning.plan import Plan, Request
from firmfin.pipeline.running.job import run_job

COMPUTING = ("source", "dataset", "sample", "estimate")


class Project:
    """A project whose computing jobs run in this process, which spares each test the imports."""

    def __init__(self, folder):
        self.folder = folder
        self.config = {"project": {"title": "A test"}, "offline": True}

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"))
        return path

    def plan(self, *targets):
        self.write("config/config.yaml", yaml.safe_dump(self.config, sort_keys=False))
        return Plan(Request(self.folder, targets))

    def build(self, *targets, stages=COMPUTING):
        """The titles of the jobs that ran. `failures` has the causes, by title."""
        plan = self.plan(*targets)
        self.failures, ran = dict(plan.failures), []
        jobs = {i: job for i, job in plan.jobs().items() if job.stage in stages}
        with contextlib.chdir(self.folder):
            for job_id, job in jobs.items():
                stale = outdated(jobs, self.folder)
                if job_id in stale and not stale.keys() & set(job.needs):
                    try:
                        run_job(job)
                        ran.append(job.title)
                    except FirmfinError as error:
                        self.failures[job.title] = describe_failure(error)
        self.last = plan
        return ran

    def dataset(self, name):
        return pd.read_parquet(self.folder / f"data/derived/datasets/{name}.parquet")

    def output(self, study, variant="baseline", name="estimates.parquet"):
        job = self.last.graph.add_task(study, self.last.catalog.fit(study, variant))
        path = self.folder / job.path_of(name)
        return json.loads(path.read_text()) if name.endswith(".json") else pd.read_parquet(path)


@pytest.fixture
def accounts():
    generator = np.random.default_rng(3)
    keys = [[f"{1000 + firm:06}" for firm in range(60)], range(2000, 2008)]
    index = pd.MultiIndex.from_product(keys, names=["gvkey", "fyear"])
    data = pd.DataFrame(generator.normal(size=(480, 4)), index, ["x", "z", "w", "e"]).reset_index()
    return data.assign(y=0.5 * data["x"] + data.pop("e")).round(6)


@pytest.fixture
def project(tmp_path, accounts):
    made = Project(tmp_path / "my project")
    made.write("data/raw/accounts.csv", accounts.to_csv(index=False))
    keys = {"entity": "gvkey", "time": "fyear"}
    made.config["datasets"] = {"firms": {"data": "accounts.csv", **keys}}
    return made
