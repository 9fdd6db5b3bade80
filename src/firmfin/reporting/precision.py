"""How many digits a table shows, so that no number reads as zero or loses what matters."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from firmfin.formatting import LARGEST_FIXED, decimals_for
from firmfin.reporting.exhibits import Number

MOST_DECIMALS = 6


def decimals_needed(value: float, error: float = math.nan, *, significant: int = 2) -> int:
    """Three, or fewer for a large number; more if `error`, or else `value`, is small."""
    sizes = [abs(size) for size in (value, error) if math.isfinite(size) and size]
    if not sizes:
        return 3
    # An error at the level of rounding, as in an exact fit, says nothing about the digits.
    telling = sizes[-1] if sizes[-1] > 1e-9 * sizes[0] else sizes[0]
    return max(min(3, decimals_for(max(sizes), 5)), decimals_for(telling, significant))


def row_decimals(pairs: Sequence[tuple[float, float]]) -> list[int]:
    """For estimates and their errors. Those of like size get the same decimals."""
    needed = [decimals_needed(*pair) for pair in pairs]
    fixed = [number for number in needed if number <= MOST_DECIMALS]
    found = []
    for own, (value, error) in zip(needed, pairs, strict=True):
        size = abs(error) if abs(error) > abs(value) else abs(value)
        most = min(own + 2, decimals_for(size, 5) or own)
        found.append(max([own, *(number for number in fixed if number <= most)]))
    return found


def sized(value: float | None, decimals: int, *, chosen: bool = False, **fields: Any) -> Number:
    """`value` to `decimals`, or to more if it would read as zero.

    Too many decimals give way to a power of ten, unless the user has `chosen` them.
    """
    if value is None or not math.isfinite(value) or value == 0:
        return Number(value, min(decimals, 15 if chosen else MOST_DECIMALS), **fields)
    if round(value, decimals) == 0:
        decimals, chosen = decimals_for(value, 2 if chosen else 1), False
    if (decimals > MOST_DECIMALS and not chosen and abs(value) < 1e-3) or (
        abs(value) >= LARGEST_FIXED
    ):
        digits = min(max(decimals - decimals_for(value, 1), 1), 4) if abs(value) < 1 else 2
        return Number(value, digits, style="power", **fields)
    return Number(value, decimals, style="grouped", **fields)


def count(value: float | None, **fields: Any) -> Number:
    return Number(value, 0, style="grouped", **fields)


def probability(value: float | None, **fields: Any) -> Number:
    return Number(value, 3, style="bounded", **fields)


def statistic(label: str, value: Any) -> Number | str | None:
    """One of an estimator's own statistics, or an entry in a row of the user's."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, Integral):
        return count(int(value), span=1)
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if "p-value" in label:
        return probability(value)
    return sized(value, 3 if "R²" in label else decimals_needed(value, significant=3))


def stars_at(p_value: float, levels: Iterable[float]) -> int:
    return sum(bool(p_value < level) for level in levels)


def stars_note(levels: Sequence[float]) -> list[str]:
    if not levels:
        return []
    marks = listed(["*" * number for number in range(1, len(levels) + 1)])
    verb = "marks" if len(levels) == 1 else "mark"
    return [f"{marks} {verb} significance at {listed([f'{100 * p:g}%' for p in levels])}."]


def scale_notes(scale: float | Mapping[str, float], what: str, label: Any) -> list[str]:
    if not isinstance(scale, Mapping):
        return [f"{what} are multiplied by {scale:,.12g}."] if scale != 1 else []
    return [
        label(name, before=f"{what} for ", after=f" are multiplied by {factor:,.12g}.")
        for name, factor in scale.items()
    ]


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
