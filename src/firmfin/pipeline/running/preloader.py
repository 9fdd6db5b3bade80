"""A server that imports the libraries once per run, and forks a process for each job.

Importing them takes longer than most jobs do. The server reads a JSON line per request, and
writes one per job that ends. Its input closes when `firmfin run` dies, however it dies, and
it then takes every job with it. Only Linux imports ahead: forking after that is unsafe on macOS.
"""

import contextlib
import gc
import json
import os
import select
import signal
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import asdict
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import IO, Any, NoReturn, Self, cast

from firmfin.errors import FirmfinError
from firmfin.pipeline.jobs import Job
from firmfin.pipeline.running.job import execute, limit_threads

# pyarrow would start an allocator's thread, and a process with threads is unsafe to fork.
_ENVIRONMENT = {"PYTHONHASHSEED": "0", "JE_ARROW_MALLOC_CONF": "background_thread:false"}
# Once a module is imported: the modules that it would load, and the calls that it would make, on
# first use in every job.
_FIRST_USE = {
    "pandas": (
        "pyarrow.parquet",
        "pyarrow.pandas_compat",
        "pandas.core.arrays.arrow.extension_types",
    ),
    "matplotlib": (
        *("matplotlib.figure", "matplotlib.style"),
        *("matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"),
    ),
    "numba": ("numba.core.registry:cpu_target.target_context.refresh",),
    "firmfin.reporting.render": ("firmfin.reporting.render:compile_templates",),
    "firmfin.reporting.word": ("docx",),
}


class Preloader:
    """The run's end of the server."""

    def __init__(self, workdir: Path) -> None:
        self._server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            cwd=workdir,
            env=os.environ | _ENVIRONMENT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._server.pid, signal.SIGKILL)
        with contextlib.suppress(BrokenPipeError), self._server:
            pass

    def prepare(self, modules: Iterable[str]) -> None:
        """Have these imported, in order, whenever no job is waiting to start."""
        self._send({"prepare": list(dict.fromkeys(modules))})

    def start(self, job: Job) -> None:
        self._send({"job": asdict(job)})

    def next_ended(self) -> tuple[str, int]:
        """Wait for a job to end. Its id, and its exit status or minus the signal that killed it."""
        if line := cast(IO[bytes], self._server.stdout).readline():
            job_id, status = json.loads(line)
            return job_id, status
        raise FirmfinError("The process that starts jobs was killed. Run again to resume.")

    def _send(self, request: dict[str, Any]) -> None:
        with contextlib.suppress(BrokenPipeError):  # `next_ended` reports it.
            pipe = cast(IO[bytes], self._server.stdin)
            pipe.write(json.dumps(request).encode() + b"\n")
            pipe.flush()


class _Server:
    def __init__(self) -> None:
        self.running: dict[int, str] = {}
        self.to_import: list[str] = []
        self.replies = os.dup(1)
        os.dup2(2, 1)  # So that a library that prints cannot garble a reply.

    def serve(self) -> NoReturn:
        signal.signal(signal.SIGCHLD, self._report_ended)
        received = b""
        while True:
            if not select.select([0], [], [], 0 if self.to_import else None)[0]:
                _preload([self.to_import.pop(0)])
                continue
            if not (chunk := os.read(0, 1 << 20)):
                os.killpg(0, signal.SIGKILL)
            *lines, received = (received + chunk).split(b"\n")
            for request in map(json.loads, lines):
                self.to_import += request.get("prepare", [])
                if "job" in request:
                    self._fork(Job(**request["job"]))

    def _report_ended(self, *_: object) -> None:
        for pid in list(self.running):
            with contextlib.suppress(ChildProcessError):
                ended, status = os.waitpid(pid, os.WNOHANG)
                if ended:
                    reply = [self.running.pop(pid), os.waitstatus_to_exitcode(status)]
                    with contextlib.suppress(BrokenPipeError):
                        os.write(self.replies, json.dumps(reply).encode() + b"\n")

    def _fork(self, job: Job) -> None:
        _preload(job.imports)
        gc.freeze()  # So that a job's collector does not copy every page it inherits.
        if pid := os.fork():
            self.running[pid] = job.id
            self._report_ended()  # It may have ended before it was listed.
            return
        status = 1
        try:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            gc.enable()
            os.close(self.replies)
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            job.log.parent.mkdir(parents=True, exist_ok=True)
            log = os.open(job.log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND, 0o666)
            os.dup2(log, 1)
            os.dup2(log, 2)
            status = execute(job)
            sys.stdout.flush()
        finally:
            os._exit(status)


def _preload(modules: Iterable[str]) -> None:
    for module in modules if sys.platform == "linux" else ():
        with contextlib.suppress(Exception):  # The job meets the same error, and reports it.
            import_module(module)
            for imported in _FIRST_USE.keys() & sys.modules.keys():
                for name, _, call in (part.partition(":") for part in _FIRST_USE.pop(imported)):
                    loaded = import_module(name)
                    if call:
                        attrgetter(call)(loaded)()


if __name__ == "__main__":
    limit_threads()
    gc.disable()  # Imports make little garbage, and a fifth of their time goes to looking for it.
    _Server().serve()
