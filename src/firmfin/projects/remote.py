"""Sources that `firmfin fetch` gets from a service."""

from firmfin.reporting.options import Names
from firmfin.settings import Settings


class Wrds(Settings):
    query: str


Fred = Names
