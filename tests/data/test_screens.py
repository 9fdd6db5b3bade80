import pandas as pd
import pytest

from firmfin.data.industry_codes import comparable_codes
from firmfin.data.screens import in_industries
from firmfin.data.steps import apply_steps
from firmfin.errors import FirmfinWarning, InputError

COLUMNS = ["gvkey", "fyear", "indfmt", "datafmt", "consol", "at"]
HOME = [[1, 2015, "INDL", "STD", "C", 1], [1, 2015, "INDL", "SUMM_STD", "C", 2]]
WORLD = [[2, 2015, "INDL", "HIST_STD", "C", 3], [2, 2015, "FS", "HIST_STD", "C", 4]]


def kept(rows, steps=(), entity="gvkey", **tables):
    data = pd.DataFrame(rows, columns=COLUMNS)
    return apply_steps(data, steps, entity=entity, time="fyear", tables=tables)["at"].tolist()


def test_global_and_uncoded_records_pass_the_format_filter():
    assert kept(WORLD) == [3]
    listed_twice, uncoded = [1, 2015, "INDL", "HIST_STD", "C", 5], [3, 2015, None, None, "C", 6]
    assert kept([*HOME, *WORLD, listed_twice, uncoded]) == [1, 3, 6]
    assert kept(HOME, [{"append": "world"}], world=pd.DataFrame(WORLD, columns=COLUMNS)) == [1, 3]


def test_formats_are_not_summed_together():
    steps = [{"compute": {"name": "all", "expression": "1"}}, {"collapse": {"sum": "at"}}]
    assert kept([*HOME, *WORLD], steps, entity="all") == [4]


def test_firms_that_the_format_filter_removes_whole_are_announced():
    with pytest.warns(FirmfinWarning, match="no row for 1 of 2 .*only indfmt=FS"):
        assert kept([*HOME, WORLD[1]]) == [1]


@pytest.mark.parametrize(
    ("scheme", "codes", "expected"),
    [
        ("nace", ["641", "651", "291"], [64, 65, 29]),
        ("nace", [641, 351, 610, 64], [64, 35, 61, 64]),
        ("nace", [6419, 610, 111, 61, 6], [64, 6, 1, 61, 6]),
        ("nace", ["6419", "610", "0610", "061"], [64, 61, 6, 6]),
        ("nace", [64190, 6100, 1110], [64, 6, 1]),
        ("nace", [64.19, 6.1, 35.0], [64, 6, 35]),
        ("nace", ["K641", "B6.1", "J 61", "64.19.1", "#N/A N/A"], [64, 6, 61, 64, -1]),
        ("naics", ["31-33", "522110", "5221", "0"], [31, 52, 52, -1]),
        ("sic", ["0100", "0700"], [100, 700]),
        ("sic", pd.Categorical([100, 6020, 0, None]), [100, 6020, -1, -1]),
    ],
)
def test_codes_are_read_at_their_real_length(scheme, codes, expected):
    assert comparable_codes(pd.Series(codes), scheme).fillna(-1).tolist() == expected


def test_short_sic_codes_among_long_ones_are_padded_with_a_warning():
    with pytest.warns(FirmfinWarning, match="60 was read as 6000"):
        codes = comparable_codes(pd.Series([2834, 60, 491, 100]), "sic")
    assert codes.tolist() == [2834, 6000, 4910, 100]


@pytest.mark.parametrize(
    ("scheme", "codes", "industry", "message"),
    [
        ("nace", [641, 61], "mining", "61 could be in NACE division 61 or"),
        ("nace", [610, 620], "mining", "610 could be"),
        ("nace", [6419, 641, 610], "mining", "610 could be"),
        ("nace", ["K", "C"], "mining", "holds text"),
        ("naics", [2834, 6020, 3571], "mining", "no NAICS sector"),
        ("naics", [522110], (5221, 5223), "no range of NAICS"),
        ("sic", [6020], (60, 69), "no range of SIC"),
    ],
)
def test_doubtful_codes_are_refused(scheme, codes, industry, message):
    with pytest.raises(InputError, match=message):
        in_industries(pd.Series(codes, name="code"), [industry], scheme=scheme)
