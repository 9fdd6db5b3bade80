"""Inference and the window's search where few issuers have many bonds each."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from firmfin.coverage.ordinal_rd.replicate import draw_bonds
from firmfin.errors import FirmfinWarning, InputError
from firmfin.estimators.ordinal_rd import ordinal_rd

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")


def fitted(bonds, **options):
    return ordinal_rd("spread ~ size + leverage", bonds, rating="grade", threshold=3, **options)


@pytest.mark.parametrize("issuers", [40, 400])
def test_few_clusters_get_t_intervals(issuers):
    bonds = draw_bonds(np.random.default_rng(0), issuers=issuers, bonds=5)
    fit = fitted(bonds, cluster="issuer", window=(0.05, 0.95))
    arms = bonds[fit.rows["in_window"]].groupby(fit.rows["treated"])["issuer"].nunique()
    assert fit.df_t == (arms.min() - 1 if issuers == 40 else np.inf)
    p_value = 2 * stats.t.sf(abs(fit.tvalues["effect"]), fit.df_t)
    assert fit.pvalues["effect"] == pytest.approx(p_value)
    assert fit.by_window([fit.window])["p_value"][0] == pytest.approx(p_value)


def test_copies_of_a_bond_do_not_stop_a_clustered_search():
    copies = pd.concat([draw_bonds(np.random.default_rng(0), issuers=60)] * 400, ignore_index=True)
    with pytest.raises(InputError, match="cluster="):
        fitted(copies, min_per_arm=4000)
    with pytest.warns(FirmfinWarning, match="not balanced"):
        fit = fitted(copies, min_per_arm=4000, cluster="issuer")
    assert fit.search.path["chosen"].sum() == 1
