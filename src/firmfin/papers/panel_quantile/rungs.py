"""The paper's regressions (12) and (13), and the hypotheses that each one tests."""

from typing import NamedTuple

ENTITY, TIME = "gvkey", "fyear"
OUTCOME = "Inv"
FUNDS = ("CF", "EXTF", "DEBT", "EQUITY")


class Rung(NamedTuple):
    """`contrasts` are positive under the pecking order. `panel` is the name in published.csv."""

    funds: tuple[str, ...]
    contrasts: tuple[str, ...]
    title: str
    panel: str


RUNGS = {
    "first": Rung(("CF", "EXTF"), ("CF - EXTF",), "A. First rung", "A first rung"),
    "second": Rung(
        ("CF", "DEBT", "EQUITY"),
        ("CF - DEBT", "CF - EQUITY", "DEBT - EQUITY"),
        "B. Second rung",
        "B second rung",
    ),
}


def quantile_of(column: str) -> float:
    """τ, from the name of its column in the paper's Table 2."""
    return float(column.removeprefix("tau="))
