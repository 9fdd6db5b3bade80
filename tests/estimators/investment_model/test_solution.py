"""Simulated panels, the exact distribution behind them, and the result's presentation."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import firmfin as ff


@pytest.fixture(scope="module")
def solution():
    return ff.solve_investment_model(phi=4, eta=1, kappa=0.001)


def ols(panel, outcome, *regressors):
    return sm.OLS(panel[outcome], sm.add_constant(panel[list(regressors)])).fit()


@pytest.mark.parametrize("finance", [{}, {"eta": 1}, {"eta": 20, "kappa": 0.005}], ids=str)
@pytest.mark.parametrize("phi", [0, 1, 4])
def test_the_structural_regression_recovers_the_parameters(phi, finance):
    panel = ff.solve_investment_model(phi=phi, b=6, **finance).simulate(
        seed=1, measurement_error=0.005
    )
    theory = [0.15 - 1 / 6, 1 / 6, -phi / 6]
    exact = ols(panel, "true_investment", "q", "q_equity")
    np.testing.assert_allclose(exact.params, theory, atol=1e-9)
    noisy = ols(panel, "investment", "q", "q_equity")
    assert (np.abs(noisy.params - theory) < 4 * noisy.bse).all()
    assert noisy.bse["q_equity"] < 0.03


def test_cash_flow_matters_only_when_equity_is_costly_and_more_as_it_gets_dearer():
    panels = [ff.solve_investment_model(phi=phi).simulate(seed=1) for phi in (0, 1, 2, 4)]
    slopes = [ols(p, "true_investment", "q", "cash_flow").params["cash_flow"] for p in panels]
    assert slopes[0] == pytest.approx(0, abs=1e-10)
    assert (np.diff(slopes) > 0.01).all()


@pytest.mark.parametrize("draws", ["quadrature", "nearest"])
@pytest.mark.parametrize("burn_in", [0, 2, 30])
def test_panels_follow_the_exact_distribution(solution, draws, burn_in):
    window = {"periods": 3, "burn_in": burn_in, "transitory_draws": draws}
    states = solution.population(**window)
    panel = solution.simulate(firms=20_000, seed=2, measurement_error=0, **window)
    assert states["share"].sum() == pytest.approx(1)
    for name in ("investment", "q", "cash_flow", "equity", "debt", "value"):
        for power in (1, 2):
            by_firm = (panel[name].to_numpy() ** power).reshape(-1, 3).mean(axis=1)
            gap = by_firm.mean() - states["share"] @ states[name] ** power
            assert abs(gap) < 4 * by_firm.std() / np.sqrt(by_firm.size)


@pytest.mark.parametrize(("draws", "outer"), [("quadrature", 1 / 6), ("nearest", 0.19324)])
def test_transitory_probabilities(solution, draws, outer):
    shares = solution.population(transitory_draws=draws).groupby("transitory")["share"].sum()
    np.testing.assert_allclose(shares, [outer, 1 - 2 * outer, outer], atol=2e-5)


def test_productivity_has_the_mean_and_autocorrelation_asked_for():
    fine = {"persistent_points": 61, "tauchen_width": 4.5, "transitory_points": 7}
    model = ff.solve_investment_model(rho=0.6, autocorrelation=0.4, **fine)
    productivity = model.simulate(firms=10_000, seed=3)["productivity"].to_numpy().reshape(-1, 14)
    logs = np.log(productivity)
    assert productivity.mean() == pytest.approx(0.19, abs=1e-3)
    assert np.corrcoef(logs[:, 1:].flat, logs[:, :-1].flat)[0, 1] == pytest.approx(0.4, abs=0.01)


def test_each_firm_repays_the_debt_that_it_chose_the_period_before(solution):
    panel = solution.simulate(firms=200, seed=4, burn_in=0)
    owed = panel.groupby("firm")["debt"].shift(fill_value=0.0)
    repayment = (1.04 + np.where(owed > 0, owed, -0.001)) * owed
    raised = (0.85 + panel["true_investment"]) * panel["debt"]
    raised += panel["equity"] - 2 * panel["equity"] ** 2
    dividends = panel["cash_flow"] + raised - panel["true_investment"] - repayment
    assert owed.min() < 0 < owed.max()
    assert dividends.min() > -1e-12
    np.testing.assert_allclose(dividends[panel["equity"] > 0], 0, atol=1e-12)


def test_a_seed_fixes_the_shocks_whatever_the_costs_and_the_number_of_firms(solution):
    panel = solution.simulate(firms=50, seed=2**64 - 1)
    pd.testing.assert_frame_equal(panel, solution.simulate(firms=80, seed=2**64 - 1)[: len(panel)])
    other_costs = ff.solve_investment_model().simulate(firms=50, seed=np.uint64(2**64 - 1))
    assert panel["productivity"].equals(other_costs["productivity"])
    assert not panel["productivity"].equals(solution.simulate(firms=50, seed=0)["productivity"])


def test_measurement_error_has_the_size_asked_for(solution):
    panel = solution.simulate(seed=5, measurement_error=0.03)
    error = panel["investment"] - panel["true_investment"]
    assert error.std() == pytest.approx(0.03, rel=0.02)
    assert abs(error.corr(panel["q"])) < 0.025


def test_another_estimator_accepts_the_panel():
    panel = ff.solve_investment_model().simulate(firms=300, seed=6, measurement_error=0.01)
    fit = ff.panel_quantile("investment ~ q + cash_flow", panel, entity="firm", time="period")
    assert fit.nobs == 4200
    assert fit.params["q"] == pytest.approx(0.2, abs=0.01)


def test_nothing_done_to_the_outputs_changes_the_solution(solution):
    before = solution.tidy()
    for frame in (solution.tidy(), solution.population(), solution.simulate(firms=5, seed=1)):
        frame.loc[:, "q"] = 0.0
    pd.testing.assert_frame_equal(solution.tidy(), before)
    with pytest.raises(ValueError, match="read-only"):
        solution.value[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        solution.beta = 0.9


def test_tidy_lines_up_with_the_arrays(solution):
    states = solution.states
    table = solution.tidy().set_index(["persistent", "transitory", "inherited_debt"])
    row = table.loc[states.persistent[2], states.transitory[0], states.debt[15]]
    assert len(table) == 15 * 3 * 18
    assert row["value"] == solution.value[2, 0, 15]
    assert row["equity"] == solution.equity[2, 0, 15] > 0


def test_summary_and_latex_show_the_long_run_mean(solution):
    states = solution.population()
    mean = states["share"] @ states["q"]
    assert f"{mean:.3f} " in solution.summary()
    assert f"Average Q & ${mean:.3f}$" in solution.to_latex()
    assert "Bellman residual" in repr(solution)
    assert f"Average Q & ${mean:.2f}$" in solution.to_latex(digits=2)
    assert solution.params["kappa"] == 0.001
    assert "kappa" not in ff.solve_investment_model().params


def test_the_plot_draws_each_function_at_the_debt_asked_for(solution):
    axes = solution.plot(debt=0.15).axes
    assert len(axes) == 6
    np.testing.assert_array_equal(axes[0].lines[0].get_ydata(), solution.value[:, 0, -1])
    assert len(ff.solve_investment_model().plot().axes) == 5
    with pytest.raises(ff.InputError, match=r"debt=0.5 is off the grid"):
        solution.plot(debt=0.5)
