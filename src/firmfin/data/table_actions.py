"""The keys of the steps that join or reshape tables. This module imports no pandas.

Each key accepts the spellings of pandas, R and Stata, and is stored in one form.
"""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, model_validator

from firmfin.data.actions import Action, Expression, Names
from firmfin.data.expression_syntax import expression_columns
from firmfin.data.name_pairs import (
    DateAndSpan,
    DatePair,
    Pairs,
    Written,
    as_pairs,
    listed,
    respelled,
)

How = Literal["left", "inner", "outer", "right", "semi", "anti"]
Relation = Literal["many_to_one", "one_to_one", "one_to_many"]
STATISTICS = ("mean", "median", "sum", "count", "sd", "min", "max")


class TableAction(Action):
    # Other names for a key. YAML reads the key `on` as true.
    spellings: ClassVar[dict[str, tuple]] = {}

    @model_validator(mode="before")
    @classmethod
    def _accept_other_spellings(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        return cls.normalised(respelled(values, cls.spellings))

    @classmethod
    def normalised(cls, values: dict[str, Any]) -> dict[str, Any]:
        return values


class OtherTable(TableAction):
    """A step that takes the rows of `data` for which `where` holds."""

    data: str
    columns: Pairs | None = None
    where: Expression | None = None

    @property
    def brings_columns(self) -> bool:
        return True

    def reads(self) -> list[str]:
        return []

    def other_reads(self) -> list[str] | None:
        """The columns needed of the other table; None for all."""
        if self.columns is None and self.brings_columns:
            return None
        tested = expression_columns(self.where) if self.where else []
        return [*(old for old, _ in self.columns or ()), *tested]


class Append(OtherTable):
    pass


class Merge(OtherTable):
    keys: Pairs = Field(default_factory=list)
    how: How = "left"
    relation: Relation = "many_to_one"
    as_of: DatePair | None = None
    direction: Literal["backward", "forward"] = "backward"
    tolerance: NonNegativeFloat | None = None
    within: DateAndSpan | None = None
    prefix: str = ""
    suffix: str = ""

    spellings: ClassVar[dict[str, tuple]] = {
        "keys": ("key", "on", True, "by"),
        "columns": ("column", "keepusing"),
        "as_of": ("asof",),
        "relation": ("validate",),
        "left_on": ("left_keys",),
        "right_on": ("right_keys",),
    }

    @classmethod
    def normalised(cls, values: dict[str, Any]) -> dict[str, Any]:
        if "left_on" in values or "right_on" in values:
            both = values.pop("keys", [])
            values["keys"] = {side: values.pop(f"{side}_on", both) for side in ("left", "right")}
        if isinstance(as_of := values.get("as_of"), Mapping):
            values["as_of"] = as_of = dict(as_of)
            values |= {key: as_of.pop(key) for key in ("direction", "tolerance") if key in as_of}
        # YAML reads 1:1 as a number in base 60.
        short = {
            "m:1": "many_to_one",
            "1:m": "one_to_many",
            "1:1": "one_to_one",
            "61": "one_to_one",
        }
        for key, usual in (("relation", short), ("how", {"full": "outer"})):
            if key in values:
                values[key] = usual.get(str(values[key]), values[key])
        return values

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.as_of and self.within:
            raise ValueError("Give either as_of or within.")
        if not (self.keys or self.other_dates):
            raise ValueError("Name the columns to match, as in keys: [gvkey, fyear].")
        if not self.as_of and (self.tolerance is not None or self.direction != "backward"):
            raise ValueError("direction and tolerance belong to as_of. Name its date column.")
        if self.other_dates and (self.relation != "many_to_one" or self.how in ("outer", "right")):
            raise ValueError(
                "as_of and within find one record for each row. Leave out relation, and set how "
                "to left, inner, semi or anti."
            )
        if self.as_of and self.as_of[0] in [ours for ours, _ in self.keys]:
            raise ValueError(f"{self.as_of[0]} is the as_of date. Take it out of keys.")
        return self

    @property
    def other_dates(self) -> tuple[str, ...]:
        return (self.as_of or self.within or ("",))[1:]

    @property
    def brings_columns(self) -> bool:
        return self.how not in ("semi", "anti")

    def reads(self) -> list[str]:
        return [*(ours for ours, _ in self.keys), *(self.as_of or self.within or ())[:1]]

    def creates(self) -> list[str]:
        return [self.prefix + new for _, new in self.columns or () if self.brings_columns]

    def other_reads(self) -> list[str] | None:
        if (named := super().other_reads()) is None:
            return None
        return [*(theirs for _, theirs in self.keys), *self.other_dates, *named]


_LONG_FORM = {
    "keys": ("key", "id", "ids", "id_vars", "index", "i", "by"),
    "name": ("names", "names_to", "names_from", "var_name", "j"),
    "value": ("values", "values_to", "values_from", "value_name"),
}


class Stack(TableAction):
    columns: Names = Field(default_factory=list)
    stubs: Names = Field(default_factory=list)
    keys: Names = Field(default_factory=list)
    name: str | None = None
    value: str = "value"

    column_keys: ClassVar[tuple[str, ...]] = ("keys",)
    spellings: ClassVar[dict[str, tuple]] = _LONG_FORM | {
        "columns": ("column", "value_vars", "pattern"),
        "stubs": ("stub", "stubnames", "prefix", "prefixes"),
    }

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.columns and self.stubs) or not (self.columns or self.stubs or self.keys):
            raise ValueError(
                "Say what to stack: either columns: [1999, 2000], or stubs: [sales] for sales1999 "
                "and sales2000, or keys: [firm] for every other column."
            )
        return self

    def creates(self) -> list[str]:
        return [*super().creates(), *(self.stubs or [self.value])]


