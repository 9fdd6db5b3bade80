"""Row screens that most firm samples need."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from firmfin.data.frames import as_frame
from firmfin.data.industry_codes import comparable_codes
from firmfin.data.keys import example_keys
from firmfin.data.names import COMPUSTAT_FORMAT, as_list, find_names
from firmfin.data.ordering import group_codes
from firmfin.data.step_config import COMPUSTAT_KEYS
from firmfin.data.transforms import spelled
from firmfin.data.values.cells import each_distinct
from firmfin.errors import FirmfinWarning, InputError, require_choice

INDUSTRIES = {
    "sic": {
        "agriculture": (100, 999),
        "mining": (1000, 1499),
        "construction": (1500, 1799),
        "manufacturing": (2000, 3999),
        "utilities": (4900, 4999),
        "financials": (6000, 6999),
        "government": (9000, 9999),
    },
    "naics": {
        "agriculture": (11, 11),
        "mining": (21, 21),
        "utilities": (22, 22),
        "construction": (23, 23),
        "manufacturing": (31, 33),
        "financials": (52, 52),
        "government": (92, 92),
    },
    "nace": {
        "agriculture": (1, 3),
        "mining": (5, 9),
        "manufacturing": (10, 33),
        "utilities": (35, 39),
        "construction": (41, 43),
        "financials": (64, 66),
        "government": (84, 84),
    },
}
"""Ranges of four-digit SIC codes, two-digit NAICS sectors and NACE Rev. 2 divisions."""


def compustat_format(data: pd.DataFrame, *, keys: Sequence[str] = ()) -> pd.DataFrame:
    """Keep Compustat's industrial, standardised, consolidated records (INDL, STD, C).

    Each of `indfmt`, `datafmt` and `consol` is applied if the export has it. Global's HIST_STD and
    a blank code pass too, unless the same `keys` have a record with the usual codes. A warning
    counts the keys that are left with no record.
    """
    data = as_frame(data)
    usual, passes = np.ones(len(data), bool), np.ones(len(data), bool)
    formats = find_names(data.columns, COMPUSTAT_FORMAT)
    for name, present in formats.items():
        codes = each_distinct(data[present].astype("str"), _plain_codes)
        usual &= (codes == COMPUSTAT_FORMAT[name]).to_numpy(bool)
        passes &= (codes.isin([COMPUSTAT_FORMAT[name], "HIST_STD", ""]) | codes.isna()).to_numpy()
    if not (keys := compustat_keys(data, keys)):
        return data[passes]
    records, count = group_codes((data[key] for key in keys), len(data))

    def anywhere(rows: np.ndarray) -> np.ndarray:
        return np.bincount(records[rows], minlength=count)[records] > 0

    keep = usual | (passes & ~anywhere(usual))
    if keep.any() and (lost := ~anywhere(keep)).any():
        kinds = data.loc[lost, list(formats.values())]
        warnings.warn(
            f"The Compustat format filter left no row for {len(np.unique(records[lost])):,} of "
            f"{count:,} values of {' and '.join(keys)}, which have only {example_keys(kinds)}. To "
            "keep such firms (FS holds banks and insurers), choose formats with a filter step.",
            FirmfinWarning,
            stacklevel=2,
        )
    return data[keep]


def compustat_keys(data: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """What formats repeat: a panel's two `keys`, or else the firm and its date or year."""
    firm, *times = COMPUSTAT_KEYS
    for names in (keys, *([firm, time] for time in times)):
        if len(found := find_names(data.columns, names)) == 2:
            return list(found.values())
    return []


def in_industries(
    codes: pd.Series, industries: Sequence[str | Sequence[int]], *, scheme: str = "sic"
) -> pd.Series:
    """Whether each code lies in a named industry or a [low, high] range. A missing one does not."""
    require_choice("scheme", scheme, INDUSTRIES)
    numbers = comparable_codes(codes, scheme)
    inside = pd.Series(False, codes.index)
    for industry in as_list(industries):  # type: ignore[arg-type]
        if isinstance(industry, str):
            require_choice("industry", industry, INDUSTRIES[scheme])
        low, high = INDUSTRIES[scheme][industry] if isinstance(industry, str) else industry
        if (scheme == "sic") == (high < 100) or low > high:
            example = "[6000, 6999]" if scheme == "sic" else "[52, 53]"
            raise InputError(
                f"[{low}, {high}] is no range of {scheme.upper()} codes. Write it like {example}."
            )
        inside |= numbers.between(low, high)
    return inside


def drop_industries(
    data: pd.DataFrame,
    column: str = "sic",
    *,
    industries: Sequence[str | Sequence[int]] = ("financials", "utilities"),
    scheme: str = "sic",
) -> pd.DataFrame:
    """Drop the rows of the named industries or ranges. A row with no code stays."""
    data = as_frame(data)
    return data[~in_industries(data[spelled(data, column)], industries, scheme=scheme)]


def _plain_codes(codes: pd.Series) -> pd.Series:
    return codes.str.normalize("NFKC").str.strip(" .").str.upper()
