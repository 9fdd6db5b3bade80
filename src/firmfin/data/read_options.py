"""The options of `read_table`. This module imports no pandas, so a config can be checked early."""

import codecs
import io
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveInt,
    ValidationError,
    model_validator,
)

from firmfin.data.names import name_key
from firmfin.errors import InputError
from firmfin.settings import Settings, explain

Role = Literal["identifiers", "numeric", "dates", "text"]
ROLES: tuple[Role, ...] = ("identifiers", "numeric", "dates", "text")

LayoutName = Literal[
    "plain",
    "bloomberg",
    "datastream",
    "worldscope",
    "refinitiv",
    "capital_iq",
    "wrds",
    "fred",
    "french",
    "sec",
]


def _listed(value: Any) -> Any:
    return [] if value is None else [value] if isinstance(value, str | int | float) else value


def _text_encoding(name: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), name)
    except LookupError:
        raise ValueError(f"Unknown encoding {name!r}. Try utf-8, utf-16 or cp1252.") from None
    return codecs.lookup(name).name


def _one_character(delimiter: str) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter, delimiter)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise ValueError(f"Give one character, or 'tab' or 'space', not {delimiter!r}.")
    return delimiter


Names = Annotated[list[str], BeforeValidator(_listed)]
Rows = Annotated[list[PositiveInt], BeforeValidator(_listed), AfterValidator(sorted)]


class ReadOptions(Settings):
    """The keyword arguments of `read_table`, which documents them."""

    columns: Annotated[Names, Field(min_length=1)] | None = None
    optional: Names = Field(default_factory=list)
    identifiers: Names = Field(default_factory=list)
    numeric: Names = Field(default_factory=list)
    dates: Names = Field(default_factory=list)
    text: Names = Field(default_factory=list)
    rename: dict[str, str] | None = None
    aliases: dict[str, Names] | None = None
    missing: Annotated[list[str | float], BeforeValidator(_listed)] = Field(default_factory=list)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    date_origin: Literal["excel", "sas", "stata"] | None = None
    decimal: Literal[".", ","] | None = None
    percent: Literal["points", "fraction"] = "points"
    odd_columns: Literal["refuse", "text"] = "refuse"
    delimiter: Annotated[str, AfterValidator(_one_character)] | None = None
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    layout: LayoutName | None = None
    header_row: Rows = Field(default_factory=list)
    skip_rows: Rows = Field(default_factory=list)
    last_row: PositiveInt | None = None
    sheet: Annotated[str | None, Field(coerce_numbers_to_str=True)] = None
    member: str | None = None

    @model_validator(mode="after")
    def _one_role_each(self) -> Self:
        roles: dict[str, str] = {}
        for role in ROLES:
            for name in getattr(self, role):
                other = roles.setdefault(name_key(name), role)
                # A study lists its entity as an identifier, which `text` may overrule.
                if other != role and (other, role) != ("identifiers", "text"):
                    raise ValueError(f"{name!r} is in both {other} and {role}. Keep one.")
        return self

    @model_validator(mode="after")
    def _rows_in_order(self) -> Self:
        if self.last_row and self.header_row and self.last_row <= self.header_row[-1]:
            raise ValueError("last_row must be below header_row.")
        return self

    @property
    def named(self) -> list[str]:
        """Every column that an option names, in the order of the result."""
        typed = [name for role in ROLES for name in getattr(self, role)]
        listed = list(dict.fromkeys([*(self.columns or ()), *self.optional]))
        keys = set(map(name_key, listed))
        return [*listed, *dict.fromkeys(name for name in typed if name_key(name) not in keys)]

    @property
    def required(self) -> list[str]:
        return [
            name for name in self.named if name in (self.columns or ()) or name not in self.optional
        ]

    def role_of(self, column: str) -> Role | None:
        key = name_key(column)
        listed = [role for role in ROLES if key in map(name_key, getattr(self, role))]
        return listed[-1] if listed else None


def parse_read_options(values: Mapping[str, Any]) -> ReadOptions:
    try:
        return ReadOptions.model_validate(values)
    except ValidationError as error:
        raise InputError(f"Bad reading option. {explain(error)}") from None


def _checked(values: dict[str, Any]) -> dict[str, Any]:
    parse_read_options(values)
    return values


# Options in a config: checked when it loads, and kept as they were written.
ReadingOptions = Annotated[dict[str, Any], AfterValidator(_checked)]
