import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import firmfin as ff
from firmfin.data.names import SELECTED
from firmfin.estimators.dynamic_gmm import dynamic_gmm

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.FirmfinWarning")
HERE = Path(__file__).parent
KEYS = {"entity": "firm", "time": "year"}
A = "n ~ lag(n) + lag(n, 2) + w + lag(w) + k + lag(k) + lag(k, 2) + ys + lag(ys) + lag(ys, 2)"
B = "n ~ lag(n) + lag(n, 2) + w + lag(w) + k + ys + lag(ys)"
SYSTEM = "n ~ lag(n) + w + lag(w) + k + lag(k)"
ALL_THREE = {"gmm": {name: [2, None] for name in "nwk"}, "system": True}


def simulate(firms, years=7, seed=0, persistence=0.5, moving_average=0.0):
    generator = np.random.default_rng(seed)
    effect, (x, shocks) = (
        generator.normal(size=firms),
        generator.normal(size=(2, years + 30, firms)),
    )
    y = np.tile(effect, (len(x), 1))
    for t in range(1, len(x)):
        error = shocks[t] + moving_average * shocks[t - 1]
        y[t] = persistence * y[t - 1] + (1 - persistence) * effect + 0.5 * x[t] + error
    year, firm = np.divmod(np.arange(years * firms), firms)
    data = pd.DataFrame({"firm": firm, "year": 2000 + year, "effect": effect[firm]})
    data = data.assign(x=x[30:].ravel(), y=y[30:].ravel() + np.sin(year))
    return data.sample(frac=0.95, random_state=seed)


def fit(data, formula="y ~ lag(y) + x", **options):
    return dynamic_gmm(formula, data, **KEYS, **options)


@pytest.fixture(scope="module")
def employment(real_file):
    data = pd.read_csv(real_file("EmplUK.csv"))
    names = {"n": "emp", "w": "wage", "k": "capital", "ys": "output"}
    return data.assign(**{short: np.log(data[name]) for short, name in names.items()})


@pytest.mark.parametrize(
    ("case", "formula", "options"),
    [
        ("diff_onestep", A, {"steps": 1}),
        ("diff_twostep", A, {}),
        ("diff_twostep_b", B, {}),
        ("diff_twostep_collapsed", B, {"collapse": True}),
        ("system_onestep", SYSTEM, {**ALL_THREE, "steps": 1}),
        ("system_twostep", SYSTEM, ALL_THREE),
    ],
)
def test_it_equals_plm_on_the_employment_panel(employment, case, formula, options):
    references = json.loads((HERE / "empluk.json").read_text())
    expected, result = references[case], fit(employment, formula, **options)
    np.testing.assert_allclose(
        [result.params, result.bse], [expected["coef"], expected["se"]], 1e-6
    )
    np.testing.assert_allclose(result.tests["statistic"][["AR(1)", "AR(2)"]], expected["ar"], 1e-6)
    assert (result.n_units, result.n_instruments) == (140, expected["instruments"])
    assert result.nobs == (891 if "system" in case else 611)
    assert result.nobs + result.dropped["rows"].sum() == len(employment)
    # Hansen's statistic is the two-step criterion, also after one step.
    two_step = references[case.replace("onestep", "twostep")]
    hansen = result.tests.loc["Hansen", ["statistic", "df"]]
    assert hansen.tolist() == pytest.approx([two_step["hansen"], two_step["df"]])
    if expected["se_uncorrected"]:
        uncorrected = fit(employment, formula, **options, windmeijer=False)
        np.testing.assert_allclose(uncorrected.bse, expected["se_uncorrected"], 1e-6)


# Arellano and Bond (1991), Table 4, as plm's tests quote it: estimates and errors, times 1,000.
@pytest.mark.parametrize(
    ("formula", "options", "estimates", "errors", "sargan"),
    [
        (
            A,
            {"steps": 1},
            [686, -85, -608, 393, 357, -58, -20, 609, -711, 106],
            [145, 56, 178, 168, 59, 73, 33, 173, 232, 141],
            31.38,
        ),
        (
            A,
            {"windmeijer": False},
            [629, -65, -526, 311, 278, 14, -40, 592, -566, 101],
            [90, 27, 54, 94, 45, 53, 26, 116, 140, 113],
            31.38,
        ),
        (
            B,
            {"windmeijer": False},
            [474, -53, -513, 225, 293, 610, -446],
            [85, 27, 49, 80, 39, 109, 125],
            30.11,
        ),
    ],
)
def test_arellano_and_bonds_table(real_file, formula, options, estimates, errors, sargan):
    data = ff.read_table(real_file("ab1991.rda"))
    result = dynamic_gmm(formula, data, entity="id", time="year", gmm={"n": [2, None]}, **options)
    np.testing.assert_allclose(
        [result.params * 1e3, result.bse * 1e3], [estimates, errors], atol=0.5
    )
    assert result.tests.loc["Hansen", "statistic"] == pytest.approx(sargan, abs=0.005)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("difference", {}),
        ("limited", {"gmm": {"y": [2, 3], "x": [1, 2]}, "time_effects": False}),
        ("system", {"system": True}),
        ("collapsed_system", {"system": True, "collapse": True}),
    ],
)
def test_it_equals_plm_with_gaps_and_missing_values(case, options):
    expected = pd.read_csv(HERE / "reference.csv").query("case == @case")["values"]
    result = fit(pd.read_csv(HERE / "panel.csv"), **options)
    ours = [*result.params, *result.bse, *result.tests["statistic"][["Hansen", "AR(2)"]]]
    np.testing.assert_allclose(ours, expected, rtol=1e-7)


