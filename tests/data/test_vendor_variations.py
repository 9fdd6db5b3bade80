"""Less usual forms of the vendors' layouts, with invented values."""

import warnings

import pytest

from firmfin.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")

A, B = "XS0000000001", "XS0000000002"
BOUNDS = "Start Date,1/1/2015\nEnd Date,3/1/2015\n\n"
FRENCH = "This file was created using the 202012 CRSP database.\n\n"
# The file, the options, and the table that it holds.
CASES = {
    "typed in small letters": (
        f"{BOUNDS},ibm us equity,msft us equity\nDates,px_last,px_last\n1/30/2015,1,2\n",
        {},
        "security,date,px_last\nibm us equity,2015-01-30,1\nmsft us equity,2015-01-30,2\n",
    ),
    "labels, and no heading over the dates": (
        f"{BOUNDS},{A} Corp,{B} Corp\n,Last Price,Last Price\n,PX_LAST,PX_LAST\n1/30/2015,1,2\n",
        {},
        f"security,date,PX_LAST\n{A} Corp,2015-01-30,1\n{B} Corp,2015-01-30,2\n",
    ),
    "a series whose security is blank": (
        f"{BOUNDS},{A} Corp,\nDates,PX_LAST,PX_LAST\n1/30/2015,#N/A N/A,2\n",
        {},
        f"security,date,PX_LAST\n{A} Corp,2015-01-30,\n,2015-01-30,2\n",
    ),
    "averages above the bonds": (
        "Issuer Name,Cpn,Mty Type\nAverage,2,\nTotal,1,CALLABLE\nBeta,3,CALLABLE\n",
        {},
        "Issuer Name,Cpn,Mty Type\nTotal,1,CALLABLE\nBeta,3,CALLABLE\n",
    ),
    "the first of each month": (
        f"Frequency,M\nCode,{A}(RY)\n01/01/2015,1\n01/02/2015,2\n01/03/2015,3\n",
        {"columns": ["date", "RY"]},
        "date,RY\n2015-01-01,1\n2015-02-01,2\n2015-03-01,3\n",
    ),
    "NA for an ISIN": (
        f"NAME,ISIN,1999,2000\nACME,{A},1,2\nBETA,NA,3,4\n",
        {"columns": ["security", "year", "value"]},
        f"security,year,value\n{A},1999,1\n{A},2000,2\n,1999,3\n,2000,4\n",
    ),
    "one year": (
        f"Name,Code,2014\nACME - ASSETS,{A}(WC02999),1\nACME - SALES,{A}(WC01001),3\n",
        {},
        f"security,year,WC02999,WC01001,name\n{A},2014,1,3,ACME\n",
    ),
    "an item that ends like a Bloomberg ticker": (
        f"Name,Code,2014,2015\nACME - COMMON EQUITY,{A}(WC03501),1,2\n",
        {},
        f"security,year,WC03501,name\n{A},2014,1,ACME\n{A},2015,2,ACME\n",
    ),
    "dead firms' names": (
        "Name,ACME DEAD - DELIST.01/02/15,BETA DEAD - 03/04/16\n2015-01-30,1,2\n",
        {"columns": ["security", "value"]},
        "security,value\nACME DEAD - DELIST.01/02/15,1\nBETA DEAD - 03/04/16,2\n",
    ),
    "an ISIN beside Datastream's code": (
        f"Type,ISIN CODE,2014,2015\n902242,{A},1,2\n",
        {"columns": ["isin", "year", "value"]},
        f"isin,year,value\n{A},2014,1\n{A},2015,2\n",
    ),
    "a user's own column beyond a gap": (
        f"{BOUNDS},{A} Corp,,\nDates,PX_LAST,,ratio\n1/30/2015,1,,2\n",
        {},
        f"security,date,PX_LAST,ratio\n{A} Corp,2015-01-30,1,\n,2015-01-30,,2\n",
    ),
    "a perpetual": (
        "Cpn,Maturity\n1,03/15/2025\n2,PERP\n",
        {},
        "Cpn,Maturity\n1,2025-03-15\n2,\n",
    ),
    "CRSP's letters": (
        "isin,RET,class\n@NA,C,C\nX,0.5,B\n",
        {},
        "isin,RET,class\n,,C\nX,0.5,B\n",
    ),
    "settings directly above the years": (
        "Frequency,Y\nName,2014,2015\nACME - SALES,1,2\n",
        {"columns": ["year", "SALES"]},
        "year,SALES\n2014,1\n2015,2\n",
    ),
    "totals below the firms": (
        "Company Name,Excel Company ID,EBIT [FY 2014],EBIT [FY 2015]\nTotal,IQ1,1,2\nTotal,,1,2\n",
        {"columns": ["security", "year", "EBIT"]},
        "security,year,EBIT\nIQ1,2014,1\nIQ1,2015,2\n",
    ),
    "ids with and without IQ": ("firm,x\nIQ123,1\n456,2\n", {}, "firm,x\nIQ123,1\nIQ456,2\n"),
    "a currency that changes": (
        "Excel Company ID,EBIT [FY 2014] ($USDmm),EBIT [FY 2015] (€EURmm)\nIQ1,1,2\n",
        {},
        "security,year,EBIT ($USDmm),EBIT (€EURmm)\nIQ1,2014,1,\nIQ1,2015,,2\n",
    ),
    "settings below the periods": (
        "SP_ENTITY_ID,IQ_EBIT,IQ_EBIT\n,FY2015,FY2014\n,Restated,Restated\n4001,2,1\n",
        {},
        "security,year,IQ_EBIT\n4001,2014,1\n4001,2015,2\n",
    ),
    "an issuer listed for each bond": (
        f"ISIN,IQ_COMPANY_ID,IQ_EBIT\n,,FY2015\n{A},IQ1,5\n{B},IQ1,5\n",
        {},
        f"security,year,IQ_EBIT,ISIN\nIQ1,2015,5,{A}\nIQ1,2015,5,{B}\n",
    ),
    "breakpoints with no headings": (
        f"{FRENCH}192512,488,1.4\n192601,492,1.5\n",
        {},
        "date,column_2,column_3\n1925-12-01,488,1.4\n1926-01-01,492,1.5\n",
    ),
    "a gap below a block's title": (
        f"{FRENCH},Mkt-RF,SMB\n199007,1,2\n\n Annual Factors\n\n,Mkt-RF,SMB\n1991,3,4\n",
        {"sheet": "annual"},
        "year,Mkt-RF,SMB\n1991,3,4\n",
    ),
}


