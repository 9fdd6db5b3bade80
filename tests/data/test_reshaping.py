import numpy as np
import pandas as pd
import pytest
import yaml

from firmfin.data.attrition import Attrition
from firmfin.data.expressions import evaluate
from firmfin.data.ordering import sort_rows
from firmfin.data.steps import apply_steps
from firmfin.errors import InputError

NAN = np.nan
GRADES = pd.CategoricalDtype(["low", "mid", "high"], ordered=True)


def run(data, steps, entity="firm", time="year", **tables):
    return apply_steps(data, yaml.safe_load(steps), entity=entity, time=time, tables=tables)


@pytest.fixture
def panel():
    random = np.random.default_rng(0)
    firm, year = np.divmod(random.permutation(120), 4)
    x = np.where(random.random(120) < 0.1, NAN, random.integers(1, 40, 120))
    grade = pd.Categorical.from_codes(random.integers(0, 3, 120), dtype=GRADES)
    return pd.DataFrame(
        {"firm": firm, "year": year + 2000, "sic": firm % 3, "x": x, "grade": grade}
    )


def test_append_matches_names_and_spells_identifiers_alike():
    first = pd.DataFrame({"firm": ["001004", "012141"], "year": 2001, "x": [1, 2], "ok": True})
    second = pd.DataFrame({"FIRM": [1004, 77], "Year": 2002.0, "x": ["3", None], "new": "a"})
    result = run(first, "- append: more", more=second)
    assert result.firm.tolist() == ["000077", "001004", "001004", "012141"]
    np.testing.assert_array_equal(result.x, [NAN, 1, 3, 2])
    assert result.ok.isna().tolist() == result.new.notna().tolist() == [True, False, True, False]
    with pytest.raises(InputError, match="Duplicate keys"):
        run(first, "- append: more", more=second.assign(Year=2001))
    with pytest.raises(InputError, match="'x' holds text"):
        run(first, "- append: more", more=second.assign(x="high"))
    with pytest.raises(InputError, match="share no column"):
        run(first, "- append: more", more=second[["new"]])


def test_append_keeps_an_order_of_categories_or_refuses(panel):
    more = panel.assign(year=panel.year + 4, grade=panel.grade.astype(str))
    assert run(panel, "- append: more", more=more).grade.dtype == GRADES
    for grade in ("top", panel.grade.cat.reorder_categories(["high", "mid", "low"])):
        with pytest.raises(InputError, match="order of the categories"):
            run(panel, "- append: more", more=more.assign(grade=grade))


@pytest.mark.parametrize("which", ["columns: [1999, 2000]", "columns: '[12]*'", "keys: firm"])
def test_years_as_columns_are_stacked(which):
    wide = pd.DataFrame({"firm": ["b", "a"], "1999": [1, 2], 2000: [3.5, NAN]})
    attrition = Attrition(wide, entity="firm")
    steps = yaml.safe_load(f"- stack: {{{which}, value: sales}}")
    long = apply_steps(wide, steps, entity="firm", time="year", attrition=attrition)
    expected = {"firm": list("aabb"), "year": [1999, 2000] * 2, "sales": [2, NAN, 1, 3.5]}
    pd.testing.assert_frame_equal(long, pd.DataFrame(expected))
    assert attrition.table().rows.tolist() == [2, 4]


def test_unstack_and_stack_undo_each_other(panel):
    wide = run(panel, "- unstack: {name: year, value: [x, grade]}", time=None)
    assert wide.shape == (30, 10)
    np.testing.assert_array_equal(wide.x_2002, panel.pivot(index="firm", columns="year").x[2002])
    back = run(wide, "- stack: {stubs: [x, grade]}")
    pd.testing.assert_frame_equal(back[panel.columns], run(panel, "[]"))


def test_collapse_agrees_with_pandas(panel):
    step = """
    - collapse:
        by: [sic, year]
        mean: x
        sd: x
        max: {best: grade}
        columns: {n: count(), share: sum(x > 20) / count(x), top: "quantile(x, 0.9)"}
    """
    result, groups = run(panel, step, entity="sic"), panel.groupby(["sic", "year"])
    share = groups.x.agg(lambda x: (x.dropna() > 20).mean())
    expected = [groups.x.mean(), groups.x.std(), groups.size(), share, groups.x.quantile(0.9)]
    np.testing.assert_allclose(result[["x_mean", "x_sd", "n", "share", "top"]].T, expected)
    assert result.best.dtype == GRADES
    assert result.best.tolist() == groups.grade.max().tolist()


