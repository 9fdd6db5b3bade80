import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pydantic import ValidationError

from firmfin.data.reading import read_table
from firmfin.errors import InputError
from firmfin.papers.panel_quantile import (
    application_exhibits,
    estimates,
    paper,
    sample,
    stand_in,
    variant_tables,
)
from firmfin.papers.panel_quantile.specification import Application
from firmfin.reporting.exhibits import Table
from firmfin.settings import merged
from firmfin.tasks.declarations import Context


def fit_tasks(application):
    return paper.application_exhibits(application, Context("smoke", 1)).inputs["fits"]


def build(raw, task):
    return sample.build(raw, **task.inputs["data"].task.params)


def varied(settings, **overrides):
    return Application.model_validate(merged(settings.application.as_params(), overrides))


@pytest.fixture(scope="module")
def tasks(settings):
    return fit_tasks(settings.application)


@pytest.fixture(scope="module")
def raw(tasks, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compustat")
    stand_in.write(folder, seed=1)
    file = tasks["baseline"].inputs["data"].task.inputs["raw"].file
    return read_table(folder / file.name, **file.read)


@pytest.fixture(scope="module")
def built(raw, tasks):
    return build(raw, tasks["baseline"])


@pytest.fixture(scope="module")
def baseline(built, tasks):
    return estimates.fit(built["data"], **tasks["baseline"].params)


def test_the_sample_equals_one_built_by_hand(raw, built):
    d = raw.query("indfmt == 'INDL' and datafmt == 'STD' and consol == 'C'")
    d = d.query("fic == 'USA' and at > 0")
    d = d[~d["sic"].isin([4911, 6020])].sort_values("datadate")
    d = d.drop_duplicates(["gvkey", "fyear"], keep="last").astype({"fyear": int})
    opening = d[["gvkey", "fyear", "ppent"]].assign(fyear=d["fyear"] + 1).query("ppent > 0")
    d = d.merge(opening.rename(columns={"ppent": "k"})).set_index(["gvkey", "fyear"]).sort_index()
    flows = {"CF": "ib + dp", "DEBT": "dltis - dltr", "EQUITY": "sstk - prstkc"}
    controls = {
        "MB": ((d["at"] - d.ceq + d.prcc_f * d.csho) / d["at"]).clip(upper=10),
        "Cash": d.che / d["at"],
        "Size": np.log(d["at"]),
        "Lev": (d.dltt + d.dlc) / d["at"],
    }
    hand = pd.DataFrame(
        {name: (d.eval(f) / d.k).clip(-5, 5) for name, f in flows.items()} | controls
    )
    hand = hand.assign(Inv=(d.capx / d.k).clip(upper=2), EXTF=hand.DEBT + hand.EQUITY).dropna()
    hand = hand.query("fyear in [1996, 2001, 2006, 2011, 2016]")
    hand = hand[hand.groupby("gvkey")["Inv"].transform("size") == 5]
    for name in controls:
        hand[name] = hand[name].clip(*hand[name].quantile([0.01, 0.99]))
    ours = built["data"].set_index(["gvkey", "fyear"])
    assert ours.index.tolist() == hand.index.tolist()
    np.testing.assert_allclose(ours[hand.columns], (hand - hand.mean()) / hand.std(), atol=1e-10)


def test_the_stand_in_gives_every_screen_work(built):
    attrition = built["attrition"]
    lost = -attrition["rows"].diff()
    screens = attrition["step"].str.match("Keep|Drop|Balance")
    assert screens.sum() == 7
    assert (lost[screens] > 0).all()
    assert attrition["changed"][attrition["step"].str.startswith("Cap")].sum() > 0
    assert attrition["rows"].iloc[-1] == len(built["data"])


def test_row_order_does_not_matter(raw, built, tasks):
    shuffled = build(raw.sample(frac=1, random_state=0), tasks["baseline"])
    pd.testing.assert_frame_equal(shuffled["data"], built["data"], check_exact=True)


def test_a_true_duplicate_is_refused(raw, built, tasks):
    firm = raw[raw["gvkey"] == built["data"]["gvkey"].iloc[0]]
    with pytest.raises(InputError, match="Rows tie on datadate"):
        build(pd.concat([raw, firm.assign(capx=1.0)]), tasks["baseline"])


def test_an_export_without_the_years_before_is_refused(raw, tasks):
    with pytest.raises(InputError, match="No row has fyear = 1996"):
        build(raw[raw["fyear"] >= 1996], tasks["baseline"])


def test_the_known_coefficients_are_recovered(raw, tasks):
    task = tasks["per_dollar"]
    fit = estimates.fit(build(raw, task)["data"], **task.params)
    table = fit["estimates"].set_index(["column", "rung", "term"]).sort_index()
    for tau in (0.3, 0.5, 0.7, 0.9):
        truth = pd.Series(stand_in.true_coefficients(tau))
        found = table.loc[f"tau={tau}", "second"].loc[truth.index]
        assert ((found["estimate"] - truth).abs() < 3.5 * found["std_error"]).all()
    tests = fit["tests"].set_index(["hypothesis", "column"]).sort_index()["p_value"]
    assert tests["CF - EXTF", "zero"] < 1e-6
    assert tests["CF - EXTF", "constant"] < 0.05
    assert tests["DEBT - EQUITY", "zero"] > 0.01


def test_the_ols_column_is_the_within_estimator(built, tasks):
    data = built["data"].iloc[:600]
    params = merged(tasks["baseline"].params, {"options": {"tau": [0.5]}})
    ours = estimates.fit(data, **params)["estimates"].query("rung == 'first' and column == 'OLS'")
    ours = ours.set_index("term").loc[["CF", "Size", "fyear=2016"]]
    within = smf.ols("Inv ~ CF + EXTF + MB + Cash + Size + Lev + C(fyear) + C(gvkey)", data).fit()
    terms = ["CF", "Size", "C(fyear)[T.2016]"]
    np.testing.assert_allclose(ours["estimate"], within.params[terms])
    np.testing.assert_allclose(ours["std_error"], within.bse[terms])


def test_exhibits_tie_every_printed_number_once(baseline, built, published):
    exhibits = application_exhibits.build(
        {"baseline": baseline}, built["levels"], built["attrition"], published
    )
    assert {"table_2", "wald_tests", *(f"figure_{n}" for n in range(1, 5))} < {
        e.id for e in exhibits
    }
    cells = [pair for e in exhibits if isinstance(e, Table) for pair in e.checked_numbers()]
    assert sorted(check.key for _, check in cells) == sorted(k for k in published if k[0] == "2")
    values = {check.key[1:]: number.value for number, check in cells}
    row = baseline["estimates"].query(
        "rung == 'second' and term == 'fyear=2006' and column == 'tau=0.7'"
    )
    assert values["B second rung", "d_2006", "tau=0.7", "coef"] == row["estimate"].item()
    assert values["B second rung", "d_2006", "tau=0.7", "se"] == row["std_error"].item()


def test_exhibits_take_variants_with_other_quantiles(baseline, built, published):
    options = {"tau": [0.25], "sigma": "auto", "cov": "cluster", "correction": "extrapolation"}
    other = estimates.fit(built["data"], controls=["Size"], options=options)
    fits = {"baseline": baseline, "other": other}
    assert application_exhibits.wald_table(fits).width == 14
    assert "corrected by extrapolation" in variant_tables.variants_table(fits).notes[2]
    assert variant_tables.methods_table(fits) is None
    keys = [
        check.key for _, check in application_exhibits.table_2(other, published).checked_numbers()
    ]
    assert {key[3] for key in keys} == {"OLS"}


def test_the_likelihood_stands_beside_the_papers_estimator(raw, baseline, settings):
    options = {"method": "location_scale", "sigma": "auto", "cov": "cluster"}
    task = fit_tasks(varied(settings, scaling=[], options=options))["baseline"]
    sound = estimates.fit(build(raw, task)["data"], **task.params)
    table = sound["estimates"].set_index(["column", "rung", "term"]).sort_index()
    for tau in (0.1, 0.5, 0.9):
        truth = pd.Series(stand_in.true_coefficients(tau))
        found = table.loc[f"tau={tau}", "second"].loc[truth.index]
        assert ((found["estimate"] - truth).abs() < 3.5 * found["std_error"]).all()
    shown = variant_tables.methods_table({"baseline": baseline, "sound": sound})
    first_row = shown.blocks[0].rows[0]
    assert (first_row[0], shown.width) == ("CF", 7)
    assert first_row[-1].value == table.loc[("tau=0.9", "first", "CF"), "estimate"]


def test_the_default_variants_change_the_definitions(raw, built, tasks):
    def levels(name):
        return build(raw, tasks[name])["levels"].set_index(["gvkey", "fyear"])

    assert built["levels"]["DEBT"].min() < 0 <= levels("gross_issues")["DEBT"].min()
    current = levels("current_capital").reset_index()
    items = raw.query("indfmt == 'INDL' and datafmt == 'STD' and consol == 'C' and capx > 0").drop(
        columns="capx"
    )
    both = current.merge(items, on=["gvkey", "fyear"])
    np.testing.assert_allclose(both["Inv"], (both["capx"] / both["ppent"]).clip(upper=2))


def test_a_new_variant_leaves_the_other_tasks_as_they_were(settings, tasks):
    added = {"mine": {"variables": {"capital": "lag(stock)", "stock": "at - che"}}}
    more = fit_tasks(varied(settings, variants=added))

    def content(task):
        sampling = task.inputs["data"].task
        return task.params, sampling.params, sampling.inputs["raw"].file

    assert all(content(task) == content(more[name]) for name, task in tasks.items())
    made = [
        step["compute"]["name"] for step in content(more["mine"])[1]["steps"] if "compute" in step
    ]
    assert made.index("stock") < made.index("capital") < made.index("Inv")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"variables": {"capital": "2 * Inv"}}, "is circular"),
        ({"variants": {"mine": {"options": {"tau": [1.5]}}}}, "variant 'mine': options.tau"),
        ({"options": {"sigmaa": 1}}, "Did you mean 'sigma'"),
        ({"options": {"correction": "extrapolation"}}, "sigma: auto"),
        ({"options": {"method": "location_scale"}}, "sigma: auto and cov: cluster"),
    ],
)
def test_bad_config(settings, overrides, message):
    with pytest.raises(ValidationError, match=message):
        varied(settings, **overrides)
