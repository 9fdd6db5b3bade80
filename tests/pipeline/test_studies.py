"""A study's three steps, for each estimator, without the scheduler."""

import numpy as np
import pandas as pd
import pytest

import firmfin as ff
from firmfin.pipeline.jobs import import_function
from firmfin.pipeline.planning.config import load_config
from firmfin.pipeline.stages.artifacts import save_outputs
from firmfin.projects.studies import hall_stand_in
from firmfin.projects.studies.plan import Study, study_tasks


def run_study(study, raw, folder):
    done = {}

    def value(item):
        if isinstance(item, dict):
            return {name: value(inner) for name, inner in item.items()}
        if hasattr(item, "task"):
            return value(item.task)[item.name].copy()
        if not hasattr(item, "stage"):
            return raw
        if item not in done:
            done[item] = import_function(item.function)(**value(item.inputs), **item.params)
            if item.stage != "exhibits":
                save_outputs(done[item], folder)
        return done[item]

    exhibits = {exhibit.id: exhibit for task in study_tasks("s", study) for exhibit in value(task)}
    assert {"table", "attrition", "specifications"} < exhibits.keys()
    table = exhibits["estimates"]
    rows = [[getattr(cell, "value", cell) for cell in row] for row in table.blocks[0].rows]
    return pd.DataFrame(rows, columns=table.header[0]).set_index(["variant", "term"])


@pytest.fixture(scope="module")
def panel():
    generator = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(40), range(40)], names=["firm", "year"])
    data = pd.DataFrame(generator.normal(size=(1600, 3)), index, ["x", "q", "e"]).reset_index()
    data["y"] = data["x"] * (1 + 1 / (1 + np.exp(-3 * data["q"]))) + data["e"]
    data["event"] = (0.5 * data["x"] + data["e"] > 0).astype(int)
    data["grade"] = np.array(["BB", "BB+", "BBB-", "BBB"])[
        np.digitize(data["q"] + data["e"], [-1, 0, 1])
    ]
    return data


@pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")
@pytest.mark.parametrize(
    ("estimator", "formula", "options"),
    [
        ("fixed_effects", "y ~ x", {}),
        ("regress", "y ~ lag(x) | firm + year", {"cluster": ["firm", "year"]}),
        ("dynamic_gmm", "y ~ lag(y) + x", {"gmm": {"y": [2, 3]}, "collapse": True}),
        ("panel_threshold", "y ~ x", {"threshold": "q"}),
        ("pstr", "y ~ x", {"transition": "q"}),
        ("pstr_cycle", "y ~ x", {"transition": ["q"], "draws": 199}),
        ("cce_probit", "event ~ x", {"min_periods": 30}),
        ("panel_quantile", "y ~ x", {"tau": [0.25, 0.75], "design": "mundlak"}),
        (
            "ordinal_rd",
            "y ~ x",
            {"rating": "grade", "threshold": "BBB-", "rating_model": "q + x", "window": [0.1, 0.9]},
        ),
    ],
)
def test_a_study_gives_what_the_library_gives(panel, tmp_path, estimator, formula, options):
    keys = {} if estimator == "ordinal_rd" else {"entity": "firm", "time": "year"}
    study = Study(data="a.csv", estimator=estimator, formula=formula, options=options, **keys)
    found = run_study(study, panel.rename(columns=str.upper).iloc[::-1], tmp_path)
    direct = getattr(ff, estimator)(formula, panel, **keys, **options).tidy()
    np.testing.assert_allclose(
        found[["estimate", "std_error"]], direct[["estimate", "std_error"]], rtol=1e-6
    )


def test_the_example_steps_recover_the_stand_ins_known_effect(tmp_path):
    hall_stand_in.write_stand_in(tmp_path, seed=1)
    example = load_config(tmp_path).studies["pecking_order"]
    changes = {"estimator": "fixed_effects", "formula": "debt_issue ~ investment + cash_flow"}
    study = example.model_copy(
        update={**changes, "options": {}, "grid": {}, "variants": {}, "show": []}
    )
    found = run_study(study, ff.read_table(tmp_path / "invest1993.rda"), tmp_path).loc["baseline"]
    truth = [hall_stand_in.DEBT_ON_INVESTMENT, hall_stand_in.DEBT_ON_CASH_FLOW]
    assert (abs(found["estimate"] - truth) < 3.5 * found["std_error"]).all()
