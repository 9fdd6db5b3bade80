"""The SEC's Financial Statement Data Sets: sub.txt, num.txt, pre.txt and tag.txt."""

from firmfin.data.formats.sheets import Sheet
from firmfin.data.read_options import ReadOptions, Role
from firmfin.data.vendors.interface import Listing

_TABLES = {
    "submissions": {"adsh", "cik"},
    "numbers": {"adsh", "tag", "ddate"},
    "presentation": {"adsh", "tag", "stmt"},
    "tags": {"tag", "version", "custom"},
}
_DATES = ("period", "filed", "changed", "accepted", "ddate")
# Addresses, telephone and tax numbers, the year's end as MMDD, and filers' own words.
_TEXT = (
    "adsh name countryba stprba cityba zipba bas1 bas2 baph countryma stprma cityma zipma mas1 "
    "mas2 countryinc stprinc ein former afs fye form fp instance aciks tag version coreg segments "
    "uom footnote stmt rfile plabel tlabel doc"
)
_ROLES: dict[str, Role] = dict.fromkeys(_TEXT.split(), "text")
_ROLES.update(dict.fromkeys(_DATES, "dates"))


def find(sheet: Sheet, options: ReadOptions) -> Listing | None:
    header = sheet.head[0]
    table = next((name for name, columns in _TABLES.items() if columns <= set(header)), None)
    if table is None:
        return None
    return Listing(
        title=f"the SEC's table of {table}",
        first=1,
        header=header,
        roles=_ROLES,
        # As published, a filer's label may open a quotation mark and never close it.
        quoted=not sheet.is_bare_tsv,
    )
