"""The one model of a table, and of a figure. All strings are plain Unicode text."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from firmfin.reporting.checks import Check

SYNTHETIC = "Synthetic data"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Number:
    """A value at full precision, and how to show it. None or NaN shows as a dash.

    Style `p_value` turns to scientific notation where `digits` decimals would show only zeros;
    `bounded` shows ``<0.001`` there. `grouped` separates thousands, and `power` writes ×10⁻⁷.
    With a `span`, the number is centred on that many columns, whose other cells are None.
    `noise` is the standard error of a simulated number that has no `check`.
    """

    value: float | None
    digits: int = 2
    _: KW_ONLY
    style: Literal["fixed", "scientific", "p_value", "bounded", "grouped", "power"] = "fixed"
    brackets: bool = False
    stars: int = 0
    check: Check | None = None
    noise: float = 0.0
    span: int = 0

    def __post_init__(self) -> None:
        usable = self.value is not None and math.isfinite(self.value)
        object.__setattr__(self, "value", float(self.value or 0) if usable else None)

    @property
    def text(self) -> str:
        """The number alone, without brackets or stars."""
        if self.value is None:
            return ""
        if self.style == "scientific":
            return f"{self.value:.{self.digits}e}"
        if self.style == "p_value" and 0 < self.value < 10.0**-self.digits:
            return f"{self.value:.1e}"
        if self.style == "bounded" and self.value < 10.0**-self.digits:
            return f"<{10.0**-self.digits:.{self.digits}f}"
        if self.style == "power":
            mantissa, _, exponent = f"{self.value:.{self.digits}e}".partition("e")
            return f"{mantissa}×10{str(int(exponent)).translate(_RAISED)}"
        return f"{self.value:z{',' * (self.style == 'grouped')}.{self.digits}f}"


Cell = Number | str | None


@dataclass(frozen=True)
class Heading:
    """A column heading that spans several columns."""

    text: str
    span: int = 1


@dataclass(frozen=True)
class Block:
    """Rows under an optional panel title. An empty row leaves a small gap.

    A `ruled` block has a line above it.
    """

    rows: Sequence[Sequence[Cell]]
    title: str = ""
    ruled: bool = False


@dataclass(frozen=True, kw_only=True)
class Exhibit:
    """`id` is the file name, as in ``table_7``; `label` leads the caption, as in ``Table 7``.

    The pipeline sets `synthetic`. `row_level` marks an exhibit that shows single rows or firms,
    which an archive withholds when their source is not shareable. `latex` has the markup that
    a user gave for a whole cell, heading, caption or note, by its text.
    """

    id: str
    label: str
    caption: str
    notes: Sequence[str] = ()
    synthetic: bool = False
    row_level: bool = False
    latex: Mapping[str, str] = field(default_factory=dict)

    @property
    def full_caption(self) -> str:
        return f"{SYNTHETIC}. {self.caption}" if self.synthetic else self.caption

    @property
    def title(self) -> str:
        return f"{self.label}. {self.full_caption}" if self.label else self.full_caption


@dataclass(frozen=True, kw_only=True)
class Table(Exhibit):
    """Heading rows, then blocks of rows.

    A `csv_only` table is meant for other programs, and stays out of the report. `csv_header`
    replaces the headings in the CSV file.
    """

    header: Sequence[Sequence[Heading | str]]
    blocks: Sequence[Block]
    csv_only: bool = False
    csv_header: Sequence[str] = ()

    def __post_init__(self) -> None:
        widths = {sum(heading.span for heading in row) for row in self.headings}
        widths |= {len(row) for block in self.blocks for row in block.rows if row}
        if len(widths) != 1:
            raise ValueError(f"The rows of {self.id} differ in width: {sorted(widths)}.")

    @property
    def headings(self) -> list[list[Heading]]:
        return [[Heading(h) if isinstance(h, str) else h for h in row] for row in self.header]

    @property
    def width(self) -> int:
        return sum(heading.span for heading in self.headings[0])

    def checked_numbers(self) -> Iterator[tuple[Number, Check]]:
        for block in self.blocks:
            for row in block.rows:
                for cell in row:
                    if isinstance(cell, Number) and cell.check:
                        yield cell, cell.check


@dataclass(frozen=True, kw_only=True)
class Figure(Exhibit):
    """`drawing` is a matplotlib figure, or ready files' bytes under `png`, `pdf` or both.

    It is saved as PNG and PDF, and None once loaded.
    """

    drawing: Any = None


def stars(p_value: float) -> int:
    """One, two or three for significance at 10%, 5% and 1%."""
    return sum(bool(p_value < level) for level in (0.10, 0.05, 0.01))


STARS_NOTE = "*, ** and *** mark significance at 10%, 5% and 1%."
