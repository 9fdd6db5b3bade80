import numpy as np
import pandas as pd

import firmfin as ff
from firmfin.reporting.fits import named_fits
from firmfin.reporting.labels import Labels
from firmfin.reporting.options import RegressionOptions
from firmfin.reporting.regression.columns import columns_of
from firmfin.reporting.regression.table import build_table


def first_cells(table):
    return [line.split("  ")[0] for line in str(table).splitlines()]


def test_constants_of_other_programs_share_a_row():
    frames = [
        pd.DataFrame({"term": [name, "x"], "estimate": [value, 1.0], "std_error": 0.1})
        for name, value in (("(Intercept)", 2.0), ("_cons", 3.0))
    ]
    (row,) = (line for line in str(ff.regression_table(frames)).splitlines() if "2.000" in line)
    assert row.split() == ["(Intercept)", "2.000", "3.000"]
    assert "2.000" not in str(ff.regression_table(frames, drop=["_cons"]))


def test_terms_are_named_as_in_the_formula_and_weights_are_stated():
    draws = np.random.default_rng(2).normal(size=(200, 6))
    data = pd.DataFrame(draws, columns=["y", "R&D", "a", "b", "z", "v"])
    data = data.assign(a=data["a"] + 3 * data["z"], b=data["b"] + 3 * data["v"], size=2.0)
    fit = ff.regress("y ~ `R&D` + I(`R&D`**2) | a + b ~ z + v", data, weights="size")
    labels = {"R&D": "Research", "a": "Assets", "size": "Sales"}
    table = ff.regression_table(fit, keep=["`R&D`", "I(`R&D`**2)"], labels=labels)
    assert {"Research", "Research squared", "First-stage F, Assets"} <= set(first_cells(table))
    assert ["Weights", "Sales"] in [line.split() for line in str(table).splitlines()]


def test_a_label_reaches_the_levels_of_a_quoted_factor():
    assert Labels({"My agency": "Agency"})("C(`My agency`)[T.Fitch]") == "Agency = Fitch"


def test_a_split_without_a_test_says_so():
    tidy = pd.DataFrame({"group": ["a", "b"], "term": "x", "estimate": 1.0, "std_error": 0.1})
    groups = {key: {"effects": ["`My agency`"]} for key in "ab"}
    facts = {"split": "g", "groups": groups, "equal_slopes": {"p_value": None}}
    columns = columns_of(named_fits("v", {"estimates": tidy, "fit": facts}), Labels())
    table = build_table({"": columns}, RegressionOptions(), Labels(), id="t", caption="")
    assert [row[:2] for row in table.blocks[-1].rows] == [
        ["My agency effects", "Yes"],
        ["Equal slopes, p-value", "n/a"],
    ]
    assert any("there is no test" in note for note in table.notes)
