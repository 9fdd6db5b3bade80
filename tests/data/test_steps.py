import json

import numpy as np
import pandas as pd
import pytest
import yaml

from firmfin.data.attrition import Attrition
from firmfin.data.names import match_columns
from firmfin.data.step_config import Step, columns_read, parse_steps
from firmfin.data.steps import apply_steps
from firmfin.errors import InputError
from firmfin.settings import Specification

EVERY_STEP = yaml.safe_load("""
- drop_duplicates
- compustat_format:
- drop_industries: {industries: [financials, [100, 999]]}
- rename: {columns: {capx: investment}}
- set_missing: {column: ppent, where: ppent > 95}
- ratio: {name: ik, numerator: investment, denominator: ppent, lag_denominator: 1}
- compute: {name: big, expression: ppent > 50}
- log: {column: ppent, name: size}
- lag: {columns: [size, big], suffix: _before}
- difference: {column: size, name: growth}
- trim: {columns: growth, lower: null}
- winsorize: {columns: [ik], lower: 0.1, upper: 0.9, by: year}
- cap: {columns: [ik], upper: 2}
- standardize: {columns: [size]}
- best_rating: {name: best, columns: [sp, moodys]}
- rating: {columns: [sp]}
- filter: {keep: year > 2000, label: After 2000}
- min_periods: {count: 2, columns: [ik]}
- balance: {first: 2001, last: 2004}
- drop_missing: {columns: [ik]}
- select: {columns: [ik, size, size_before, growth, best, sp]}
""")
TABLE_STEPS = yaml.safe_load("""
- merge: {data: a, left_on: [k], right_on: [j], as_of: {left: t, right: u, tolerance: 5}}
- merge: {data: a, keys: [k, m], within: {date: t, from: u, to: v}, columns: {x: y}}
- append: a
- stack: {columns: [1999, 2000], names_to: year}
- unstack: {name: item}
- collapse: {by: k, mean: [x, y], sd: x, columns: {n: count()}}
- one_per_key: {keep: last, by: [t, {x: min}]}
- quarterly_flow: {column: capxy}
""")
TO_MONTHS = {"to_months": {"columns": ["x"], "how": "mean"}}


@pytest.fixture
def panel():
    random = np.random.default_rng(0)
    data = pd.DataFrame({"firm": np.repeat(range(40), 5), "year": np.tile(range(2000, 2005), 40)})
    return data.assign(
        sic=np.where(data.firm < 5, 6020, 2834),
        capx=random.uniform(0, 50, 200),
        ppent=random.uniform(1, 100, 200),
        sp=random.choice(["A", "BB+", "NR"], 200),
        moodys="Baa3",
    )


def test_results_do_not_depend_on_row_order_case_or_json(panel):
    untouched = panel.copy()
    expected = apply_steps(panel, EVERY_STEP, entity="firm", time="year")
    pd.testing.assert_frame_equal(panel, untouched)
    assert len(expected) > 100
    assert set(expected.best) == {6, 10}
    as_json = json.loads(json.dumps([step.as_params() for step in parse_steps(EVERY_STEP)]))
    shuffled = panel.sample(frac=1, random_state=1).rename(columns=str.upper)
    actual = apply_steps(shuffled, as_json, entity="firm", time="year")
    pd.testing.assert_frame_equal(actual, expected, check_exact=True)


def test_steps_agree_with_plain_pandas(panel):
    steps = yaml.safe_load("""
    - ratio: {name: ik, numerator: capx, denominator: ppent, lag_denominator: 1}
    - winsorize: {columns: [ik]}
    - standardize: {columns: [ik]}
    - difference: {column: capx, name: change, periods: 2}
    """)
    result = apply_steps(panel, steps, entity="firm", time="year")
    ik = panel.capx / panel.groupby("firm").ppent.shift()
    ik = ik.clip(ik.quantile(0.01), ik.quantile(0.99))
    np.testing.assert_allclose(result.ik, (ik - ik.mean()) / ik.std())
    np.testing.assert_allclose(result.change, panel.groupby("firm").capx.diff(2))


def test_a_cross_section_is_sorted_by_its_contents(panel):
    bonds, steps = panel[["sp", "moodys", "sic", "capx"]], [{"standardize": {"columns": "capx"}}]
    first, second = (
        apply_steps(rows, steps, entity=None, time=None) for rows in (bonds, bonds[::-1])
    )
    pd.testing.assert_frame_equal(first, second, check_exact=True)
    with pytest.raises(InputError, match=r"step 1 \(lag\): .*Name the time column"):
        apply_steps(bonds, [{"lag": {"column": "capx"}}], entity=None, time=None)


