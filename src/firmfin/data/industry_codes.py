"""Read industry codes at their real length.

A code that has passed through a number has lost its leading zero, so 610 may be NACE 61.0 or 06.10.
The column's other codes decide; where they cannot, the column is refused.
"""

import warnings

import numpy as np
import pandas as pd

from firmfin.data.keys import distinct_values, is_number, shown
from firmfin.data.transforms import as_numbers
from firmfin.errors import FirmfinWarning, InputError

# The major groups below 10, whose four-digit codes start with a zero.
_SIC_AGRICULTURE = (1, 2, 7, 8, 9)
# Those of the United States, Canada and Mexico, and Compustat's 99 for unclassified firms.
_NAICS_SECTORS = (
    11,
    21,
    22,
    23,
    31,
    32,
    33,
    *range(41, 47),
    48,
    49,
    *range(51, 57),
    61,
    62,
    71,
    72,
)
_NAICS_SECTORS += (81, 91, 92, 93, 99)
# NACE Rev. 2's groups and classes in divisions 01 to 09, without the zero. A class may be padded
# from its group, as 0110, or from its division.
_NACE_GROUPS = (*range(11, 18), 21, 22, 23, 24, 31, 32, 51, 52, 61, 62, 71, 72, 81, 89, 91, 99)
_NACE_CLASSES = (
    *(10 * group for group in (*_NACE_GROUPS, 10, 20, 30, 50, 60, 70, 80, 90)),
    *(*range(111, 117), 119, *range(121, 130), *range(141, 150), *range(161, 165)),
    *(311, 312, 321, 322, 721, 729, 811, 812, 891, 892, 893, 899),
)


def comparable_codes(codes: pd.Series, scheme: str) -> pd.Series:
    """Four-digit SIC codes, NAICS sectors or NACE divisions, as numbers."""
    rows, distinct = distinct_values(codes)
    text = distinct.map(shown, na_action="ignore") if is_number(distinct) else distinct
    text = text.astype("str").str.replace(r"^(\d{3,})\.0$", r"\1", regex=True)
    # CRSP writes 0 for an unknown industry.
    text = text[text.notna() & ~text.str.fullmatch(r"0+|NA")]
    read = {"sic": _sic, "naics": _naics, "nace": _nace}[scheme]
    numbers = (read(text) if len(text) else text).reindex(distinct.index).astype(float)
    return pd.Series(np.append(numbers, np.nan)[rows], codes.index, name=codes.name)


def _sic(text: pd.Series) -> pd.Series:
    numbers, length = as_numbers(text), text.str.len()
    if length.max() < 4 or numbers.max() > 9999:
        raise InputError(
            f"Column {text.name!r} runs from {numbers.min():.0f} to {numbers.max():.0f}, so it "
            "does not hold four-digit SIC codes. Set scheme to naics or nace, or use a filter."
        )
    lost_zero = (numbers // 100).isin(_SIC_AGRICULTURE) & ~(length.eq(4) & (numbers < 1000)).any()
    short = (numbers > 0) & (length < 4) & ~lost_zero
    padded = numbers.mask(short, numbers * 10.0 ** (4 - length.clip(lower=2)))
    if short.any():
        warnings.warn(
            f"Column {text.name!r} has SIC codes of fewer than four digits. {text[short].iloc[0]} "
            f"was read as {padded[short].iloc[0]:04.0f}, and the others alike.",
            FirmfinWarning,
            stacklevel=4,
        )
    return padded


def _naics(text: pd.Series) -> pd.Series:
    # Three sectors span several numbers, as 31-33 does.
    text = text.str.replace(r"^(\d\d)[-–]\d\d$", r"\1", regex=True)
    as_numbers(text)
    sectors = as_numbers(text.str[:2])
    if (unknown := ~sectors.isin(_NAICS_SECTORS)).mean() > 0.2:
        raise InputError(
            f"Column {text.name!r} has codes such as {text[unknown].iloc[0]}, which lie in no "
            "NAICS sector. Set scheme to sic or nace, or use a filter."
        )
    return sectors


def _nace(text: pd.Series) -> pd.Series:
    """K64.19, 64.19, 6419, 641 and 64 are all division 64."""
    marked = text.str.extract(r"^(?:[A-Ua-u][ .]?(\d\d)|[A-Ua-u]? ?(\d\d?)[.,])")
    divisions = as_numbers(marked[0].fillna(marked[1]))
    digits = text[divisions.isna()]
    as_numbers(digits)
    lost_zero = _lost_zeros(digits) | (digits.str.len() == 1)
    return divisions.fillna(as_numbers(digits.mask(lost_zero, "0" + digits).str[:2]))


def _lost_zeros(digits: pd.Series) -> pd.Series:
    """The codes that are one digit short of the column's longest because they start with a zero."""
    length = digits.str.len()
    longest = length.max()
    fits = as_numbers(digits.str[:3]).isin(_NACE_CLASSES) & (length >= 3)
    if digits.str.startswith("0").any() or not longest >= 3:
        return fits & False
    shorter = length == longest - 1
    if longest == 3:
        # Groups, unless all could be classes. Among groups, 61 may be 06.1.
        doubtful = shorter & as_numbers(digits).isin(_NACE_GROUPS)
        if fits[length == 3].all():
            doubtful |= fits
    else:
        # Where levels are mixed, a shorter code need not have lost anything.
        mixed = (shorter & ~fits).any()
        doubtful = fits & (shorter if mixed else length < longest - 1)
    if doubtful.any():
        code = digits[doubtful].iloc[0]
        raise InputError(
            f"In column {digits.name!r}, {code} could be in NACE division {code[:2]} or, having "
            f"lost a zero, in 0{code[0]}. Write the codes as text with their dot, as in 06.10."
        )
    return fits & shorter
