import csv
import io
import json

import pandas as pd
import pytest
from pydantic import ValidationError

from firmfin.errors import InputError, require_choice
from firmfin.pipeline.jobs import import_function
from firmfin.projects.exhibits.config import Exhibit
from firmfin.projects.exhibits.plan import exhibit_task
from firmfin.projects.studies.exhibits import study_exhibits, study_plot
from firmfin.reporting.render import table_csv
from firmfin.reporting.storage import exhibits_from_json, exhibits_json

DATA = pd.DataFrame({"firm": [1, 1, 2, 2, 3, 3], "g": [0, 1] * 3, "X": [1.0, 3, 2, 7, 4, 5]})


def tidy(estimate, **columns):
    row = {"term": "x", "estimate": estimate, "std_error": 0.5, "p_value": 0.2}
    return pd.DataFrame([row | {"conf_low": estimate - 1, "conf_high": estimate + 1} | columns])


def outputs(estimates, dropped=(), **facts):
    fit = {"estimator": "regress", "nobs": 90, "converged": True, "notes": [], "outcome": "y"}
    dropped = pd.DataFrame(dropped, columns=["reason", "rows", "units", "group"])
    return {"estimates": estimates, "dropped": dropped, "fit": fit | facts}


FITS = {
    "baseline": outputs(tidy(1.0), effects=["firm"]),
    "a=1, b=2": outputs(
        tidy(2.0, tau=0.1), outcome="z", notes=["The effect biases the estimates."]
    ),
    "taus": outputs(pd.concat([tidy(3.0, tau=0.25), tidy(4.0, tau=0.75)])),
    "by_size": outputs(
        pd.concat([tidy(5.0, group="1"), tidy(6.0, group="2")]),
        [("other groups", 70, 7, "1"), ("other groups", 30, 3, "2")],
        split="size",
        groups={"1": {"nobs": 30, "outcome": "y"}, "2": {"nobs": 70, "outcome": "y"}},
        equal_slopes={"p_value": 0.04, "by_term": {"x": 0.03}},
    ),
    "script": outputs(tidy(7.0), estimator="script", nobs=None, outcome=""),
}


class Catalog:
    """Gives the values themselves in place of the tasks that would compute them."""

    def variants(self, study):
        return list(FITS)

    def fit(self, study, variant):
        require_choice("variant", variant, FITS)
        return FITS[variant]

    def table(self, name, columns):
        return DATA[[column.replace("x", "X") for column in columns]]

    def entity(self, name):
        return "firm"


def build(labels=None, **section):
    task = exhibit_task("results", Exhibit.model_validate(section), labels or {}, Catalog())
    (exhibit,) = import_function(task.function)(
        **task.inputs, **json.loads(json.dumps(task.params))
    )
    assert exhibit.id == "results"
    return exhibit


def rows(table):
    stored = exhibits_from_json(exhibits_json([table]))[0]
    return {row[0]: row[1:] for row in csv.reader(io.StringIO(table_csv(stored)))}


@pytest.mark.parametrize(
    ("columns", "estimates"),
    [
        ("m", [1, 2, 3, 4, 5, 6, 7]),
        (["m/a=1, b=2", "m/baseline"], [2, 1]),
        (["m/by_size, size=2", "m/taus, tau=0.25"], [6, 3]),
        ({"A": ["m/script", {"B": "m/baseline"}], "C": "m/taus"}, [7, 1, 3, 4]),
    ],
)
def test_columns_come_from_any_variant_group_or_quantile(columns, estimates):
    assert list(map(float, rows(build(regressions={"columns": columns}))["x"])) == estimates


def test_a_split_has_its_test_and_a_script_claims_no_effects():
    section = {"columns": ["m/baseline", "m/by_size", "m/script"], "equal_slopes": ["x"]}
    table = build({"size=1": "Small", "baseline": "All"}, regressions=section)
    assert [h.text for h in table.headings[-2]] == ["", "All", "Small", "size = 2", ""]
    found = rows(table)
    assert found["Equal slopes, p-value"] == ["", "0.04", "", ""]
    assert found["Equal slope of x, p-value"][1] == "0.03"
    assert found["firm effects"] == ["Yes", "No", "No", ""]
    assert found["Observations"] == ["90", "30", "70", ""]


def test_unknown_columns_and_malformed_sections_are_named():
    with pytest.raises(InputError, match="Did you mean 'baseline'"):
        build(regressions={"columns": ["m/basline"]})
    with pytest.raises(InputError, match=r"Did you mean 'm/by_size, size=[12]'"):
        build(regressions={"columns": ["m/by_size, size=3"]})
    with pytest.raises(ValidationError, match="exactly one of"):
        Exhibit(title="No kind")


def test_a_description_clusters_by_the_datasets_entity_unless_told_not_to():
    section = {"data": "d", "columns": ["x"], "by": "g"}
    assert "Tests are clustered by firm." in build(describe=section).notes
    assert "independent" in " ".join(build(describe=section | {"cluster": False}).notes)


def test_a_variables_label_does_not_rename_a_statistic():
    table = build({"n": "Employment"}, describe={"data": "d", "columns": ["x"]})
    assert table.headings[0][1].text == "N"


def test_a_plot_draws_the_fits_intervals():
    figure = build(coefficients={"columns": ["m/baseline", "m/a=1, b=2"], "scale": 10})
    (axes,) = figure.drawing.axes
    assert [line[:, 0].tolist() for line in axes.collections[0].get_segments()] == [
        [0, 20],
        [10, 30],
    ]
    assert [label.get_text() for label in axes.get_yticklabels()] == [
        "baseline (y)",
        "a=1, b=2 (z)",
    ]


def test_a_study_shows_outcomes_quantiles_notes_and_groups():
    cleaning = pd.DataFrame({"step": ["Raw"], "rows": 100, "units": 10, "changed": 0})
    about = {"title": "T", "show": [], "labels": {}}
    table, attrition, estimates = study_exhibits(
        FITS, dict.fromkeys(FITS, cleaning), description="", **about
    )
    assert table_csv(table).startswith(',baseline,"a=1, b=2","taus, τ=0.25"')
    assert "z" in [heading.text for row in table.headings for heading in row]
    assert rows(table)["Quantile (τ)"][:3] == ["", "0.1", "0.25"]
    assert table.notes[-1] == "In (2): The effect biases the estimates."
    assert '"by_size, size=2",Estimator drops: other groups,70,7,0' in table_csv(attrition)
    frame = pd.read_csv(io.StringIO(table_csv(estimates))).set_index("variant")
    assert frame.loc["a=1, b=2", "tau"] == 0.1
    assert frame.loc["by_size, size=2", ["estimate", "nobs", "group"]].tolist() == [6, 70, 2]
    assert len(study_plot(FITS, **about)[0].drawing.axes[0].get_yticklabels()) == 7