def test_every_step_survives_both_dumps():
    steps = parse_steps([*EVERY_STEP, *TABLE_STEPS, TO_MONTHS])
    assert {step.kind for step in steps} == set(Step.model_fields)
    for step in steps:
        for dumped in (
            step.model_dump(by_alias=True, exclude_unset=True),
            step.model_dump(mode="json"),
        ):
            assert list(dumped) == [step.kind]
            assert Step.model_validate(dumped).as_params() == step.as_params()


def test_a_grid_reaches_into_a_step():
    class Study(Specification):
        clean: list[Step]

    study = Study(
        clean=[{"winsorize": {"columns": ["x"]}}], grid={"clean.0.winsorize.upper": [0.9]}
    )
    assert study.expanded()["upper=0.9"].clean[0].winsorize.upper == 0.9


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"winsorise": {"columns": ["x"]}}, "Unknown step 'winsorise'. Did you mean 'winsorize'"),
        ({"ratio": {"name": "a", "numerater": "b"}}, "clean.0.ratio: .*Did you mean 'numerator'"),
        ({"log": None, "columns": ["x"]}, "indent its keys"),
        ({"winsorize": {"columns": ["x"], "lower": 0.01, "upper": 0.01}}, "0.01 and 0.99"),
        ({"log": {"columns": ["x", "y"], "name": "z"}}, "give a suffix"),
        ({"filter": {}}, "either keep or drop"),
        ({"filter": {"keep": "x = 1"}}, "clean.0.filter.keep: Cannot read"),
        ({"filter": {"keep": "year > 3000"}}, "leaves none of 200 rows"),
        ({"log": {"column": "ppnet"}}, r"step 1 \(log\): .*Did you mean 'ppent'"),
        ({"drop_industries": {"industries": ["financial"]}}, "Did you mean 'financials'"),
        ({"rename": {"columns": {"capx": "ppent"}}}, "already a column"),
        ({"rename": {"columns": {"firm": "id"}}}, "key of the panel"),
    ],
)
def test_mistakes_are_explained(panel, step, message):
    with pytest.raises(InputError, match=message):
        apply_steps(panel, [step], entity="firm", time="year")


def test_attrition_counts_rows_units_and_changed_values():
    data = pd.DataFrame(
        {
            "firm": list("aabbc"),
            "year": [1, 2, 1, 2, 1],
            "x": [-1, 2, 9, np.nan, 4],
            "y": [1, 0, 1, 0, 1],
        }
    )
    steps = yaml.safe_load("""
    - ratio: {name: r, numerator: x, denominator: y}
    - cap: {column: x, upper: 4}
    - log: {column: x}
    - filter: {drop: x > 1}
    - drop_missing: {column: x, label: Complete rows}
    """)
    attrition = Attrition(data, entity="firm")
    apply_steps(data, steps, entity="firm", time="year", attrition=attrition)
    assert attrition.table().to_numpy().tolist() == [
        ["Raw data", 5, 3, 0],
        ["r = x / y", 5, 3, 1],
        ["Cap x at 4", 5, 3, 1],
        ["Log of x", 5, 3, 1],
        ["Drop x > 1", 3, 2, 0],
        ["Complete rows", 1, 1, 0],
    ]


def test_compustat_formats_are_filtered_and_other_duplicates_refused():
    data = pd.DataFrame(
        {
            "gvkey": "001004",
            "fyear": 2016,
            "INDFMT": ["FS", "INDL", "INDL", "INDL"],
            "datafmt": ["STD", "SUMM_STD", "STD", "STD"],
            "consol": ["C", "C", "C", "N"],
            "at": [1, 2, 3, 4],
        }
    )
    keys, attrition = {"entity": "gvkey", "time": "fyear"}, Attrition(data, entity="gvkey")
    assert list(apply_steps(data, [], **keys, attrition=attrition)["at"]) == [3]
    assert "INDL, STD, C" in attrition.table()["step"][1]
    assert list(apply_steps(data, [{"filter": {"keep": "indfmt == 'FS'"}}], **keys)["at"]) == [1]
    with pytest.raises(InputError, match=r"gvkey=001004, fyear=2016\..*differ in at"):
        apply_steps(data.drop(columns="consol"), [], **keys)


