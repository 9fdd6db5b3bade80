"""The section on software, randomness, time and memory."""

import runpy
from collections.abc import Mapping

from firmfin.archive.readme.package import Package, duration, listed
from firmfin.archive.software import FURTHER
from firmfin.archive.statements import AUTHOR
from firmfin.pipeline.files import project_folder
from firmfin.pipeline.jobs import MANUSCRIPT_JOB
from firmfin.pipeline.planning.summaries import software_versions
from firmfin.reporting.document import Document, Grid, Items, Title


def requirements(package: Package) -> Document:
    plan, records, journal = package.plan, package.records, package.journal
    runtimes = []
    for name, analysis in plan.analyses.items():
        own = [records[job_id] for job_id in plan.jobs_of(analysis)]
        time, memory = sum(r.seconds for r in own), max(r.peak_memory_mb for r in own)
        runtimes.append((name, str(len(own)), duration(time), f"{memory} MB"))
    stored = sum(
        (plan.workdir / package.jobs[job_id].path_of(name)).stat().st_size
        for job_id, record in records.items()
        for name in record.outputs
    )
    default = " (or else by firmfin's default)" * plan.config.is_project
    return [
        Title("Computational requirements"),
        Title("Software", 3),
        Items(_software(package)),
        Title("Controlled randomness", 3),
        f"The seed is {plan.config.general.seed}, set by the key seed in config/config.yaml"
        f"{default}. Each simulation, bootstrap and script derives its own seed from it by name, "
        "never from the clock, so results do not depend on the number of cores.",
        Title("Memory, runtime and storage", 3),
        f"The latest run ended on {journal['finished'][:10]}, on {journal['hardware']}. It ran "
        f"{len(journal['ran'])} of the {len(package.jobs)} jobs in {duration(journal['seconds'])}, "
        f"at most {journal['cores']} at once, and found any others up to date. The times below "
        "were measured when each job last ran, and include what an analysis draws on. Results "
        f"take {max(stored / 1e6, 1):.0f} MB, and .venv about 1 GB.",
        Grid(("Analysis", "Jobs", "Time on one core", "Peak memory"), runtimes, (4, 1, 2, 2)),
    ]


def _software(package: Package) -> list[str]:
    software, lock = package.software, f"{package.contents.code}requirements.lock"
    replicate = runpy.run_path(str(project_folder() / "replicate"))
    pythons, oldest = replicate["PYTHONS"], replicate["OLDEST"]
    source = "which needs a Python package index once"
    if package.wheels:
        source = (
            "from wheels/, with no network on the system and Python version of the archived run"
        )
    items = [
        f"Linux with glibc {oldest['Linux', 'x86_64']} or later (on Windows, WSL) or macOS "
        f"{oldest['Darwin', 'arm64']} or later, with Python {pythons[0]} to {pythons[-1]}.",
        f"./replicate installs the Python packages into .venv, {source}. {lock} pins each with "
        f"its hash. The run used {_versions(software_versions())}.",
    ]
    if software.python:
        items.append(f"The scripts import {_versions(software.python)}.")
    if software.pins:
        items.append(
            f"{FURTHER} pins the packages that the run used and the lock file lacks, or has at "
            "another version. ./replicate installs them too."
        )
    if software.local:
        items.append(f"{AUTHOR} Say how to install {listed(software.local)}, which no index has.")
    if software.r_version:
        packages = f", with the packages {_versions(software.r)}" if software.r else ""
        items.append(f"R {software.r_version}{packages}. Rscript must be on the PATH.")
    for program, scripts in software.programs.items():
        items.append(f"The program {program}, on the PATH, for {listed(scripts)}.")
    if MANUSCRIPT_JOB in package.jobs:
        engine = package.jobs[MANUSCRIPT_JOB].params["engine"] or "LaTeX"
        return [*items, f"{engine}, for the manuscript's PDF. Everything else is built without it."]
    return [*items, "LaTeX is optional, for the report's PDF."]


def _versions(versions: Mapping[str, str]) -> str:
    return listed(f"{name} {version}" for name, version in versions.items())
