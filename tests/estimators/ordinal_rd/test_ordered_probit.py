import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from firmfin.data.ratings import rating_notch
from firmfin.errors import ConvergenceError, FirmfinWarning, InputError
from firmfin.estimators.ordinal_rd import likelihood, ordered_probit

FORMULA = "rating ~ cpn + mat + size + cpn:size + I(lev**2)"


def statsmodels_at(result, x):
    """statsmodels' model for the same data, and our estimates in its parametrisation."""
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    model = OrderedModel(result.categories.cat.codes.to_numpy(), x, distr="probit")
    cuts = result.cutpoints.to_numpy()
    return model, np.concatenate([result.coefficients, cuts[:1], np.log(np.diff(cuts))])


def test_recovers_known_parameters():
    generator = np.random.default_rng(1)
    data = pd.DataFrame(generator.standard_normal((40_000, 2)), columns=["a", "b"])
    latent = data.eval("a - 0.5 * b + 0.3 * a * b + 0.2 * b**2") + generator.standard_normal(40_000)
    data["grade"] = np.searchsorted([-1.0, 0.0, 1.5], latent)
    result = ordered_probit("grade ~ a * b + I(b**2)", data)
    z = (result.params - [1, -0.5, 0.3, 0.2, -1, 0, 1.5]) / result.bse
    assert z.abs().max() < 3.5
    assert list(result.cutpoints.index) == ["0|1", "1|2", "2|3"]


def test_two_categories_give_the_binary_probit(bonds):
    from statsmodels.discrete.discrete_model import Probit

    bonds["high"] = rating_notch(bonds["rating"]) <= 10
    ours = ordered_probit("high ~ cpn + size", bonds)
    theirs = Probit(bonds["high"], bonds[["cpn", "size"]].assign(cut=-1.0)).fit(disp=False)
    assert_allclose(ours.params, theirs.params, rtol=1e-7)
    assert_allclose(ours.bse, theirs.bse, rtol=1e-7)


def test_sparse_categories_are_fitted_and_named(bonds):
    bonds.loc[bonds["cpn"].idxmin(), "rating"] = "AAA"
    bonds.loc[0, "rating"] = "D"
    result = ordered_probit("rating ~ cpn + size", bonds)
    model, ours = statsmodels_at(result, bonds[["cpn", "size"]].to_numpy())
    assert model.loglike(ours) == pytest.approx(result.llf, rel=1e-9)
    assert np.abs(model.score(ours)).max() < 1e-3
    assert_allclose(result.probabilities(), model.predict(ours), atol=1e-12)
    assert "D (1), AAA (1)" in result.notes[0]


def test_converges_on_unwinsorised_ratios(real_file):
    data = pd.read_csv(real_file("corporate_rating.csv"))
    ratios = list(data.columns[6:])
    result = ordered_probit("Rating ~ " + " + ".join(ratios), data)
    assert len(ratios) == 25 and result.nobs == 2029 and np.isfinite(result.bse).all()
    model, ours = statsmodels_at(result, data[ratios].to_numpy())
    assert model.loglike(ours) == pytest.approx(result.llf, rel=1e-9)
    # No move of a hundredth of a standard error along the covariance's columns does better.
    moves = 0.01 * (result.cov / result.bse).to_numpy().T
    for move in (*moves, *-moves):
        slopes, cuts = np.split(result.params.to_numpy() + move, [25])
        assert model.loglike(np.r_[slopes, cuts[0], np.log(np.diff(cuts))]) < result.llf


@pytest.fixture(scope="module")
def plain(request):
    bonds = pd.read_csv(request.path.with_name("bonds.csv"))
    return bonds, ordered_probit("rating ~ cpn + size", bonds)


@given(power=st.integers(-9, 9), shift=st.floats(-1e3, 1e3), seed=st.integers(0, 99))
def test_units_and_row_order_do_not_matter(plain, power, shift, seed):
    bonds, expected = plain
    changed = bonds.assign(cpn=(bonds["cpn"] + shift) * 10.0**power).sample(
        frac=1, random_state=seed
    )
    result = ordered_probit("rating ~ cpn + size", changed)
    assert result.llf == pytest.approx(expected.llf, rel=1e-10)
    assert_allclose(result.tvalues[:2], expected.tvalues[:2], rtol=1e-7)


def test_a_row_far_in_the_wrong_tail_does_not_underflow():
    generator = np.random.default_rng(2)
    x = generator.standard_normal(60_000)
    grade = np.searchsorted([-1.0, 1.0], 2 * x + generator.standard_normal(len(x)))
    x[0], grade[0] = 30, 0
    result = ordered_probit("grade ~ x", pd.DataFrame({"x": x, "grade": grade}))
    assert 30 * result.params["x"] > 40  # Φ(−40) is below the smallest float.
    assert np.isfinite(result.llf) and np.isfinite(result.bse).all()


