"""Faults lose nothing, and say what happened."""

import os
import resource
import signal
import time

import psutil
import pytest
from sandbox import STUDY, computing


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_leaves_no_process_and_resumes(work, built, stop):
    (work.folder / "data/derived/simulation/toy/means.0-40/record.json").unlink()
    (work.folder / "hold").touch()
    process = work.start("run", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_for((work.folder / "holding").exists)
    assert "Another run is using" in work.call("run", status=1)
    children = psutil.Process(process.pid).children(recursive=True)
    os.kill(process.pid, stop)
    output, _ = process.communicate(timeout=60)
    assert stop == signal.SIGKILL or ("Interrupted" in output and process.returncode == 130)
    wait_for(lambda: all(is_gone(child) for child in children))

    (work.folder / "hold").unlink()
    assert computing(work.run()) == {"simulation/toy"}
    assert work.results() == built.results()


def test_truncated_cache_files_are_rebuilt(editable, built):
    derived = editable.folder / "data/derived"
    damaged = [*derived.glob("sample/toy/*/data.parquet"), *derived.glob("simulation/*/*/*.json")]
    compiled = list(editable.project.glob("numba/*/*.nb[ci]"))
    assert len(damaged) == 2
    assert compiled
    for path in damaged + compiled:
        path.write_bytes(path.read_bytes()[:40])
    assert computing(editable.run()) == {"sample/toy", "simulation/toy"}
    assert editable.results() == built.results()


def test_a_full_disk_is_reported_and_the_next_run_resumes(work, built):
    room = (work.reports / "index.html").stat().st_size - 1

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    (work.reports / "index.html").unlink()
    assert "disk is full" in work.call("run", status=1, preexec_fn=limit_file_size)
    assert not (work.reports / "index.html").exists()
    assert work.run() == {"report/all/papers"}
    assert work.results() == built.results()


def test_a_cold_cache_under_parallel_jobs_and_an_install_that_is_not_written_to(editable, built):
    for path in editable.project.glob("numba/*/*"):
        path.unlink()
    editable.write_config(editable.read_config() | {"batch_seconds": 0.1})
    (editable.folder / "data/derived/simulation/toy/means.0-40/record.json").unlink()

    def install():
        files = (path for path in (editable.project / "src").rglob("*") if path.is_file())
        return {path: path.stat().st_mtime_ns for path in files if path.suffix != ".pyc"}

    before = install()
    ran = editable.run("--cores", "2")
    assert len([job for job in ran if job.startswith("simulation")]) == 4
    assert install() == before
    assert editable.results()["toy/table_1.csv"] == built.results()["toy/table_1.csv"]


def test_a_job_has_one_thread(built):
    assert built.table("toy/table_1.csv")[2] == {"": "threads", "Value": "1"}


def test_failing_studies_do_not_stop_the_others(work):
    config = work.read_config()
    good = config["studies"][STUDY]
    config["studies"] |= {
        "typo": good | {"formula": "y ~ unsued"},
        "bad_option": good | {"options": {"time_efects": True}},
        "no_file": good | {"data": "absent.csv"},
        "fine": good,
    }
    work.write_config(config)
    output = work.call("run", status=1)
    assert "Unknown column 'unsued'. Did you mean 'unused'?" in output
    assert "Log: logs/source/panel_csv" in output
    assert "Did you mean 'time_effects'?" in output
    assert "Cannot find absent.csv" in output
    assert work.table("studies/fine/estimates.csv")[0]["variant"] == "baseline"
    assert "typo (failed)" in (work.reports / "index.html").read_text()
    assert "failed" in work.call("archive", "out.zip", status=1)


def test_an_unreadable_source_is_an_error_and_no_stand_in(work):
    (work.raw / "toy_firms.csv").write_bytes(b"")
    output = work.call("run", "toy", status=1)
    assert "toy_firms.csv" in output
    assert "stand-in" not in output
    assert {row["verdict"] for row in work.table("scorecard.csv")} == {"unchecked"}
