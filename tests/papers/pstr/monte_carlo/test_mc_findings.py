"""What the conventions do to single printed cells."""

import pytest

from firmfin.papers.pstr.monte_carlo import evaluation, homogeneity
from firmfin.papers.pstr.monte_carlo.experiments import (
    Conventions,
    design_name,
    evaluation_designs,
    homogeneity_designs,
)
from firmfin.papers.pstr.monte_carlo.rates import warp_speed_rate
from firmfin.tasks.monte_carlo import replication_seeds


@pytest.fixture
def rate(defaults):
    def simulate(experiment, firms, periods, order, *, prefix="", **changes):
        conventions = Conventions(**{**defaults["conventions"], **changes})
        name = design_name(experiment, "homoskedastic", firms, periods)
        seeds = replication_seeds(1, 0, 4000)
        if design := homogeneity_designs(conventions).get(name):
            results = homogeneity.simulate(seeds, **design)
        else:
            results = evaluation.simulate(seeds, **evaluation_designs(conventions)[name])
        statistics, draws = (results[f"{prefix}{kind}{order}"] for kind in ("lm", "wcb"))
        return warp_speed_rate(statistics, draws).percent

    return simulate


@pytest.fixture
def printed(published):
    return lambda table, row, column: float(
        published[table, "homoskedastic", row, column, "rejection_rate_pct"]
    )


def test_table_2_needs_the_start_at_zero(rate, printed):
    cell = printed("2", "N=40;m_a=1", "m=2;T=20")
    assert rate("m=2", 40, 20, 1) == pytest.approx(cell, abs=4)
    assert rate("m=2", 40, 20, 1, burn_in=50) > cell + 15


def test_table_4_needs_the_clock_in_periods(rate, printed):
    cell = printed("4", "N=20;h_a=1", "h=2;T=10")
    assert rate("h=2", 20, 10, 1) == pytest.approx(cell, abs=5)
    assert rate("h=2", 20, 10, 1, change_clock="fraction") < cell - 30


def test_table_5_has_power_below_its_level_because_of_the_raw_score(rate, printed):
    cell = printed("5", "N=20;m_a=2", "beta2=-beta1;T=5")
    assert rate("beta2=-beta1", 20, 5, 2) == pytest.approx(cell, abs=1)
    assert rate("beta2=-beta1", 20, 5, 2, score="projected") > 9
    assert rate("beta2=-beta1", 20, 5, 2, prefix="sound_") > 9


@pytest.mark.parametrize("variable", ["same", "second"])
def test_the_sound_test_holds_its_size(rate, variable):
    size = rate("NRH", 40, 10, 3, prefix="sound_", size_variable=variable)
    assert size == pytest.approx(5, abs=1.7)
