import numpy as np
import pandas as pd
import pytest
from scipy import special

from firmfin.estimators.ordinal_rd import ordinal_rd
from firmfin.papers.ordinal_rd import evidence, simulations
from firmfin.tasks.monte_carlo import run_replications

BOTH = ["right", "wrong"]
SMALL = {"bonds": 300, "sharpness": 1.5, "per_issuer": 3, "propensities": BOTH}


def run(design, stop, start=0):
    return run_replications(
        simulations.replicate, {"d": design}, name="test", seed=1, start=start, stop=stop
    )


def test_values_do_not_depend_on_batching():
    batches = pd.concat([run(SMALL, 1), run(SMALL, 4, start=1)], ignore_index=True)
    pd.testing.assert_frame_equal(run(SMALL, 4), batches, check_exact=True)


@pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")
def test_the_experiment_measures_the_public_estimator():
    sample, issuers = simulations.draw_sample(np.random.default_rng(0), 600, 1.5, 3)
    data = pd.DataFrame(sample.x, columns=list("abcdq"))
    data = data.assign(y=sample.y, grade=sample.codes, issuer=issuers)
    terms = {"right": "a + b + c + d + q", "wrong": "a + b + c + d", "none": "1"}
    cases = dict(simulations.effects(sample, BOTH))
    assert len(cases) == 24
    for (propensity, window, estimand, outcome), effect in cases.items():
        result = ordinal_rd(
            f"y ~ {terms[outcome]}",
            data,
            rating="grade",
            threshold=4,
            rating_model=terms[propensity],
            balance=list("abcd"),
            window="auto" if window == "searched" else simulations.FIXED_WINDOW,
            estimand=estimand,
            augmented=outcome != "none",
            cluster="issuer",
        )
        assert result.params["effect"] == pytest.approx(effect.estimate)
        assert result.bse["effect"] == pytest.approx(effect.std_error("stacked", issuers))


def test_the_target_is_the_mean_effect_on_the_treated_in_the_window():
    sample, _ = simulations.draw_sample(np.random.default_rng(0), 600, 1.5, 1)
    effect = dict(simulations.effects(sample, ["wrong"]))["wrong", "fixed", "att", "right"]
    assert special.ndtr(effect.model.distance(sample.x[:, :4])) == pytest.approx(effect.propensity)
    others, _ = simulations.draw_sample(np.random.default_rng(1), 400_000, 1.5, 1)
    scores = special.ndtr(effect.model.distance(others.x[:, :4]))
    chosen = others.x[(others.codes >= 4) & (scores > 0.1) & (scores < 0.9), 4]
    assert simulations.target(effect, 1.5) == pytest.approx(-20 - 12 * chosen.mean(), abs=0.15)


def test_the_augmented_att_is_doubly_robust_and_the_ato_is_not():
    results = run({"bonds": 4000, "sharpness": 1.5, "per_issuer": 1, "propensities": BOTH}, 25)

    def biased(estimand, propensity, outcome):
        found = evidence.summarise(results, (propensity, "fixed", estimand, outcome))
        return abs(found["bias"]) > 4 * found["bias_error"]

    models = [(propensity, outcome) for propensity in BOTH for outcome in BOTH]
    assert [biased("att", *pair) for pair in models] == [False, False, False, True]
    assert [biased("ato", *pair) for pair in models] == [False, False, True, True]


def test_summaries_of_four_replications():
    case = ("right", "searched", "ato", "none")
    values = {
        "error": [1, -3, 2, np.nan],
        "stacked": [1, 1, 1.1, np.nan],
        "resampled": [-1, 0, 1, 9],
    }
    results = pd.DataFrame(
        {simulations.column_name(case, s): values.get(s, np.nan) for s in simulations.STATISTICS}
    )
    found = evidence.summarise(results, case)
    expected = {"found": 75, "bias": 0, "rmse": (14 / 3) ** 0.5, "stacked": 200 / 3}
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert found["bootstrap"] == pytest.approx(100 / 3) and np.isnan(found["supplement"])


def test_a_table_has_a_row_for_every_case():
    (table,) = evidence.tables({"small": run(SMALL, 3)}, {"small": SMALL})
    assert sum(bool(row) for block in table.blocks for row in block.rows) == 24
    assert "Clustered" in table.header[1]
