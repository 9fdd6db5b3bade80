import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from firmfin.errors import InputError
from firmfin.reporting.descriptives import correlation_table, describe_table
from firmfin.reporting.labels import Labels
from firmfin.reporting.options import CorrelationOptions, DescribeOptions
from firmfin.reporting.sample_tests import correlation, equal_means

ABOUT = {"id": "t", "caption": "", "notes": []}


def panel(seed=0, firms=60):
    rng = np.random.default_rng(seed)
    firm = np.repeat(np.arange(firms), 8)
    x, y = rng.normal(size=(2, firms))[:, firm] + 0.5 * rng.normal(size=(2, len(firm)))
    return pd.DataFrame({"firm": firm, "g": firm % 3, "x": x, "y": y})


def values(table):
    rows = (row for block in table.blocks for row in block.rows)
    return [[getattr(cell, "value", cell) for cell in row] for row in rows]


def describe(data, **options):
    return describe_table(data, DescribeOptions(**options), Labels(), **ABOUT)


def test_statistics_agree_with_numpy_and_skip_missing_values():
    data = panel().astype({"x": "Float64"})
    data.loc[:9, "x"] = pd.NA
    x = 100 * data["x"].dropna().to_numpy(float)
    names = ["n", "missing", "mean", "sd", "p2.5", "max"]
    row = values(describe(data, columns=["x", "y"], statistics=names, scale={"x": 100}))[0]
    assert row[1:] == pytest.approx(
        [470, 10, x.mean(), x.std(ddof=1), *np.percentile(x, [2.5, 100])]
    )
    assert values(describe(data, columns=["x", "y"], complete=True))[1][1] == 470


def test_two_groups_get_their_difference_and_welchs_test():
    data = panel().assign(g=lambda d: d["g"].where(d["g"] < 2))
    table = describe(data, columns="x", by="g", statistics="mean")
    first, second = (data["x"][data["g"] == g] for g in (0, 1))
    p_value = stats.ttest_ind(first, second, equal_var=False).pvalue
    expected = [first.mean(), second.mean(), second.mean() - first.mean(), p_value]
    assert values(table)[0][1:] == pytest.approx(expected)
    assert "Left out: 160 rows with no g." in table.notes


def test_tests_of_several_groups_agree_with_statsmodels():
    data = panel()
    codes = data["g"].to_numpy()
    welch = sm.stats.anova_oneway(data["x"], codes, use_var="unequal").pvalue
    assert equal_means(data["x"], codes, None)[1] == pytest.approx(welch)
    model = sm.OLS(data["x"].to_numpy(), np.c_[np.ones(len(data)), codes == 1, codes == 2])
    fit = model.fit(cov_type="cluster", cov_kwds={"groups": data["firm"]}, use_t=True)
    clustered = fit.f_test(np.eye(3)[1:]).pvalue
    assert equal_means(data["x"], codes, data["firm"])[1] == pytest.approx(clustered)
    assert np.isnan(equal_means(data["x"], codes, data["g"])[1])


def test_clustering_keeps_the_size_of_a_correlations_test():
    draws = [panel(seed) for seed in range(200)]
    clustered, naive = (
        np.mean([correlation(d["x"], d["y"], own(d), by_rank=False)[1] < 0.05 for d in draws])
        for own in (lambda d: d["firm"], lambda d: None)
    )
    assert clustered < 0.1 < 0.25 < naive


def test_pearson_is_below_the_diagonal_and_spearman_above():
    data = panel().assign(flat=1.0)
    data.loc[:9, "x"] = np.nan
    options = CorrelationOptions(columns=["x", "y", "flat"], method="both")
    rows = values(correlation_table(data, options, Labels(), **ABOUT))
    assert rows[1][1] == pytest.approx(data["x"].corr(data["y"]))
    assert rows[0][2] == pytest.approx(data["x"].corr(data["y"], method="spearman"))
    assert rows[2][1] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "name"}, "holds no numbers"),
        ({"columns": "ratio"}, "infinite in 480 rows"),
        ({"columns": "x", "by": "y"}, "ntile"),
        ({"columns": "x", "digits": {"z": 1}}, "under `digits`"),
    ],
)
def test_what_cannot_be_described_is_named(options, message):
    with pytest.raises(InputError, match=message):
        describe(panel().assign(name="a", ratio=np.inf), **options)
