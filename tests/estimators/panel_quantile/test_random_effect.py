"""What the pooled fit says about the random effect, and what the correction does with it."""

import warnings

import numpy as np
import pytest

from firmfin.coverage.panel_quantile.draw import Design
from firmfin.errors import FirmfinWarning
from firmfin.estimators.panel_quantile.random_effect import random_effect

pytestmark = pytest.mark.filterwarnings("ignore::firmfin.errors.FirmfinWarning")


@pytest.fixture
def pooled(fit):
    return lambda data, **options: fit(data, "y ~ x + d", design="mundlak", **options)


@pytest.mark.parametrize(
    ("design", "tau", "is_biased"),
    [
        ({"effect": 0.35}, 0.9, True),
        ({"effect": 0.5, "effect_shape": "skewed", "errors": "heavy"}, 0.5, True),
        ({"effect": 0.35}, 0.5, False),
        ({"effect": 0.35, "spread": (0.5, 0.0)}, 0.9, False),
        ({"rho": 0.5}, 0.9, False),
    ],
    ids=str,
)
def test_the_warning_follows_the_bias(pooled, design, tau, is_biased):
    warned = 0
    for seed in range(10):
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = pooled(Design(**design).draw(seed), tau=tau)
        assert [str(warning.message) for warning in caught] == list(result.notes)
        warned += any('method="location_scale"' in note for note in result.notes)
    assert warned >= 9 if is_biased else warned <= 2


def test_the_warning_names_the_slope_and_quotes_the_share_of_the_table(pooled):
    with pytest.warns(FirmfinWarning, match="slope of x at tau = 0.1, 0.9. Use"):
        result = pooled(Design(effect=0.35).draw(0), tau=[0.1, 0.5, 0.9])
    assert result.facts().statistics["Random effect's share"] in result.notes[0]


@pytest.mark.parametrize("rho", [-0.4, 0.5])
@pytest.mark.parametrize("effect", [0.0, 0.5])
def test_serial_correlation_is_not_taken_for_an_effect(pooled, effect, rho):
    data = Design(firms=4000, effect=effect, rho=rho, spread=(0.5, 0.0), gaps=0.2).draw(0)
    result = pooled(data.assign(year=5 * data["year"]))
    assert result.rho == pytest.approx(rho, abs=0.05)
    assert result.effect_share == pytest.approx(effect**2 / (effect**2 + 0.25), abs=0.04)


def test_the_correction_leaves_serial_correlation_alone(pooled):
    data = Design(firms=1000, rho=0.5).draw(0)
    corrected = pooled(data, tau=0.9, correction="extrapolation")
    np.testing.assert_array_equal(corrected.params, pooled(data, tau=0.9).params)


def test_the_correction_warns_where_the_errors_are_skewed(pooled):
    data = Design(effect=0.5, errors="skewed").draw(0)
    with pytest.warns(FirmfinWarning, match="even after the correction"):
        pooled(data, tau=0.1, correction="extrapolation")


def test_with_independent_errors_the_variance_is_the_mean_product():
    generator = np.random.default_rng(0)
    residuals = generator.normal(size=(200, 1)) + generator.normal(size=(200, 4))
    found = random_effect(residuals.ravel(), 4 * np.arange(201), np.tile(np.arange(4), 200))
    products = (residuals.T @ residuals / 200)[np.triu_indices(4, 1)]
    assert found.variance == pytest.approx(products.mean())
