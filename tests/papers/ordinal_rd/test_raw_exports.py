"""The application from the files that Bloomberg and Capital IQ write."""

from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from firmfin.data.reading import table_columns
from firmfin.errors import InputError
from firmfin.papers.ordinal_rd import estimates, stand_in
from firmfin.papers.ordinal_rd.sample import build
from firmfin.papers.ordinal_rd.source import ACCOUNTS, BONDS, CSPP, SPREADS

NONE = "#N/A Field Not Applicable"
FIRST, SECOND, THIRD = "XS0000000001", "DE000A000002", "FR0000000003"
TERMS = [1.5, datetime(2016, 3, 10), datetime(2024, 3, 10), "CALLABLE", "FIXED", "EUR", "DE"]
TERMS += ["Autos", 500_000_000, "BB+", "(P)Baa3", NONE, NONE, "A"]
SEARCH = [
    [
        *("Issuer Name", "ISIN", "Cpn", "Issue Date", "Maturity", "Mty Type", "Cpn Type", "Curr"),
        *("Cntry of Incorp", "BICS Level 2", "Amt Issued", "S&P Init Rtg", "Moody Init Rtg"),
        *("Fitch Init Rtg", "DBRS Init Rtg", "S&P Rating"),
    ],
    *(["Acme Finance BV", isin, *TERMS] for isin in (FIRST, SECOND, THIRD, NONE, NONE)),
]
HISTORY = [
    ["Start Date", datetime(2016, 3, 10)],
    ["End Date", datetime(2016, 3, 14)],
    [],
    [None, f"{FIRST} Corp", f"/isin/{SECOND}", f"{THIRD} Corp"],
    [None, *["Bid OAS Spread"] * 3],
    ["Dates", *["OAS_SPREAD_BID"] * 3],
    [datetime(2016, 3, 10), "#N/A N/A", 70, "#N/A Invalid Security"],
    [datetime(2016, 3, 11), 80, 71],
    [datetime(2016, 3, 14), 81, 72],
]
AMOUNTS = {
    "EBIT": 100,
    "Total Revenue": 1000,
    "Cash from Ops.": 160,
    "Total Assets": 2000,
    "Total Liabilities": 1600,
    "Interest Expense": -25,
    "Total Debt": 700,
    "Total Common Equity": 380,
    "Long-Term Debt": 500,
}
SCREEN = [
    ["Capital IQ Company Screening Report"],
    [],
    [
        *("Company Name", "Excel Company ID", "ISIN", "Parent Company", "Year Founded"),
        *(f"{item} [FY 2015] (€EURmm, Historical rate)" for item in AMOUNTS),
    ],
    ["Acme Finance BV", "IQ11", f"I_{FIRST}", "Acme AG (XTRA:ACM)", 2001, *"-" * 9],
    ["Acme Finance BV", "IQ11", f"I_{SECOND}", "Acme AG (XTRA:ACM)", 2001, *"-" * 9],
    [*["(Invalid Identifier)"] * 2, f"I_{THIRD}", *["(Invalid Identifier)"] * 11],
    ["Acme AG (XTRA:ACM)", "IQ12", "-", "-", 1977, *AMOUNTS.values()],
]


@pytest.fixture
def from_workbooks(tmp_path, read_exports, settings):
    def build_from(search=SEARCH, screen=SCREEN):
        for file, rows in ((BONDS, search), (SPREADS, HISTORY), (ACCOUNTS, screen)):
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save((tmp_path / file.name).with_suffix(".xlsx"))
        return build(**read_exports(tmp_path), rules=settings.application.sample.as_params())

    return build_from


def test_raw_and_tidy_forms_give_the_same_estimates(synthetic, tmp_path, read_exports, settings):
    for name, table in stand_in.tidy_tables(1).items():
        table.to_csv(tmp_path / name, index=False)
    assert "IQ_COMPANY_ID" not in synthetic["bonds"]
    application = settings.application
    raw, tidy = (
        build(**tables, rules=application.sample.as_params())
        for tables in (synthetic, read_exports(tmp_path))
    )
    for output in ("data", "attrition"):
        pd.testing.assert_frame_equal(raw[output], tidy[output], check_exact=True)
    from_raw, from_tidy = (
        estimates.variants({"": each["data"]}, {"": application.model.as_params()})["estimates"]
        for each in (raw, tidy)
    )
    assert len(from_raw) == 2 and from_raw.equals(from_tidy)


def test_workbooks_in_other_layouts(from_workbooks, tmp_path):
    found = from_workbooks()
    bonds = found["data"].set_index("isin")
    assert bonds["oas"].dropna().to_dict() == {FIRST: 80, SECOND: 70}
    assert bonds["group"].dropna().to_dict() == {FIRST: "IQ12", SECOND: "IQ12"}
    expected = {"rating": "BBB-", "amount": 500, "mat": 8, "cov": 4, "age": 40, "ltdebt": 0.25}
    assert bonds.loc[FIRST, list(expected)].to_dict() == expected
    assert found["attrition"].loc[0, "step"] == "Bonds in the file, less 2 with no ISIN"
    for file in CSPP.files:
        names = table_columns((tmp_path / file.name).with_suffix(".xlsx"), **file.read)
        assert set(file.read["columns"]) <= set(names)


def test_a_current_rating_does_not_pass_for_the_one_at_issue(from_workbooks):
    with pytest.raises(InputError, match="RTG_SP_INITIAL"):
        from_workbooks(search=[row[:11] + row[12:] for row in SEARCH])


def test_accounts_that_name_no_bond_are_refused(from_workbooks):
    with pytest.raises(InputError, match="Nothing links the bonds to their issuers"):
        from_workbooks(screen=[row[:2] + row[3:] for row in SCREEN])


def test_a_parent_of_two_names_is_refused(from_workbooks):
    twin = [SCREEN[-1][0], "IQ13", *SCREEN[-1][2:]]
    with pytest.raises(InputError, match="could be IQ12 or IQ13"):
        from_workbooks(screen=[*SCREEN, twin])
