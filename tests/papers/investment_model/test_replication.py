import re

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols

from firmfin.errors import ConvergenceError, InputError
from firmfin.papers.investment_model.cells import Cells
from firmfin.papers.investment_model.limits import limit
from firmfin.papers.investment_model.parameters import PARAMETERS
from firmfin.papers.investment_model.simulations import describe, panel_statistics, regress
from firmfin.pipeline.files import project_folder
from firmfin.reporting.exhibits import Table
from firmfin.reporting.scorecard import compare, score_tables
from firmfin.tasks.monte_carlo import replication_seeds

SEEDS = 20
NO_SENSITIVITY = {"tauchen_widths": [], "investment_limits": []}


@pytest.fixture(scope="module")
def default_run(replicated):
    sensitivity = {"tauchen_widths": [2.35, 3.0], "investment_limits": [[0.05, 0.3]]}
    return replicated(SEEDS, sensitivity=sensitivity)


def scores_of(exhibits, published):
    tables = [exhibit for exhibit in exhibits.values() if isinstance(exhibit, Table)]
    return score_tables(tables, published, smoke=False)


def test_every_printed_number_is_computed_and_nearly_all_match(default_run, published):
    scores = scores_of(default_run[1], published)
    assert len(scores) == 174
    assert all(score.computed is not None for score in scores)
    assert np.mean([score.verdict == "match" for score in scores]) >= 0.95


def test_only_counts_and_unit_correlations_are_called_stated(default_run, published):
    for score in scores_of(default_run[1], published):
        _, _, row, column, statistic = score.key
        assert (score.basis == "stated") == (statistic == "count" or row == column)


def test_a_wrong_calibration_is_noticed(replicated, published):
    calibration = {"model": {"b": 6}, "panel": {"firms": 1500}}
    _, exhibits = replicated(4, calibration=calibration, sensitivity=NO_SENSITIVITY)
    scores = scores_of(exhibits, published)
    slopes = [s for s in scores if s.key[2] == "Q" and s.key[4] == "coef"]
    assert np.mean([score.verdict == "differs" for score in slopes]) > 0.9
    counts = {(s.key[2], s.computed, s.verdict) for s in scores if s.key[4] == "count"}
    assert counts == {
        ("N", 1500, "differs"),
        ("T", 14, "match"),
        ("Observations", 21000, "differs"),
    }


def test_seed_means_agree_with_the_probability_limits_and_the_target_r2(default_run, designs):
    panels = default_run[0]["panels"]
    for name, design in designs.items():
        draws = panels[panels["design"] == name]
        expected = {"0/r2": design["r_squared"]}
        for position, column in enumerate(design["columns"]):
            found = limit(design, column)
            expected |= {f"{position}/coef/{k}": v for k, v in found.items() if k != "mean_q"}
        for key, value in expected.items():
            assert abs(draws[key].mean() - value) < 4.5 * draws[key].sem(), (name, key)


def test_the_sensitivity_table(default_run):
    table = default_run[1]["sensitivity"]
    paper, corrected, printed, grid = (
        [[getattr(cell, "value", cell) for cell in row] for row in block.rows]
        for block in table.blocks
    )
    assert paper[0][1:4] == [1.064, 0.1, -0.8298]
    assert corrected[0][3] == pytest.approx(-4 / 5)
    assert printed[0][3] > -0.75
    assert printed[0][-1] > 2 * corrected[0][-1]
    assert grid[0][2] == pytest.approx(corrected[0][2], abs=0.002)
    assert corrected[1][-4:] == [None] * 4
    assert "Corrected root, half-width 3, A.5: the value function diverges." in table.notes


def test_the_figure_has_a_rising_line_per_shock_process(default_run):
    (ax,) = default_run[1]["cash_flow_against_phi"].drawing.axes
    lines = [line for line in ax.lines if "ρ" in line.get_label()]
    assert len(lines) == 5
    assert len(ax.containers) == 20
    for line in lines:
        assert line.get_ydata()[0] == pytest.approx(0, abs=1e-9)
        assert (np.diff(line.get_ydata()) > 0).all()


