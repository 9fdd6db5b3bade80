"""Printed tables and peers' results on real data."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import firmfin as ff
from firmfin.estimators.regress import regress

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.FirmfinWarning")
EMPLUK = json.loads(Path(__file__).with_name("empluk.json").read_text())["cases"]


@pytest.fixture(scope="module")
def employment(real_file):
    data = pd.read_csv(real_file("EmplUK.csv"))
    return data.assign(n=np.log(data["emp"]), w=np.log(data["wage"]), k=np.log(data["capital"]))


@pytest.fixture(scope="module")
def investment(real_file):
    return ff.read_table(real_file("invest1993.rda"))


@pytest.mark.parametrize("case", EMPLUK, ids=lambda case: f"{case['formula']}, {case['cluster']}")
def test_crv1_equals_pyfixest(employment, case):
    options = {"cluster": case["cluster"], "cov": "CRV1" if case["cluster"] else "iid"}
    fit = regress(case["formula"], employment, entity="firm", time="year", **options)
    assert fit.nobs == case["nobs"]
    assert fit.nobs + fit.dropped["rows"].sum() == len(employment)
    assert (fit.df_t == case["df_t"]).all()
    for ours, key in (fit.params, "coef"), (fit.bse, "se"), (fit.pvalues, "p"):
        assert ours.to_dict() == pytest.approx(case[key], rel=1e-6, abs=1e-12)
    if "r2" in case:
        ours = fit.rsquared, fit.rsquared_adj, fit.rsquared_within
        assert ours == pytest.approx([case["r2"], case["adj_r2"], case["r2_within"]])
    elif case["cluster"] != [
        "firm",
        "year",
    ]:  # pyfixest's first stage uses the first cluster alone.
        assert fit.instrument_strength["f_statistic"]["w"] == pytest.approx(case["first_stage_F"])


def test_instrument_tests_equal_aer(employment):
    """AER 1.2.10: summary(ivreg(…), diagnostics = TRUE), with firm and year dummies."""
    formula = "n ~ k | firm + year | w ~ lag(w) + lag(w, 2)"
    fit = regress(formula, employment, entity="firm", time="year", cov="iid")
    assert fit.instrument_strength["effective_f"]["w"] == pytest.approx(22.1557301434527)
    assert fit.overidentification.statistic == pytest.approx(0.0352464401063792)
    assert fit.endogeneity.p_value == pytest.approx(0.278137079401432)


@pytest.mark.parametrize(
    ("options", "printed"),
    [
        ({"cov": "iid"}, 0.0286),
        ({"cov": "HC1"}, 0.0284),
        ({"cov": "CRV1", "cluster": "firm"}, 0.0506),
        ({"cov": "CRV1", "cluster": "year"}, 0.0334),
    ],
)
def test_petersens_errors(real_file, options, printed):
    fit = regress("y ~ x", ff.read_table(real_file("PetersenCL.rda")), **options)
    assert (fit.params["x"], fit.bse["x"]) == pytest.approx((1.0348, printed), abs=5e-5)


def test_petersens_two_way_error(real_file):
    """He gives each term its own G/(G − 1), where fixest takes the smallest G for all."""
    data = ff.read_table(real_file("PetersenCL.rda"))
    fit = regress("y ~ x", data, cluster=["firm", "year"], cov="CGM")
    assert fit.bse["x"] == pytest.approx(0.0536, abs=5e-5)


# Hansen, Econometrics, Table 17.2: each estimate and its error, times 10,000.
SLOPES = "inva ~ lag(vala) + lag(debta) + lag(cfa)"


@pytest.mark.parametrize(
    ("rest", "random_effects", "printed"),
    [
        ("+ nyseamex | ardsic", False, [(24, 10), (96, 41), (261, 111), (-167, 24)]),
        ("+ nyseamex | ardsic", True, [(19, 9), (-92, 39), (412, 125), (-181, 28)]),
        ("| cusip", False, [(17, 8), (-139, 49), (491, 132)]),
        ("| cusip + year", False, [(16, 8), (-140, 51), (476, 129)]),
    ],
)
def test_hansens_table(investment, rest, random_effects, printed):
    options = {"entity": "cusip", "time": "year", "cov": "CRV1", "random_effects": random_effects}
    fit = regress(f"{SLOPES} {rest}", investment, **options)
    np.testing.assert_allclose(np.column_stack([fit.params, fit.bse]) * 1e4, printed, atol=0.5)
