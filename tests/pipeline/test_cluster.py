"""Snakemake and its Slurm executor, on mocks. The PATH holds no real Slurm command."""

import json
import shutil
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from firmfin.errors import describe_failure
from firmfin.pipeline.jobs import Job
from firmfin.pipeline.running.cluster_requests import Allowance, first_allowance
from firmfin.pipeline.running.execution import Execution
from firmfin.pipeline.running.observer import Observer
from firmfin.pipeline.running.passes import SnakemakeExecutor

STEP_KILLED = "slurmstepd: error: Detected 1 oom_kill event in StepId=7.0."
TOO_LATE = "[2025-01-02T03:04:05.678] error: *** JOB 7 ON n1 CANCELLED DUE TO TIME LIMIT ***"
REFUSAL = "sbatch: error: invalid partition specified: normal"
# By job, how each attempt ends: Slurm's state, Slurm's log, and the job's own log.
FATES = {
    "large": [],
    "hungry": [["OUT_OF_MEMORY", "", ""], ["FAILED", STEP_KILLED, "Failed: R was killed."]],
    "limited": [["FAILED", "", f"Failed: {describe_failure(MemoryError())}"]],
    "slow": [["TIMEOUT", TOO_LATE, ""]] * 3,
    "unlucky": [["NODE_FAIL", "", ""]],
    "bad": [["FAILED", "a column named oom_kill", "Failed: No column TIMEOUT."]],
    "cancelled": [["CANCELLED by 1000", "", ""]],
    "refused": [["", REFUSAL, ""]],
    "oversized": [["OUT_OF_MEMORY", "", ""], ["", "Memory specification can not be satisfied", ""]],
}
SBATCH = """
import json, os, pathlib, re, sys

def option(name):
    return sys.argv[sys.argv.index(name) + 1]

rule, name = re.fullmatch(r"rule_(.+)_wildcards_p_(.+)", option("--comment")).groups()
job = {"make_stand_in": "stand_in", "read_source": "source"}[rule] + "/p/" + name
asked = pathlib.Path(name + ".asked")
with asked.open("a") as file:
    print(option("--mem"), option("-t"), file=file)
fates = json.loads(pathlib.Path("fates.json").read_text()).get(name, [])
state, slurm_log, log = [*fates, ["COMPLETED", "", ""]][len(asked.read_text().splitlines()) - 1]
if not state:
    sys.exit(slurm_log)
pathlib.Path(option("--output").replace("%j", str(os.getpid()))).write_text(slurm_log)
if log or state == "COMPLETED":
    os.makedirs(os.path.dirname("logs/" + job), exist_ok=True)
    pathlib.Path("logs", job + ".log").write_text(log + "\\n")
if state == "COMPLETED":
    folder = pathlib.Path("data/derived", job)
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "table.parquet").open("w") as file:
        file.truncate(200_000_000 if name == "large" else 0)
    record = dict.fromkeys("own_digest params checksums code inputs seconds peak_memory_mb".split())
    record |= {"warnings": [], "outputs": {"table.parquet": ""}}
    (folder / "record.json").write_text(json.dumps(record))
with open("states", "a") as file:
    print(f"{os.getpid()}|{state}", file=file)
print(os.getpid())
"""


def job(name, after=None, **fields):
    stage, inputs = ("source", {"x": {"job": f"stand_in/p/{after}"}}) if after else ("stand_in", {})
    return Job(stage=stage, owner="p", name=name, title=name, inputs=inputs, **fields)


