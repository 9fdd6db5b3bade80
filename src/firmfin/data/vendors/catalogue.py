"""The vendors whose layouts are recognised. To add one, list it here and in `LayoutName`."""

from collections.abc import Callable

from firmfin.data.formats.sheets import Sheet
from firmfin.data.read_options import ReadOptions
from firmfin.data.vendors import (
    bloomberg,
    capital_iq,
    datastream,
    fred,
    french,
    refinitiv,
    sec,
    wrds,
)
from firmfin.data.vendors.interface import Layout

# Those with the least ambiguous signs come first.
VENDORS: dict[str, Callable[[Sheet, ReadOptions], Layout | None]] = {
    "sec": sec.find,
    "wrds": wrds.find,
    "french": french.find,
    "bloomberg": bloomberg.find,
    "fred": fred.find,
    "capital_iq": capital_iq.find,
    "refinitiv": refinitiv.find,
    "datastream": datastream.find,
    "worldscope": datastream.find,
}


def recognise(sheet: Sheet, options: ReadOptions) -> Layout | None:
    """The sheet's layout, among all vendors' or those of the one in the layout option."""
    if options.layout == "plain" or not any(map(any, sheet.top)):
        return None
    finders = [VENDORS[options.layout]] if options.layout else dict.fromkeys(VENDORS.values())
    return next((layout for find in finders if (layout := find(sheet, options))), None)
