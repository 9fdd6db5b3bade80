"""The manual names every key that the config's schema has, and the shipped schema is current."""

import json
import re
from pathlib import Path

import pytest

from firmfin.pipeline.planning.schema import config_schema

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads(config_schema())
PAGES = {
    "Project": ["archiving"],
    "SourceSettings": ["data", "archiving"],
    "Dataset": ["projects", "scripts"],
    "Study": ["studies", "scripts"],
    "ScriptedExhibit": ["scripts", "exhibits"],
    "Exhibit": ["exhibits"],
    "Step": ["cleaning"],
    "ReadOptions": ["reading"],
}


def keys_under(node, seen):
    """Those of a section and of the sections inside it, unless these have a page of their own."""
    if isinstance(node, list):
        return {key for item in node for key in keys_under(item, seen)}
    if not isinstance(node, dict):
        return set()
    if (name := node.get("$ref", "").rpartition("/")[2]) and name not in seen:
        return keys_under(SCHEMA["$defs"][name], seen | {name})
    inner = [
        *node.get("properties", {}).values(),
        *(v for k, v in node.items() if k != "properties"),
    ]
    return set(node.get("properties", ())) | keys_under(inner, seen)


@pytest.mark.parametrize("section", PAGES)
def test_a_sections_page_names_all_its_keys(section):
    text = "".join((ROOT / f"docs/{page}.md").read_text() for page in PAGES[section])
    code = " ".join(span for _, span in re.findall(r"(`+)(.+?)\1", text, re.DOTALL))
    keys = keys_under(SCHEMA["$defs"][section], set(PAGES))
    assert keys
    assert keys - set(re.findall(r"\w+", code)) == set()


def test_the_table_of_top_level_keys_is_the_schemas():
    table = (ROOT / "docs/config.md").read_text().partition("| Key | Default |")[2]
    cells = " ".join(re.findall(r"^\|([^|]*)", table, re.MULTILINE))
    assert set(re.findall(r"`(\w+)", cells)) == set(SCHEMA["properties"])


def test_the_shipped_schema_is_current():
    shipped = json.loads((ROOT / "config/schema.json").read_text())
    ours, theirs = (keys_under(schema, set()) for schema in (SCHEMA, shipped))
    assert ours == theirs, "Run: firmfin config --schema > config/schema.json"
