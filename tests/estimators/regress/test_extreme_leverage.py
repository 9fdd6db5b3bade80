import numpy as np
import pandas as pd
import pytest

import firmfin as ff
from firmfin.estimators.common.clusters.leverage import _between_clusters


@pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")
@pytest.mark.parametrize("outlier", [1e5, 3e5, 1e6])
def test_degrees_of_freedom_settle_as_an_outlier_grows(outlier):
    data = pd.DataFrame(np.random.default_rng(4).normal(size=(300, 3)), columns=["y", "x", "z"])
    data["firm"] = data.index // 3
    fits = []
    for size in (1e3, outlier):
        data.loc[0, "x"] = size
        fits.append(ff.regress("y ~ x + z", data, cluster="firm"))
    assert fits[1].df_t["x"] == pytest.approx(fits[0].df_t["x"], abs=0.001)
    assert 0 < fits[1].pvalues["x"] < 1


def test_pairs_of_clusters_are_summed_as_by_their_definition():
    shared = np.random.default_rng(5).normal(size=(7, 3, 2))
    shared[[1, 4]] *= 30
    pairs = [a.T @ b for g, a in enumerate(shared) for h, b in enumerate(shared) if g != h]
    expected = sum(np.trace(pair @ pair) + np.trace(pair) ** 2 for pair in pairs)
    assert _between_clusters(shared) == pytest.approx(expected)
