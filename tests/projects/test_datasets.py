import re

import numpy as np
import pandas as pd
import pytest

import firmfin as ff
from firmfin.cli.status import print_status
from firmfin.errors import InputError

KEYS = {"entity": "gvkey", "time": "fyear"}
WITHIN = {"data": "firms", "estimator": "fixed_effects", "formula": "y ~ x"}


def test_a_dataset_stacks_files_merges_and_is_shared(project, accounts):
    for name, rows in accounts.groupby(accounts["fyear"] // 4):
        project.write(f"data/raw/part_{name}.csv", rows.to_csv(index=False))
    project.write("data/raw/ratings.csv", "GVKEY,grade\n1004,A\n1005,B\n7,C\n")
    merge = {"merge": {"data": "ratings.csv", "keys": ["gvkey"]}}
    project.config["datasets"] = {
        "rated": {"data": "firms", "clean": [{"drop_missing": {"columns": "grade"}}]},
        "firms": {"data": "part_*.csv", **KEYS, "clean": [merge]},
    }
    project.config["studies"] = {"one": WITHIN, "two": WITHIN | {"formula": "y ~ z"}}
    ran = project.build()
    assert not project.failures
    assert ran.count("datasets/firms: build") == 1
    assert project.dataset("rated").groupby("gvkey")["grade"].first().to_dict() == {
        "001004": "A",
        "001005": "B",
    }
    steps = pd.read_parquet(project.folder / "data/derived/dataset/all/rated/attrition.parquet")
    assert steps["rows"].tolist() == [240, 480, 480, 16]
    assert steps.iloc[2][["matched", "other_unmatched"]].tolist() == [16, 1]

    project.write("data/raw/ratings.csv", "GVKEY,grade\n1004,B\n1005,B\n7,C\n")
    assert project.build() == [
        "ratings.csv: read",
        "datasets/firms: build",
        "datasets/rated: build",
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"datasets": {"a": {"data": "b"}, "b": {"data": "a"}}}, "form a circle"),
        ({"studies": {"s": WITHIN | {"data": "frims"}}}, "studies.s: Unknown dataset or source"),
        ({"sources": {"acounts.csv": {"shareable": True}}}, "Did you mean 'accounts.csv'?"),
        (
            {"papers": {"panel_quantile": {"application": {"variants": {"clustred": None}}}}},
            "'clustered'?",
        ),
        ({"datasets": {"a b": {"data": "accounts.csv"}}}, "cannot name a file"),
        ({"datasets": {"a": {}}}, "needs `data` or a `script`"),
        ({"datasets": {"a": {"script": "../a.R"}}}, "inside the project"),
        ({"exhibits": {"t": {"regresions": {}}}}, "Did you mean 'regressions'?"),
        (
            {"studies": {"s": WITHIN}, "exhibits": {"t": {"regressions": {"columns": ["s/base"]}}}},
            "exhibits.t: Unknown variant of s 'base'. Did you mean 'baseline'?",
        ),
    ],
)
def test_slips_are_refused_before_any_job(project, change, message):
    project.config |= change
    with pytest.raises(InputError, match=re.escape(message)):
        project.plan()


def test_a_project_has_no_paper_unless_one_is_named(project):
    assert list(project.plan().chosen) == ["datasets/firms"]
    assert list(project.plan("investment_model").chosen) == ["investment_model"]


def test_a_misspelt_source_in_a_released_config_only_warns(project):
    project.config = {"offline": True, "sources": {"compustatt": {"shareable": True}}}
    assert "Did you mean 'compustat'?" in project.plan("investment_model").warnings[0]


def test_a_misspelt_label_is_pointed_out(project):
    project.config["studies"] = {"s": WITHIN | {"formula": "y ~ leverage"}}
    project.config["labels"] = {"levrage": "Leverage", "y": "Outcome", "elsewhere": "Other"}
    (warning,) = project.plan().warnings
    assert "'levrage'. Did you mean 'leverage'?" in warning


