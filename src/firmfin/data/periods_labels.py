"""Periods written as text that is no date."""

import re

import numpy as np
from numpy.typing import NDArray

_NUMBERED = re.compile(r"(\D*)(\d+)(\D*)")
_PART_OF_YEAR = re.compile(r"(?:fy ?)?(\d{4})[-/ ]?([hswq])(\d\d?)", re.IGNORECASE)
_YEAR_LAST = re.compile(
    r"[fc]?(?:([hsq])([1-4])|([1-4])([hsq]))[-/ ']?(?:[fc]y ?)?(\d{4}|\d\d)", re.IGNORECASE
)
_TWO_YEARS = re.compile(r"(?:fy ?)?(\d{4}) ?[-–/] ?(\d{4}|\d\d)", re.IGNORECASE)
_PARTS = {"h": 2, "s": 2, "q": 4, "w": 52}
_FIRST_SHORT_YEAR = 69


def spanned_years(texts: list[str]) -> NDArray[np.int64] | None:
    """The first years of 2007/08 or 2007-2008, if there are several and all run into the next."""
    spans = [found for text in texts if (found := _TWO_YEARS.fullmatch(text))]
    follow = all(str(int(span[1]) + 1).endswith(span[2]) for span in spans)
    return np.array([int(s[1]) for s in spans]) if follow and len(spans) == len(texts) > 1 else None


def _year_first(text: str) -> str:
    """FQ12016, 1Q16 and H1 2016 as 2016q1 and 2016h1."""
    if not (found := _YEAR_LAST.fullmatch(text)):
        return text
    year = int(found[5])
    if len(found[5]) == 2:
        year = 1900 + _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    return f"{year}{found[1] or found[4]}{found[2] or found[3]}"


def counted(texts: list[str]) -> NDArray[np.int64] | None:
    """Places in time for labels like 2016w7, 2016h2, 1Q16, FY16 or wave 3, if all are alike."""
    parts = [found for text in texts if (found := _PART_OF_YEAR.fullmatch(_year_first(text)))]
    if len(parts) == len(texts) and len({part[2].lower() for part in parts}) == 1:
        year, within = np.array([(int(part[1]), int(part[3])) for part in parts]).T
        if "-W" in texts[0]:  # ISO 8601 weeks, of which some years have 53; Stata's have 52.
            fourth = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int) + 3
            return (fourth + 3) // 7 + within
        long_years = np.unique(year[within > _PARTS[parts[0][2].lower()]])
        return year * _PARTS[parts[0][2].lower()] + within + np.searchsorted(long_years, year)
    parts = [found for text in texts if (found := _NUMBERED.fullmatch(text))]
    if len(parts) == len(texts) and len({(part[1], part[3]) for part in parts}) == 1:
        numbers = np.array([int(part[2]) for part in parts])
        if parts[0][1].strip().upper() == "FY" and all(len(part[2]) == 2 for part in parts):
            return (numbers - _FIRST_SHORT_YEAR) % 100
        return -numbers if parts[0][1].lower() == "t-" else numbers
    return None
