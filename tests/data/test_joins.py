import datetime

import numpy as np
import pandas as pd
import pytest
import yaml

from firmfin.data.attrition import Attrition
from firmfin.data.joins import merge
from firmfin.data.step_config import TableUse, columns_needed, parse_steps, tables_named
from firmfin.data.steps import apply_steps
from firmfin.errors import FirmfinWarning, InputError

NAN = np.nan
FIRMS = pd.DataFrame(
    {
        "gvkey": ["001004", "001004", "001045", "001050"],
        "fyear": [2001, 2002, 2001, 2001],
        "datadate": pd.to_datetime(["2001-05-31", "2002-05-31", "2001-12-31", "2001-12-31"]),
        "at": [1.0, 2.0, 3.0, 4.0],
    }
)
LINKS = pd.DataFrame(
    {
        "GVKEY": [1004, 1004, 1045, 1045, 1050],
        "lpermno": [1, 2, 3, 9, 4],
        "linktype": ["LU", "LC", "LU", "NR", "LU"],
        "linkdt": [19720424, 20010601, 19500101, 19500101, 20020101],
        "linkenddt": ["20010531", "E", None, ".E", ""],
    }
)


def run(steps, data=FIRMS, entity="gvkey", time="fyear", **tables):
    attrition = Attrition(data, entity=entity, source="firms")
    keys = {"entity": entity, "time": time}
    return apply_steps(
        data, yaml.safe_load(steps), **keys, attrition=attrition, tables=tables
    ), attrition


def found(ours, theirs):
    other = pd.DataFrame({"k": theirs, "row": range(len(theirs))})
    return merge(pd.DataFrame({"k": ours}), other, "k")["row"].fillna(-1).tolist()


def test_both_sides_of_a_merge_are_counted_and_its_columns_traced():
    other = pd.DataFrame({"GVKEY": [1004, 1045, 7], "year": 2001, "Score": [5, 6, 7]})
    result, attrition = run(
        """
        - merge: {data: other, on: [gvkey, {fyear: year}], columns: {score: tone}, how: inner}
        - cap: {column: tone, upper: 5}
        - compute: {name: y, expression: tone * at}
        """,
        other=other,
    )
    assert result.y.tolist() == [5, 15]
    assert attrition.table().iloc[1].tolist()[1:] == [2, 2, 0, 2, 2, 2, 1]
    origins = attrition.origins().fillna("").set_index("column")
    assert origins.loc["at"].tolist() == ["firms", "at", ""]
    assert origins.loc["tone"].tolist() == ["other", "Score", "Cap tone at 5"]
    assert origins.loc["y"].tolist() == ["", "", "y = tone * at"]
    later = Attrition(
        result, entity="gvkey", earlier=attrition.table(), origins=attrition.origins()
    )
    pd.testing.assert_frame_equal(later.table(), attrition.table())
    pd.testing.assert_frame_equal(later.origins(), attrition.origins())


@pytest.mark.parametrize(
    ("ours", "theirs", "rows"),
    [
        ([1004, 7], ["001045", "001004"], [1, -1]),
        ([1004.0, NAN], [" 001004", None], [0, -1]),
        (["1004.0", "0"], ["000", "001004"], [1, 0]),
        (pd.array([1004, None], "Int32"), pd.Categorical(["5", "001004", None]), [1, -1]),
        (pd.Categorical([3, 2]), pd.array([2.0, 2.5, None], "float64[pyarrow]"), [-1, 0]),
        ([1004, "A1"], ["A1", "01004"], [1, 0]),
        (["1E5", "100000", "10E4"], ["100000", "1E5"], [1, 0, -1]),
        ([100000, 5], ["1E5", "5"], [-1, 1]),
        (["0012A", "64.10", "x"], ["12A", "64.1", "x"], [-1, -1, 2]),
        (["2001-05-31", "2001-06-01"], [20010430, 20010531], [1, -1]),
        (["01", "001"], ["001", "01"], [1, 0]),
        ([2**53 + 1, 2**53], [str(2**53), "1"], [-1, 0]),
        ([2**53 + 1, 1], [float(2**53), 1.0], [-1, 1]),
        (["#N/A N/A", "$$ER: 4502", "", "a"], ["#N/A N/A", "$$ER: 4502", "", "a"], [-1, -1, -1, 3]),
        (pd.to_datetime(["2001-05-31"]).as_unit("ns"), np.array(["2001-05-31"], "M8[s]"), [0]),
        ([datetime.date(2001, 5, 31), None], [20010430, 20010531], [1, -1]),
        (pd.array([datetime.date(2001, 5, 31)], "date32[pyarrow]"), ["31may2001"], [0]),
        (pd.to_datetime(["2001-05-31"]), pd.period_range("2001-04", periods=2, freq="M"), [1]),
    ],
)
def test_keys_match_by_what_they_spell(ours, theirs, rows):
    assert found(ours, theirs) == rows


