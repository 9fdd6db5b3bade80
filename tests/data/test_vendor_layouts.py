"""Vendors' layouts, with invented values. Each is read from CSV and from a workbook."""

import csv
import datetime
import io
import re

import numpy as np
import pandas as pd
import pytest

from firmfin.data.reading import read_table, table_columns
from firmfin.errors import FirmfinWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")

A, B = "XS0000000001", "XS0000000002"
JANUARY, FEBRUARY = pd.Timestamp("2015-01-30"), pd.Timestamp("2015-02-27")
BOUNDS = "Start Date,1/1/2015\nEnd Date,4/30/2015\n\n"
BUILDER = f"""{BOUNDS},{A} Corp,,{B} Corp,
,Last Price,Volume,Last Price,Volume
Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME
1/30/2015,1.5,10,#N/A N/A,30
2/27/2015,2.5,20,4.5,40
"""
SERIES = f"""Name,ACME - RED. YIELD,#ERROR,BETA - RED. YIELD
Code,{A}(RY),,{B}(RY)
CURRENCY,U$,,E
30/01/2015,1.5,"$$ER: E100,INVALID CODE OR EXPRESSION ENTERED",NA
27/02/2015,2.5,,4.5
"""
HISTORIES = {
    "builder": (BUILDER, "Bloomberg", "PX_LAST"),
    "builder with bare codes": (BUILDER.replace(" Corp", ""), "Bloomberg", "PX_LAST"),
    "a date column each": (
        f"{A} Corp,,,{B} Corp,\nDate,PX_LAST,,Date,PX_LAST\n"
        "2015-01-30,1.5,,2015-02-27,4.5\n2015-02-27,2.5,,,\n",
        "Bloomberg",
        "PX_LAST",
    ),
    "terminal, side by side": (
        f"Security,{A} Corp,,Security,{B} Corp\nStart Date,1/1/2015,,Start Date,1/1/2015\n"
        "Period,M,,Period,M\n\nDate,PX_LAST,,Date,PX_LAST\n42062,2.5,,42062,4.5\n42034,1.5,,,\n",
        "Bloomberg",
        "PX_LAST",
    ),
    "one below the other": (
        f"Security,{A} Corp\nDate,PX_LAST\n1/30/2015,1.5\n2/27/2015,2.5\n\n"
        f"Security,{B} Corp\nDate,PX_LAST\n2/27/2015,4.5\n\nSource: Bloomberg\n",
        "Bloomberg",
        "PX_LAST",
    ),
    "typed by hand": (
        f"{A} Corp,,{B} Corp,\n1/30/2015,1.5,2/27/2015,4.5\n2/27/2015,2.5,,\n",
        "Bloomberg",
        "value",
    ),
    "fields above securities": (
        f",PX_LAST,\nDates,{A} Corp,{B} Corp\n1/30/2015,1.5,\n2/27/2015,2.5,4.5\n",
        "Bloomberg",
        "PX_LAST",
    ),
    "dates across": (
        f"{BOUNDS},Dates,1/30/2015,2/27/2015\n{A} Corp,PX_LAST,1.5,2.5\n,PX_VOLUME,1,2\n"
        f"{B} Corp,PX_LAST,#N/A N/A,4.5\n",
        "Bloomberg",
        "PX_LAST",
    ),
    "datastream": (SERIES, "Datastream", "RY"),
    "datastream with settings": (
        "Start,01/01/2015\nEnd,27/02/2015\nFrequency,M\n" + SERIES.replace("CURRENCY,U$,,E\n", ""),
        "Datastream",
        "RY",
    ),
    "datastream with further rows": (
        SERIES.replace("CURRENCY", "\nMARKET,US,,FR\nCURRENCY"),
        "Datastream",
        "RY",
    ),
    "datastream with names only": (
        f"Name,{A} - RED. YIELD,{B} - RED. YIELD\n2015-01-30,1.5,NA\n2015-02-27,2.5,4.5\n",
        "Datastream",
        "RED. YIELD",
    ),
    "two requests": (
        f"Code,{A}(RY)\n30/01/2015,1.5\n27/02/2015,2.5\nCode,{B}(RY)\n27/02/2015,4.5\n",
        "Datastream",
        "RY",
    ),
    "refinitiv": (
        f"Updated at 10:11:12,{A}=,{B}=\nTimestamp,Bid,Bid\n"
        "2015-02-27,2.5,4.5\n2015-01-30,1.5,NULL\n",
        "Refinitiv",
        "Bid",
    ),
}
YEARS = {
    "worldscope": (
        f"Name,Code,CURRENCY,2014,2015\nACME - TOTAL ASSETS,{A}(WC02999),E,1.5,2.5\n"
        f'ACME - SALES,{A}(WC01001),E,7,8\n#ERROR,,,"$$ER: E100,INVALID CODE",\n'
        f"BETA - TOTAL ASSETS,{B}(WC02999),E,NA,4.5\n",
        "Worldscope",
        "WC02999",
    ),
    "capital iq report": (
        "Capital IQ Company Screening Report\n\nCompany Name,Exchange:Ticker,"
        '"EBIT [FY 2014] ($USDmm, Historical rate)","EBIT [FY 2015] ($USDmm, Historical rate)"\n'
        f"Acme,{A},1.5,2.5\nBeta,{B},-,4.5\n\n*Denotes proprietary information.\n",
        "Capital IQ",
        "EBIT",
    ),
    "capital iq pro": (
        "\nEntity Name,Entity ID,EBIT ($000),EBIT ($000)\n"
        "SP_ENTITY_NAME,SP_ENTITY_ID,IQ_EBIT,IQ_EBIT\n"
        f",,FY2015,FY2014\nAcme,{A},2.5,1.5\nBeta,{B},4.5,NA\n",
        "Capital IQ",
        "IQ_EBIT",
    ),
    "plug-in, fields above years": (
        f",IQ_EBIT,,IQ_NI,\nID,FY2014,FY2015,FY2014,FY2015\n{A},1.5,2.5,1,2\n"
        f"{B},(Invalid Time Period),4.5,3,4\n",
        "Capital IQ",
        "IQ_EBIT",
    ),
    "plug-in, years above fields": (
        f",FY2014,,FY2015,\nID,IQ_EBIT,IQ_NI,IQ_EBIT,IQ_NI\n{A},1.5,1,2.5,2\n{B},NM,3,4.5,4\n",
        "Capital IQ",
        "IQ_EBIT",
    ),
    "plug-in, an item a row": (
        f"ID,Item,FY2014,FY2015\n{A},IQ_EBIT,1.5,2.5\n{A},IQ_NI,1,2\n{B},IQ_EBIT,NA,4.5\n",
        "Capital IQ",
        "IQ_EBIT",
    ),
    "refinitiv screener": (
        f"Identifier (RIC),Company Name,Revenue,\n,,FY2015,FY2014\n{A},Acme,2.5,1.5\n"
        f"{B},Beta,4.5,Unable to collect data for the field 'TR.Revenue'.\n",
        "Refinitiv",
        "Revenue",
    ),
}