@pytest.mark.parametrize("name", ["A.3", "A.7"])
def test_values_do_not_depend_on_batching(designs, name):
    seeds = replication_seeds(7, 0, 3)
    whole, first, rest = (
        pd.DataFrame(panel_statistics(part, name=name, design=designs[name]))
        for part in (seeds, seeds[:1], seeds[1:])
    )
    pd.testing.assert_frame_equal(
        whole, pd.concat([first, rest], ignore_index=True), rtol=0, atol=0
    )


def test_variants_can_be_added_changed_and_removed(replicated, published):
    variants = {
        "A.2": {"regression": "structural"},
        "A.6": None,
        "A.7": None,
        "my $ debt/50%": {"debt": {"kappa": None}, "columns": [{"phi": 2, "eta": 1}] * 2},
    }
    calibration = {"panel": {"firms": 50}, "columns": [{"phi": 1}], "variants": variants}
    sensitivity = {"tauchen_widths": [2], "investment_limits": []}
    _, exhibits = replicated(1, calibration=calibration, sensitivity=sensitivity)
    (own,) = (table for id, table in exhibits.items() if re.fullmatch(r"regressions_my_[\w-]+", id))
    assert "with costly debt:" in own.caption
    assert not list(own.checked_numbers())
    removed = [s for s in scores_of(exhibits, published) if "A.6" in s.key[:2]]
    assert {score.verdict for score in removed} == {"differs"}


def test_a_solver_error_names_the_variant(planned):
    task = planned(calibration={"variants": {"risky": {"model": {"rho": 0.9}}}})
    with pytest.raises(ConvergenceError, match=r"calibration, risky: .*diverges.*rho=0.9"):
        panel_statistics(replication_seeds(1, 0, 1), **task.inputs["panels"].designs["risky"])


def test_a_mistyped_key_in_a_variant_is_refused(planned):
    with pytest.raises(InputError, match=r"variant 'A.4'.*Did you mean 'rho'"):
        planned(calibration={"variants": {"A.4": {"model": {"roh": 0.7}}}})


def test_statistics_come_from_the_panel():
    rng = np.random.default_rng(0)
    panel = pd.DataFrame(rng.normal(size=(12, 3)), columns=["investment", "q", "cash_flow"])
    found = describe(panel.assign(firm=np.arange(12) // 3, period=np.arange(12) % 3)[:-1])
    assert (found["firms"], found["periods"], found["observations"]) == (4, 3, 11)
    assert found["sd/q"] == pytest.approx(panel["q"][:-1].std())
    assert found["correlation/cash_flow/q"] == pytest.approx(panel[:-1].corr().iloc[2, 1])
    fit, expected = (
        regress(panel, ["q", "cash_flow"]),
        ols("investment ~ q + cash_flow", panel).fit(),
    )
    assert (fit["coef/q"], fit["se/cash_flow"], fit["r2"]) == pytest.approx(
        (expected.params["q"], expected.bse["cash_flow"], expected.rsquared), rel=1e-12
    )
    for degenerate in (0.0, 0.3, 2 * panel["q"] + 1):
        with pytest.raises(InputError, match="collinear"):
            regress(panel.assign(cash_flow=degenerate), ["q", "cash_flow"])


def test_the_tolerance_is_that_of_one_draw_against_our_mean(published):
    draws = pd.Series([0.19, 0.2, 0.21, 0.2])
    check = Cells(published).simulated(draws, 4, "A.2", "Q", "phi=0", "coef").check
    assert check.std_error == pytest.approx(draws.std() * np.sqrt(1 + 1 / 4))


@pytest.mark.parametrize(("mean", "within"), [(0.0, True), (0.3, False)])
def test_a_print_without_trailing_zeros_is_judged_with_them(published, mean, within):
    draws = pd.Series([mean - 0.001, mean + 0.001])
    check = Cells(published).simulated(draws, 4, "A.3", "C/K", "phi=0", "coef").check
    assert compare(mean, published[check.key], check).within == within


def test_the_config_and_the_report_give_each_parameter_the_same_basis(designs):
    config = (project_folder() / "config/config.yaml").read_text("utf-8")
    section = config.partition("\n  investment_model:")[2]
    baseline = designs["baseline"]
    assert set(PARAMETERS) == {
        *baseline["model"],
        *baseline["debt"],
        *baseline["panel"],
        "r_squared",
    }
    for key, parameter in PARAMETERS.items():
        assert re.search(rf"^ +{key}: .*# (\w+)", section, re.MULTILINE)[1] == parameter.basis