@pytest.mark.parametrize(("text", "options", "table"), CASES.values(), ids=CASES)
def test_variation(read, text, options, table):
    assert read(text, **options).to_csv(index=False, float_format="%g") == table


def test_a_long_form_that_was_asked_for_is_noted_with_no_warning(read):
    text = f"{BOUNDS},{A} Corp\nDates,PX_LAST\n1/30/2015,1\n"
    with warnings.catch_warnings(action="error"):
        data = read(text, columns=["isin", "date", "PX_LAST"])
    assert "Bloomberg history" in data.attrs["notes"][0]


def test_an_error_mark_that_was_expected_is_noted_with_no_warning(read):
    with warnings.catch_warnings(action="error"):
        data = read("id,x\na,1\nb,#N/A N/A\n", missing=["#N/A N/A"])
    assert "'#N/A N/A' (1)" in data.attrs["notes"][0]


def test_a_small_history_that_would_unfold_into_gigabytes_is_refused(read):
    securities = "".join(f",XS{number:010} Corp" for number in range(1000))
    with pytest.raises(InputError, match="nearly all empty"):
        read(f"{securities}\nDates{',PX_LAST' * 1000}\n" + "2015-01-30,1\n" * 12_000)


def test_an_alias_serves_only_for_a_name_that_the_file_lacks(read):
    options = {"columns": ["spread"], "aliases": {"spread": ["mid", "bid"]}}
    assert list(read("id,bid,mid\na,1,2\n", **options)["spread"]) == [2]
    assert list(read("id,mid,spread\na,2,3\n", **options)["spread"]) == [3]


@pytest.mark.parametrize("first", [3, 150])
@pytest.mark.parametrize("others", [{}, {170: ""}, {4: "."}, {170: "NULL"}])
def test_marks_among_amounts_are_counted_wherever_they_begin(read, first, others):
    cells = dict.fromkeys(range(200), "1.5") | {first: "NA", 199: "NA"} | others
    rows = [f"Bank of the year {n},{cell}\n" for n, cell in cells.items()]
    data = read("firm,x\n" + "".join(rows))
    assert len(data) == 200 and set(data.index[data["x"].isna()]) == {first, 199, *others}
    (note,) = data.attrs["notes"]
    assert note.startswith(f"{2 + sum(map(bool, others.values()))} cells") and "'NA' (2)" in note


def test_a_word_among_amounts_and_marks_is_refused(read):
    with pytest.raises(InputError, match="row 152: 'abc'"):
        read("firm,x\n" + "a,1.5\nb,NA\n" * 75 + "c,abc\n")
