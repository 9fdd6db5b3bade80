"""The numbers in the text of sections 4.3 and 4.4, each tied to its printed value."""

from collections.abc import Mapping
from typing import Any

from firmfin.papers.ordinal_rd.variables import QUOTED_WINDOW
from firmfin.reporting.checks import Basis, Check
from firmfin.reporting.exhibits import Block, Cell, Number, Table

_NO_AMOUNT = "The amount needs the bond file's Amt Issued, or AMT_ISSUED."


def quoted_table(results: Mapping[str, Any]) -> Table:
    found = results["quoted"]
    lacks_amount = "mat" in found and "amount" not in found

    def line(label: str, name: str, digits: int, *key: str, basis: Basis) -> list[Cell]:
        note = _NO_AMOUNT if name == "amount" and lacks_amount else ""
        check = Check(*key, basis=basis, note=note, follows=name.endswith("_rise"))
        return [label, Number(found.get(name), digits, check=check)]

    def share(label: str, name: str, row: str) -> list[Cell]:
        key = ("section 4.3", "classification", row, "classified rightly", "percent")
        return line(label, name, 0, *key, basis="authors_code")

    def size(label: str, name: str, digits: int, *key: str) -> list[Cell]:
        return line(label, name, digits, "section 4.4", "economic size", *key, basis="inferred")

    shares = [
        share("Two ratings below the threshold, with e < 0.5", "below", "BB+ and BB"),
        share("Two lowest eligible ratings, with e > 0.5", "above", "BBB- and BBB"),
    ]
    sizes = [
        size("Maturity, years", "mat", 1, "maturity", "weighted mean", "mean"),
        size("Amount sold, € millions", "amount", 0, "amount sold", "weighted mean", "mean"),
    ]
    rises = [
        size("Least", "least_rise", 1, "price increase", "least", "percent"),
        size("Greatest", "greatest_rise", 1, "price increase", "greatest", "percent"),
    ]
    return Table(
        id="section_4_4",
        label="Sections 4.3 and 4.4",
        caption="The fit of the probit, and the size of the effect",
        header=[["", "Value"]],
        blocks=[
            Block(shares, "Bonds classified rightly, per cent"),
            Block(sizes, "Weighted means in {:.2f} < e < {:.2f}".format(*QUOTED_WINDOW)),
            Block(rises, "Rise in a zero-coupon bond's price, per cent"),
        ],
        notes=[
            "The means use overlap weights. A rise in price is the mean maturity times the fall in "
            "the spread, for the estimates of Table 3 in whole basis points.",
            *([_NO_AMOUNT] if lacks_amount else []),
            *results["problems"]["programme"],
        ],
    )
