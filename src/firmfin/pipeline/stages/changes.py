"""Write reports/changes.html, from a snapshot of each analysis's inputs and estimates.

The snapshots outlive this job's outputs. A page therefore keeps showing the latest update
until the next one, however often the job is repeated.
"""

import json
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from firmfin.pipeline.files import DERIVED, read_json, write_atomically
from firmfin.pipeline.jobs import Job, finished_outputs
from firmfin.pipeline.stages.artifacts import load_inputs
from firmfin.projects.manuscript.moved import moved_table
from firmfin.projects.manuscript.numbers import PARTS, project_values
from firmfin.projects.manuscript.sources import read_sources
from firmfin.projects.studies.values import Lookup
from firmfin.reporting.changes import estimates_table, inputs_table, row_changes
from firmfin.reporting.layout import Layout, lay_out
from firmfin.reporting.render import render

HISTORY = DERIVED / "history"
STAND_IN = "synthetic stand-in"


def run(job: Job, out: Path) -> None:
    HISTORY.mkdir(exist_ok=True)
    stored = read_json(HISTORY / "snapshots.json") or {}
    snapshots = stored.get("analyses", {})
    number = 1 + max((s["update"]["number"] for s in snapshots.values() if s["update"]), default=0)
    for name, analysis in job.params["analyses"].items():
        snapshot, earlier = _snapshot(analysis), snapshots.get(name)
        if fits := job.inputs.get(f"fits of {name}"):
            values = project_values(load_inputs({name: fits}))
            snapshot["numbers"] = Lookup(values, PARTS).values
        snapshot["update"] = earlier and (_update(earlier, snapshot, number) or earlier["update"])
        snapshots[name] = snapshot
    write_atomically(HISTORY / "snapshots.json", json.dumps({"format": 1, "analyses": snapshots}))
    kept = {file["copy"] for snapshot in snapshots.values() for file in snapshot["files"].values()}
    for copy in HISTORY.glob("*.parquet"):
        if copy.name not in kept:
            copy.unlink()

    updates = {n: snapshots[n]["update"] for n in job.params["analyses"] if snapshots[n]["update"]}
    latest = max((update["number"] for update in updates.values()), default=0)
    updates = {name: update for name, update in updates.items() if update["number"] == latest}
    pages = _moved_quotes(job.params["manuscript"], updates.values()) | {
        name: [
            lay_out(inputs_table(update["files"])),
            *(
                [lay_out(estimates_table(**estimates))]
                if (estimates := update["estimates"])["after"]
                else []
            ),
        ]
        for name, update in updates.items()
    }
    (out / "changes.html").write_text(render("changes.html", updates=pages), encoding="utf-8")


def _moved_quotes(main: str | None, updates: Collection[Any]) -> dict[str, list[Layout]]:
    if not (main and Path(main).is_file()):
        return {}
    before, after = (
        {key: value for update in updates for key, value in update.get(side, {}).items()}
        for side in ("numbers_before", "numbers_after")
    )
    table = moved_table(read_sources(main, Path()).quotes, before, after)
    return {"Manuscript": [lay_out(table)]} if table else {}


def _snapshot(analysis: Mapping[str, Any]) -> dict[str, Any]:
    files = {}
    for name, file in analysis["files"].items():
        table = f"{file['output']}.parquet"
        copy = HISTORY / f"{finished_outputs(file['job'])[table]}.parquet"
        original = DERIVED / file["job"] / table
        if not copy.is_file() or copy.stat().st_size != original.stat().st_size:
            shutil.copy(original, copy)
        version = file["checksum"][:12] or STAND_IN
        files[name] = {"version": version, "keys": file["keys"], "copy": copy.name}
        files[name] |= {"stacked": file["stacked"], "rows": pq.read_metadata(copy).num_rows}
    estimates: dict[str, list[float]] = {}
    for job_id, title in analysis["estimates"].items():
        if "estimates.parquet" in finished_outputs(job_id):
            estimates |= _labelled(pd.read_parquet(DERIVED / job_id / "estimates.parquet"), title)
    return {"files": files, "estimates": estimates}


def _labelled(tidy: pd.DataFrame, title: str) -> dict[str, list[float]]:
    names = [c for c in tidy if c == "tau" or pd.api.types.is_string_dtype(tidy[c])]
    values = tidy.reindex(columns=["estimate", "std_error", "p_value"]).astype(float)
    labels = (
        ", ".join(dict.fromkeys([title, *(str(part) for part in row if pd.notna(part))]))
        for row in tidy[names].to_numpy("O")
    )
    return dict(zip(labels, values.to_numpy().tolist(), strict=True))


def _update(before: Mapping[str, Any], after: Mapping[str, Any], number: int) -> dict[str, Any]:
    files = []
    for name, new in after["files"].items():
        old = before["files"].get(name)
        if old and old["version"] != new["version"]:
            versions = {"name": name, "before": old["version"], "after": new["version"]}
            try:
                tables = [pd.read_parquet(HISTORY / file["copy"]) for file in (old, new)]
            except (OSError, ValueError):
                files.append({**versions, "details": "The earlier table is no longer readable."})
            else:
                files.append({**versions, **row_changes(tables[0], tables[1], new["keys"])})
    # A pattern such as accounts_*.csv is updated by adding or removing a file.
    for name in sorted(before["files"].keys() ^ after["files"].keys()):
        old, new = (side["files"].get(name, {}) for side in (before, after))
        if (old or new).get("stacked"):
            rows = {"added" if new else "removed": (old or new)["rows"]}
            versions = {
                "before": old.get("version", "absent"),
                "after": new.get("version", "absent"),
            }
            files.append({"name": name, **versions, **rows, "details": ""})
    if not files:
        return {}
    synthetic = [
        any(f["version"] == STAND_IN for f in s["files"].values()) for s in (before, after)
    ]
    estimates = {"before": before["estimates"], "after": after["estimates"], "synthetic": synthetic}
    quotable = {
        "numbers_before": before.get("numbers", {}),
        "numbers_after": after.get("numbers", {}),
    }
    return {"number": number, "files": files, "estimates": estimates, **quotable}
