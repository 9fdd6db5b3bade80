"""Import the numerical libraries once per run, and fork a process for each job.

Importing them takes longer than most jobs do. `job.py` hands its arguments and log to this
server when `ADDRESS_VARIABLE` is set, and otherwise does the work itself. Linux only, since
forking after these imports is unsafe on macOS.
"""

import contextlib
import gc
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from firmfin.pipeline.running.job import ADDRESS_VARIABLE, execute, limit_threads

LIBRARIES = (
    "pandas",
    "pyarrow.parquet",
    "pyarrow.dataset",
    "scipy.stats",
    "formulaic",
    "matplotlib.figure",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "jinja2",
    "pydantic.main",
    "numba",
)


@contextlib.contextmanager
def preloader(workdir: Path) -> Iterator[dict[str, str]]:
    """Start the server, and give the environment variable that leads jobs to it."""
    with (
        tempfile.TemporaryDirectory(prefix="firmfin-") as private,
        socket.socket(socket.AF_UNIX) as listener,
    ):
        address = str(Path(private) / "jobs")
        try:
            listener.bind(address)
        except OSError:  # Such as a temporary folder whose path is too long for a socket.
            yield {}
            return
        # Jobs queue here while the server is still importing.
        listener.listen(socket.SOMAXCONN)
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            cwd=workdir,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            start_new_session=True,
        )
        listener.close()
        with server:
            try:
                yield {ADDRESS_VARIABLE: address}
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(server.pid, signal.SIGKILL)


def _serve(listener: socket.socket) -> None:
    limit_threads()
    for library in LIBRARIES:
        import_module(library)
    import_module("numba.core.registry").cpu_target.target_context.refresh()
    gc.freeze()  # So that a job's collector does not copy every page it inherits.
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    # Standard input closes when `firmfin run` dies, however it dies.
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        connection, _ = listener.accept()
        with connection:
            if os.fork() == 0:
                listener.close()
                _run_forked(connection)
    shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def _run_forked(connection: socket.socket) -> None:
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        message, (log,), _, _ = socket.recv_fds(connection, 1 << 16, 1)
        os.dup2(log, 1)
        os.dup2(log, 2)
        status = execute(*json.loads(message))
        sys.stdout.flush()
        connection.sendall(bytes([status]))
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