def test_doubtful_keys_are_not_passed_over():
    with pytest.warns(FirmfinWarning, match="both '001004' and '1004'"):
        assert found(["1004", "001004"], [1004]) == [0, 0]
    with pytest.raises(InputError, match="rounded them"):
        found(np.array([123456789], "float32"), [123456792])
    with pytest.raises(InputError, match="holds numbers, such as 2001"):
        found([2001], pd.to_datetime(["2001-01-01"]))


@pytest.mark.parametrize("how", ["left", "inner", "right", "outer"])
@pytest.mark.parametrize("relation", ["many_to_one", "one_to_many"])
def test_merges_agree_with_pandas(how, relation):
    random = np.random.default_rng(0)
    many, one = (
        pd.DataFrame(
            {"a": random.integers(0, 9, 60) * 10**9, "b": random.choice(list("uvwxyz"), 60)}
        )
        for _ in range(2)
    )
    sides = [
        many.assign(x=random.random(60)),
        one.assign(y=random.random(60)).drop_duplicates(["a", "b"]),
    ]
    left, right = sides if relation == "many_to_one" else sides[::-1]
    ours, expected = (
        frame.sort_values(["a", "b", "x"], ignore_index=True)
        for frame in (
            merge(left, right, ["a", "b"], how=how, relation=relation),
            left.merge(right, how),
        )
    )
    pd.testing.assert_frame_equal(ours, expected)


def test_an_outer_join_spells_new_keys_as_the_old_and_filters_keep_rows():
    other = pd.DataFrame({"gvkey": [1004, 77], "x": [True, False]})
    assert merge(FIRMS, other, "gvkey", how="outer").gvkey.tolist() == [*FIRMS.gvkey, "000077"]
    assert merge(FIRMS, LINKS[:2], "gvkey", how="semi")["at"].tolist() == [1, 2]
    assert merge(FIRMS, LINKS[:2], "gvkey", how="anti")["at"].tolist() == [3, 4]


def test_clashing_names_need_a_choice():
    other = FIRMS.rename(columns={"at": "AT"}).drop(columns="datadate").assign(z=1)
    with pytest.raises(InputError, match="Both tables have 'AT'"):
        merge(FIRMS, other, ["gvkey", "fyear"])
    assert list(merge(FIRMS, other, ["gvkey", "fyear"], suffix="_r"))[4:] == ["AT_r", "z"]
    assert list(merge(FIRMS, other, ["gvkey", "fyear"], prefix="r_"))[4:] == ["r_AT", "r_z"]


@pytest.mark.parametrize(
    "as_of", ["{left: datadate, right: day}", "[datadate, day]", "{datadate: day}"]
)
def test_the_rating_in_force(as_of):
    days = ["2001-05-31 16:00", "2001-06-01 00:00", "2002-01-01 00:00", "2000-01-01 00:00"]
    ratings = pd.DataFrame({"gvkey": [1004, 1004, 1045, 1050], "day": pd.to_datetime(days)})
    ratings["rating"] = pd.Categorical(["A", None, "B", "B"], ["B", "A"], ordered=True)
    result, _ = run(f"- merge: {{data: r, keys: gvkey, as_of: {as_of}}}", r=ratings)
    assert result.rating.dtype == ratings.rating.dtype
    assert result.rating.cat.codes.tolist() == [1, -1, -1, 0]


@pytest.mark.parametrize("direction", ["backward", "forward"])
@pytest.mark.parametrize("tolerance", [None, 3])
def test_as_of_agrees_with_pandas(direction, tolerance):
    random = np.random.default_rng(1)
    left, right = (
        pd.DataFrame({"k": random.integers(0, top, n), "t": np.sort(random.integers(0, 50, n))})
        for top, n in ((12, 300), (10, 60))
    )
    right = right.drop_duplicates().assign(x=lambda frame: random.random(len(frame)))
    options = {"direction": direction, "tolerance": tolerance}
    expected = pd.merge_asof(left, right, on="t", by="k", **options)
    actual = merge(left, right.sample(frac=1, random_state=0), "k", as_of="t", **options)
    pd.testing.assert_frame_equal(actual, expected)