def stored(text):
    """The rows of CSV text as a workbook would hold them."""

    def cell(written):
        if re.fullmatch(r"-?\d+(\.\d+)?", written):
            return float(written)
        if re.fullmatch(r"\d{4}-\d\d-\d\d", written):
            return datetime.datetime.fromisoformat(written)
        return written or None

    return [[cell(written) for written in row] for row in csv.reader(io.StringIO(text))]


@pytest.fixture(params=["csv", "xlsx"])
def export(request, read, workbook):
    def save_and_read(text, **options):
        content = text if request.param == "csv" else workbook(Sheet1=stored(text))
        return read(content, name=f"export.{request.param}", **options)

    return save_and_read


def observed(data, period, field):
    rows = data.dropna(subset=field)
    return list(zip(rows["security"].str[:12], rows[period], rows[field], strict=True))


@pytest.mark.parametrize(("text", "vendor", "field"), HISTORIES.values(), ids=HISTORIES)
def test_a_history_comes_back_long(export, text, vendor, field):
    with pytest.warns(FirmfinWarning, match=f"Read as a {vendor}"):
        data = export(text)
    assert list(data)[:3] == ["security", "date", field]
    assert observed(data, "date", field) == [
        (A, JANUARY, 1.5),
        (A, FEBRUARY, 2.5),
        (B, FEBRUARY, 4.5),
    ]
    assert vendor in data.attrs["notes"][0]
    some = export(text, columns=[field, "ID_ISIN"], optional=["DATE", "absent"])
    assert list(some) == [field, "ID_ISIN", "DATE"]
    assert list(some["ID_ISIN"]) == list(data["security"].str[:12])
    assert some[field].equals(data[field])