def test_to_months_as_a_step():
    data = pd.DataFrame({"day": ["2016-01-04", "2016-01-05", "2016-02-01"], "x": [1, 2, 5]})
    assert list(apply_steps(data, [TO_MONTHS], entity=None, time="day").x) == [1.5, 5]


def test_a_new_column_does_not_replace_one_in_another_case(panel):
    steps = [{"compute": {"name": "CAPX", "expression": "1"}}]
    assert apply_steps(panel, steps, entity="firm", time="year").capx.equals(panel.capx)


def test_columns_read_leaves_out_those_made_on_the_way():
    assert columns_read(EVERY_STEP) == ["sic", "capx", "ppent", "year", "sp", "moodys"]


def test_match_columns_prefers_exact_names_and_refuses_to_guess():
    data = pd.DataFrame(columns=["GVKEY", "Total Assets", "at", "AT"])
    matched = match_columns(data, ["gvkey", "total_assets", "at", "absent", None])
    assert list(matched.columns) == ["gvkey", "total_assets", "at", "AT"]
    with pytest.raises(InputError, match="could be 'at' and 'AT'"):
        match_columns(data, ["At"])


@pytest.mark.parametrize(
    "retyped",
    [
        pd.DataFrame.convert_dtypes,
        lambda data: data.convert_dtypes(dtype_backend="pyarrow"),
        lambda data: data.astype("category"),
        lambda data: data.astype(object),
        lambda data: pytest.importorskip("polars").from_pandas(data),
    ],
)
def test_results_do_not_depend_on_column_types(panel, retyped):
    data = panel.assign(
        at=4 * 10**9 + panel.firm,
        small=np.int8(100),
        day=pd.to_datetime(panel.year.astype(str)),
        flag=panel.capx > 9,
        capx=panel.capx.where(panel.capx > 3),
    )
    parts = "at * at / 1e19 + small * small + mean(capx, by=sp) + year(day) * (day > '2002-06-01')"
    other = pd.DataFrame({"firm": range(30), "day": pd.Timestamp("2002-01-01"), "z": 2})
    steps = [
        {"merge": {"data": "other", "keys": "firm", "as_of": "day"}},
        {"compute": {"name": "y", "expression": f"{parts} + where(flag, coalesce(z, at), -sic)"}},
        *EVERY_STEP[:-1],
        {"collapse": {"by": ["firm", "year"], "mean": ["y", "ik", "size", "growth", "best"]}},
    ]
    expected, actual = (
        apply_steps(
            change(data), steps, entity="firm", time="year", tables={"other": change(other)}
        )
        for change in (pd.DataFrame, retyped)
    )
    pd.testing.assert_frame_equal(actual.astype(float), expected.astype(float), check_exact=True)


def test_a_stored_order_of_categories_survives_and_is_compared_by(panel):
    grades = pd.CategoricalDtype(["low", "mid", "high"], ordered=True)
    data = panel.assign(grade=pd.Categorical.from_codes(panel.year % 3, dtype=grades))
    steps = yaml.safe_load("""
    - set_missing: {column: grade, where: year == 2003}
    - lag: {column: grade, name: before}
    - compute: {name: filled, expression: "coalesce(grade, before, 'low')"}
    - compute: {name: chosen, expression: "where(capx > 9, 'high', grade)"}
    - filter: {keep: filled >= 'mid'}
    """)
    result = apply_steps(data, steps, entity="firm", time="year")
    assert all(result[name].dtype == grades for name in ("grade", "before", "filled", "chosen"))
    assert set(result.year) == {2000, 2002, 2003}
    monthly = {"to_months": {"column": "grade"}}
    assert apply_steps(data, [monthly], entity="firm", time="year").grade.dtype == grades


def test_periods_are_sorted_and_lagged_as_the_estimators_read_them():
    data = pd.DataFrame({"t": ["2016m10", "2016m9", "2016m11"], "x": [2, 1, 3]})
    assert apply_steps(data, [], entity=None, time="t").x.tolist() == [1, 2, 3]
    data["t"] = pd.to_datetime(["2002-12-31", "2001-06-30", "2003-12-31"])
    steps = [{"compute": {"name": "y", "expression": "lag(x)"}}, {"lag": {"column": "x"}}]
    result = apply_steps(data, steps, entity=None, time="yearly(T)")
    assert result.x.tolist()[1:] == result.y.tolist()[1:] == [1, 2]
