"""What a user can choose about a table, in a config or in a call. No numerical imports."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from firmfin.errors import unknown_name
from firmfin.settings import Settings

STAR_LEVELS = (0.10, 0.05, 0.01)
DESCRIPTIVES = ("n", "mean", "sd", "min", "median", "max", "sum", "missing", "skewness")
PERCENTILE = re.compile(r"p(\d{1,2}(?:\.\d+)?)")

TABLE_SUFFIXES = ("tex", "html", "csv", "docx")
FIGURE_SUFFIXES = ("tex", "pdf", "png")


class LatexLabel(Settings):
    """`latex` goes into LaTeX as it is; every other format shows `text`."""

    text: str
    latex: str


def _label(value: Any) -> Any:
    # Checked here, so that a slip gets one message and not one per member of the union.
    if isinstance(value, Mapping):
        for key in value.keys() - {"text", "latex"}:
            raise ValueError(unknown_name("key", key, ("text", "latex")))
        if "text" not in value:
            raise ValueError("A label needs `text`, for HTML, Word and plots. Add it.")
        return value if "latex" in value else _label(value["text"])
    if isinstance(value, bool) or not isinstance(value, str | int | float | LatexLabel):
        raise ValueError(f"Expected text, not {value!r}. Put it in quotes.")
    return value if isinstance(value, LatexLabel) else str(value)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | Mapping) else value


def _star_levels(value: Any) -> Any:
    if value is True:
        return STAR_LEVELS
    if value in (False, None, "none"):
        return ()
    return [value] if isinstance(value, float) else value


def _falling(levels: Sequence[float]) -> list[float]:
    if not all(0 < level < 1 for level in levels):
        raise ValueError("Give levels between 0 and 1, as in [0.1, 0.05, 0.01], or false.")
    return sorted(set(levels), reverse=True)


def _descriptives(names: Sequence[str]) -> Sequence[str]:
    for name in names:
        if name not in DESCRIPTIVES and not PERCENTILE.fullmatch(name):
            raise ValueError(unknown_name("statistic", name, [*DESCRIPTIVES, "p25", "p75"]))
    return names


Label = Annotated[str | LatexLabel, BeforeValidator(_label)]
Notes = Annotated[list[Label], BeforeValidator(_listed)]
Names = Annotated[list[str], BeforeValidator(_listed)]
Stars = Annotated[list[float], BeforeValidator(_star_levels), AfterValidator(_falling)]
Digits = Annotated[int, Field(ge=0, le=15)]
Factor = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class TermOptions(Settings):
    """Which terms are shown. `*` in a name stands for any text."""

    keep: Names = Field(default_factory=list)
    drop: Names = Field(default_factory=list)
    order: Names = Field(default_factory=list)
    scale: Factor | dict[str, Factor] = 1.0


class RegressionOptions(TermOptions):
    """docs/exhibits.md describes each key."""

    controls: dict[str, Names] = Field(default_factory=dict)
    statistics: Names | None = None
    rows: dict[str, list[bool | int | float | str | None]] = Field(default_factory=dict)
    equal_slopes: Names = Field(default_factory=list)
    below: Literal["std_error", "statistic", "p_value", "conf_int", "none"] = "std_error"
    stars: Stars = Field(default_factory=lambda: list(STAR_LEVELS))
    digits: Digits | dict[str, Digits] | None = None
    fit_notes: bool = True


class DescribeOptions(Settings):
    columns: Names = Field(min_length=1)
    by: str | None = None
    statistics: Annotated[Names, AfterValidator(_descriptives)] = Field(default_factory=list)
    test: Literal["means", "ranks", "both", "none"] = "means"
    cluster: str | Literal[False] | None = None
    complete: bool = False
    stars: Stars = Field(default_factory=lambda: list(STAR_LEVELS))
    digits: Digits | dict[str, Digits] | None = None
    scale: Factor | dict[str, Factor] = 1.0


class CorrelationOptions(Settings):
    columns: Names = Field(min_length=2)
    method: Literal["pearson", "spearman", "both"] = "pearson"
    cluster: str | Literal[False] | None = None
    complete: bool = False
    stars: Stars = Field(default_factory=list)
    digits: Digits = 2