def test_one_per_key_follows_its_rules_and_prefers_an_observed_value():
    data = pd.DataFrame(
        {
            "firm": [1, 1, 1, 2, 2, NAN, NAN],
            "year": 2001,
            "rdq": ["1feb2002", "15jan2002", None, "1mar2002", "1mar2002", None, None],
            "x": range(7),
        }
    )
    assert run(data, "- one_per_key: {keep: first, by: [rdq, x]}").x.tolist() == [1, 3, 5, 6]
    assert run(data, "- one_per_key: {by: {rdq: last, x: max}}").x.tolist() == [0, 4, 5, 6]
    with pytest.raises(InputError, match=r"tie on rdq, such as firm=2, year=2001.*differ in x"):
        run(data, "- one_per_key: {keep: last, by: rdq}")


def test_year_to_date_items_become_quarters():
    rows = [
        *[(1, 2001, 6, 1, 10), (1, 2001, 6, 2, 25), (1, 2001, 6, 4, 60)],
        *[(1, 2002, 6, 1, NAN), (1, 2002, 6, 2, 9), (1, 2002, 6, 3, 12), (1, 2002, 12, 4, 30)],
        *[(2, 2002, 6, 4, 5), (2, 2002, 6, NAN, 5)],
    ]
    data = pd.DataFrame(rows, columns=["firm", "fyearq", "FYR", "fqtr", "capxy"])
    result = run(data[::-1], "- quarterly_flow: {column: capxy, name: capxq}", time=None)
    np.testing.assert_array_equal(result.capxq, [10, 15, NAN, NAN, NAN, 3, NAN, NAN, NAN])


def xtile(x, count):
    """Stata's rule as its manual states it: cut-offs from _pctile, each in the lower group."""
    ordered = np.sort(x.dropna())
    cuts = []
    for k in range(1, count):
        whole, rest = divmod(len(ordered) * k, count)
        cuts.append(ordered[whole] if rest else ordered[whole - 1 : whole + 1].mean())
    return (1 + (x.to_numpy()[:, None] > cuts).sum(axis=1)) + 0 * x


@pytest.mark.parametrize("rows", [40, 3000])
@pytest.mark.parametrize("count", [2, 3, 10])
@pytest.mark.parametrize("values", [5, 10**6])
def test_ntile_is_xtile(rows, count, values):
    random = np.random.default_rng(count)
    data = pd.DataFrame({"g": random.integers(0, 4, rows), "x": random.integers(0, values, rows)})
    data["x"] = data.x.where(random.random(rows) > 0.1)
    expected = data.groupby("g").x.transform(xtile, count)
    np.testing.assert_array_equal(evaluate(data, f"ntile(x, {count}, by=g)"), expected)


@pytest.mark.parametrize("keys", [[], ["sic"], ["x", "grade"], ["firm", "year"]])
def test_rows_are_sorted_as_by_every_column(panel, keys):
    data = panel.assign(name=panel.x.astype("str"))[["grade", "name", "sic", "x", "firm", "year"]]
    expected = data.sort_values(list(dict.fromkeys([*keys, *data])), ignore_index=True)
    result, distinct = sort_rows(data, [data[key] for key in keys])
    pd.testing.assert_frame_equal(result, expected)
    assert distinct == (keys == ["firm", "year"])


def test_a_step_that_changes_a_key_is_followed_by_the_check(panel):
    with pytest.raises(InputError, match="Duplicate keys"):
        run(panel, "- compute: {name: year, expression: year // 2}")
    assert run(panel, "- compute: {name: year, expression: -year}").year[0] == -2003


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("collapse: {by: sic, columns: {y: x + 1}}", "differs among the rows"),
        ("collapse: {by: sic, mean: x}", "Unknown column 'firm'"),
        ("collapse: {by: sic}", "Say what to compute"),
        ("unstack: {keys: sic, name: year, value: x}", "fill one cell, such as sic=0, year=2000"),
        ("unstack: {name: year, value: x}", "grade differs"),
        ("stack: {stubs: sales}", "No column is named like sales2001"),
        ("stack: {columns: x, value: sic}", "two columns 'sic'"),
        ("one_per_key: {keep: first}", "State the rule"),
        ("quarterly_flow: {column: x, year: year, quarter: sic}", "from 1 to 4"),
        ("append: absent", "Unknown table 'absent'"),
    ],
)
def test_mistakes_are_explained(panel, step, message):
    with pytest.raises(InputError, match=message):
        run(panel, f"- {step}")
