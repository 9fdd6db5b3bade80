"""What a vendor's module tells the reader: where a sheet keeps its securities, dates and fields.

A module has one function, ``find(sheet, options)``. It looks at the sheet's first rows, and returns
one of these layouts, or None if the sheet is not that vendor's. Positions count from 0.
"""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from firmfin.data.formats.sheets import Body
from firmfin.data.read_options import Role


@dataclass(frozen=True, kw_only=True)
class Layout:
    """
    Attributes
    ----------
    title
        Completes "Read as ...".
    first
        The number of rows above the data.
    aliases, roles
        By column: other names to ask for it by, and its type if no option gives one.
    codes
        Cells that mean "no value" in this layout only.
    remarks
        What else the user should know.
    """

    title: str
    first: int
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    roles: Mapping[str, Role] = field(default_factory=dict)
    codes: Sequence[str | float] = ()
    remarks: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Listing(Layout):
    """A row per record. `body` holds the rows, if finding them took reading the whole sheet."""

    header: Sequence[str]
    quoted: bool = True
    body: Body | None = None


@dataclass(frozen=True)
class Subject:
    """What a series is about. `field` is empty if the sheet does not say.

    `place` is its row or column, which tells apart the subjects that have no identifier.
    """

    security: str
    field: str = ""
    details: Mapping[str, str] = dataclasses.field(default_factory=dict)
    place: int = 0


@dataclass(frozen=True, kw_only=True)
class Wide(Layout):
    """A layout that is read long. If `also_plain`, it names no field and is a sound table as is."""

    also_plain: bool = False


@dataclass(frozen=True, kw_only=True)
class DatesDown(Wide):
    """A column per series: its position, that of its dates, and its subject.

    `bounds` are the request's first and last dates, which may show the order of day and month.
    """

    series: Sequence[tuple[int, int, Subject]]
    bounds: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class PeriodsAcross(Wide):
    """A column per period, as its position, period and field, beside the columns `keys`.

    `subject` is given a row's keys by name. The key `grouped` may be written only once for a run
    of rows.
    """

    values: Sequence[tuple[int, str, str]]
    keys: Mapping[str, int]
    subject: Callable[[dict[str, str]], Subject]
    grouped: str | None = None
