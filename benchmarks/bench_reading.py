"""Reading CSV files against pandas and bare pyarrow, and cleaning against plain pandas.

The widest file takes 2 GB of temporary disk space.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from harness import Measurement, agreement, cpu_seconds, peak_mb, print_measurements

# isort: split
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from firmfin.data.reading import read_table
from firmfin.data.steps import apply_steps

YEARS = 20
KEYS = ["gvkey", "datadate", "fyear", "indfmt", "conm"]
ITEMS_READ = 20
STEPS = [
    {"ratio": {"name": "ik", "numerator": "x0", "denominator": "x1", "lag_denominator": 1}},
    {"winsorize": {"columns": ["ik"], "by": ["fyear"]}},
]


def write_export(path: Path, rows: int, columns: int) -> list[str]:
    """A synthetic export with two thirds of its items empty. Returns the 25 columns to read."""
    random = np.random.default_rng(0)
    items = [f"x{n}" for n in range(columns - len(KEYS))]
    # The items of 1,000 rows are repeated under new keys, which is far quicker than drawing all.
    values = np.char.mod("%.4f", random.lognormal(4, 2, (1000, len(items))))
    values[:, 2:][random.random((1000, len(items) - 2)) < 2 / 3] = ""
    tails = [",".join(row) for row in values]
    with path.open("w") as file:
        file.write(",".join([*KEYS, *items]) + "\n")
        for row in range(rows):
            firm, year = row // YEARS, 2000 + row % YEARS
            file.write(
                f'{firm:06},{year}-12-31,{year},INDL,"FIRM {firm}, INC",{tails[row % 1000]}\n'
            )
    return [*KEYS, *(items[n] for n in np.linspace(0, len(items) - 1, ITEMS_READ, dtype=int))]


def ours(path: Path, columns: list[str]) -> pd.DataFrame:
    return read_table(path, columns=columns)


def bare_pyarrow(path: Path, columns: list[str]) -> pd.DataFrame:
    table = arrow_csv.read_csv(
        path,
        arrow_csv.ReadOptions(use_threads=False),
        convert_options=arrow_csv.ConvertOptions(include_columns=columns),
    )
    return table.to_pandas()


def in_new_process(reader: str, path: Path, columns: list[str]) -> dict:
    """CPU seconds of one read, the process's peak resident memory, and the items' sums."""
    command = [sys.executable, __file__, reader, str(path), *columns]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def peak_resident_mb() -> float:
    # On Linux, getrusage would report the parent's peak if that is higher.
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def report_one_read(reader: str, path: str, *columns: str) -> None:
    read = {"ours": ours, "bare_pyarrow": bare_pyarrow}[reader]
    started = time.process_time()
    data = read(Path(path), list(columns))
    seconds = time.process_time() - started
    peak = peak_resident_mb()
    sums = [float(data[name].sum()) for name in columns[len(KEYS) :]]
    print(json.dumps({"seconds": seconds, "peak_mb": peak, "sums": [len(data), *sums]}))


def wide_export(folder: Path, rows: int = 600_000) -> Measurement:
    path = folder / "wide.csv"
    columns = write_export(path, rows, 1000)
    mine, peer = (in_new_process(reader, path, columns) for reader in ("ours", "bare_pyarrow"))
    if mine["peak_mb"] > 2000:
        raise SystemExit(f"Reading took {mine['peak_mb']:,.0f} MB, more than the 2 GB allowed.")
    return Measurement(
        case="read_table, 25 of 1,000 columns",
        size=f"{rows:,} rows, {path.stat().st_size / 1e9:.1f} GB",
        peer="pyarrow.csv",
        ours_seconds=mine["seconds"],
        peer_seconds=peer["seconds"],
        gap=agreement(mine["sums"], peer["sums"], tolerance=0),
        peak_mb=mine["peak_mb"],
        target=0.5,
    )


def usual_panel(folder: Path, rows: int) -> Iterator[Measurement]:
    path = folder / "panel.csv"
    columns = write_export(path, rows, len(KEYS) + ITEMS_READ)
    data, items = ours(path, columns), columns[len(KEYS) :]
    yield Measurement(
        case="read_table, all 25 columns",
        size=f"{rows:,} rows",
        peer="pyarrow.csv",
        gap=agreement(
            data[items].fillna(0), bare_pyarrow(path, columns)[items].fillna(0), tolerance=0
        ),
        ours_seconds=cpu_seconds(lambda: ours(path, columns)),
        peer_seconds=cpu_seconds(lambda: bare_pyarrow(path, columns)),
        peak_mb=in_new_process("ours", path, columns)["peak_mb"],
    )

    def by_steps() -> pd.Series:
        return apply_steps(data, STEPS, entity="gvkey", time="fyear")["ik"]

    def by_pandas() -> pd.Series:
        ratio = data["x0"] / data.groupby("gvkey")["x1"].shift()
        return ratio.groupby(data["fyear"]).transform(lambda x: x.clip(*x.quantile([0.01, 0.99])))

    yield Measurement(
        case="Lagged ratio, winsorised by year",
        size=f"{rows:,} rows",
        peer="pandas, with no check of keys or gaps",
        gap=agreement(by_steps().fillna(0), by_pandas().fillna(0), tolerance=1e-9),
        ours_seconds=cpu_seconds(by_steps),
        peer_seconds=cpu_seconds(by_pandas),
        peak_mb=peak_mb(by_steps),
    )


def against_pandas(folder: Path, items: int, read: int, rows: int = 300_000) -> Measurement:
    """A firm and a year, and the first `read` of `items` columns of amounts."""
    random, path = np.random.default_rng(0), folder / "amounts.csv"
    keys = {"gvkey": 1000 + np.arange(rows) // YEARS, "fyear": 2000 + np.arange(rows) % YEARS}
    amounts = {f"x{n}": random.normal(size=rows).round(5) for n in range(items)}
    arrow_csv.write_csv(pa.table(keys | amounts), path)
    names = list(amounts)[:read]
    columns = [*keys, *names]
    mine, peer = partial(ours, path, columns), partial(pd.read_csv, path, usecols=columns)
    return Measurement(
        case=f"read_table, {len(columns)} of {items + 2} numeric columns",
        size=f"{rows:,} rows",
        peer="pandas.read_csv, with no checks",
        gap=agreement(mine()[names], peer()[names], tolerance=1e-15),
        ours_seconds=cpu_seconds(mine, budget=2),
        peer_seconds=cpu_seconds(peer, budget=2),
        peak_mb=in_new_process("ours", path, columns)["peak_mb"],
        target=1 / 1.5,
    )


def with_text_and_marks(folder: Path, rows: int = 300_000) -> Measurement:
    """Two text identifiers, a date, a year and four amounts, a tenth of them NA, as R saves it."""
    random, path = np.random.default_rng(0), folder / "marked.csv"
    firms, years = np.arange(rows) // YEARS, 2000 + np.arange(rows) % YEARS
    keys = {
        "gvkey": np.char.mod("%06d", firms),
        "isin": np.char.mod("US%010d", firms),
        "datadate": np.char.mod("%d-12-31", years),
        "fyear": years,
    }
    amounts = pd.DataFrame(random.normal(size=(rows, 4)).round(5)).add_prefix("x")
    amounts = amounts.mask(random.random(amounts.shape) < 0.1)
    pd.DataFrame(keys).join(amounts).to_csv(path, index=False, na_rep="NA")
    names = list(amounts)
    columns = [*keys, *names]
    mine, peer = partial(ours, path, columns), partial(pd.read_csv, path)
    return Measurement(
        case="read_table, 8 columns with identifiers, dates and NA",
        size=f"{rows:,} rows",
        peer="pandas.read_csv, with no checks, dates as text and gvkey's zeros lost",
        gap=agreement(mine()[names].fillna(9), peer()[names].fillna(9), tolerance=1e-15),
        ours_seconds=cpu_seconds(mine, budget=2),
        peer_seconds=cpu_seconds(peer, budget=2),
        peak_mb=in_new_process("ours", path, columns)["peak_mb"],
        target=1 / 1.5,
    )


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        yield against_pandas(Path(folder), items=4, read=4)
        yield with_text_and_marks(Path(folder))
        yield against_pandas(Path(folder), items=44, read=26)
        for rows in (30_000, 300_000):
            yield from usual_panel(Path(folder), rows)
        yield wide_export(Path(folder))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        report_one_read(*sys.argv[1:])
    else:
        print_measurements(measure())
