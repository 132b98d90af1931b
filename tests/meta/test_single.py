"""One stock's slope from its own series."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geodelta.meta.methods import METHODS
from geodelta.meta.single import area_slope, own_slope


def index(x, y, x_se, y_se, correlation=0.0):
    values = [np.exp(x), np.exp(y), x_se, y_se, correlation * x_se * y_se]
    table = pd.DataFrame(dict(zip(METHODS["unshrunk"], values, strict=True)))
    return table.assign(year=2001 + table.index, flag="")


def noisy(rng, slope, spread=0.5, years=20):
    x = rng.normal(0, spread, years)
    x_se = rng.uniform(0.1, 0.3, years)
    errors = rng.multivariate_normal([0, 0], [[1, -0.6], [-0.6, 1]], years).T * x_se * [[1], [1.5]]
    return index(x + errors[0], slope * x + rng.normal(0, 0.1, years) + errors[1], x_se, 1.5 * x_se, -0.6)


def test_with_exact_biomass_it_is_least_squares():
    x, y = np.random.default_rng(0).normal(size=(2, 12))
    expected = stats.linregress(x, y)
    found = own_slope(index(x, y, 0.0, 0.2), "unshrunk")
    assert (found.estimate, found.se, found.p_value) == pytest.approx(
        (expected.slope, expected.stderr, expected.pvalue)
    )


@pytest.mark.parametrize("slope", [0.0, 0.5])
def test_correlated_errors_neither_bias_it_nor_spoil_its_interval(slope):
    rng = np.random.default_rng(1)
    found = pd.DataFrame([own_slope(noisy(rng, slope), "unshrunk") for _ in range(300)])
    assert found["estimate"].mean() == pytest.approx(slope, abs=0.03)  # least squares is 0.13 to 0.2 low
    assert 0.92 <= ((found["low"] < slope) & (slope < found["high"])).mean() <= 0.98


def test_a_biomass_that_does_not_change_can_show_no_basin():
    found = area_slope(noisy(np.random.default_rng(2), 0.5, spread=0), [])
    assert np.isnan(found.estimate)
    assert found.supports == "undecided"
    assert "could not have detected a slope of any size" in found.verdict
    assert "no more than its errors explain" in found.notes[0]


def test_a_weak_basin_in_a_noisy_survey_is_undecided_with_the_slope_that_could_be_seen():
    found = area_slope(noisy(np.random.default_rng(3), 0.1), [])
    assert found.supports == "undecided"
    assert found.detectable_slope == pytest.approx(3 * found.se, rel=0.01)
    assert f"could have detected a slope of {found.detectable_slope:.2g}" in found.verdict
