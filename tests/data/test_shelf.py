import numpy as np
import pandas as pd
import pytest
from scipy.special import k1

from geodelta import InputError
from geodelta.data.shelf import _patches, simulated_shelf


def test_the_seed_sets_the_fish_but_not_the_seabed():
    first, again, other = (simulated_shelf(seed=seed, years=2, tows=31, cell_size=10) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first.survey.frame, again.survey.frame)
    pd.testing.assert_frame_equal(first.domain.frame, other.domain.frame)
    assert not first.truth.equals(other.truth)
    assert first.survey.frame.groupby("year").size().tolist() == [31, 31]
    assert first.survey.frame.groupby(["year", "stratum"]).size().min() >= 2


def test_the_stock_falls_contracts_and_moves_north():
    survey, domain, truth = simulated_shelf()
    assert 0.3 < (survey.frame["catch"] > 0).mean() < 0.7
    assert truth["biomass"].max() > 2 * truth["biomass"].min()
    assert truth["biomass"].corr(truth["effective_area"]) > 0.3
    assert truth["centre_y"].corr(truth["year"]) > 0.5
    assert truth["effective_area"].max() < domain.frame["area"].sum()


def test_patches_have_the_matern_correlation():
    random, distances = np.random.default_rng(0), np.array([1e-6, 20, 50, 100])
    points = np.column_stack([distances, np.zeros(4)])
    draws = np.array([_patches(random, range_km=100)(points) for _ in range(3000)])
    scaled = np.sqrt(8) * distances / 100
    np.testing.assert_allclose(np.cov(draws.T)[0], scaled * k1(scaled), atol=0.08)


def test_impossible_sizes_are_refused():
    with pytest.raises(InputError, match="8 tows"):
        simulated_shelf(tows=3)