@pytest.mark.parametrize("system", [False, True])
def test_it_recovers_known_parameters_without_a_warning(system):
    result = fit(simulate(4000), system=system)
    assert (abs(result.params - 0.5) < 3.5 * result.bse).all()
    assert (result.bse < 0.02).all()
    assert not result.notes


@settings(max_examples=10)
@given(seed=st.integers(0, 99), power=st.integers(-8, 8), system=st.booleans())
def test_row_order_and_scale_do_not_matter(seed, power, system):
    data = simulate(60, seed=seed)
    result = fit(data, system=system)
    other = fit(data.iloc[::-1].assign(y=lambda d: d["y"] * 10.0**power), system=system)
    np.testing.assert_allclose(other.tvalues, result.tvalues, rtol=1e-6)
    np.testing.assert_allclose(other.tests, result.tests, rtol=1e-6, atol=1e-9)


def test_one_collapsed_lag_is_anderson_and_hsiaos_estimator():
    from firmfin.estimators.regress import regress

    data = simulate(200)
    expected = regress("diff(y) ~ diff(x) - 1 | lag(diff(y)) ~ lag(y, 2)", data, **KEYS)
    result = fit(data, gmm={"y": [2, 2]}, collapse=True, time_effects=False)
    np.testing.assert_allclose(result.params, expected.params)
    assert result.nobs == expected.nobs
    assert np.isnan(result.tests.loc["Hansen", "p_value"])


def test_chosen_rows_keep_their_differences_and_instruments():
    data = simulate(100)
    late = data["year"] >= 2004
    result = fit(data.assign(**{SELECTED: late}))
    expected = fit(data.assign(x=data["x"].where(data["year"] >= 2003)))
    np.testing.assert_allclose(result.params, expected.params)
    assert result.nobs == expected.nobs == len(data) - result.dropped["rows"].sum()


def test_expressions_and_outside_instruments():
    data = simulate(100).assign(level=lambda d: np.exp(d["y"]), twin=lambda d: d["x"])
    logs = fit(data, "log(level) ~ lag(log(level)) + x")
    np.testing.assert_allclose(logs.params, fit(data).params)
    assert fit(data, instruments="I(x**2)").n_instruments == logs.n_instruments + 1
    repeated = fit(data, instruments="twin")
    np.testing.assert_allclose(repeated.bse, logs.bse)
    assert "singular" in repeated.notes[0]


def test_the_tests_detect_what_they_are_for():
    with pytest.warns(ff.FirmfinWarning, match="serially correlated"):
        fit(simulate(2000, moving_average=0.8))
    related = simulate(1000).assign(x=lambda d: d["x"] + 3 * d["effect"])
    with pytest.warns(ff.FirmfinWarning, match="equation in levels are rejected"):
        fit(related, system=True)
    with pytest.warns(ff.FirmfinWarning, match="outnumber the 30 units.*collapse=True"):
        fit(simulate(30, 12))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ lag(y) + effect", {}, "'effect' does not vary once firm and year effects"),
        ("y ~ lag(y) + year", {}, "'year' does not vary"),
        ("y ~ lag(y, 6)", {}, "two complete rows in consecutive periods"),
        ("y ~ lag(y)", {"gmm": {"y": [9, None]}}, "do not identify"),
        ("y ~ lag(y)", {"gmm": {"y": [9, None]}, "time_effects": False}, "The 0 instruments"),
        ("y ~ lag(y) + x", {"gmm": {"x": [1, None]}}, "cannot be its own instrument"),
        ("y ~ lag(y)", {"gmm": {}}, "must name the instruments"),
        ("y ~ lag(y)", {"gmm": {"y": [3, 2]}}, "a first and a last lag"),
        ("y ~ lag(y)", {"gmm": {"y": [1, None]}}, "second lag or later"),
        ("y ~ lag(y)", {"gmm": {"yy": [2, 3]}}, "Did you mean 'y'"),
        ("y ~ lag(y)", {"steps": 3}, "number of steps"),
    ],
)
def test_bad_input_is_explained(formula, options, message):
    with pytest.raises(ff.InputError, match=message):
        fit(simulate(40), formula, **options)


def test_a_persistent_series_warns_of_weak_instruments():
    data = simulate(300, persistence=0.95).assign(y=lambda d: d["y"] + 30 * d["effect"])
    with pytest.warns(ff.FirmfinWarning, match=r"weak for 'lag\(y\)'.*system=True"):
        assert fit(data, "y ~ lag(y)").first_stage_f["lag(y)"] < 2.5
