"""Tables 7 to 9, and the misspecification tests as the paper's text describes them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from firmfin.papers.pstr import errata
from firmfin.papers.pstr.variables import LABELS, TIME
from firmfin.reporting.checks import Basis, Check, Erratum, Trials
from firmfin.reporting.exhibits import Block, Cell, Heading, Number, Table
from firmfin.reporting.scorecard import Published

PAPER_DRAWS = 5000

# Our columns, and the column and statistic that published.csv gives each.
_COLUMNS = {
    "lm": ("LM_chi2", "test_statistic"),
    "lm_p": ("LM_chi2", "p_value"),
    "f": ("LM_F", "test_statistic"),
    "f_p": ("LM_F", "p_value"),
    "hac": ("HAC_chi2", "test_statistic"),
    "hac_p": ("HAC_chi2", "p_value"),
    "hac_f": ("HAC_F", "test_statistic"),
    "hac_f_p": ("HAC_F", "p_value"),
    "wb_p": ("WB", "p_value"),
    "wcb_p": ("WCB", "p_value"),
}
_BOOTSTRAPS = ("wb_p", "wcb_p")
_GROUPS = [Heading(text, 2) for text in ("LM χ²", "LM F", "HAC χ²", "HAC F", "Bootstrap p")]
_HEADINGS = [*["Test", "p"] * 4, "WB", "WCB"]

Test = Mapping[str, Any]
# By column, the fields of its `Check` that concern an erratum.
Slips = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class LMTables:
    draws: int
    published: Published

    def table_7(self, joint: pd.DataFrame) -> Table:
        blocks = []
        for name, tests in _by_variable(joint).items():
            rows = [
                [str(m), *self._cells(test, ("7", f"q={name}", f"m={m}"), {})]
                for m, test in tests.items()
            ]
            blocks.append(Block(rows, f"Transition variable: {LABELS[name]}"))
        return Table(
            id="table_7",
            label="Table 7",
            caption="Tests of homogeneous slopes in the investment equation",
            header=[["", *_GROUPS], ["m", *_HEADINGS]],
            blocks=blocks,
            notes=[
                "Each row tests the four regressors times powers 1 to m of the transition "
                "variable, in a model with firm and year effects.",
                self._bootstrap_note,
            ],
        )

    def controlled_tests(self, joint: pd.DataFrame, controlled: pd.DataFrame) -> Table:
        keys, beside, blocks = ("lm", "hac_p", "wcb_p"), _by_variable(controlled), []
        for name, tests in _by_variable(joint).items():
            rows: list[list[Cell]] = [[str(m)] for m in tests]
            for row, *pair in zip(rows, tests.values(), beside[name].values(), strict=True):
                for test in pair:
                    row += [Number(test["df"], 0), *(self._number(test, key) for key in keys)]
            blocks.append(Block(rows, f"Transition variable: {LABELS[name]}"))
        return Table(
            id="table_7_sound",
            label="",
            caption="Tests of homogeneous slopes, allowing for a direct effect of the variable",
            header=[
                ["", Heading("As in Table 7", 4), Heading("With a cubic in the variable", 4)],
                ["m", *["df", "LM χ²", "HAC p", "WCB p"] * 2],
            ],
            blocks=blocks,
            notes=[
                "Each candidate is also a regressor, so Table 7 allows for its linear effect, but "
                "counts a curved one as heterogeneity. On the right its square and cube are in "
                "the null model, so a rejection means that the slopes vary beyond that.",
                self._bootstrap_note,
            ],
        )

    def table_8(self, sequence: pd.DataFrame) -> Table:
        blocks = []
        for name, tests in _by_variable(sequence).items():
            rows = []
            for j, label in ((3, "H₀₃"), (2, "H₀₂"), (1, "H₀₁")):
                slips = {
                    key: _repeated(errata.REVERSED_BOOTSTRAP, self._share(tests[4 - j][key]))
                    for key in (_BOOTSTRAPS if j != 2 else ())
                }
                rows.append([label, *self._cells(tests[j], ("8", f"q={name}", f"H0{j}"), slips)])
            blocks.append(Block(rows, f"Transition variable: {LABELS[name]}"))
        return Table(
            id="table_8",
            label="Table 8",
            caption="The sequence of tests that chooses the order of the transition",
            header=[["", *_GROUPS], ["Null", *_HEADINGS]],
            blocks=blocks,
            notes=[
                "H₀ⱼ tests power j of the transition variable, given the lower powers.",
                self._bootstrap_note,
                "In the paper the bootstrap p-values of H₀₁ and H₀₃ have changed places.",
            ],
        )

    def table_9(self, printed_tests: pd.DataFrame, corrected: Mapping[str, float]) -> Table:
        remaining: list[list[Cell]] = []
        constancy: list[list[Cell]] = []
        for name, tests in _by_variable(printed_tests).items():
            test = tests[1]
            stale = {key: self._share(test[f"slip_{key}"]) for key in _BOOTSTRAPS}
            slips = {key: _repeated(errata.STALE_RESPONSE, value) for key, value in stale.items()}
            if name == TIME:
                rows, label, place = constancy, "t/T", ("9", "PC", "h_a=1")
                for key in ("lm_p", "f", "f_p"):
                    slips[key] = _repeated(errata.REDUNDANT_COLUMNS, test[f"slip_{key}"])
                for key in ("hac", "hac_p", "hac_f", "hac_f_p"):
                    slips[key] = {"erratum": errata.SINGULAR_HAC, "corrected": corrected[key]}
            else:
                rows, label, place = remaining, LABELS[name], ("9", f"NRH;q={name}", "m_a=1")
                slips["f_p"] = _repeated(errata.ROUNDED_TAIL, rounded_complement(test["f_p"]))
            cells = self._cells(test, place, slips, basis="authors_code")
            rows.append([label, Number(test["df"], 0), *cells, *map(Number, stale.values())])
        return Table(
            id="table_9",
            label="Table 9",
            caption="Misspecification tests at the printed γ and c",
            header=[
                ["", "", *_GROUPS, Heading("With the slip", 2)],
                ["Variable", "df", *_HEADINGS, "WB", "WCB"],
            ],
            blocks=[
                Block(remaining, "No remaining heterogeneity"),
                Block(constancy, "Parameter constancy"),
            ],
            notes=[
                "As in the authors' R package, each row tests the year dummies, x and x·g times "
                "the variable, with γ and c taken as known. df is the rank of those terms.",
                self._bootstrap_note,
                "The last two columns repeat the package's slip: each draw is refitted on the "
                "original response.",
            ],
        )

    def stated_tests(self, tests: pd.DataFrame) -> Table:
        blocks = []
        for fit, part in tests.groupby("fit", sort=False):
            rows: list[list[Cell]] = [
                [
                    LABELS.get(name, "t/T") if order == 1 else "",
                    str(order),
                    Number(test["df"], 0),
                    *(self._number(test, key) for key in _COLUMNS),
                ]
                for name, by_order in _by_variable(part).items()
                for order, test in by_order.items()
            ]
            blocks.append(Block(rows, f"At the {fit}"))
        return Table(
            id="misspecification_as_stated",
            label="",
            caption="Misspecification tests as the paper's text describes them",
            header=[["", "", "", *_GROUPS], ["Variable", "Order", "df", *_HEADINGS]],
            blocks=blocks,
            notes=[
                "Remaining heterogeneity tests x times powers of the variable, by equation (17). "
                "Constancy tests x and x·g times powers of t/T, by equation (15). Both allow for "
                "the estimation of γ and c.",
                self._bootstrap_note,
            ],
        )

    @property
    def _bootstrap_note(self) -> str:
        return (
            f"WB and WCB are the shares of {self.draws:,} wild and wild-cluster bootstrap draws "
            "of LM χ² that reach the sample's value."
        )

    def _share(self, p_value: float) -> float:
        """The library adds one to the count and to the draws; the paper does not."""
        return (round(p_value * (self.draws + 1)) - 1) / self.draws

    def _number(self, test: Test, key: str) -> Number:
        if key in _BOOTSTRAPS:
            return Number(self._share(test[key]), 4)
        return Number(test[key], 4, style="p_value") if key.endswith("_p") else Number(test[key])

    def _cells(
        self, test: Test, place: tuple[str, str, str], slips: Slips, *, basis: Basis = "stated"
    ) -> list[Cell]:
        cells: list[Cell] = []
        for key, printed_as in _COLUMNS.items():
            number = self._number(test, key)
            trials = Trials(self.draws, PAPER_DRAWS) if key in _BOOTSTRAPS else None
            is_zero = self.published[(*place, *printed_as)] == "0"
            check = Check(
                *place,
                *printed_as,
                basis=basis,
                trials=trials,
                unit=_unit_of_zero(key) if is_zero else None,
                # Table 8's H01 is Table 7's first row, and other columns follow from these four.
                follows=key not in ("lm", "hac", *_BOOTSTRAPS) or place[2] == "H01",
                **slips.get(key, {}),
            )
            cells.append(replace(number, check=check))
        return cells


def _repeated(erratum: Erratum, value: float) -> dict[str, Any]:
    return {"erratum": erratum, "with_slip": value}


def _unit_of_zero(key: str) -> float:
    """A share of draws has four decimals; one minus a distribution function has steps of 2⁻⁵³."""
    return 1e-4 if key in _BOOTSTRAPS else 2.0**-53


def rounded_complement(p_value: float) -> float:
    """One minus the distribution function, with that formed as (0.5 − p) + 0.5 as R does."""
    return 1 - ((0.5 - p_value) + 0.5)


def _by_variable(tests: pd.DataFrame) -> dict[str, dict[int, Test]]:
    nested: dict[str, dict[int, Test]] = {}
    for test in tests.to_dict("records"):
        nested.setdefault(test["transition"], {})[test["order"]] = test
    return nested
