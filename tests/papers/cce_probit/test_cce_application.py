import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from firmfin.data.reading import read_table
from firmfin.errors import FirmfinWarning, InputError
from firmfin.papers.cce_probit import application_tables, estimates, figures, sample, stand_in
from firmfin.papers.cce_probit.exports import write_exports
from firmfin.papers.cce_probit.paper import plan
from firmfin.papers.cce_probit.source import ACCOUNTS, BOND, FILES, FIRM
from firmfin.pipeline.planning.config import load_config
from firmfin.pipeline.planning.graph import published_file
from firmfin.reporting.scorecard import read_published, score_tables
from firmfin.tasks.declarations import Context

PUBLISHED = read_published(published_file("cce_probit"))


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return load_config(tmp_path_factory.mktemp("work"), {}).papers["cce_probit"][1]


@pytest.fixture(scope="module")
def build(settings):
    return lambda raw, **rules: sample.build(raw, **settings.application.sample.as_params() | rules)


@pytest.fixture(scope="module")
def built(build):
    return build(stand_in.raw_tables(1))


def read_all(folder):
    with warnings.catch_warnings(action="ignore", category=FirmfinWarning):
        return {name: read_table(folder / file.name, **file.read) for name, file in FILES.items()}


@pytest.fixture(scope="module")
def fits(settings, built):
    return {
        name: estimates.fit(
            built["data"], model=variant.model.as_params(), detailed=name == "baseline"
        )
        for name, variant in settings.application.expanded().items()
    }


@pytest.fixture
def raw():
    """Firm A has three eligible bonds and a callable one; B is a bank; C is abroad."""
    terms = {"CRNCY": "usd", "CPN_TYP": "FIXED", "COLLAT_TYP": "Sr Unsecured "}
    bonds = {
        BOND: ["a1", "a2", "a3", "a4", "b1", "c1"],
        FIRM: list("AAAABC"),
        "ISSUE_DT": pd.to_datetime(
            ["1989-05-05", "2000-01-10", "2000-01-20", "2000-02-01", "2000-03-15", "2000-01-01"]
        ),
        "CALLABLE": list("NNNYNN"),
        "MTY_TYP": "AT MATURITY",
    }
    quotes = [
        ("a1", "2000-01-03", 9.0),
        ("a1", "2000-01-31", 5.0),
        ("a2", "2000-01-31", 6.0),
        ("a3", "2000-01-31", 10.0),
        ("a4", "2000-01-31", 20.0),
        ("a1", "2000-02-29", 4.0),
        ("a1", "2000-05-31", 3.0),
        ("b1", "2000-03-31", 7.0),
        ("c1", "2000-01-31", 8.0),
    ]
    accounts = [("A", "1999-12-31", 2000, 10, 40), ("A", "2000-03-31", 3000, 0, 0)]
    ratings = [("A", "1995-01-01", "Baa3"), ("A", "2000-02-10", "A"), ("A", "2000-05-01", "WR")]

    def dated(rows, *columns):
        return pd.DataFrame(rows, columns=columns).astype({"DATE": "datetime64[us]"})

    return {
        "bonds": pd.DataFrame(bonds | terms),
        "yields": dated(quotes, BOND, "DATE", "RY"),
        "issuers": pd.DataFrame(
            {
                FIRM: list("ABC"),
                "CNTRY_OF_DOMICILE": ["US", "US", "CA"],
                "NACE_CODE": ["20.14", "K64.19", None],
            }
        ),
        "accounts": dated(accounts, FIRM, "DATE", *ACCOUNTS),
        "ratings": dated(ratings, FIRM, "DATE", "RATING"),
        "funds_rate": dated([("2000-01-03", 5.0), ("2000-01-04", 6.0)], "DATE", "DFF"),
        "fed_notes": dated(
            [("2000-01-26", 10), ("2000-02-02", 11), ("2000-02-23", 14)], "DATE", "N"
        ),
        "dealers": dated([("1999-10-01", 100, 95), ("2000-01-01", 100, 96)], "DATE", "A", "L"),
    }