class Unstack(TableAction):
    name: str
    value: Names = Field(["value"], min_length=1)
    keys: Names = Field(default_factory=list)
    prefix: str | None = None

    column_keys: ClassVar[tuple[str, ...]] = ("keys", "name", "value")
    spellings: ClassVar[dict[str, tuple]] = _LONG_FORM | {
        "name": (*_LONG_FORM["name"], "column", "columns")
    }

    def creates(self) -> list[str]:
        return []


class Collapse(TableAction):
    """`columns` pairs each new column with an expression that has one value in a group."""

    by: Names = Field(default_factory=list)
    columns: Annotated[
        list[tuple[str, Expression]], BeforeValidator(as_pairs, json_schema_input_type=Written)
    ] = Field(min_length=1)

    spellings: ClassVar[dict[str, tuple]] = {
        "by": ("keys", "key"),
        "columns": ("column", "compute"),
        "how": ("statistic", "stat"),
        "sd": ("std",),
    }

    @classmethod
    def normalised(cls, values: dict[str, Any]) -> dict[str, Any]:
        """`mean: [x]`, `columns: {x: mean}` and `columns: [x]` are all `columns: {x: mean(x)}`."""
        how = values.pop("how", "mean")
        asked: list[tuple[str, str, str]] = []
        for key in [key for key in values if key in (*STATISTICS, "columns")]:
            for name, what in as_pairs(values.pop(key)):
                if key != "columns" or what == name:
                    asked.append((name, how if key == "columns" else key, what))
                else:
                    asked += [(name, str(each), name) for each in listed(what)]
        names = [name for name, _, _ in asked]
        values["columns"] = [
            (name if names.count(name) == 1 else f"{name}_{what}", f"{what}({_quoted(column)})")
            if what in STATISTICS
            else (name, what)
            for name, what, column in asked
        ]
        if "first" in values or "last" in values:
            raise ValueError("To keep a group's first or last row, use the one_per_key step.")
        if not asked:
            raise ValueError("Say what to compute, as in mean: [ik] or columns: {n: count()}.")
        return values

    def reads(self) -> list[str]:
        return [*self.by, *(name for _, text in self.columns for name in expression_columns(text))]

    def creates(self) -> list[str]:
        return [name for name, _ in self.columns]


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


class OnePerKey(TableAction):
    """`by` pairs each column with the end of its order that is kept."""

    keys: Names = Field(default_factory=list)
    by: Annotated[
        list[tuple[str, Literal["first", "last"]]],
        BeforeValidator(as_pairs, json_schema_input_type=Written),
    ] = Field(min_length=1)

    spellings: ClassVar[dict[str, tuple]] = {"keys": ("key",), "by": ("order_by", "sort")}

    @classmethod
    def normalised(cls, values: dict[str, Any]) -> dict[str, Any]:
        ends = dict.fromkeys(("min", "lowest", "smallest", "earliest"), "first")
        ends |= dict.fromkeys(("max", "highest", "largest", "latest"), "last")
        keep, pairs = values.pop("keep", None), as_pairs(values.get("by") or [])
        rules = [(name, keep if end == name else end) for name, end in pairs]
        if not rules or any(end is None for _, end in rules):
            raise ValueError(
                "State the rule, as in {keep: last, by: [datadate]}. The order of a file's rows "
                "is no rule; for exact copies, use drop_duplicates."
            )
        return values | {"by": [(name, ends.get(str(end), end)) for name, end in rules]}

    def reads(self) -> list[str]:
        return [*self.keys, *(name for name, _ in self.by)]
