"""Exhibits as JSON, so that a template can be edited without recomputing them."""

import json
from collections.abc import Iterable
from dataclasses import is_dataclass

from pydantic import TypeAdapter

from firmfin.reporting.exhibits import Figure, Table

EXHIBITS_FILE = "exhibits.json"
_TABLE, _FIGURE = TypeAdapter(Table), TypeAdapter(Figure)


def exhibits_json(exhibits: Iterable[Table | Figure]) -> str:
    # NumPy scalars reach here through standard errors and counts.
    return json.dumps(
        list(exhibits), default=lambda value: vars(value) if is_dataclass(value) else value.item()
    )


def exhibits_from_json(text: str) -> list[Table | Figure]:
    return [
        _TABLE.validate_python(fields) if "blocks" in fields else _FIGURE.validate_python(fields)
        for fields in json.loads(text)
    ]