def test_a_dataset_is_as_private_as_its_most_private_source(project):
    project.write("data/raw/secret.csv", "gvkey,s\n1004,1\n")
    project.config["sources"] = {"accounts.csv": {"shareable": True}}
    merge = {"merge": {"data": "secret.csv", "keys": ["gvkey"]}}
    project.config["datasets"]["both"] = {"data": "firms", "clean": [merge]}
    graph = project.plan().graph
    shareable = {
        name: all(graph.located[s].shareable for s in graph.jobs[f"dataset/all/{name}"].sources)
        for name in ("firms", "both")
    }
    assert shareable == {"firms": True, "both": False}


def test_where_chooses_rows_after_the_lags(project, accounts):
    project.config["studies"] = {"s": WITHIN | {"formula": "y ~ lag(x)", "where": "fyear >= 2004"}}
    project.build()
    lagged = accounts.assign(last=accounts.groupby("gvkey")["x"].shift()).query("fyear >= 2004")
    expected = ff.fixed_effects("y ~ last", lagged, **KEYS)
    assert project.output("s", name="fit.json")["nobs"] == 240
    np.testing.assert_allclose(project.output("s")["estimate"], expected.params)
    assert project.output("s", name="dropped.parquet")["rows"].sum() == 240


def test_a_split_fits_each_group_and_tests_equal_slopes(project, accounts):
    data = accounts.assign(big=(accounts["gvkey"] >= "001030").astype(int))
    data["y"] += data["big"] * data["x"]
    project.write("data/raw/accounts.csv", data.to_csv(index=False))
    project.config["studies"] = {"s": WITHIN | {"split": "big"}}
    project.build()
    fits = [ff.fixed_effects("y ~ x", rows, **KEYS) for _, rows in data.groupby("big")]
    found = project.output("s")
    assert found["group"].tolist() == ["0", "1"]
    np.testing.assert_allclose(found["estimate"], [fit.params["x"] for fit in fits])
    gap = fits[0].params["x"] - fits[1].params["x"]
    test = project.output("s", name="fit.json")["equal_slopes"]
    assert test["statistic"] == pytest.approx(gap**2 / sum(fit.bse["x"] ** 2 for fit in fits))
    assert test["p_value"] < 1e-4


def test_variants_share_one_reading_and_a_new_or_broken_one_stands_alone(project, accounts):
    faulty = accounts.assign(w=["1,5", "2.5", "1.234,5.6"] * 160, unused=1)
    project.write("data/raw/accounts.csv", faulty.to_csv(index=False))
    study = WITHIN | {"data": "accounts.csv", "read": {"numeric": ["w"], "optional": ["w"]}, **KEYS}
    project.config |= {"datasets": {}, "studies": {"s": study}}
    assert len(project.build()) == 3
    study["variants"] = {name: {"formula": f"y ~ x + {name}"} for name in ("z", "w", "unsued")}
    assert project.build() == ["accounts.csv: read", "s: build sample baseline", "s: estimate z"]
    assert "'w'" in project.failures["s: estimate w"]
    assert "Unknown" not in project.failures["s: estimate w"]
    assert "Did you mean 'unused'?" in project.failures["s: estimate unsued"]


def test_status_names_every_absent_file_and_column_at_once(project, capsys):
    project.write("data/raw/issuance_yields.csv", "ID_ISIN,DATE\nXS1,2010-01-29\n")
    merges = [{"merge": {"data": name, "keys": ["gvkey"]}} for name in ("a.csv", "b.dta")]
    project.config["datasets"]["firms"]["clean"] = merges
    study = WITHIN | {"data": "accounts.csv", "formula": "y ~ size + age", **KEYS}
    project.config |= {"studies": {"s": study}, "papers": {"cce_probit": {}}}
    print_status(project.plan().request)
    shown = capsys.readouterr().out
    absent = ["find a.csv", "find b.dta", "'size'", "'age'", "issuance_bonds.csv", "column 'RY'"]
    assert [name for name in absent if name not in shown] == []