def test_a_small_sample_has_the_values_worked_out_by_hand(build, raw, settings):
    unwinsorised = settings.application.sample.as_params()["clean"][2:]
    outputs = build(raw, clean=unwinsorised)
    firm = outputs["data"].query("firm == 'A'")
    nan = np.nan
    expected = {
        "issues": [2, 0, 0, 0, 0],
        "issued": [1, 0, 0, 0, 0],
        "bond_yield": [6, 4, nan, 3, nan],
        "bond_yield_lag": [nan, 6, 4, nan, 3],
        "spread_lag": [nan, 0.5, nan, nan, nan],
        "size_lag": [nan, 2, 2, nan, 3],
        "liquidity": [0.25, 0.25, nan, nan, nan],
        "rating": [10, 6, 6, nan, nan],
        "fed_purchases": [nan, 4, nan, nan, nan],
        "dealer_leverage": [20, 20, 25, 25, nan],
    }
    assert firm["month"].dt.month.tolist() == [1, 2, 3, 5, 6]
    assert_allclose(firm[list(expected)], pd.DataFrame(expected))
    assert outputs["issues"]["sector"].tolist() == ["other", "other", "financial"]
    assert outputs["bond_attrition"]["rows"].tolist() == [6, 6, 5, 5, 5, 5, 5, 4, 3]
    assert build(raw, clean=[], yields_from="all")["data"]["bond_yield"][0] == 8


def test_row_order_changes_nothing(build):
    raw = stand_in.raw_tables(2, firms=30)
    shuffled = {name: table.sample(frac=1, random_state=0) for name, table in raw.items()}
    for ours, theirs in zip(build(raw).values(), build(shuffled).values(), strict=True):
        assert_frame_equal(
            ours.reset_index(drop=True), theirs.reset_index(drop=True), check_exact=True
        )


def test_raw_exports_and_tidy_files_give_the_same_estimates(build, settings, tmp_path):
    tables = stand_in.raw_tables(3, firms=120)
    for name, table in tables.items():
        extra = {"Security Name": "unused"} if name == "ratings" else {}
        table.assign(**extra).to_csv(tmp_path / FILES[name].name, index=False)
    tidy = build(read_all(tmp_path))["data"]
    write_exports(tmp_path, tables)
    assert "(RY)" in (tmp_path / FILES["yields"].name).read_text()
    exported = build(read_all(tmp_path))["data"]
    assert_frame_equal(exported, tidy, check_exact=True)
    model = settings.application.model.as_params()
    ours, theirs = (estimates.fit(data, model=model, detailed=False) for data in (exported, tidy))
    assert_frame_equal(ours["estimates"], theirs["estimates"], check_exact=True)


def test_workbooks_with_the_vendors_marks_are_read(build, raw, tmp_path):
    """Typed out as the terminal saves them, and not by the stand-in's writer."""
    day = pd.Timestamp
    terms = ["USD", "FIXED", "SR UNSECURED", "AT MATURITY", "N"]
    headings = ["Issuer Name", "ISIN", "Company ID", "Issue Date", "Maturity", "Curr", "Cpn Type"]
    fields = [*ACCOUNTS, *ACCOUNTS]
    sheets = {
        "bonds": [
            [*headings, "Collateral Type", "Mty Type", "Is Callable"],
            ["Acme", "US0000000011", 101, day("2000-01-10"), day("2000-02-29"), *terms],
            ["Acme", "US0000000029", 101, day("2000-02-10"), "#N/A Field Not Applicable", *terms],
            [
                "Bank",
                "#N/A Field Not Applicable",
                102,
                day("2000-02-10"),
                day("2010-02-10"),
                *terms,
            ],
        ],
        "yields": [
            ["Name", "ACME 5% - RED. YIELD", "ACME 6% - RED. YIELD", "#ERROR"],
            ["Code", "US0000000011(RY)", "US0000000029(RY)", None],
            [day("2000-01-31"), 5.0, "NA", "$$ER: E100,INVALID CODE OR EXPRESSION ENTERED"],
            [day("2000-02-29"), 4.0, 6.0, None],
            [day("2000-03-31"), 4.0, 7.0, None],
        ],
        "issuers": [
            ["Ticker", FIRM, "CNTRY_OF_DOMICILE", "NACE_CODE"],
            ["ACM US Equity", 101, "US", "20.14"],
            ["BNK US Equity", 102, "US", "#N/A N/A"],
            ["GONE US Equity", *["#N/A Invalid Security"] * 3],
        ],
        "accounts": [
            ["Start Date", day("1999-12-31")],
            ["End Date", day("2000-03-31")],
            [],
            [None, "ACM US Equity", None, None, "BNK US Equity"],
            ["Dates", *fields],
            [day("1999-12-31"), 2000, 10, 40, *["#N/A N/A"] * 3],
            [day("2000-03-31"), 3000, 10, 50, 9000, 1, 2],
        ],
        "ratings": [
            ["Company Name", "Date", "Rating Type", "Agency", "Curr Rtg", "Security Name"],
            ["Acme", day("2000-02-10"), "LT Local Issuer Credit", "S&P", "A *-", "ACM US"],
            ["Acme", day("2000-02-10"), "ST Local Issuer Credit", "S&P", "A-1", "ACM US"],
            ["Acme", day("1995-01-03"), "LT Local Issuer Credit", "S&P", "BBB-", "ACM US"],
        ],
    }
    for name, rows in sheets.items():
        path = tmp_path / f"{name}.xlsx"
        pd.DataFrame([dict(enumerate(row)) for row in rows]).to_excel(
            path, header=False, index=False
        )
        with warnings.catch_warnings(action="ignore", category=FirmfinWarning):
            raw[name] = read_table(path, **FILES[name].read)
    with pytest.warns(FirmfinWarning, match="2 rows of 'S&P LT Local Issuer Credit' are used"):
        data = build(raw, clean=[])["data"]
    expected = {
        "issued": [1, 1, 0, 0],
        "bond_yield": [5, 5, 7, np.nan],
        "assets": [2000, 2000, 3000, 3000],
        "rating": [10, 6, 6, 6],
    }
    assert_allclose(data[list(expected)], pd.DataFrame(expected))


