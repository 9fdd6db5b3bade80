"""Snakemake's command line, in a process group that does not outlive `firmfin run`.

The parent holds this process's standard input open. However the parent dies, the pipe closes,
and no orphan is left writing into the work folder.
"""

import os
import signal
import sys
import threading
import time
from importlib import import_module
from typing import Any

from firmfin.pipeline.running.cluster_failures import record_error

CANCEL_SECONDS = 15


def _stop_with_parent(cluster: bool) -> None:
    os.read(0, 1)
    if cluster:  # Snakemake cancels its queued jobs when interrupted.
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(CANCEL_SECONDS)
    os.killpg(0, signal.SIGKILL)


def _notice_cancellations() -> None:
    """sacct says "CANCELLED by 1000", which Slurm's executor takes for running, and waits on."""
    try:
        slurm: Any = import_module("snakemake_executor_plugin_slurm")
        query = slurm.query_job_status
    except (ImportError, AttributeError):
        return

    async def plain_states(*arguments: Any, **options: Any) -> tuple[Any, Any]:
        states, seconds = await query(*arguments, **options)
        return states and {job: state.partition(" ")[0] for job, state in states.items()}, seconds

    slurm.query_job_status = plain_states


if __name__ == "__main__":
    place, *arguments = sys.argv[1:]
    threading.Thread(target=_stop_with_parent, args=[place == "cluster"], daemon=True).start()

    from snakemake.cli import main
    from snakemake.logging import logger

    if place == "cluster":
        logger.addFilter(record_error)
        _notice_cancellations()
    main(arguments)
