import json
from dataclasses import replace

import pandas as pd
import pytest

from firmfin.errors import InputError
from firmfin.estimators.ordinal_rd import ordinal_rd
from firmfin.papers.ordinal_rd import estimates, exhibits, quoted, stand_in
from firmfin.papers.ordinal_rd.quoted_table import quoted_table
from firmfin.papers.ordinal_rd.sample import build
from firmfin.papers.ordinal_rd.variables import COVARIATES, RATIOS
from firmfin.reporting.exhibits import Figure, Table
from firmfin.reporting.scorecard import score_tables


@pytest.fixture(scope="module")
def sample(synthetic, settings):
    return build(**synthetic, rules=settings.application.sample.as_params())


def analyse(sample, settings):
    """Every estimate and exhibit, with JSON values passed on as the pipeline passes them."""
    data, model = sample["data"], settings.application.model.as_params()
    printed = estimates.printed(data, model, settings.neighbours_model)
    scores = printed.pop("propensities")
    results = {
        "printed": {**json.loads(json.dumps(printed)), "propensities": scores},
        "searched": estimates.searched(data, model, draws=4, seed=0),
        "variants": estimates.variants({"baseline": data}, {"baseline": model}),
    }
    options = {"variance": "supplement", "critical_value": 1.96, "variant_names": ["baseline"]}
    shown = exhibits.application(sample, **results, **options)
    return results, {exhibit.id: exhibit for exhibit in shown}


@pytest.fixture(scope="module")
def analysed(sample, settings):
    return analyse(sample, settings)


def checked_cells(shown):
    tables = [exhibit for exhibit in shown.values() if isinstance(exhibit, Table)]
    return [(check.key, number.value) for t in tables for number, check in t.checked_numbers()]


def test_every_printed_number_has_one_computed_cell(analysed, published):
    cells = checked_cells(analysed[1])
    assert sorted(key for key, _ in cells) == sorted(published) and len(published) == 495
    assert all(value is not None for _, value in cells)
    tables = [replace(e, synthetic=True) for e in analysed[1].values() if isinstance(e, Table)]
    assert {score.verdict for score in score_tables(tables, published, smoke=False)} == {
        "needs_data"
    }


@pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")
def test_cells_hold_what_their_keys_say(analysed, sample, settings):
    cells = dict(checked_cells(analysed[1]))
    model = settings.application.model.as_params()
    bonds = sample["data"].query("period == 'programme'")
    options = {"estimand": "att", "window": (0.09, 0.85), "variance": "supplement"}
    fit = ordinal_rd(
        model.pop("outcome"), bonds, rating="rating", balance=COVARIATES, **model, **options
    )
    row = ("B ATT", "0.09<e<0.85")
    assert cells["3", *row, "effect", "estimate"] == pytest.approx(fit.params["effect"])
    assert cells["3", *row, "effect", "se"] == pytest.approx(fit.bse["effect"])
    assert cells["3", *row, "n0", "n_control"] == fit.n_control
    assert cells["C.1", *row, "n", "n_obs"] == fit.nobs
    assert cells["C.1", *row, "solv", "standardized_bias"] == fit.balance.loc["solv", "att"]
    symmetric = fit.balance_in((0.14, 0.86)).loc["age", "unweighted"]
    assert cells["2", "C unweighted", "d=0.36", "age", "standardized_bias"] == symmetric


@pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")
def test_the_numbers_in_the_text(analysed, sample, settings):
    cells = {key[2:4]: value for key, value in checked_cells(analysed[1])}
    model = settings.application.model.as_params()
    bonds = sample["data"].query("period == 'programme'").set_index("isin")
    options = {"rating": "rating", "balance": COVARIATES, "window": (0.07, 0.88)}
    fit = ordinal_rd(model.pop("outcome"), bonds, **options, **model)
    rows = bonds.join(fit.rows, how="inner")
    e = rows["propensity"]
    for row, right in {"BB+ and BB": e < 0.5, "BBB- and BBB": e > 0.5}.items():
        share = right[rows["rating"].isin(row.split(" and "))].mean()
        assert cells[row, "classified rightly"] == pytest.approx(100 * share)
    weights = (rows["treated"] - e).abs() * rows["in_window"]
    for row, column in {"maturity": "mat", "amount sold": "amount"}.items():
        mean = (weights * rows[column]).sum() / weights.sum()
        assert cells[row, "weighted mean"] == pytest.approx(mean)
    assert 300 < cells["amount sold", "weighted mean"] < 800


def test_the_printed_price_effect_follows_from_the_printed_estimates(published):
    effects = [
        {"period": "programme" if key[0] == "3" else "before", "estimate": float(printed)}
        for key, printed in published.items()
        if key[0] in ("3", "4") and key[-1] == "estimate"
    ]
    rises = quoted.price_effects(effects, 7.8)
    assert (round(rises["least_rise"], 1), round(rises["greatest_rise"], 1)) == (1.3, 1.7)


def test_without_amounts_only_that_number_is_missing(sample, settings):
    data, model = sample["data"].assign(amount=float("nan")), settings.application.model.as_params()
    table = quoted_table(estimates.printed(data, model, settings.neighbours_model))
    missing = [key[2] for key, value in checked_cells({"": table}) if value is None]
    assert missing == ["amount sold"] and any("Amt Issued" in note for note in table.notes)


def test_the_stand_in_has_an_effect_during_the_programme_and_none_before(analysed):
    printed, searched = analysed[0]["printed"]["effects"], analysed[0]["searched"]["estimates"]
    found = pd.concat([pd.DataFrame(printed), searched]).query("variance == 'clustered'")
    truth = found["period"].map({"programme": stand_in.EFFECT, "before": 0.0})
    assert len(found) > 11
    assert ((found["estimate"] - truth).abs() < 3 * found["std_error"]).all()
    assert (3 * found["std_error"] < abs(stand_in.EFFECT)).all()


def test_the_stand_in_resembles_table_1(analysed, published):
    cells = dict(checked_cells(analysed[1]))
    for name in RATIOS:
        keys = [("1", "programme sample", name, q, q) for q in ("q1", "median", "q3")]
        spread = float(published[keys[2]]) - float(published[keys[0]])
        for key in keys:
            assert abs(cells[key] - float(published[key])) < 0.4 * spread, key


def test_figures_of_single_bonds_are_marked(analysed):
    marked = {name: e.row_level for name, e in analysed[1].items() if isinstance(e, Figure)}
    assert marked == {"figure_1": True, "figure_2": True, "figure_d1": True, "window_search": False}


@pytest.mark.parametrize("kept", ["period == 'programme'", "index % 9 == 0", "rating == 'BBB'"])
def test_other_samples_leave_cells_empty_and_say_why(sample, settings, published, kept):
    _, shown = analyse({**sample, "data": sample["data"].query(kept)}, settings)
    cells = checked_cells(shown)
    assert sorted(key for key, _ in cells) == sorted(published)
    assert any(value is None for _, value in cells)
    assert any("not computed" in note for note in shown["searched_windows"].notes)


@pytest.mark.parametrize(
    "mistake", [{"outcome": "oas ~ cupon"}, {"rating_model": "size^2"}, {"threshold": "NR"}]
)
def test_a_mistake_in_the_config_stops_the_run(sample, settings, mistake):
    model = settings.application.model.as_params() | mistake
    with pytest.raises(InputError):
        estimates.printed(sample["data"], model, settings.neighbours_model)
