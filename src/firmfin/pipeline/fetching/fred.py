"""FRED's series, through the CSV download that needs no key."""

import csv
import os
import re
from pathlib import Path

from firmfin.pipeline.planning.download import DownloadError, download, offline_error
from firmfin.projects.remote import FredSeries

ADDRESS = "https://fred.stlouisfed.org"
_DATE_HEADINGS = ("observation_date", "DATE")
_OBSERVATION = re.compile(r"\d{4}-\d\d-\d\d,(\.?|[-+]?\d*\.?\d+([eE][-+]?\d+)?)")


def save_series(settings: FredSeries, target: Path, *, offline: bool) -> int:
    """Write a row per date and a column per series, and return the number of rows."""
    address = settings.address or os.environ.get("FRED_URL")
    if offline and not address:
        raise offline_error("FRED")
    columns = []
    # Asked for several frequencies at once, FRED does not answer with one table.
    for series in settings.series:
        url = f"{(address or ADDRESS).rstrip('/')}/graph/fredgraph.csv?id={series}"
        try:
            download(url, "", target, offline=offline)
        except DownloadError as error:
            if error.status not in (400, 404):
                raise
            raise DownloadError(f"FRED has no series {series}. Check its ID. {error}") from None
        columns.append(_observations(target.read_text("utf-8-sig", "replace"), series))
    dates = sorted(set().union(*columns))
    with target.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([_DATE_HEADINGS[0], *settings.series])
        writer.writerows([date, *(column.get(date, "") for column in columns)] for date in dates)
    return len(dates)


def _observations(text: str, series: str) -> dict[str, str]:
    """Values keep their digits. Older downloads mark a missing one with a dot."""
    header, *lines = text.strip().splitlines() or [""]
    if header.upper() not in [f"{date},{series}".upper() for date in _DATE_HEADINGS]:
        raise DownloadError(f"FRED's answer is not the series {series}: it starts {header[:60]!r}.")
    for number, line in enumerate(lines, 2):
        if not _OBSERVATION.fullmatch(line):
            raise DownloadError(f"Line {number} of FRED's {series} is {line[:60]!r}. Try again.")
    observations = {line[:10]: "" if line[11:] == "." else line[11:] for line in lines}
    if not any(observations.values()):
        raise DownloadError(f"FRED has no observations of {series}.")
    return observations
