"""The ways in which a config may pair one table's columns with another's. Imports no pandas.

Pairs are stored as lists, since their order matters and JSON's mappings may be sorted.
"""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def as_pairs(value: Any) -> list[Any]:
    """A name, a mapping, `{left: …, right: …}` or a list of them, as pairs of names."""
    if isinstance(value, Mapping) and set(value) == {"left", "right"}:
        left, right = listed(value["left"]), listed(value["right"])
        if len(left) != len(right):
            raise ValueError("left and right must name as many columns as each other.")
        return list(zip(left, right, strict=True))
    if isinstance(value, Mapping):
        return [(str(name), other) for name, other in value.items()]
    if not isinstance(value, list | tuple):
        return [] if value is None else [(str(value), str(value))]
    nested = ([item] if isinstance(item, list | tuple) else as_pairs(item) for item in value)
    return [pair for pairs in nested for pair in pairs]


def _date_pair(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) == 2:
        return value
    if isinstance(value, bool) or len(pairs := as_pairs(value)) != 1:
        raise ValueError(
            "Name the date column, as in as_of: datadate, or one of each table, as in "
            "as_of: {left: datadate, right: rating_date}."
        )
    return pairs[0]


def _date_and_span(value: Any) -> Any:
    if isinstance(value, Mapping) and len(value) == 1:
        ((date, span),) = value.items()
        value = [date, *listed(span)]
    elif isinstance(value, Mapping):
        given = respelled(value, {"date": ("left", "column", "on", True), **_SPAN})
        value = [name for key in ("date", *_SPAN, "right") for name in listed(given.pop(key, []))]
        value = None if given else value
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise ValueError(
            "Name this table's date and the other's start and end, as in "
            "within: {date: datadate, start: linkdt, end: linkenddt}."
        )
    return value


def respelled(values: Mapping[Any, Any], spellings: Mapping[str, tuple]) -> dict[Any, Any]:
    usual = {other: key for key, others in spellings.items() for other in others}
    result: dict[Any, Any] = {}
    for key, value in values.items():
        if usual.get(key, key) in result:
            raise ValueError(f"{usual.get(key, key)} is given twice, in two spellings. Keep one.")
        result[usual.get(key, key)] = value
    return result


_SPAN = {"start": ("from", "first"), "end": ("to", "last")}
Written = str | list[str | list[str] | dict[str, str]] | dict[str, Any]
Pairs = Annotated[list[tuple[str, str]], BeforeValidator(as_pairs, json_schema_input_type=Written)]
DatePair = Annotated[tuple[str, str], BeforeValidator(_date_pair, json_schema_input_type=Written)]
DateAndSpan = Annotated[
    tuple[str, str, str], BeforeValidator(_date_and_span, json_schema_input_type=Written)
]
