import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from firmfin.errors import FirmfinWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")

reuses_folder = settings(
    suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=10
)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "12", "1,234,567"], [1234.5, 12, 1234567]),
        (["1,234", "987"], [1234, 987]),
        (["1.234,5", "0,25", "1.000"], [1234.5, 0.25, 1000]),
        (["1 234,5", "1\u202f000"], [1234.5, 1000]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["(1,234.5)", "−3", "4-", "+5", "( 6 )"], [-1234.5, -3, -4, 5, -6]),
        (["$1,200.50", "-$3", "($4)", "$(5)"], [1200.5, -3, -4, -5]),
        (["5.25%", "(1.5%)", "-2 %", "0"], [5.25, -1.5, -2, 0]),
        (["1.5e3", "-.5", "2E-2", "Inf", "１２"], [1500, -0.5, 0.02, np.inf, 12]),
    ],
)
def test_numbers(read_column, cells, expected):
    assert list(read_column(cells)) == expected


@reuses_folder
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20))
def test_numbers_are_read_to_the_last_bit(read_column, numbers):
    assert list(read_column(map(repr, numbers))) == numbers
    commas = [repr(number).replace(".", ",") for number in numbers]
    assert list(read_column(commas, separator=";", decimal=",")) == numbers


def test_percent_can_be_a_fraction(read_column):
    assert list(read_column(["5%", "12.5%"], percent="fraction")) == [0.05, 0.125]


def test_the_decimal_mark_comes_from_the_column_the_file_or_the_option(read, read_column):
    assert list(read("a;b\n1.234;0,5\n2.500;1,5\n")["a"]) == [1234, 2500]
    assert list(read("a;b\n1.234;0.5\n2.500;1.5\n", columns=["a"])["a"]) == [1.234, 2.5]
    assert list(read("a\tb\n1.234\t0,5\n2.500\t1,5\n")["a"]) == [1234, 2500]
    with pytest.raises(InputError, match=r"'x', row 2 .*'1.234' could have.*decimal option"):
        read_column(["1.234", "2.500"], separator=";")
    assert list(read_column(["1.234", "2.500"], separator=";", decimal=",")) == [1234, 2500]


def test_missing_codes(read_column):
    codes = ["", ".", ".a", ".Z", "._", "NA", "n/a", "n.a.", "NaN", "NULL", "ND", "#DIV/0!"]
    codes += ["#N/A", "#N/A N/A", "#N/A Field Not Applicable", "#N/A Invalid Security"]
    assert read_column([*codes, "1.5"]).isna().tolist() == [True] * len(codes) + [False]
    assert read_column([*codes, "2016-03-10"]).count() == 1
    assert read_column(["-99.0", "-", "1"], missing=[-99, "-"]).isna().tolist() == [1, 1, 0]


@pytest.mark.parametrize("role", ["numeric", "dates", "text", "identifiers"])
def test_an_empty_column_takes_its_declared_type(read_column, role):
    values = read_column(["", "#N/A"], **{role: ["x"]})
    assert values.isna().all()
    assert values.dtype.kind == {"numeric": "f", "dates": "M"}.get(role, "O")


def test_na_is_text_only_where_it_can_be_meant(read_column):
    assert read_column(["NA", "ND", "TX"], name="state").isna().tolist() == [True, False, False]
    assert list(read_column(["NA", "IBM"], name="tic")) == ["NA", "IBM"]
    assert list(read_column(["NA", "EU"], text=["x"])) == ["NA", "EU"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5", "2.5", "abc", "4"], "row 4: 'abc' is not a number"),
        (["1.5", "-", "3"], "row 3: '-' is not a number.*missing option"),
        (["-"] * 9 + ["1", "2", "3"], r"row 2 \(8 more below\): '-'"),
        (["1", "#REF!", "3"], "'#REF!' is not a number"),
        (["1", "٣", "3"], "is not a number"),
        (["1", "(-2)", "3"], "is not a number"),
        (["1.5", "2.5", "3,5"], "row 4: '3,5' does not fit the decimal point"),
        (["5%", "6%", "0.07"], "row 4: '0.07' .* % sign"),
        (["$5", "€6"], "row 3: '€6' .* one currency"),
        (["1", "#N/A Requesting Data..."], "row 3: .*unfinished Bloomberg export"),
        (["BBB", "#N/A Requesting Data..."], "row 3: .*unfinished Bloomberg export"),
        (["01/02/2016", "03/04/2016"], "row 2 .*day-first or month-first.*date_order"),
        (["13/02/2016", "14/02/2016", "02/15/2016"], "row 4: .*other order"),
        (["2016-03-10", "2016-02-30", "2016-03-11"], "row 3: '2016-02-30' is not a date"),
        (["2016-03-10", "PERPETUAL", "2016-03-11"], "row 3: 'PERPETUAL' is not a date"),
        (["2016-10-03", "25/03/2016", "2016-11-03"], "swapped by a spreadsheet"),
    ],
)
def test_a_doubtful_cell_is_named(read_column, cells, message):
    with pytest.raises(InputError, match=f"firms.csv: Column 'x', .*{message}"):
        read_column(cells)


