import numpy as np
import pytest

from firmfin.reporting.checks import Check, Erratum, Trials
from firmfin.reporting.exhibits import Block, Number, Table
from firmfin.reporting.scorecard import (
    COLUMNS,
    compare,
    informative_matches,
    not_run,
    root_mean_square,
    score_tables,
    scorecard_rows,
)

KEY = ("1", "", "row", "column", "estimate")
SLIP = Erratum("Rounded twice.", "tests/x.py::test_y")


def table(*numbers, synthetic=False):
    blocks = [Block([[number] for number in numbers])]
    return Table(id="t", label="", caption="", header=[[""]], blocks=blocks, synthetic=synthetic)


def verdict(value, printed, *, smoke=False, synthetic=False, **check):
    tables = [table(Number(value, check=Check(*KEY, **check)), synthetic=synthetic)]
    return score_tables(tables, {KEY: printed}, smoke=smoke)[0].verdict


@pytest.mark.parametrize(
    ("printed", "tolerance"), [("1.20", 0.005), ("-7", 0.5), ("6.7e-16", 5e-18), ("0.0000", 5e-5)]
)
def test_the_tolerance_is_half_a_unit_of_the_last_digit(printed, tolerance):
    assert compare(0, printed, Check(*KEY)).tolerance == pytest.approx(tolerance, rel=1e-9, abs=0)
    assert verdict(float(printed) + 0.99 * tolerance, printed) == "match"
    assert verdict(float(printed) - 1.01 * tolerance, printed) == "differs"


def test_dropped_trailing_zeros_earn_no_wider_tolerance():
    assert verdict(0.3, "0", unit=1e-4) == "differs"
    assert verdict(0.00004, "0", unit=1e-4) == "match"
    assert verdict(0.124, "0.123", unit=1.0) == "differs"


def test_a_simulated_number_gets_three_and_a_half_standard_errors():
    assert compare(0, "1.0", Check(*KEY, std_error=0.1)).tolerance == pytest.approx(0.4)
    assert verdict(9.0, "1.0", std_error=float("inf")) == "differs"


def test_z_is_standard_when_two_simulations_of_a_rate_differ_by_chance():
    generator = np.random.default_rng(0)
    check = Check(*KEY, trials=Trials(500, 2000, 100))
    ours, papers = generator.binomial(500, 0.1, 3000) / 5, generator.binomial(2000, 0.1, 3000) / 20
    found = [compare(a, f"{b:.2f}", check) for a, b in zip(ours, papers, strict=True)]
    assert root_mean_square(one.z for one in found) == pytest.approx(1, abs=0.05)
    assert sum(not one.within for one in found) <= 6


def test_an_erratum_must_explain_the_print():
    assert verdict(2.0348, "2.04", erratum=SLIP, with_slip=2.04) == "erratum"
    assert verdict(2.0348, "2.04", erratum=SLIP, with_slip=2.5) == "differs"
    assert verdict(2.04, "2.04", erratum=SLIP) == "match"


def test_an_erratum_that_is_tied_to_no_value_excuses_nothing():
    assert verdict(2.0348, "2.04", erratum=SLIP) == "differs"
    assert verdict(2.0348, "2.04", erratum=SLIP, corrected=2.0348) == "erratum"
    assert verdict(2.5, "2.04", erratum=SLIP, corrected=2.0348, with_slip=2.04) == "differs"


@pytest.mark.parametrize("value", [0.0, 50.0, None])
def test_what_is_informative_depends_on_the_print_alone(value):
    rate = {"trials": Trials(100, 100, scale=100)}
    cells = {
        ("1", "", "a", "x", "power"): ("99.60", rate, "stuck"),
        ("1", "", "a", "y", "power"): ("0.00", rate, "stuck"),
        ("1", "", "b", "x", "power"): ("99.40", rate, ""),
        ("1", "", "b", "y", "power"): ("99.4", rate, "repeats"),
        ("1", "", "c", "x", "power"): ("99.40", rate, "repeats"),
        ("1", "", "d", "z", "power"): ("99.40", rate, ""),
        ("1", "", "b", "x", "size"): ("99.40", rate, ""),
        ("1", "", "b", "x", "coverage"): ("0.60", {**rate, "follows": True}, "follows"),
        ("2", "", "b", "x", "power"): ("99.40", rate, ""),
        ("2", "", "b", "x", "estimate"): ("0.00", {}, ""),
    }
    numbers = [Number(value, check=Check(*key, **cell[1])) for key, cell in cells.items()]
    published = {key: cell[0] for key, cell in cells.items()}
    scores = score_tables([table(*reversed(numbers))], published, smoke=False)
    assert [score.discount for score in scores] == [cell[2] for cell in cells.values()]
    rows = scorecard_rows("p", [*scores[1:3], *not_run({KEY: "1"}, "Not run.")])
    assert [dict(zip(COLUMNS, row, strict=True))["informative"] for row in rows] == [
        "no",
        "yes",
        "",
    ]


def test_the_headline_counts_only_informative_matches():
    rows = [("match", "inferred", "yes")] * 1200 + [("match", "stated", "yes")]
    rows += [("match", "authors_code", "no")] * 2 + [("differs", "stated", "yes")]
    assert informative_matches(rows) == (
        "1,201 informative matches (1 stated, 1,200 inferred), and 2 that say little"
    )
    assert informative_matches(rows[-1:]) == ""


def test_stand_ins_smoke_runs_and_absent_values_never_match():
    assert verdict(1.0, "1.0", synthetic=True) == "needs_data"
    assert verdict(1.0, "1.0", smoke=True) == "unchecked"
    assert verdict(float("nan"), "1.0") == "differs"
    assert score_tables([], {KEY: "1.0"}, smoke=False)[0].verdict == "differs"


def test_a_cell_must_name_one_printed_number():
    number = Number(1.0, check=Check(*KEY))
    with pytest.raises(ValueError, match="checked twice"):
        score_tables([table(number, number)], {KEY: "1"}, smoke=False)
    with pytest.raises(ValueError, match="not in published"):
        score_tables([table(number)], {}, smoke=False)
