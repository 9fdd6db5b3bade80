"""What the benchmarks share. A `bench_*.py` module yields measurements from `measure()`."""

import os

# One thread on both sides. This must precede the first import of NumPy.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_variable] = "1"

import json  # noqa: E402
import shutil  # noqa: E402
import subprocess  # noqa: E402
import tempfile  # noqa: E402
import time  # noqa: E402
import tracemalloc  # noqa: E402
from collections.abc import Callable, Iterable, Mapping  # noqa: E402
from dataclasses import dataclass  # noqa: E402
from pathlib import Path  # noqa: E402
from typing import Any  # noqa: E402

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """CPU seconds of both sides for the same work. `target` is the least ratio peer/ours wanted."""

    case: str
    size: str
    peer: str
    ours_seconds: float
    peer_seconds: float
    gap: float
    peak_mb: float
    target: float | None = None


def cpu_seconds(call: Callable[[], Any], *, budget: float = 0.5) -> float:
    """The fastest call within `budget` seconds. Call once beforehand to compile."""
    best, spent = float("inf"), 0.0
    while spent < budget:
        started = time.process_time()
        call()
        taken = time.process_time() - started
        best, spent = min(best, taken), spent + taken
    return best


def peak_mb(call: Callable[[], Any]) -> float:
    """Peak memory allocated during one call, by Python, NumPy and numba."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def agreement(ours: Any, peer: Any, *, tolerance: float) -> float:
    """The largest absolute gap. A race between different answers is refused."""
    gap = float(np.max(np.abs(np.asarray(ours, float) - np.asarray(peer, float))))
    if not gap <= tolerance:
        raise SystemExit(f"The results differ by {gap:.2g}, more than {tolerance:.2g}.")
    return gap


def has_r(package: str) -> bool:
    script = f"library({package}); library(jsonlite)"
    found = shutil.which("Rscript") is not None
    return found and subprocess.run(["Rscript", "-e", script], capture_output=True).returncode == 0


def run_r(setup: str, call: str, frames: Mapping[str, pd.DataFrame]) -> tuple[float, Any]:
    """CPU seconds per evaluation of the R expression `call`, and its numeric value.

    Each frame is available under its name. `setup` is not timed.
    """
    with tempfile.TemporaryDirectory() as folder:
        lines = []
        for name, frame in frames.items():
            frame.to_csv(Path(folder) / f"{name}.csv", index=False)
            lines.append(f'{name} <- read.csv("{name}.csv")')
        lines += [
            setup,
            f"work <- function() {{ {call} }}",
            "cpu <- function() sum(proc.time()[1:2])",
            "value <- work(); seconds <- Inf",
            # The fastest of several spells, as on our side; R's clock ticks in milliseconds.
            "for (spell in 1:5) { calls <- 0; started <- cpu()",
            "  while (cpu() - started < 0.1) { work(); calls <- calls + 1 }",
            "  seconds <- min(seconds, (cpu() - started) / calls) }",
            'jsonlite::write_json(list(seconds, unname(value)), "out.json", digits = NA)',
        ]
        (Path(folder) / "peer.R").write_text("\n".join(lines))
        subprocess.run(["Rscript", "peer.R"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        seconds, value = json.loads((Path(folder) / "out.json").read_text())
    return seconds[0], np.array(value)


def print_measurements(measurements: Iterable[Measurement]) -> None:
    for m in measurements:
        ratio = m.peer_seconds / m.ours_seconds
        target = ""
        if m.target:
            target = f"{round(m.target, 2):g}× {'met' if ratio >= m.target else 'MISSED'}"
        cells = [m.case, m.size, f"{m.ours_seconds * 1e3:.4g}", m.peer, f"{ratio:,.1f}×", target]
        print("| " + " | ".join([*cells, f"{m.gap:.0e}", f"{m.peak_mb:.1f}"]) + " |", flush=True)
