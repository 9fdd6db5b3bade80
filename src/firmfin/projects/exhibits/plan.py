"""The task that builds a declared exhibit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

from pydantic_core import to_jsonable_python

from firmfin.projects.exhibits.config import Correlations, Describe, Exhibit, Label
from firmfin.tasks.declarations import Input, Task


class Catalog(Protocol):
    """What a project offers its exhibits. An unknown name raises InputError."""

    def variants(self, study: str) -> Sequence[str]: ...

    def fit(self, study: str, variant: str) -> Task: ...

    def table(self, name: str, columns: Sequence[str]) -> Input: ...

    def entity(self, name: str) -> str | None:
        """The column that names a dataset's units, if it has one."""


def exhibit_task(
    name: str, exhibit: Exhibit, labels: Mapping[str, Label], catalog: Catalog
) -> Task:
    inputs: dict[str, Input]
    if sample := exhibit.describe or exhibit.correlations:
        function = "samples:describe" if exhibit.describe else "samples:correlations"
        inputs, params = _sample(sample, catalog)
    else:
        function = "estimates:regressions" if exhibit.regressions else "estimates:coefficients"
        inputs, params = _estimates(exhibit, catalog)
    params |= {
        "id": name,
        "title": exhibit.title or name.replace("_", " ").capitalize(),
        "notes": exhibit.notes,
        "labels": {**labels, **exhibit.labels},
    }
    return Task(
        "exhibits",
        name,
        f"firmfin.projects.exhibits.{function}",
        inputs=inputs,
        params=to_jsonable_python(params),
    )


def _sample(
    spec: Describe | Correlations, catalog: Catalog
) -> tuple[dict[str, Input], dict[str, Any]]:
    options = spec.model_dump(mode="json", exclude={"data"})
    is_tested = spec.by and spec.test != "none" if isinstance(spec, Describe) else spec.stars
    if not is_tested:
        options["cluster"] = False
    elif spec.cluster is None:
        # A firm's rows are not independent, so a test that ignores the firm rejects too often.
        options["cluster"] = catalog.entity(spec.data)
    columns = filter(None, [*spec.columns, options.get("by"), options["cluster"]])
    return {"data": catalog.table(spec.data, list(dict.fromkeys(columns)))}, {"options": options}


def _estimates(exhibit: Exhibit, catalog: Catalog) -> tuple[dict[str, Input], dict[str, Any]]:
    spec = exhibit.regressions or exhibit.coefficients
    assert spec
    declared = getattr(spec, "panels", None) or {"": spec.columns}
    panels = [(title, list(_columns(entries, catalog))) for title, entries in declared.items()]
    fits = {
        f"{column['study']}/{column['variant']}": catalog.fit(column["study"], column["variant"])
        for _, columns in panels
        for column in columns
    }
    options = spec.model_dump(mode="json", exclude={"columns", "panels"})
    return {"fits": fits}, {"panels": panels, "options": options}


def _columns(entries: Any, catalog: Catalog, group: str = "") -> Iterator[dict[str, str]]:
    for entry in entries:
        heading, under = ("", entry) if isinstance(entry, str) else next(iter(entry.items()))
        if isinstance(under, list):
            yield from _columns(under, catalog, group=heading)
            continue
        found = _resolve(under, catalog)
        over = {"group": group, "heading": heading}
        if heading and len(found) > 1:
            over = {"group": group or heading, "heading": ""}
        yield from (column | over for column in found)


def _resolve(reference: str, catalog: Catalog) -> list[dict[str, str]]:
    """A study gives all its variants. `part` is a group or quantile, known only once fitted."""
    study, _, wanted = (piece.strip() for piece in reference.partition("/"))
    variants = catalog.variants(study)
    if not wanted:
        return [{"study": study, "variant": variant, "part": ""} for variant in variants]
    leading = [variant for variant in variants if f"{wanted},".startswith(f"{variant},")]
    variant = max(leading, key=len, default=wanted)
    return [{"study": study, "variant": variant, "part": wanted[len(variant) + 1 :].strip()}]
