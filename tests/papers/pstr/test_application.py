import hashlib
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from firmfin.data.reading import read_table
from firmfin.papers.pstr import errata, model_tables, sample, stand_in
from firmfin.papers.pstr.lm_tables import LMTables
from firmfin.papers.pstr.paper import HANSEN99
from firmfin.papers.pstr.variables import PRINTED, REFIT
from firmfin.reporting.scorecard import score_tables


@pytest.fixture(scope="module")
def scores(replication, printed):
    return score_tables(replication.tables, printed, smoke=False)


@pytest.fixture(scope="module")
def synthetic_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stand_in")
    stand_in.write(folder, 1)
    return folder / "Hansen99.rda"


@pytest.fixture(scope="module")
def synthetic(synthetic_file, run_application):
    return run_application(synthetic_file, 19)


def verdicts_of(table, printed):
    return {score.key: score.verdict for score in score_tables([table], printed, smoke=False)}


def test_every_number_matches_or_is_an_erratum(scores):
    verdicts = Counter(score.verdict for score in scores)
    assert verdicts["match"] + verdicts["erratum"] == len(scores) == 434
    reasons = {score.note for score in scores if score.verdict == "erratum"}
    assert reasons == {erratum.reason for erratum in errata.ERRATA}
    assert {s.verdict for s in scores if s.key[0] in ("6", "7", "10")} == {"match"}


def test_the_input_point_is_no_match_and_its_dependants_are_marked(scores):
    for score in scores:
        if score.key[1] == "transition" and score.key[3] == "estimate":
            assert (score.verdict, score.note) == ("erratum", errata.NOT_A_MINIMUM.reason)
        else:
            assert (score.basis == "authors_code") == (int(score.key[0]) >= 9)


def test_a_refit_that_lands_on_the_input_is_no_match_either(replication, printed):
    model = replication.model
    given = model["estimates"].query("fit == @PRINTED")
    twice = pd.concat([given, given.assign(fit=REFIT)])
    table = model_tables.table_11(model["regimes"], twice, model["fits"], model["corrected"])
    found = verdicts_of(table, printed)
    for name in ("gamma", "c"):
        assert found["11", "transition", name, "estimate", "estimate"] == "differs"


@pytest.mark.parametrize(
    ("key", "column", "statistic"),
    [
        ("hac", "HAC_chi2", "test_statistic"),
        ("hac_p", "HAC_chi2", "p_value"),
        ("hac_f", "HAC_F", "test_statistic"),
        ("hac_f_p", "HAC_F", "p_value"),
    ],
)
def test_a_wrong_hac_constancy_test_is_no_erratum(replication, printed, key, column, statistic):
    model, tables = replication.model, LMTables(replication.draws, printed)
    for factor, verdict in ((1, "erratum"), (1.01, "differs")):
        tests = model["printed_tests"].assign(**{key: model["printed_tests"][key] * factor})
        found = verdicts_of(tables.table_9(tests, model["corrected"]), printed)
        assert found["9", "PC", "h_a=1", column, statistic] == verdict


def test_a_wrong_refit_is_no_erratum(replication, printed):
    model = replication.model
    wrong = model["estimates"].copy()
    wrong.loc[wrong["fit"] == REFIT, "estimate"] *= 1.01
    table = model_tables.table_11(model["regimes"], wrong, model["fits"], model["corrected"])
    for name in ("gamma", "c"):
        assert (
            verdicts_of(table, printed)["11", "transition", name, "estimate", "estimate"]
            == "differs"
        )


def test_p_values_printed_as_zero_are_negligible(scores):
    zeros = [score for score in scores if score.printed == "0"]
    slipped = [score for score in zeros if score.verdict == "erratum"]
    for score in zeros:
        limit = 1e-3 if score.key[3] in ("WB", "WCB") else 1e-16
        assert score in slipped or (score.tolerance < 2 * limit and score.computed <= limit)
    assert len(zeros) > 50
    assert {score.key[:3] for score in slipped} == {
        ("8", "q=cfa", "H03"),
        ("8", "q=sales", "H03"),
        ("9", "PC", "h_a=1"),
    }


def test_the_stated_tests_give_less_evidence_against_the_refit(replication):
    stated = replication.model["stated_tests"].pivot(
        index=["transition", "order"], columns="fit", values="wcb_p"
    )
    assert (stated[REFIT] > 0.01).all() and (stated[PRINTED] < 0.01).any()
    assert stated[REFIT].mean() > stated[PRINTED].mean()
    assert stated[PRINTED].mean() > replication.model["printed_tests"]["wcb_p"].max()


def test_the_checksum_and_layout_are_those_of_the_real_file(real_file, synthetic_file):
    path = real_file("Hansen99.rda")
    assert hashlib.sha256(path.read_bytes()).hexdigest() == HANSEN99.files[0].sha256
    real, made_up = read_table(path), read_table(synthetic_file)
    assert real.dtypes.equals(made_up.dtypes) and real.shape == made_up.shape


def test_the_stand_in_depends_on_its_seed_alone(synthetic_file, tmp_path):
    stand_in.write(tmp_path, 1)
    assert (tmp_path / "Hansen99.rda").read_bytes() == synthetic_file.read_bytes()
    assert not stand_in.simulate(2).equals(stand_in.simulate(1))


def test_the_refit_recovers_the_stand_ins_parameters(synthetic):
    shape = synthetic.model["estimates"].query("fit == @REFIT").tail(2)
    slopes = synthetic.model["regimes"].query("fit == @REFIT")
    truth = [stand_in.GAMMA, stand_in.C, *stand_in.LOW_Q_SLOPES.values()]
    truth += stand_in.HIGH_Q_SLOPES.values()
    found = pd.concat([shape, slopes])
    assert (np.abs(found["estimate"] - truth) < 3.5 * found["std_error"]).all()
    assert synthetic.model["fits"][REFIT]["notes"] == ()


def test_every_printed_number_has_one_cell_on_the_stand_in(synthetic, printed):
    keys = [check.key for table in synthetic.tables for _, check in table.checked_numbers()]
    assert sorted(keys) == sorted(printed)
    assert {"figure_1", "figure_2"} <= {exhibit.id for exhibit in synthetic.exhibits}


def test_the_sample_counts_what_it_drops(synthetic_file):
    raw = read_table(synthetic_file, **HANSEN99.files[0].read)
    raw.loc[raw.index[1:14], "cfa"] = np.nan
    built = sample.build(raw.sample(frac=1, random_state=0), clean=[])
    assert built["attrition"][["rows", "units"]].to_numpy().tolist() == [[7840, 560], [7826, 559]]
    assert built["data"]["year"].tolist()[:14] == list(range(1974, 1988))
