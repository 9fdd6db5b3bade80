"""The keys of the steps that change values or choose rows. This module imports no pandas."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveInt,
    model_validator,
)

from firmfin.data.expression_syntax import expression_columns, parse_expression
from firmfin.settings import Settings


def _checked_expression(text: str) -> str:
    parse_expression(text)
    return text


def _listed_names(value: Any) -> Any:
    """One name or several. YAML reads a column called 2001 as a number."""
    names = [value] if isinstance(value, str | int) else value
    if not isinstance(names, list | tuple):
        return names
    return [str(name) if type(name) in (int, date) else name for name in names]


Names = Annotated[
    list[str], BeforeValidator(_listed_names, json_schema_input_type=str | list[str | int])
]
SomeNames = Annotated[Names, Field(min_length=1)]
Expression = Annotated[str, AfterValidator(_checked_expression)]
Frequency = Literal["year", "quarter", "month", "week", "day"]
# YAML reads 2016-03-31 as a date, which JSON cannot hold.
Period = Annotated[int | str, BeforeValidator(lambda v: str(v) if isinstance(v, date) else v)]


class Action(Settings):
    """What every step has. `label` replaces the step's line in the attrition table."""

    label: str | None = None

    # The keys that hold column names, and those that hold expressions.
    column_keys: ClassVar[tuple[str, ...]] = ("columns", "column", "by", "numerator", "denominator")
    expression_keys: ClassVar[tuple[str, ...]] = ("expression", "where", "keep", "drop")

    def reads(self) -> list[str]:
        names: list[str] = []
        for key in self.column_keys:
            value = getattr(self, key, None) or []
            names += [value] if isinstance(value, str) else value
        for key in self.expression_keys:
            names += expression_columns(text) if (text := getattr(self, key, None)) else []
        return names

    def creates(self) -> list[str]:
        return [name] if (name := getattr(self, "name", None)) else []


class Columns(Action):
    """A step on `columns`, for which `column` may be written."""

    columns: SomeNames

    @model_validator(mode="before")
    @classmethod
    def _accept_singular(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and "column" in values and "columns" not in values:
            return {"columns" if key == "column" else key: value for key, value in values.items()}
        return values


class ColumnWise(Columns):
    """Changes each of `columns` in place, unless `name` or `suffix` names a new column."""

    name: str | None = None
    suffix: str = ""

    @model_validator(mode="after")
    def _check_name(self) -> Self:
        if self.name and (len(self.columns) > 1 or self.suffix):
            raise ValueError("name is for a single column. For several, give a suffix instead.")
        return self

    def creates(self) -> list[str]:
        return [self.name] if self.name else [column + self.suffix for column in self.columns]


class Log(ColumnWise):
    base: Annotated[float, Field(gt=1)] | None = None


class Lag(ColumnWise):
    periods: int = 1
    frequency: Frequency | None = None


class Standardize(ColumnWise):
    by: Names = Field(default_factory=list)


class Tails(Standardize):
    lower: float | None = 0.01
    upper: float | None = 0.99

    @model_validator(mode="after")
    def _check_quantiles(self) -> Self:
        if not 0 <= (self.lower or 0) < (1 if self.upper is None else self.upper) <= 1:
            raise ValueError(
                f"lower and upper are quantiles with 0 ≤ lower < upper ≤ 1, not {self.lower} and "
                f"{self.upper}. For 1% in each tail, give 0.01 and 0.99."
            )
        return self


class Cap(ColumnWise):
    lower: float | None = None
    upper: float | None = None

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.lower is None and self.upper is None:
            raise ValueError("Give lower, upper or both.")
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise ValueError(f"lower ({self.lower}) is above upper ({self.upper}). Swap them.")
        return self


class SetMissing(ColumnWise):
    where: Expression


class QuarterlyFlow(ColumnWise):
    year: str = "fyearq"
    quarter: str = "fqtr"

    column_keys: ClassVar[tuple[str, ...]] = ("columns", "year", "quarter")


class Ratio(Action):
    name: str
    numerator: str
    denominator: str
    lag_denominator: NonNegativeInt = 0
    positive: bool = False
    frequency: Frequency | None = None


class Compute(Action):
    name: str
    expression: Expression


class BestRating(Action):
    name: str
    columns: SomeNames


class Filter(Action):
    keep: Expression | None = None
    drop: Expression | None = None

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if (self.keep is None) == (self.drop is None):
            raise ValueError("Give either keep or drop, as in: filter: {keep: at > 0}.")
        return self


class DropIndustries(Action):
    column: str = "sic"
    industries: list[str | tuple[int, int]] = Field(["financials", "utilities"], min_length=1)
    scheme: Literal["sic", "naics", "nace"] = "sic"


class Balance(Action):
    periods: Annotated[list[Period], Field(min_length=1)] | None = None
    first: Period | None = None
    last: Period | None = None
    columns: Names = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if self.periods and (self.first, self.last) != (None, None):
            raise ValueError("Give either periods, or first and last.")
        return self


class MinPeriods(Action):
    count: PositiveInt
    columns: Names = Field(default_factory=list)


class ToMonths(Columns):
    how: Literal["last", "first", "mean", "median", "sum", "min", "max"] = "last"
    frequency: Frequency | None = None
    dated: Literal["start", "end"] | None = None
    delay: NonNegativeInt = 0
    carry: NonNegativeInt | None = None


class Rename(Action):
    columns: dict[str, str] = Field(min_length=1)

    def creates(self) -> list[str]:
        return list(self.columns.values())
