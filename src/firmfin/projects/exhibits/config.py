"""An exhibit's config section. docs/exhibits.md describes each key."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from firmfin.reporting.options import (
    FIGURE_SUFFIXES,
    TABLE_SUFFIXES,
    CorrelationOptions,
    DescribeOptions,
    Label,
    Notes,
    RegressionOptions,
    TermOptions,
)
from firmfin.settings import Settings

__all__ = ["FIGURE_SUFFIXES", "KINDS", "TABLE_SUFFIXES", "Exhibit", "Label", "Notes"]

KINDS = ("regressions", "describe", "correlations", "coefficients")


def _entries(value: Any) -> Any:
    """As a list whose entries are a fit's name, or one heading with its fits."""
    listed = value if isinstance(value, list) else [value]
    entries: list[Any] = []
    for entry in listed:
        if isinstance(entry, Mapping):
            entries += [{str(heading): _under(fits)} for heading, fits in entry.items()]
        elif isinstance(entry, str):
            entries.append(entry)
        else:
            raise ValueError(f"Expected study/variant or {{Heading: [...]}}, not {entry!r}.")
    return entries


def _under(fits: Any) -> Any:
    if isinstance(fits, str):
        return fits
    entries = _entries(fits)
    if not entries or any(
        isinstance(e, Mapping) and list in map(type, e.values()) for e in entries
    ):
        raise ValueError("A heading spans one or more columns, and no further spanning heading.")
    return entries


Columns = Annotated[
    list[str | dict[str, str | list[str | dict[str, str]]]],
    BeforeValidator(_entries),
    Field(min_length=1),
]


class Regressions(RegressionOptions):
    columns: Columns | None = None
    panels: dict[str, Columns] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if bool(self.columns) == bool(self.panels):
            raise ValueError("Give `columns`, as in [main/baseline], or `panels`, but not both.")
        return self


class Coefficients(TermOptions):
    columns: Columns
    together: bool | None = None


class Describe(DescribeOptions):
    data: str


class Correlations(CorrelationOptions):
    data: str


class Exhibit(Settings):
    title: Label = ""
    notes: Notes = Field(default_factory=list)
    labels: dict[str, Label] = Field(default_factory=dict)
    regressions: Regressions | None = None
    describe: Describe | None = None
    correlations: Correlations | None = None
    coefficients: Coefficients | None = None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in KINDS) != 1:
            raise ValueError(f"An exhibit needs exactly one of {', '.join(KINDS)} or script.")
        return self

    @property
    def suffixes(self) -> tuple[str, ...]:
        """Of the files that it is written to."""
        return FIGURE_SUFFIXES if self.coefficients else TABLE_SUFFIXES