def test_real_fred_downloads_are_read(build, raw, real_file):
    raw["yields"]["DATE"] += pd.DateOffset(years=10)
    raw["accounts"]["DATE"] += pd.DateOffset(years=10)
    raw["dealers"]["DATE"] += pd.DateOffset(years=10)
    rates, holdings = read_table(real_file("DFF.csv")), read_table(real_file("TREAST.csv"))
    first = build(raw | {"funds_rate": rates, "fed_notes": holdings})["data"].iloc[0]
    rate, held = (
        table.set_index(pd.to_datetime(table["DATE"])).iloc[:, 1] for table in (rates, holdings)
    )
    assert first["funds_rate"] == pytest.approx(rate["2010-01"].mean())
    assert first["fed_purchases"] == held["2010-01-27"] - held["2009-12-30"]


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("bonds", lambda t: pd.concat([t, t.head(1)]), "Duplicate keys.*a1"),
        ("bonds", lambda t: t.assign(CRNCY="$"), r"CRNCY among \['USD'\].*\['\$'\]"),
        (
            "bonds",
            lambda t: t.assign(**{FIRM: "Z"}),
            "issuance_issuers.csv.*Z|Z.*issuance_issuers.csv",
        ),
        ("yields", lambda t: t.assign(**{BOND: "z"}), "ID_ISIN"),
        ("accounts", lambda t: t.assign(**{FIRM: "Z"}), "firm"),
        ("ratings", lambda t: t.assign(RATING="good"), "Unknown rating"),
        ("funds_rate", lambda t: t.assign(extra=1), "Expected a column of dates and then"),
        ("fed_notes", lambda t: t.assign(DATE="soon"), "must hold dates"),
        ("dealers", lambda t: t.assign(L=200), "No row has a usable value"),
    ],
)
def test_a_faulty_file_is_named(build, raw, file, damage, message):
    with pytest.raises(InputError, match=f"{FILES[file].name}: .*({message})"):
        build(raw | {file: damage(raw[file])})


def test_the_stand_in_is_about_the_papers_size(built):
    counts = built["issues"].groupby("firm").size()
    assert counts.sum() == pytest.approx(5610, rel=0.2)
    assert len(counts) == pytest.approx(1004, rel=0.05)


