"""Snakemake's command line, in a process group that does not outlive `firmfin run`.

The parent holds this process's standard input open. However the parent dies, the pipe closes,
and no orphan is left writing into the work folder.
"""

import os
import signal
import sys
import threading
import time

CANCEL_SECONDS = 15


def _stop_with_parent(cluster: bool) -> None:
    os.read(0, 1)
    if cluster:  # Snakemake cancels its queued jobs when interrupted.
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(CANCEL_SECONDS)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    place, *arguments = sys.argv[1:]
    threading.Thread(target=_stop_with_parent, args=[place == "cluster"], daemon=True).start()

    from snakemake.cli import main

    main(arguments)