@pytest.mark.parametrize(("text", "vendor", "field"), YEARS.values(), ids=YEARS)
def test_years_as_columns_come_back_long(export, text, vendor, field):
    data = export(text)
    assert observed(data, "year", field) == [(A, 2014, 1.5), (A, 2015, 2.5), (B, 2015, 4.5)]
    assert len(data) == 4
    assert vendor in data.attrs["notes"][0]


def test_details_labels_and_counts(export):
    data = export(SERIES)
    assert data.iloc[-1].tolist() == [B, FEBRUARY, 4.5, "BETA", "E"]
    assert re.match(r"2 cells .*'\$\$ER' \(1\), 'NA' \(1\)", data.attrs["notes"][-1])
    assert list(export(BUILDER, columns=["Volume"])["Volume"]) == [10, 20, 30, 40]
    assert export(SERIES, header_row=2).equals(data)


def test_the_layout_option_overrides(export):
    saved = export(SERIES, layout="plain", header_row=2, skip_rows=[3], columns=[f"{A}(RY)"])
    assert saved.iloc[:, 0].tolist() == [1.5, 2.5]
    with pytest.raises(InputError, match="not in the bloomberg layout"):
        export(SERIES, layout="bloomberg")
    with pytest.raises(InputError, match="looks like a Bloomberg history"):
        export(BUILDER, header_row=6)
    with pytest.raises(InputError, match=r"Did you mean 'PX_LAST'.*Read as a Bloomberg history"):
        export(BUILDER, columns=["PX_LST"])


def test_a_sheet_that_names_no_field_stays_as_saved_until_asked(export):
    text = (
        f'NAME,ISIN,1999,2000\nACME,{A},1.5,2.5\nBETA,"$$ER: 4502,NO DATA FOR 1",3,4\n'
        'GAMMA,"$$ER: 4502,NO DATA FOR 1",5,"$$ER: 4502,NO WORLDSCOPE DATA FOR 2"\n'
    )
    saved = export(text)
    assert saved.count().to_dict() == {"NAME": 3, "ISIN": 1, "1999": 3, "2000": 2}
    assert "left as saved" in saved.attrs["notes"][0]
    for options in ({"layout": "worldscope"}, {"columns": ["security", "year", "value", "NAME"]}):
        data = export(text, **options)
        assert data["value"].fillna(0).tolist() == [1.5, 2.5, 3, 4, 5, 0]
        assert data["security"].count() == 2
        assert list(data["NAME"][::2]) == ["ACME", "BETA", "GAMMA"]


def test_sheets_of_one_layout_are_read_together(read, workbook):
    sheets = {
        "REQUEST_TABLE": [["Update", "Request"], ["Y", "TS"]],
        "assets": stored(f"NAME,ISIN,2014,2015\nACME,{A},1,2\nBETA,{B},3,4\n"),
        "sales": stored(f"NAME,ISIN,2015,2016\nBETA,{B},5,6\n"),
    }
    data = read(workbook(**sheets), name="b.xlsx", columns=["isin", "year", "assets", "sales"])
    assert data.fillna(0).to_numpy().tolist()[2:] == [
        [B, 2014, 3, 0],
        [B, 2015, 4, 5],
        [B, 2016, 0, 6],
    ]
    clashing = workbook(one=stored(BUILDER), two=stored(BUILDER.replace("2.5", "2.6")))
    with pytest.raises(InputError, match=r"two values of PX_LAST for 2015-02-27.*sheet option"):
        read(clashing, name="b.xlsx")
    assert len(read(clashing, name="b.xlsx", columns=["PX_VOLUME"])) == 4


