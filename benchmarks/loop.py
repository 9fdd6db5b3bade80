"""The working loop beside a plain script: ``python benchmarks/loop.py [--growth]``.

A CSV of 300,000 rows and 46 columns, three of them winsorised; 24 variants that each swap one
control; firm and year effects; errors clustered by firm; a LaTeX table. Times are elapsed.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

ROWS, VARIANTS, CONTROLS, YEARS, REPEATS = 300_000, 24, 41, 20, 3
SCRIPT = Path(__file__).with_name("loop_script.py")


def write_data(folder: Path, rows: int) -> Path:
    generator = np.random.default_rng(0)
    names = ["y", "q", "cf", *(f"x{number}" for number in range(CONTROLS))]
    data = pd.DataFrame(generator.normal(size=(rows, len(names))), columns=names)
    data["y"] += 0.3 * data["q"] + 0.1 * data["cf"]
    data.insert(0, "year", 2000 + np.arange(rows) % YEARS)
    data.insert(0, "firm", 1000 + np.arange(rows) // YEARS)
    (folder / "data/raw").mkdir(parents=True)
    pyarrow.csv.write_csv(pa.table(data.round(5)), folder / "data/raw/panel.csv")
    return folder / "data/raw/panel.csv"


def write_config(folder: Path, variants: int) -> None:
    def formula(number: int) -> str:
        further = f" + x{CONTROLS - 1 - number // CONTROLS}:q" * (number >= CONTROLS)
        return f"y ~ q + cf + x{number % CONTROLS}{further} | firm + year"

    study = {
        "data": "panel.csv",
        "entity": "firm",
        "time": "year",
        "clean": [{"winsorize": {"columns": ["y", "q", "cf"]}}],
        "estimator": "regress",
        "formula": formula(0),
        "options": {"cluster": "firm"},
        "variants": {f"v{n}": {"formula": formula(n)} for n in range(1, variants)},
    }
    (folder / "config").mkdir(exist_ok=True)
    config = {"project": {"title": "The loop"}, "studies": {"main": study}}
    (folder / "config/config.yaml").write_text(json.dumps(config))


def elapsed(*command: object) -> float:
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, *map(str, command)], env=environment, check=True, capture_output=True
    )
    return time.perf_counter() - started


def run(folder: Path, variants: int, *, afresh: bool = False) -> float:
    for part in ("data/derived", "reports", "logs") if afresh else ():
        shutil.rmtree(folder / part, ignore_errors=True)
    write_config(folder, variants)
    return elapsed("-m", "firmfin", "run", "--workdir", folder)


def largest_job_mb(folder: Path) -> int:
    records = folder.glob("data/derived/*/*/*/record.json")
    return max(json.loads(path.read_text())["peak_memory_mb"] for path in records)


def race(folder: Path) -> None:
    path = write_data(folder, ROWS)
    run(folder, 1)  # Compiles the kernels, and fills the system's caches.
    elapsed(SCRIPT, path, 1)
    rounds = [
        (
            run(folder, VARIANTS, afresh=True),
            elapsed(SCRIPT, path, VARIANTS),
            run(folder, VARIANTS + 1),
            elapsed(SCRIPT, path, VARIANTS + 1),
            run(folder, VARIANTS + 1),
        )
        for _ in range(REPEATS)
    ]
    ours = pd.read_csv(folder / "reports/studies/main/estimates.csv")["estimate"]
    gap = np.abs(ours - np.loadtxt(f"{path}.slopes")).max()
    if not gap < 1e-5:  # The two take a sample's percentiles by different rules.
        sys.exit(f"The slopes differ by {gap:.2g}.")
    whole, script, added, again, idle = map(median, zip(*rounds, strict=True))
    print("| Work | firmfin, s | The script, s | Ratio | Target |\n|---|--:|--:|--:|---|")
    for work, mine, theirs, target in (
        ("From an empty work folder", whole, script, 1),
        ("One more variant", added, again, 0.5),
    ):
        verdict = "met" if mine <= target * theirs else "MISSED"
        print(
            f"| {work} | {mine:.1f} | {theirs:.1f} | {mine / theirs:.2f}× | {target}× {verdict} |"
        )
    print(f"| Nothing to do | {idle:.1f} | | | 2 s {'met' if idle < 2 else 'MISSED'} |")


def growth(folder: Path) -> None:
    print(
        "| Rows | Variants | Seconds | Largest job, MB | Nothing to do, s |\n|--:|--:|--:|--:|--:|"
    )
    for rows, variants in ((ROWS, VARIANTS), (10 * ROWS, VARIANTS), (ROWS, 10 * VARIANTS)):
        shutil.rmtree(folder / "data", ignore_errors=True)
        write_data(folder, rows)
        seconds = run(folder, variants, afresh=True)
        idle = run(folder, variants)
        print(f"| {rows:,} | {variants} | {seconds:.1f} | {largest_job_mb(folder)} | {idle:.1f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        (growth if "--growth" in sys.argv else race)(Path(name))
