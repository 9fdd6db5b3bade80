"""The sample rules, on files small enough to work out by eye."""

import numpy as np
import pandas as pd
import pytest

from firmfin.errors import InputError
from firmfin.papers.ordinal_rd.sample import build
from firmfin.papers.ordinal_rd.source import ACCOUNTS, AGENCIES, BONDS, ITEMS, SPREADS

BOND = {
    "IQ_COMPANY_ID": "ISSUER",
    "CRNCY": "EUR",
    "CNTRY_OF_INCORPORATION": "DE",
    "BICS_INDUSTRY": "Autos",
    "ISSUE_DT": "2016-03-10",
    "MATURITY": "2024-03-10",
    "CPN": 1.5,
    "CPN_TYP": "FIXED",
    "MTY_TYP": "CALL/PUT",
    **dict(zip(AGENCIES, ["BB+", "(P)Baa3", "NR", "BB (high)"], strict=True)),
}
ITEM_VALUES = dict(zip(ITEMS, [100, 1000, 160, 2000, 1600, -25, 700, 380, 500], strict=True))


def company(name, parent="", year=2015, **changes):
    keys = {"IQ_COMPANY_ID": name, "IQ_PARENT_ID": parent, "FISCAL_YEAR": year}
    return {**keys, "IQ_YEAR_FOUNDED": 1977, **ITEM_VALUES, **changes}


@pytest.fixture
def run(tmp_path, read_exports, settings):
    """Build from bonds given as changes to `BOND`, and return every output."""

    def build_from(bonds, accounts=None, quotes=(("KEPT", "2016-03-11", 80),)):
        rows = [{"ID_ISIN": isin, **BOND, **changes} for isin, changes in bonds.items()]
        tables = {
            BONDS.name: pd.DataFrame(rows),
            SPREADS.name: pd.DataFrame(quotes, columns=["ID_ISIN", "DATE", "OAS"]),
            ACCOUNTS.name: pd.DataFrame(accounts or [company("ISSUER")]),
        }
        for name, table in tables.items():
            table.to_csv(tmp_path / name, index=False)
        return build(**read_exports(tmp_path), rules=settings.application.sample.as_params())

    return build_from


def test_one_bond_worked_out(run):
    bond = run({"KEPT": {}})["data"].iloc[0]
    expected = {"prof": 0.1, "cf": 0.08, "liq": 0.1, "cov": 4, "lev": 0.35, "solv": 0.19}
    expected |= {"size": 3, "age": 40, "ltdebt": 0.25, "cpn": 1.5, "mat": 8, "call": 1, "oas": 80}
    assert bond[list(expected)].to_dict() == pytest.approx(expected)
    assert (bond["rating"], bond["period"]) == ("BBB-", "programme")


def test_each_screen_removes_its_bond(run):
    bonds = {
        "KEPT": {"OTHER_CRITERIA_MET": "y", "CRNCY": " eur"},
        "LAST_DAY": {"ISSUE_DT": "2017-09-30"},
        "EARLY": {"ISSUE_DT": "2016-03-09"},
        "late": {"ISSUE_DT": "2017-10-01"},
        "dollar": {"CRNCY": "USD"},
        "british": {"CNTRY_OF_INCORPORATION": "GB"},
        "bank": {"BICS_INDUSTRY": "BANKING"},
        "short": {"MATURITY": "2016-08-10"},
        "long": {"MATURITY": "2047-04-10"},
        "perpetual": {"MATURITY": ""},
        "flagged": {"OTHER_CRITERIA_MET": "N"},
        "variable": {"CPN_TYP": "Variable"},
        **{name: {"IQ_COMPANY_ID": name} for name in ("coverage", "leverage", "solvency", "EDGE")},
        "NO_ACCOUNTS": {"IQ_COMPANY_ID": "unknown"},
    }
    accounts = [
        company("ISSUER"),
        company("coverage", IQ_EBIT=6251),
        company("leverage", IQ_TOTAL_DEBT=2001),
        company("solvency", IQ_TOTAL_COMMON_EQUITY=-2001),
        company("EDGE", IQ_EBIT=6250, IQ_TOTAL_DEBT=2000, IQ_TOTAL_COMMON_EQUITY=-2000),
    ]
    found = run(bonds, accounts)
    assert {period: set(isins) for period, isins in found["data"].groupby("period")["isin"]} == {
        "programme": {"KEPT", "LAST_DAY", "EDGE", "NO_ACCOUNTS"},
        "before": {"EARLY"},
    }
    assert found["counts"]["programme"] == {"eligible": 8, "variable_coupon": 1, "anomalous": 3}
    left = found["attrition"].query("period == 'programme'")["rows"]
    assert list(left) == [17, 15, 14, 13, 12, 9, 8, 7, 4, 3, 3, 1]