def test_evenly_spaced_dates_show_their_order(read):
    days = pd.date_range("2015-01-01", periods=14, freq="MS")
    for form in ("%d/%m/%Y", "%m/%d/%Y"):
        rows = [f"{day:{form}};1,5\n" for day in days]
        assert list(read(f"Code;{A}(RY)\n" + "".join(rows))["date"]) == list(days)
        with pytest.raises(InputError, match="date_order"):
            read(f"Code;{A}(RY)\n" + "".join(rows[:5]))


def test_faults_in_a_history_are_named(export):
    with pytest.raises(InputError, match=r"'PX_LAST', row 8: 'oops'"):
        export(BUILDER.replace("4.5", "oops"))
    with pytest.raises(InputError, match="unfinished Bloomberg export"):
        export(BUILDER.replace("#N/A N/A", "#N/A Requesting Data..."))
    with pytest.raises(InputError, match="'2/31/2015' is not a date"):
        export(BUILDER.replace("2/27", "2/31"))
    with pytest.warns(FirmfinWarning, match="row 7 have no date"):
        assert len(export(BUILDER.replace("1/30/2015", "#NAME?"))) == 2


def test_a_row_that_is_too_long_or_cut_short_is_refused(read):
    with pytest.raises(InputError, match="Row 8 has 6 cells, but the header has 5"):
        read(BUILDER.replace("4.5", "1,234.5"))
    with pytest.raises(InputError, match=r"Row 8 has 3 cells.*cut short"):
        read(BUILDER[: BUILDER.index("0,4.5")])


def test_relative_years(export):
    text = 'Identifier (RIC),"Revenue\n(FY0, USD)","Revenue\n(FY-1, USD)"\nAAA.N,2,1\n'
    assert export(text).to_numpy().tolist() == [["AAA.N", -1, 1], ["AAA.N", 0, 2]]
    assert list(export(text, columns=["Revenue (FY0, USD)"]).iloc[0]) == [2]


def test_a_bond_list_answers_to_mnemonics(export):
    text = (
        "Issuer Name,ISIN,Cpn,Maturity,Mty Type,Amt Issued\n"
        f"Acme,{A},1.5,2030-01-15,CALLABLE,500\nBeta,#N/A Field Not Applicable,--,,PERP/CALL,7\n"
    )
    data = export(text, columns=["ID_ISIN", "CPN", "MTY_TYP", "AMT_ISSUED"])
    assert data.fillna({"ID_ISIN": "", "CPN": 0}).to_numpy().tolist() == [
        [A, 1.5, "CALLABLE", 500],
        ["", 0, "PERP/CALL", 7],
    ]
    assert "Mty Type" in export(text)


def test_capital_iq_ids_and_years_in_a_long_sheet(export):
    text = "IQ_COMPANY_ID,Year,IQ_EBIT\nIQ24937,FY2015,1\n24937,FY2016,-\n"
    text += "(Invalid Identifier),FY2016,2\n"
    assert export(text).fillna({"IQ_COMPANY_ID": "", "IQ_EBIT": 0}).to_numpy().tolist() == [
        ["IQ24937", 2015, 1],
        ["IQ24937", 2016, 0],
        ["", 2016, 2],
    ]


@pytest.mark.parametrize(
    "header",
    [
        "(gvkey) Global Company Key,(datadate) Data Date,(at) Assets - Total",
        "Global Company Key (gvkey),Data Date (datadate),Assets - Total (at)",
        "Global Company Key,Data Date,Assets - Total",
    ],
)
def test_wrds_headings(export, header):
    text = f"{header}\n1004,2015-01-30,15.5\n"
    data = export(text, columns=["gvkey", "datadate", "at"])
    assert data.iloc[0].tolist() == ["001004", JANUARY, 15.5]
    assert export(text, columns=[header.split(",")[2]]).iloc[0, 0] == 15.5