@pytest.mark.parametrize(
    "within",
    [
        "{date: datadate, start: linkdt, end: linkenddt}",
        "[datadate, linkdt, linkenddt]",
        "{datadate: [linkdt, linkenddt]}",
        "{left: datadate, right: [linkdt, linkenddt]}",
    ],
)
def test_the_link_table_with_open_ends(within):
    step = f"- merge: {{data: links, keys: gvkey, within: {within}, where: linktype != 'NR'}}"
    result, _ = run(step, links=LINKS)
    np.testing.assert_array_equal(result.lpermno, [1, 2, 3, NAN])


def test_within_agrees_with_a_search_of_every_pair():
    random = np.random.default_rng(2)
    spans = pd.DataFrame({"k": random.integers(0, 15, 40), "a": random.integers(1, 40, 40)})
    spans = spans.assign(b=spans.a + random.integers(-2, 9, 40), row=range(40))
    spans.loc[:3, "a"], spans.loc[3:6, "b"] = NAN, NAN
    rows = pd.DataFrame({"k": random.integers(0, 17, 400), "t": random.integers(1, 50, 400)})
    k, t = rows.k.to_numpy()[:, None], rows.t.to_numpy()[:, None]
    holds = (k == spans.k.to_numpy()) & ~(t < spans.a.to_numpy()) & ~(t > spans.b.to_numpy())
    clear = holds.sum(1) < 2
    expected = np.where(holds.any(1), holds.argmax(1), NAN)[clear]
    np.testing.assert_array_equal(merge(rows[clear], spans, "k", within=list("tab")).row, expected)
    with pytest.raises(InputError, match=f"overlap for {(~clear).sum()} rows"):
        merge(rows, spans, "k", within=list("tab"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("keys: gvkey", r"multiply rows: links .* 3 rows, such as gvkey=001004.*differ in lpermno"),
        ("keys: {gvkey: lpermno}, suffix: _r", "No row matches links.*gvkey=001004.*lpermno=1"),
        ("keys: gvkey, as_of: [datadate, linkdt]", "of one date .*gvkey=001045"),
        ("keys: gvkey, within: [datadate, linkdt, linkenddt]", "overlap .*gvkey=001045"),
        ("keys: gvkey, within: [fyear, linkdt, linkenddt]", "'fyear' holds numbers"),
        ("keys: gvkey, as_of: datadate", "In links: .*left: datadate, right"),
        ("as_of: [datadate, linkdt]", r"Add keys: \[gvkey\]"),
        ("keys: gvkey, relation: 1:1", "several rows of this table"),
        ("keys: gvkey, where: lpermno > 9", "No row of links has"),
        ("keys: gvkey, colums: x", "Did you mean 'columns'"),
        ("how: left", "Name the columns to match"),
    ],
)
def test_mistakes_are_explained(keys, message):
    with pytest.raises(InputError, match=message):
        run(f"- merge: {{data: links, {keys}}}", links=LINKS)


def test_a_frame_may_stand_in_a_step_and_supply_a_key():
    step = {"data": LINKS[:3], "keys": "gvkey", "within": ["datadate", "linkdt", "linkenddt"]}
    result = apply_steps(FIRMS[::-1], [{"merge": step}], entity="lpermno", time="fyear")
    assert result["at"].tolist() == [1, 2, 3, 4]


def test_what_to_read_is_known_from_the_steps():
    steps = parse_steps(
        yaml.safe_load("""
        - log: {column: at, name: size}
        - merge: {data: a, keys: {gvkey: id}, as_of: [datadate, day], columns: [r], where: ok == 1}
        - filter: {keep: sale > r}
        - merge: {data: b, keys: gvkey, suffix: _b}
        """)
    )
    assert tables_named(steps) == [
        TableUse("a", ("id", "day", "r", "ok"), ("id",), ("day",)),
        TableUse("b", None, ("gvkey",), ()),
    ]
    needs = columns_needed(steps, keys=["gvkey", "fyear"], wanted=["size", "x_b"])
    assert needs.required == ["at", "datadate", "gvkey", "sale"]
    assert set(needs.optional) == {"fyear", "r", "x", "x_b", "indfmt", "datafmt", "consol"}
    assert columns_needed(["drop_duplicates"]) is None