def test_accounts_come_from_the_highest_parent_that_has_them(run):
    accounts = [
        company("ISSUER", "MIDDLE", IQ_EBIT=10),
        company("MIDDLE", "TOP", IQ_EBIT=200, IQ_INTEREST_EXP=0),
        company("MIDDLE", "TOP", 2014, IQ_EBIT=300),
        company("TOP", "TOP", **dict.fromkeys(ITEMS)),
    ]
    bond = run({"KEPT": {}}, accounts)["data"].iloc[0]
    assert (bond["group"], bond["prof"]) == ("MIDDLE", 0.2) and np.isnan(bond["cov"])


def test_ids_without_their_prefix_still_name_a_parent(run):
    accounts = [company("11", "12", IQ_EBIT=10), company("12", IQ_EBIT=200)]
    assert run({"KEPT": {"IQ_COMPANY_ID": "IQ11"}}, accounts)["data"].loc[0, "prof"] == 0.2


def test_the_spread_is_the_first_within_eight_days(run):
    quotes = [
        *(
            ("KEPT", f"2016-03-{day:02}", oas)
            for day, oas in [(14, 3), (9, 1), (10, None), (12, 2)]
        ),
        ("EIGHTH", "2016-03-18", 4),
        ("EIGHTH", "2016-03-18", 4),
        ("NINTH", "2016-03-19", 5),
    ]
    data = run({name: {} for name in ("KEPT", "EIGHTH", "NINTH")}, quotes=quotes)["data"]
    assert data.set_index("isin")["oas"].dropna().to_dict() == {"KEPT": 2, "EIGHTH": 4}


def test_a_convertible_is_not_counted_as_callable(run):
    types = {"KEPT": "CONV/CALL", "b": "AT MATURITY", "c": "PUTABLE", "d": "callable"}
    data = run({isin: {"MTY_TYP": text} for isin, text in types.items()})["data"]
    assert list(data["kind"]) == ["bullet", "other", "callable", "convertible"]
    assert list(data["call"]) == [0, 0, 1, 0]


def test_row_order_does_not_matter(synthetic, settings):
    rules = settings.application.sample.as_params()
    shuffled = {name: table.sample(frac=1, random_state=0) for name, table in synthetic.items()}
    pd.testing.assert_frame_equal(*(build(**t, rules=rules)["data"] for t in (synthetic, shuffled)))


@pytest.mark.parametrize(
    ("changes", "accounts", "message"),
    [
        ({"CNTRY_OF_INCORPORATION": "Germany"}, None, "a code such as DE, but KEPT has 'Germany'"),
        ({"OTHER_CRITERIA_MET": "maybe"}, None, "must be Y or N"),
        ({AGENCIES[0]: "junk"}, None, "cspp_bonds.csv: Unknown rating .* KEPT"),
        ({"CRNCY": "Euro"}, None, "passes the step 'Denominated in EUR'"),
        ({"IQ_COMPANY_ID": "other"}, None, "cspp_bonds.csv: No row matches cspp_accounts.csv"),
        ({}, [company("ISSUER"), company("ISSUER", IQ_EBIT=1)], "accounts.csv: Duplicate keys"),
        ({}, [company("ISSUER", "a"), company("a", "ISSUER")], "runs in a circle"),
        ({}, [company("ISSUER", year=2016)], "no accounts for fiscal year 2015"),
    ],
)
def test_bad_files_say_what_to_change(run, changes, accounts, message):
    with pytest.raises(InputError, match=message):
        run({"KEPT": changes}, accounts)