def test_fred_old_and_new(read, workbook):
    rows = stored("observation_date,DFF\n2015-01-30,0.5\n2015-02-27,#N/A\n")
    notes = [["FRED Graph Observations"], [], ["DFF", "Federal Funds Rate"], [], ["Frequency: D"]]
    readme = [["FRED Graph Observations"], ["DFF", "Federal Funds Rate"], ["Updated", "today"]]
    text = "Title:    Federal Funds Rate\nSeries ID:    DFF\n\nDATE    VALUE\n"
    for content in (
        workbook(graph=notes + rows),
        workbook(README=readme, Daily=rows),
        "DATE,DFF\n2015-01-30,0.5\n2015-02-27,.\n",
        text + "2015-01-30   0.5\n2015-02-27   .\n2015-03-31   .\n",
    ):
        assert read(content).shape[1] == 2
        data = read(content, columns=["DATE", "DFF"])
        assert data.dropna().to_numpy().tolist() == [[JANUARY, 0.5]]
        assert "FRED" in data.attrs["notes"][0]


@pytest.mark.parametrize("delimiter", [",", "  "])
def test_french_blocks(read, delimiter):
    text = (
        "This file was created by X using the 201908 CRSP database.\nThe return is from A, Inc.\n\n"
        ",Mkt-RF,RF\n201901,  1.5,  0.1\n201902,-99.99,  0.2\n201903,  2.5,  0.2\n\n"
        " Annual Factors: January-December \n,Mkt-RF,RF\n  2019,  9.5,  1.2\n\n"
        "Copyright 2019 Kenneth R. French\n"
    ).replace(",", delimiter)
    monthly = read(text)
    assert list(monthly["date"].dt.month) == [1, 2, 3]
    np.testing.assert_array_equal(monthly["Mkt-RF"], [1.5, np.nan, 2.5])
    assert "Annual Factors" in monthly.attrs["notes"][0]
    assert read(text, sheet="annual").to_dict("list") == {
        "year": [2019],
        "Mkt-RF": [9.5],
        "RF": [1.2],
    }


def test_sec_tables(read):
    submissions = read(
        "adsh\tcik\tbaph\tfye\tperiod\n0001-09-1\t11\t2125550100\t1231\t20150130\n"
        "0002-09-1\t22\t303-555-0102\t1130\t\n"
    )
    assert submissions.iloc[0].tolist() == [
        "0001-09-1",
        "0000000011",
        "2125550100",
        "1231",
        JANUARY,
    ]
    labels = ['"Other assets', 'The 5" disks', "Cash"]
    rows = "".join(f"0001-09-1\tBS\tAssets\t{label}\n" for label in labels)
    assert list(read("adsh\tstmt\ttag\tplabel\n" + rows)["plabel"]) == labels


@pytest.mark.parametrize(
    "text",
    [
        "Acme Corp\nDate,Price\n2015-01-30,1\n2015-02-27,2\n",
        f"Date,Ticker,PX_LAST\n2015-01-30,{A} Corp,1\n2015-02-27,{A} Corp,2\n",
        f"ISIN,day,x\n{A},,\n{B},2015-02-27,2\n",
        "Code,Label\n2011,Meat\n2013,Sausages\n",
        "Name,Founded,Listed\nAcme,1999,2001\nBeta,1980,2003\n",
        "Instrument,Sales (USD),Debt (EUR)\nbond,1,2\nloan,3,4\n",
        "name,2015,2016\na,1,2\nb,3,4\n",
    ],
)
def test_an_ordinary_table_is_no_vendors(export, text):
    data = export(text)
    assert len(data) == 2
    assert "notes" not in data.attrs


def test_columns_can_be_listed_without_reading(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(BUILDER.replace("4.5", "oops"))
    names = ["security", "date", "PX_LAST", "PX_VOLUME", "ID_ISIN"]
    assert table_columns(path, columns=["ID_ISIN", "absent"]) == names
    assert read_table(path, columns=["ID_ISIN"]).attrs["all_columns"] == names
    pd.DataFrame({"a": [1], "b": [2]}).to_stata(path, write_index=False)
    assert table_columns(path, columns=["c"], rename={"a": "x"}) == ["x", "b"]