@pytest.mark.parametrize("period", estimates.PERIODS)
def test_cce_is_closer_to_the_known_effect_than_the_naive_estimator(fits, period):
    table = fits["baseline"]["estimates"].set_index(["period", "term", "group"]).sort_index()
    errors = table.loc[(period, "bond_yield_lag"), "estimate"] - stand_in.YIELD_EFFECT
    assert abs(errors["all"]) < 0.1 and errors["all_no_factors"] > 0.25
    assert abs(table.loc[(period, "size_lag", "all"), "statistic"]) < 3


@pytest.mark.parametrize("period", estimates.PERIODS)
def test_random_coefficients_use_more_firms_and_cover_the_known_effect(fits, period):
    table = fits["baseline"]["estimates"].set_index(["period", "term", "group"])
    sound = table.loc[(period, "bond_yield_lag", "random_coefficients_all")]
    assert abs(sound["estimate"] - stand_in.YIELD_EFFECT) < 3 * sound["std_error"]
    facts = fits["baseline"]["fits"]
    assert facts[f"{period}/random_coefficients_all"]["units"] > facts[f"{period}/all"]["units"]


def test_groups_nest_and_variants_change_the_sample(fits):
    firms = {name: fit["groups"].groupby("group")["firms"].sum() for name, fit in fits.items()}
    main = firms["baseline"]
    assert main["financial"] + main["other"] < main["all"] == main["all_no_factors"]
    assert main["all_high_rating"] + main["all_low_rating"] < main["all"]
    assert firms["min_20_months"]["all"] > main["all"] > firms["min_40_months"]["all"]
    assert firms["two_issues"]["all"] < main["all"]


def test_a_high_rating_is_a_low_notch_and_ties_follow_the_config(settings, built):
    data = built["data"].assign(rating=np.where(built["data"]["sector"] == "financial", 3.0, 9.0))
    model = settings.application.model.as_params()

    def firms(**changes):
        groups = estimates.fit(data, model=model | changes, detailed=True)["groups"]
        return groups.groupby("group")["firms"].sum()

    dropped, kept = firms(), firms(rating_ties="low")
    assert dropped["all_high_rating"] == dropped["financial"] and "all_low_rating" not in dropped
    assert kept["all_high_rating"] + kept["all_low_rating"] == kept["all"]


def test_group_averages_refit_only_the_sector_columns(settings, built, fits):
    model = settings.application.model.as_params() | {"averages_over": "group"}
    refitted = estimates.fit(built["data"], model=model, detailed=False)["estimates"]
    both = refitted.merge(fits["baseline"]["estimates"], on=["period", "group", "term"])
    assert ((both["estimate_x"] == both["estimate_y"]) == (both["group"] == "all")).all()


def test_every_printed_number_of_the_application_has_one_cell(fits):
    variants = fits | {"my own: 50%": fits["liquidity"]}
    tables = application_tables.tabulate(variants, PUBLISHED, list(variants))
    assert len({table.id for table in tables}) == len(tables) == 15
    scores = score_tables([replace(t, synthetic=True) for t in tables], PUBLISHED, smoke=False)
    covered = {score.key for score in scores if score.verdict == "needs_data"}
    assert covered == {key for key in PUBLISHED if not key[2].startswith("T=")}
    assert all(number.value is not None for t in tables for number, _ in t.checked_numbers())


def test_the_figures_count_every_issue(settings, built):
    exhibits = figures.describe(built, **settings.application.model.as_params(*estimates.PERIODS))
    assert [exhibit.id for exhibit in exhibits[:4]] == [f"figure_{n}" for n in (1, 2, 3, 4)]
    bars = exhibits[0].drawing.axes[0].patches
    assert sum(bar.get_height() for bar in bars) == built["issues"]["firm"].nunique()
    moving_sum = exhibits[1].drawing.axes[0].lines[0].get_ydata()[-1]
    assert moving_sum == (built["issues"]["month"] >= "2015-07").sum()


def test_an_added_variant_leaves_the_other_fits_as_they_were(settings):
    def fit_params(settings):
        tables = plan(settings, Context("smoke", 1))[1]
        return {name: task.params for name, task in tables.inputs["fits"].items()}

    variants = settings.application.variants | {"logit": {"model": {"link": "logit"}}}
    application = settings.application.model_copy(update={"variants": variants})
    after = fit_params(settings.model_copy(update={"application": application}))
    assert after.pop("logit")["model"]["link"] == "logit"
    assert after == fit_params(settings)
