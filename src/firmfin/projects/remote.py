"""Sources that `firmfin fetch` gets from a service. No key here holds a user or a password."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from firmfin.projects.scripts.config import ProjectPath
from firmfin.reporting.options import Names
from firmfin.settings import Settings

_CREDENTIALS = (
    "A config is shared and archived, so it holds no user or password. "
    "Use ~/.pgpass, or WRDS_USER and WRDS_PASSWORD."
)


class Wrds(Settings):
    """`query` is a file of SQL, which a paper's source can do without."""

    query: ProjectPath | None = None
    host: str | None = None
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    database: str | None = None
    sslmode: Literal["disable", "allow", "prefer", "require", "verify-ca", "verify-full"] | None = (
        None
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_credentials(cls, values: Any) -> Any:
        # The usual messages quote the value, which may be an address with a password in it.
        if not isinstance(values, Mapping | cls):
            raise ValueError("Expected keys and values, such as {query: queries/funda.sql}.")
        if isinstance(values, Mapping) and {"user", "username", "password"} & values.keys():
            raise ValueError(_CREDENTIALS)
        return values

    @field_validator("host", "database")
    @classmethod
    def _plain_name(cls, name: str | None) -> str | None:
        if name and re.search("@|=|://", name):
            raise ValueError(f"Give the name alone. {_CREDENTIALS}")
        return name

    @field_validator("query")
    @classmethod
    def _is_a_path(cls, query: str | None) -> str | None:
        if query and re.match(r"\s*(select|with)\s", query, re.IGNORECASE):
            raise ValueError("Put the SQL in a file, such as queries/funda.sql, and name it here.")
        return query


class FredSeries(Settings):
    """`address` is that of a mirror of FRED's site."""

    series: Names
    address: str | None = None

    @field_validator("series")
    @classmethod
    def _identifiers(cls, series: list[str]) -> list[str]:
        if not series:
            raise ValueError("List at least one series, such as [DFF].")
        for name in series:
            if not re.fullmatch(r"\w+", name, re.ASCII):
                raise ValueError(f"{name!r} is not a series ID. List each alone: [DFF, GS10].")
        return list(dict.fromkeys(name.upper() for name in series))

    @field_validator("address")
    @classmethod
    def _plain_address(cls, address: str | None) -> str | None:
        if address and not re.fullmatch(r"https?://[^@?\s]+", address):
            raise ValueError("Give an http or https address, with no password and no query.")
        return address


def _series_alone(value: Any) -> Any:
    return value if isinstance(value, Mapping | FredSeries) else {"series": value}


Fred = Annotated[
    FredSeries, BeforeValidator(_series_alone, json_schema_input_type=Names | FredSeries)
]