def test_every_kind_of_running_variable_gives_one_fit(bonds, reference):
    order = reference["categories"]
    ranks = bonds["rating"].map(order.index)
    expected = ordered_probit(FORMULA, bonds).params.to_numpy()
    names = [f"grade {9 - rank}" for rank in range(10)]
    for column, listed in (
        (ranks, None),
        (ranks.astype(str), None),
        (ranks.astype(float), [str(rank) for rank in range(10)]),
        (pd.Categorical(bonds["rating"], ["unseen", *order], ordered=True), None),
        (bonds["rating"].astype("category"), None),
        (bonds["rating"].str.lower() + " *-", None),
        (ranks.map(dict(enumerate(names))), names),
    ):
        result = ordered_probit(FORMULA, bonds.assign(rating=column), order=listed)
        assert_allclose(result.params, expected, rtol=1e-10)


def test_dropped_rows_are_counted(bonds):
    bonds.loc[:2, "cpn"] = np.nan
    bonds.loc[3:7, "rating"] = "NR"
    result = ordered_probit(FORMULA, bonds)
    assert result.dropped.set_index("reason")["rows"].to_dict() == {"missing cpn": 3, "unrated": 5}
    assert result.nobs == 592 and result.assign("BBB-").index[0] == 8


@pytest.mark.parametrize(
    ("mat", "partner"), [(lambda d: 2 * d["cpn"], "cpn"), (5.0, "the constant")]
)
def test_a_collinear_term_is_named_and_dropped(bonds, mat, partner):
    with pytest.warns(FirmfinWarning, match=f"'mat' is collinear with '{partner}'"):
        result = ordered_probit("rating ~ cpn + mat + size", bonds.assign(mat=mat))
    assert_allclose(result.params, ordered_probit("rating ~ cpn + size", bonds).params)


@pytest.mark.parametrize("square", ["mat^2", "mat**2", "mat:mat", "mat*mat", "log(call)^2"])
def test_a_square_that_would_vanish_is_refused(bonds, square):
    with pytest.raises(InputError, match=r"Write a square as I\(.+\*\*2\)"):
        ordered_probit(f"rating ~ cpn + {square}", bonds)


@pytest.mark.parametrize("kind", ["complete", "top", "two_rows"])
def test_separation_names_the_term(bonds, kind):
    notch = rating_notch(bonds["rating"])
    top = notch == notch.min()
    bonds["leak"] = {"complete": notch, "top": top, "two_rows": top & (top.cumsum() <= 2)}[kind]
    with pytest.raises(InputError, match=r"separated by 'leak': "):
        ordered_probit("rating ~ cpn + leak + size", bonds)


def test_a_huge_value_is_not_mistaken_for_separation(bonds):
    best = bonds.index[bonds["rating"] == "A"][0]
    expected = ordered_probit("rating ~ cpn + size", bonds.drop(best))
    bonds.loc[best, "size"] = 1e6  # Its row is then predicted perfectly, and adds nothing.
    result = ordered_probit("rating ~ cpn + size", bonds)
    assert_allclose(result.params, expected.params, rtol=1e-6)
    assert_allclose(result.bse, expected.bse, rtol=1e-4)


def test_an_unfinished_iteration_is_an_error(bonds, monkeypatch):
    monkeypatch.setattr(likelihood, "MAX_ITERATIONS", 1)
    with pytest.raises(ConvergenceError, match="still moving after 1 iterations"):
        ordered_probit(FORMULA, bonds)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"rating": "BBB"}, {}, "only the category BBB"),
        ({"rating": "NR"}, {}, "no rated row"),
        ({"rating": "good"}, {}, r"order=\[...\]"),
        ({"rating": lambda d: d["oas"]}, {}, "distinct values"),
        ({}, {"order": ["BB", "BBB"]}, "add it to order"),
        ({}, {"order": "BB, BBB"}, "each category once"),
        ({"mat": lambda d: d["mat"].mask(d.index == 7, np.inf)}, {}, "row 7 has 'inf'"),
    ],
)
def test_bad_input_says_what_to_change(bonds, change, options, message):
    with pytest.raises(InputError, match=message):
        ordered_probit(FORMULA, bonds.assign(**change), **options)


def test_single_letters_are_read_as_ratings_with_a_warning(bonds):
    bonds["grade"] = np.where(bonds["rating"].str.startswith("A"), "A", "B")
    with pytest.warns(FirmfinWarning, match="in the order B < A"):
        guessed = ordered_probit("grade ~ cpn", bonds)
    told = ordered_probit("grade ~ cpn", bonds, order=["A", "B"])
    assert not told.notes
    assert_allclose(told.params, -guessed.params)