def build(folder, execution, jobs, site_profile):
    tools = folder / "bin"
    tools.mkdir()
    for name in ("bash", "sh", "which", "cat"):
        (tools / name).symlink_to(shutil.which(name))
    scripts = dict.fromkeys(("sacctmgr", "squeue", "sinfo", "scontrol", "scancel"), "#!/bin/sh\n")
    scripts["sacct"] = '#!/bin/sh\n[ "$1" != -X ] || cat states\n'
    scripts["sbatch"] = f"#!{sys.executable} -S\n{SBATCH}"
    for name, text in scripts.items():
        (tools / name).write_text(text)
        (tools / name).chmod(0o755)
    (folder / "fates.json").write_text(json.dumps(FATES))
    (folder / "site").mkdir()
    (folder / "site/config.yaml").write_text(site_profile)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(tools))
        patch.setenv("SNAKEMAKE_PROFILE", str(folder / "site"))
        # Where Snakemake looks for the user's and the site's profiles.
        for variable in ("XDG_CONFIG_HOME", "XDG_CONFIG_DIRS"):
            shutil.copytree(folder / "site", folder / variable / "snakemake/default")
            patch.setenv(variable, str(folder / variable))
        shutil.copytree(folder / "site", folder / "profiles/default")
        patch.setattr("firmfin.pipeline.running.passes.outdated", lambda *_: [])
        executor = SnakemakeExecutor(folder, execution, Observer())
        executor.build({j.id: j for j in jobs}, [j.id for j in jobs])
    return executor


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """One run, in which each job meets its own fate."""
    pytest.importorskip("snakemake_executor_plugin_slurm")
    extra = ["--slurm-no-account", "--default-resources", "slurm_partition=normal"]
    extra += ["--latency-wait=1"]
    extra += ["--slurm-init-seconds-before-status-checks=1", "--seconds-between-status-checks=1"]
    jobs = [job(name, minutes=10 if name == "slow" else None) for name in FATES]
    jobs += [job("sized", "large"), job("own", "large", memory_mb=700, minutes=3)]
    jobs += [job("waiting", "unlucky"), job("blocked", "bad")]
    folder = tmp_path_factory.mktemp("cluster")
    return build(folder, Execution(1, "slurm", extra=extra), jobs, "retries: 2\n")


def asked(executor, name):
    path = executor.workdir / f"{name}.asked"
    return path.read_text().splitlines() if path.exists() else []


def test_only_lost_jobs_are_repeated_and_with_more_of_what_they_lacked(cluster):
    assert {name: asked(cluster, name) for name in [*FATES, "waiting", "blocked"]} == {
        "large": ["2000 16"],
        "hungry": ["2000 16", "4000 16", "8000 16"],
        "limited": ["2000 16", "4000 16"],
        "slow": ["2000 10", "2000 20", "2000 40"],
        "unlucky": ["2000 16", "2000 16"],
        "bad": ["2000 16"],
        "cancelled": ["2000 16"],
        "refused": ["2000 16"],
        "oversized": ["2000 16", "4000 16"],
        "waiting": ["2000 16"],
        "blocked": [],
    }
    finished = sorted(job_id.rpartition("/")[2] for job_id in cluster.ran)
    assert finished == ["hungry", "large", "limited", "own", "sized", "unlucky", "waiting"]
    log = (cluster.workdir / job("hungry").log).read_text()
    assert "Attempt 2, with 4000 MB and 16 minutes, ran out of memory." in log


def test_requests_follow_an_input_made_in_the_same_pass_unless_the_job_has_its_own(cluster):
    assert (asked(cluster, "sized"), asked(cluster, "own")) == (["3000 18"], ["700 3"])


def test_a_failure_gives_slurms_reason_or_the_jobs_own(cluster):
    causes = {failure.title: failure.cause for failure in cluster.failures.values()}
    assert causes.pop("bad") == "No column TIMEOUT."
    assert causes.pop("refused") == f"Slurm refused it: {REFUSAL}."
    assert REFUSAL in (cluster.workdir / job("refused").log).read_text()
    assert "ended as CANCELLED" in causes.pop("cancelled")
    assert "not be satisfied. Attempt 1, with 2000 MB" in causes.pop("oversized")
    assert list(causes) == ["slow"]
    assert "TIMEOUT: JOB 7 ON n1 CANCELLED DUE TO TIME LIMIT" in causes["slow"]
    assert "40 minutes, ran out of time. Set `minutes`" in causes["slow"]


def test_a_local_run_through_snakemake_ignores_every_default_profile(tmp_path):
    local = job("local", function="builtins:slice", params={"seed": 1})
    site = "executor: slurm\njobs: 10\nslurm-no-account: true\n"
    executor = build(tmp_path, Execution(1, verbose=True), [local], site)
    assert (executor.ran, asked(executor, "local")) == ([local.id], [])


def test_a_packed_input_counts_at_its_unpacked_size(tmp_path):
    columns = {name: pa.repeat(1.0, 2_500_000) for name in "abcde"}
    pq.write_table(pa.table(columns), tmp_path / "a.parquet", row_group_size=5000)
    (tmp_path / "b.csv.gz").write_bytes(bytes(5_000_000))
    assert (tmp_path / "a.parquet").stat().st_size < 2_000_000
    for name, memory_mb in {"a.parquet": 2500, "b.csv.gz": 2200, "absent.csv": 2000}.items():
        allowance = first_allowance(job("read", files={name: name}), {}, tmp_path)
        assert allowance == Allowance(memory_mb, 17 if name == "a.parquet" else 16)
