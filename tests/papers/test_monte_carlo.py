import numpy as np
import pandas as pd

from firmfin.tasks.monte_carlo import difference_error, run_replications


def echo(seeds, **_):
    return {"seed": seeds}


def seeds(designs, *, name="paper/size", seed=1, start=0, stop=50):
    rows = run_replications(echo, designs, name=name, seed=seed, start=start, stop=stop)
    return rows.astype({"design": str}).set_index(["design", "replication"])["seed"]


def test_a_seed_depends_on_design_and_replication_alone():
    whole = seeds({"a": {}, "b": {}})
    parts = [seeds({"b": {}}, start=20), seeds({"b": {}}, stop=20)]
    pd.testing.assert_series_equal(pd.concat(parts).sort_index(), whole.loc[["b"]])
    others = [seeds({"a": {}}, seed=2), seeds({"a": {}}, name="paper/power")]
    assert pd.concat([whole, *others]).is_unique


def test_the_error_of_a_difference_adds_the_papers_variance():
    assert np.isclose(difference_error(3 / 10, ours=100, paper=400), np.hypot(3 / 10, 3 / 20))
