import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

from firmfin.estimators.cce_probit import cce_probit
from firmfin.papers.cce_probit import draws
from firmfin.papers.cce_probit.designs import STATED_DESIGN, design_grid, design_name
from firmfin.papers.cce_probit.simulation_tables import simulated_cells, tabulate
from firmfin.papers.cce_probit.simulations import SimulatedPanel, replicate
from firmfin.pipeline.planning.graph import published_file
from firmfin.reporting.scorecard import compare, read_published, root_mean_square, score_tables
from firmfin.tasks.monte_carlo import replication_seeds, run_replications

INFERRED_DESIGN = {"second_loading_sd": 0.2, "standardise_draws": True}
PUBLISHED = read_published(published_file("cce_probit"))


def design(experiment=1, units=50, periods=50, options=INFERRED_DESIGN):
    return design_grid(options, 1)[design_name(experiment, units, periods)]


def as_frame(panel):
    def by_unit(rows):
        blocks = rows.reshape(len(panel.starts) - 1, -1, rows.shape[-1])[:, : panel.periods]
        return blocks.swapaxes(1, 2).reshape(-1, panel.periods)[: panel.units].ravel()

    keys = pd.MultiIndex.from_product([range(panel.units), range(panel.periods)], names=["i", "t"])
    x1, x2 = map(by_unit, panel.regressors.astype(float))
    factors = {f"f{n}": np.tile(f, panel.units) for n, f in enumerate(panel.factors, start=1)}
    columns = {"y": by_unit(panel.signs) > 0, "x1": x1, "x2": x2, **factors}
    return pd.DataFrame(columns, keys).reset_index()


@pytest.mark.filterwarnings("ignore:The (mean|slope|marginal effect)")
@pytest.mark.parametrize(
    ("experiment", "periods", "factors", "gap"),
    [(1, 50, 2, 5e-5), (3, 300, 2, 1e-6), (4, 100, 3, 5e-6), (5, 100, 1, 5e-6)],
)
def test_single_precision_agrees_with_the_library(experiment, periods, factors, gap):
    seeds, panel = replication_seeds(5, 0, 1), SimulatedPanel(**design(experiment, 100, periods))
    panel.draw(seeds[0])
    ours = replicate(seeds, **design(experiment, 100, periods))
    for name, options in {
        "infeasible": {"averages": False, "common": ["f1", "f2", "f3"][:factors]},
        "ccemg": {},
        "naive": {"averages": False},
        "linear_probability": {"link": "linear"},
    }.items():
        exact = cce_probit("y ~ x1 + x2", as_frame(panel), entity="i", time="t", **options)
        assert_allclose(ours[f"{name}_effect"], exact.marginal_effects.iloc[0, 0], 0, gap)
        if name != "linear_probability":
            assert_allclose(ours[f"{name}_slope"], exact.params["x1"], 0, gap)
            assert_allclose(ours[f"{name}_error"], exact.bse["x1"], 0, gap)


def test_the_panel_follows_the_papers_equations():
    panel = SimulatedPanel(**design(4, 300, 300))
    true_effect, data = panel.draw(np.uint64(3)), as_frame(panel)
    p, factors = panel.parameters[:, data["i"]], data[["f1", "f2", "f3"]].to_numpy().T
    for name, first in (("x1", draws.A_1), ("x2", draws.A_2)):
        noise = data[name] - p[first] - (p[first + 1 : first + 3] * factors[:2]).sum(axis=0)
        assert (noise.mean(), noise.std()) == pytest.approx((0, 1), abs=1e-6)
    index = (p[: draws.A_1] * [np.ones(len(data)), data["x1"], data["x2"], *factors]).sum(axis=0)
    assert true_effect == pytest.approx(np.mean(p[draws.BETA_1] * stats.norm.pdf(index)))
    by_decile = (data["y"] - stats.norm.cdf(index)).groupby(pd.qcut(index, 10)).mean()
    assert by_decile.abs().max() < 0.02
    assert_allclose(panel.factors.mean(axis=1), 0.5, atol=0.15)
    assert_allclose([pd.Series(f).autocorr() for f in panel.factors], 0.5, atol=0.15)


def test_only_the_inferred_design_fixes_sample_moments_and_intercepts_are_always_fixed():
    for options in (INFERRED_DESIGN, STATED_DESIGN):
        panel = SimulatedPanel(**design(options=options))
        panel.draw(np.uint64(1))
        before = panel.parameters.copy()
        panel.draw(np.uint64(2))
        kept = np.flatnonzero((before == panel.parameters).all(axis=1))
        assert kept.tolist() == [draws.ALPHA, draws.KAPPA_3, draws.A_1, draws.A_2]
        spread = panel.parameters[draws.K_12].std(ddof=1)
        exact = spread == pytest.approx(options["second_loading_sd"], abs=1e-12)
        assert exact == options["standardise_draws"]


def test_values_do_not_depend_on_batching():
    seeds = replication_seeds(1, 0, 9)
    together = pd.DataFrame(replicate(seeds, **design()))
    parts = [pd.DataFrame(replicate(part, **design())) for part in np.split(seeds, [1, 5])]
    assert_frame_equal(together, pd.concat(parts, ignore_index=True), check_exact=True)
    assert_array_equal(pd.DataFrame(replicate(seeds[::-1], **design()))[::-1], together)


@pytest.fixture(scope="module")
def two_replications():
    return run_replications(replicate, design_grid(INFERRED_DESIGN, 1), name="t", seed=1, stop=2)


def test_every_simulated_number_has_one_cell(two_replications):
    tables = tabulate(two_replications, two_replications, PUBLISHED)
    scores = score_tables(tables, PUBLISHED, smoke=True)
    covered = {score.key for score in scores if score.verdict == "unchecked"}
    assert covered == {key for key in PUBLISHED if key[2].startswith("T=")}
    assert len(covered) == 1840


def test_the_inferred_design_is_closer_to_the_print_than_the_stated(two_replications):
    """In experiment 3, at a pair of N and T that was not used to infer it."""
    name = design_name(3, 50, 100)
    others = two_replications[two_replications["design"] != name]

    def distance(options):
        designs = {name: design(3, 50, 100, options)}
        results = run_replications(replicate, designs, name="t", seed=1, stop=1000)
        return root_mean_square(
            compare(number.value, PUBLISHED[key], number.check).z
            for key, number in simulated_cells(pd.concat([others, results])).items()
            if key[0] in ("S2", "S8") and key[2:4] == ("T=100", "N=50")
        )

    assert distance(INFERRED_DESIGN) < 1.6 and distance(STATED_DESIGN) > 2
