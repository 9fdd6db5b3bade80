"""Cells that hold a mean over seeds, tied to the print where the paper has that number."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from firmfin.reporting.checks import Check
from firmfin.reporting.exhibits import Number
from firmfin.reporting.scorecard import Published
from firmfin.tasks.monte_carlo import difference_error

# Each term's row in published.csv, and its label here.
PRINTED_TERMS = {"const": "Constant", "q": "Q", "cash_flow": "C/K", "q_equity": "(Q-b)*n"}
PRINTED_TERMS["investment"] = "I/K observed"
TERM_LABELS = {**PRINTED_TERMS, "q_equity": "(Q − d′)n"}


def printed_column(column: Mapping[str, Any]) -> str:
    """A column's name in published.csv."""
    return ", ".join(f"{key}={column[key]:g}" for key in ("phi", "eta") if column[key] is not None)


def column_label(column: Mapping[str, Any]) -> str:
    return printed_column(column).replace("phi", "φ").replace("eta", "η").replace("=", " = ")


class Cells:
    """Makes cells from a place: a table, row, column and statistic of published.csv.

    A place that the paper lacks, such as a user's own variant, gives an unchecked cell.
    """

    def __init__(self, published: Published) -> None:
        self._published = published
        self._panels = {(table, *rest): panel for table, panel, *rest in published}

    def _check(self, table: str, *rest: str, panel: str = "") -> Check | None:
        row, column, statistic = rest
        check = Check(table, panel or self._panels.get((table, *rest), ""), row, column, statistic)
        return check if check.key in self._published else None

    def printed(self, *place: str) -> float | None:
        check = self._check(*place)
        return float(self._published[check.key]) if check else None

    def exact(self, draws: pd.Series, digits: int, *place: str) -> Number:
        """An input or an identity, which depends on neither the seed nor an inferred parameter."""
        check = self._check(*place)
        return Number(draws.mean(), digits, check=check and replace(check, follows=True))

    def simulated(
        self, draws: pd.Series, digits: int, *place: str, panel: str = "", note: str = ""
    ) -> Number:
        """`digits` is the precision of the paper's table; its side is a single draw."""
        mean, check = float(draws.mean()), self._check(*place, panel=panel)
        if check:
            error = difference_error(draws.sem(), ours=len(draws), paper=1)
            check = replace(check, basis="inferred", std_error=error, unit=10.0**-digits, note=note)
            check = replace(check, follows=check.table == "Text")  # It quotes the tables.
        return Number(mean, digits, brackets=place[-1] == "se", check=check)
