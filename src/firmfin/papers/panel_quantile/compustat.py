"""The Compustat extract: how to request it, and how to read it."""

from collections.abc import Iterable

from firmfin.papers.panel_quantile.rungs import ENTITY, TIME
from firmfin.papers.panel_quantile.specification import Application
from firmfin.tasks.declarations import Source, SourceFile, SourceTable

FILE = "compustat_annual.csv"
# The year before 1996 is needed too, since flows are divided by opening capital.
QUERY = """\
SELECT f.gvkey, f.datadate, f.fyear, f.indfmt, f.datafmt, f.consol, f.curcd, c.fic, c.sic,
       f.at, f.capx, f.ceq, f.che, f.csho, f.dlc, f.dltis, f.dltr, f.dltt, f.dp, f.ib,
       f.ppent, f.prcc_f, f.prstkc, f.sstk
FROM comp.funda AS f
JOIN comp.company AS c ON c.gvkey = f.gvkey
WHERE f.indfmt = 'INDL' AND f.datafmt = 'STD' AND f.consol = 'C' AND f.popsrc = 'D'
  AND f.fyear BETWEEN 1995 AND 2016
ORDER BY f.gvkey, f.datadate
"""
_FORMAT_COLUMNS = ("indfmt", "datafmt", "consol")
_NUMERIC_ITEMS = (
    "at capx ceq che csho dlc dltis dltr dltt dp fyear ib ppent prcc_f prstkc sic sich sstk"
)


def extract(specifications: Iterable[Application]) -> SourceTable:
    """The export, read for the items that some specification uses."""
    used = {name for specification in specifications for name in specification.raw_columns()}
    columns = sorted(used | {ENTITY, TIME, "datadate", "capx"})
    read = {
        "columns": columns,
        "optional": [name for name in _FORMAT_COLUMNS if name not in columns],
        "identifiers": [ENTITY],
        "numeric": [name for name in _NUMERIC_ITEMS.split() if name in columns],
        "dates": ["datadate"],
    }
    source = Source(
        name="compustat",
        title="Compustat North America, Fundamentals Annual",
        files=[
            SourceFile(FILE, read=read, keys=(ENTITY, "datadate", *_FORMAT_COLUMNS), wrds=QUERY)
        ],
        citation="S&P Global Market Intelligence, Compustat, through WRDS.",
        licence="By subscription; may not be redistributed.",
        access=f"Run `firmfin fetch`, or add data/raw/{FILE}: see docs/papers/panel_quantile.md.",
        stand_in="firmfin.papers.panel_quantile.stand_in:write",
    )
    return source.table(FILE)