def test_row_numbers_count_titles_and_empty_rows(read):
    with pytest.raises(InputError, match="'b', row 7: 'oops'"):
        read("Title\n\na,b\n1,2\n\n3,4\n5,oops\n")


@pytest.mark.parametrize(
    "cell",
    [
        "2016-03-25",
        "2016/3/25",
        "20160325",
        "25MAR2016",
        "25mar2016:00:00:00",
        "25-Mar-2016",
        "25 March 2016",
        "March 25, 2016",
        "25/03/2016",
        "3/25/2016",
        "25.03.2016",
        "42454",
        "2016-03-25T00:00:00Z",
        "3/25/2016 12:00:00 AM",
    ],
)
def test_dates(read_column, cell):
    assert read_column([cell, ""], name="issue_date")[0] == pd.Timestamp("2016-03-25")


@pytest.mark.parametrize("cell", ["2016m4", "2016M04", "2016-04", "Apr 2016", "2016Q2", "Q2 2016"])
def test_months_and_quarters_are_their_first_day(read_column, cell):
    assert read_column([cell])[0] == pd.Timestamp("2016-04-01")


@reuses_folder
@given(
    st.lists(
        st.dates(pd.Timestamp("1900").date(), pd.Timestamp("2200").date()), min_size=1, max_size=9
    )
)
def test_dates_in_a_stated_order(read_column, dates):
    for order, form in (("dmy", "%d/%m/%Y"), ("mdy", "%m/%d/%Y")):
        cells = [date.strftime(form) for date in dates]
        assert list(read_column(cells, date_order=order).dt.date) == dates


def test_numbers_become_dates_only_on_request_or_by_name(read_column):
    assert list(read_column(["20160325", "42454"], name="sales")) == [20160325, 42454]
    assert read_column(["201603"], dates=["x"])[0] == pd.Timestamp("2016-03-01")
    assert read_column(["2016"], dates=["x"])[0] == pd.Timestamp("2016-01-01")
    with pytest.raises(InputError, match=r"20538 is not clearly a date.*date_origin"):
        read_column(["20538"], dates=["x"])
    assert read_column(["20538"], dates=["x"], date_origin="stata")[0] == pd.Timestamp("2016-03-25")


def test_far_dates_clock_times_and_short_years(read_column):
    assert read_column(["9999-12-31"])[0].year == 9999
    assert read_column(["2016-03-25 23:30-05:00"])[0] == pd.Timestamp("2016-03-25 23:30")
    with pytest.warns(FirmfinWarning, match="two-digit years"):
        assert list(read_column(["25-Mar-46", "25-Mar-99"]).dt.year) == [2046, 1999]


def test_identifiers_join_whether_or_not_they_kept_their_zeros(read_column):
    assert set(read_column(["38881", "038881", "38881.0"], name="GVKEY")) == {"038881"}
    assert set(read_column(["7", "007"], identifiers=["x"])) == {"7"}
    assert list(read_column(["7", "007"], identifiers=["x"], text=["x"])) == ["7", "007"]
    assert list(read_column(["12345e108", "37833100"], name="cusip")) == ["12345E108", "037833100"]
    assert list(read_column(["1004"], name="gvkey", numeric=["gvkey"])) == [1004]


@pytest.mark.parametrize(
    "cells",
    [
        ["12345E108", "594918104"],
        ["0100", "2834"],
        ["38259P508", "594918104", "459200101"],
        ["12345678901234567"],
    ],
)
def test_codes_stay_text_under_any_name(read_column, cells):
    assert list(read_column(cells)) == cells


def test_an_identifier_that_a_spreadsheet_rounded_is_refused(read_column):
    with pytest.raises(InputError, match=r"row 3: '1.2345E\+112' is an identifier"):
        read_column(["037833100", "1.2345E+112"], name="cusip")


def test_booleans(read_column):
    assert list(read_column(["TRUE", "FALSE"])) == [True, False]
    assert list(read_column(["TRUE", "FALSE"], numeric=["x"])) == [1, 0]
    assert read_column(["true", "NA"]).isna().tolist() == [False, True]
