"""Numbers as text that suits their size, for messages, summaries, plots and tables."""

import math
from numbers import Integral
from typing import SupportsFloat

SMALLEST_FIXED = 1e-4
LARGEST_FIXED = 1e12


def decimals_for(value: float, significant: int) -> int:
    """The decimals that show `significant` digits of `value`; none if it is zero or not finite."""
    if value == 0 or not math.isfinite(value):
        return 0
    # Taken after rounding, so that 0.09996 counts as 0.100.
    exponent = int(f"{value:.{significant - 1}e}".partition("e")[2])
    return max(0, significant - 1 - exponent)


def format_number(
    value: SupportsFloat | None, significant: int = 4, *, error: float | None = None
) -> str:
    """`value` to `significant` digits, as in ``0.03142``, ``3.142e-07`` and ``314,159``.

    Only zero reads as zero, and no digit before the point is rounded away. Given a standard
    `error`, or any other distance that must stay visible, the digits reach to its second one.
    """
    if value is None:
        return "n/a"
    number = float(value)
    if not math.isfinite(number):
        return "n/a" if math.isnan(number) else f"{number}"
    size = abs(number)
    grouping = "," if size >= 10_000 else ""  # Years stay as they are.
    if isinstance(value, Integral) or size == 0:
        return f"{number:z{grouping}.0f}"
    if error and math.isfinite(error):
        reach = math.floor(math.log10(size)) - math.floor(math.log10(abs(error))) + 2
        significant = max(significant, min(reach, 10))
    if not SMALLEST_FIXED <= size < LARGEST_FIXED:
        mantissa, _, exponent = f"{number:.{significant - 1}e}".partition("e")
        is_exact = float(f"{mantissa}e{exponent}") == number
        return f"{_trimmed(mantissa) if is_exact else mantissa}e{exponent}"
    decimals = decimals_for(number, significant)
    text = f"{number:{grouping}.{decimals}f}"
    return _trimmed(text) if round(number, decimals) == number else text


def format_p_value(value: SupportsFloat | None) -> str:
    """Three decimals, or two digits of a smaller value. One that underflowed is ``<1e-300``."""
    if value is None or math.isnan(number := float(value)):
        return "n/a"
    if number < 1e-300:
        return "<1e-300"
    return f"{number:.3f}" if number >= 0.001 else f"{number:.1e}"


def _trimmed(text: str) -> str:
    return text.rstrip("0").removesuffix(".") if "." in text else text
