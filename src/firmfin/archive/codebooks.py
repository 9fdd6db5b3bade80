"""A codebook for each dataset, and for each sample that is built straight from raw files."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from firmfin.data.names import name_key
from firmfin.pipeline.jobs import Job, Record
from firmfin.pipeline.planning.plan import Plan
from firmfin.reporting.render import csv_text

FOLDER = "codebooks"
HEADER = ("column", "label", "type", "source", "original", "step", "missing", "values")
_MOST_LISTED = 12


def codebooks(
    plan: Plan, records: Mapping[str, Record], private: Collection[str]
) -> dict[str, bytes]:
    labels = {
        name_key(name): label if isinstance(label, str) else label.text
        for name, label in plan.config.general.labels.items()
    }
    return {
        path: csv_text([HEADER, *_rows(plan, job, labels, job.id in private)]).encode()
        for path, job in described_tables(plan, records).items()
    }


def described_tables(plan: Plan, records: Mapping[str, Record]) -> dict[str, Job]:
    """The job that makes each table, by its codebook's path."""
    jobs = plan.analysis_jobs()
    fitted = {need for job in jobs.values() if job.stage == "estimate" for need in job.needs}
    found = {}
    for job_id, job in jobs.items():
        if job.stage == "dataset":
            found[f"{FOLDER}/{job.name}.csv"] = job
        elif (
            job.stage == "sample" and job_id in fitted and "data.parquet" in records[job_id].outputs
        ):
            from_dataset = all(jobs[need].stage == "dataset" for need in job.needs)
            if not (
                plan.graph.is_synthetic([job_id]) or (from_dataset and not job.params.get("clean"))
            ):
                found[f"{FOLDER}/samples/{job.owner}/{job.name}.csv"] = job
    return found


def _rows(plan: Plan, job: Job, labels: Mapping[str, str], private: bool) -> Iterator[list[Any]]:
    """Values, even a least or a greatest one, are single firms', so private data show none."""
    path, known = (plan.workdir / job.path_of(f"{name}.parquet") for name in ("data", "origins"))
    origins = pd.read_parquet(known).fillna("").set_index("column") if known.is_file() else None
    for name, kind in pq.read_schema(path).empty_table().to_pandas().dtypes.items():
        source, original, step = "", "", f"{job.function.replace(':', '.')}"
        if origins is not None and name in origins.index:
            source, original, step = origins.loc[name, ["table", "original", "step"]]
            step = step or _first_step(plan, source)
        label = labels.get(name_key(name), "")
        row = [name, label, _type(kind), source, original, step]
        if private:
            yield [*row, "", "withheld"]
        else:
            column = pd.read_parquet(path, columns=[name])[name]
            yield [*row, int(column.isna().sum()), _values(column.dropna())]


def _first_step(plan: Plan, source: str) -> str:
    dataset = plan.config.datasets.get(source)
    return f"Script {dataset.script}" if dataset and dataset.script else f"Read from {source}"


def _type(kind: Any) -> str:
    if isinstance(kind, pd.CategoricalDtype):
        return "ordered category" if kind.ordered else "category"
    if isinstance(kind, pd.PeriodDtype):
        return "period"
    names = {"b": "true or false", "i": "integer", "u": "integer", "f": "number", "M": "date"}
    return names.get(kind.kind, "text")


def _values(column: pd.Series) -> str:
    if column.empty:
        return ""
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        return " < ".join(map(str, column.dtype.categories))
    if column.dtype.kind in "iufM" or isinstance(column.dtype, pd.PeriodDtype):
        form = {"f": ".6g", "M": "%Y-%m-%d"}.get(column.dtype.kind, "")
        return f"from {column.min():{form}} to {column.max():{form}}"
    distinct = sorted(column.astype(str).unique())
    return "; ".join(distinct) if len(distinct) <= _MOST_LISTED else f"{len(distinct):,} distinct"
