from firmfin.papers.cce_probit.designs import STATED_DESIGN, design_grid, design_name
from firmfin.papers.cce_probit.simulations import replicate
from firmfin.pipeline.planning.graph import published_file
from firmfin.reporting.scorecard import read_published
from firmfin.tasks.monte_carlo import replication_seeds

PRINTED = {key: float(text) for key, text in read_published(published_file("cce_probit")).items()}


def test_printed_bias_is_the_estimate_less_the_truth():
    design = design_grid(STATED_DESIGN, 1)[design_name(1, 100, 100)]
    estimate = replicate(replication_seeds(1, 0, 20), **design)["naive_slope"].mean()
    printed = PRINTED["1", "naive", "T=100", "N=100", "bias_x1000"] / 1000
    assert printed > 0.15
    assert abs(estimate - 0.5 - printed) < 0.03


def test_two_cells_break_the_sum_of_size_and_coverage():
    broken = {
        key[:4]: (size, PRINTED[*key[:4], "coverage"])
        for key, size in PRINTED.items()
        if key[4] == "size" and abs(size + PRINTED[*key[:4], "coverage"] - 1) > 1e-9
    }
    assert broken == {
        ("S3", "naive", "T=50", "N=300"): (0.9995, 0),
        ("S3", "naive", "T=100", "N=100"): (0.9995, 0),
    }


def test_table_11a_repeats_the_post_crisis_effects_of_size():
    for group in ("all", "financial", "other"):
        effect = PRINTED["S11", "min20_pre_crisis", "size", group, "marginal_effect"]
        assert effect == PRINTED["S11", "min20_post_crisis", "size", group, "marginal_effect"]
        assert effect < 0 < PRINTED["S11", "min20_pre_crisis", "size", group, "coef"]
