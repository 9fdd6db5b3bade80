"""Joins and grouped quantiles against pandas, which checks nothing, and a whole list of steps."""

from collections.abc import Callable, Iterator
from typing import Any

from harness import Measurement, agreement, cpu_seconds, peak_mb, print_measurements

# isort: split
import numpy as np
import pandas as pd

from firmfin.data.attrition import Attrition
from firmfin.data.cleaning import evaluate, merge
from firmfin.data.steps import apply_steps

ROWS, YEARS = 3_000_000, 30
# At most twice the peer's time, and twice its memory.
TARGET = 0.5
Race = tuple[Callable[[], Any], Callable[[], Any]]


def panel(rows: int, columns: int = 3) -> pd.DataFrame:
    random = np.random.default_rng(0)
    firm, year = np.divmod(random.permutation(rows), YEARS)
    months = (year * 12 + firm % 12 + 241).astype("datetime64[M]")
    return pd.DataFrame(
        {
            "gvkey": firm * 7 + 1000,
            "fyear": year + 1990,
            "datadate": months.astype("datetime64[us]") - np.timedelta64(1, "D"),
            **{f"x{k}": random.lognormal(size=rows) for k in range(columns)},
        }
    )


def plain_merge(data: pd.DataFrame) -> Race:
    keys = ["gvkey", "fyear"]
    other = data.sample(frac=0.5, random_state=1)[[*keys, "x0"]].rename(columns={"x0": "y"})
    return lambda: merge(data, other, keys)["y"], lambda: data.merge(other, "left", keys)["y"]


def text_merge(data: pd.DataFrame) -> Race:
    return plain_merge(data.assign(gvkey=data["gvkey"].astype("str").str.zfill(6)))


def as_of_merge(data: pd.DataFrame) -> Race:
    # pandas needs both sorted by date, and is given them so.
    data = data.sort_values("datadate", ignore_index=True)
    other = data.sample(frac=0.2, random_state=1)[["gvkey", "datadate", "x0"]]
    other["datadate"] -= pd.to_timedelta(np.arange(len(other)) % 300, "D")
    other = other.rename(columns={"x0": "y"}).sort_values("datadate")
    return (
        lambda: merge(data, other, "gvkey", as_of="datadate")["y"],
        lambda: pd.merge_asof(data, other, on="datadate", by="gvkey")["y"],
    )


def grouped_ntile(data: pd.DataFrame) -> Race:
    def peer() -> pd.Series:
        return data.groupby("fyear")["x0"].transform(lambda x: pd.qcut(x, 5, labels=False)) + 1

    return lambda: evaluate(data, "ntile(x0, 5, by=fyear)"), peer


def whole_list(data: pd.DataFrame) -> Race:
    wide = panel(len(data) // 10, columns=43)
    steps = [
        {"filter": {"keep": "x1 > 0.1"}},
        {"compute": {"name": "x2", "expression": "x2 / x3"}},
        {"log": {"columns": ["x4", "x5"]}},
        {"winsorize": {"columns": ["x2", "x6", "x7"]}},
    ]

    def ours() -> pd.Series:
        attrition = Attrition(wide, entity="gvkey")
        return apply_steps(wide, steps, entity="gvkey", time="fyear", attrition=attrition)["x2"]

    def peer() -> pd.Series:
        rows = wide.sort_values(["gvkey", "fyear"]).query("x1 > 0.1")
        rows = rows.assign(x2=rows["x2"] / rows["x3"], x4=np.log(rows["x4"]), x5=np.log(rows["x5"]))
        cut = {x: rows[x].clip(*rows[x].quantile([0.01, 0.99])) for x in ("x2", "x6", "x7")}
        return rows.assign(**cut)["x2"]

    return ours, peer


RACES = {
    "merge": (plain_merge, "merge"),
    "merge, text keys": (text_merge, "merge"),
    "merge, as_of": (as_of_merge, "merge_asof"),
    "ntile by year": (grouped_ntile, "qcut"),
    "Four steps with attrition": (whole_list, "by hand"),
}


def measure() -> Iterator[Measurement]:
    """Each case at two sizes, a factor of ten apart, to show that time grows linearly."""
    for rows in (ROWS // 10, ROWS):
        data = panel(rows)
        for case, (race, peer_name) in RACES.items():
            ours, peer = race(data)
            results = [call().fillna(-1) for call in (ours, peer)]
            peak, peer_peak = peak_mb(ours), peak_mb(peer)
            memory = "met" if peer_peak / peak >= TARGET else "MISSED"
            yield Measurement(
                case=case,
                size=f"{rows // 10:,} × 46" if race is whole_list else f"{rows:,} rows",
                peer=f"pandas {peer_name}, {peer_peak:.0f} MB ({memory})",
                ours_seconds=cpu_seconds(ours),
                peer_seconds=cpu_seconds(peer),
                gap=agreement(*results, tolerance=1e-12),
                peak_mb=peak,
                target=TARGET if rows == ROWS else None,
            )


if __name__ == "__main__":
    print_measurements(measure())
