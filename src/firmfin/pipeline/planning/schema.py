"""The JSON Schema of a config, with which an editor completes and checks its keys."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from firmfin.data.read_options import ReadOptions
from firmfin.data.step_config import Step
from firmfin.pipeline.planning.config import GeneralSettings, default_values, import_paper
from firmfin.projects.datasets.config import Dataset
from firmfin.projects.exhibits.config import Exhibit
from firmfin.projects.scripts.config import ScriptedExhibit
from firmfin.projects.studies.plan import ESTIMATORS, Study
from firmfin.settings import Settings

_SHORT_FORM = {"type": ["string", "number", "boolean", "null"]}


class _AsWritten(GenerateJsonSchema):
    """A validator that runs first accepts short forms, such as one name for a list."""

    def function_before_schema(self, schema: Any) -> dict[str, Any]:
        inner = super().function_before_schema(schema)
        return {"anyOf": [inner, _SHORT_FORM]} if inner.get("type") == "array" else inner

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def config_schema() -> str:
    papers = {name: import_paper(name).settings for name in default_values()["papers"]}
    models: list[type[Settings]] = [
        GeneralSettings,
        Study,
        Dataset,
        Exhibit,
        ScriptedExhibit,
        ReadOptions,
    ]
    references, whole = models_json_schema(
        [(model, "validation") for model in (*models, *papers.values())],
        schema_generator=_AsWritten,
    )
    definitions = whole["$defs"]

    def one_of(*models: type[Settings]) -> dict[str, Any]:
        return {"anyOf": [*(references[m, "validation"] for m in models), {"type": "null"}]}

    def named(*models: type[Settings]) -> dict[str, Any]:
        return {"type": ["object", "null"], "additionalProperties": one_of(*models)}

    for definition in definitions.values():
        # A file overrides defaults, so any key may be absent. Docstrings are for programmers.
        definition.pop("required", None)
        definition.pop("description", None)
        properties = definition.get("properties", {})
        if {"columns", "label"} <= properties.keys():  # A step, where one column may be named so.
            properties.setdefault("column", {"type": "string"})
    for model in (Study, Dataset):
        definitions[model.__name__]["properties"]["read"] = one_of(ReadOptions)
    definitions["Study"]["properties"] |= {
        "estimator": {"enum": list(ESTIMATORS)},
        "variants": named(Study),
    }
    definitions["Step"] = {"anyOf": [definitions["Step"], {"enum": list(Step.model_fields)}]}
    root = definitions.pop("GeneralSettings")
    root["properties"] |= {
        "papers": {
            "type": ["object", "null"],
            "properties": {name: one_of(model) for name, model in papers.items()},
            "additionalProperties": False,
        },
        "datasets": named(Dataset),
        "studies": named(Study),
        "exhibits": named(Exhibit, ScriptedExhibit),
    }
    draft = {"$schema": GenerateJsonSchema.schema_dialect, "title": "firmfin config"}
    return json.dumps(root | draft | {"$defs": definitions}, ensure_ascii=False) + "\n"
