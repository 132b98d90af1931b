"""Sizes and counts as they are really recorded."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geodelta import DoubtWarning, spectra

OUNCE = 28.349523125


def masses(xmin, n=5000, b=-2, seed=1):
    return spectra.PowerLaw(b, xmin, 2000 * xmin).sample(n, seed=seed)


RECORDED = {
    "whole grams": masses(0.5).round(),
    "tenths": masses(0.05).round(1),
    "five grams": 5 * masses(0.5).round(),
    "whole grams as kilograms": masses(0.5).round() / 1000,
    "whole ounces as whole grams": (OUNCE * masses(0.5).round()).round(),
    "a few on a finer scale": np.where(np.arange(5000) % 30, masses(0.5).round(), masses(0.5).round(2)),
    "a first class that is half filled": masses(1).round(),
    "rounded down": np.floor(masses(1)),
    "middles of classes": np.floor(masses(1)) + 0.5,
    "rounded, with a floor": np.maximum(masses(0.2, 20_000).round(), 1),
    "a floor": np.maximum(masses(0.5), 1),
    "a top": np.minimum(masses(1), 20),
    "doubling classes": 2 ** np.floor(np.log2(masses(1))),
}


@pytest.mark.parametrize("sizes", RECORDED.values(), ids=RECORDED)
def test_the_way_of_recording_leaves_b_unbiased(sizes):
    assert spectra.fit(sizes).b == pytest.approx(-2, abs=0.05)


def test_rounding_is_said_and_is_the_same_in_a_frequency_table():
    sizes = pd.Series(RECORDED["whole grams"])
    tally = sizes.value_counts()
    result = spectra.fit(tally.index, counts=tally)
    assert result.ci == pytest.approx(spectra.fit(sizes, resolution=1).ci)
    assert "in steps of 1" in str(result)
    with pytest.warns(DoubtWarning, match="in steps of 1, which biases b"):
        spectra.fit(sizes, "LCD")


def test_a_small_sample_shows_its_rounding_by_its_ties():
    sizes = [1] * 9 + [2, 2, 3, 7]
    assert spectra.fit(sizes).ci == pytest.approx(
        spectra.fit_bins([0.5, 1.5, 2.5, 6.5], [1.5, 2.5, 3.5, 7.5], [9, 2, 1, 1]).ci
    )


def test_lengths_may_have_been_rounded_either_way():
    lengths = pd.Series(np.floor(spectra.PowerLaw(-4, 10, 100).sample(2000, seed=1)), name="length_cm")
    with pytest.warns(DoubtWarning, match=r"rounded down, and then b is -(3\.9|4\.0)"):
        spectra.fit(lengths)


def test_fine_rounding_changes_nothing():
    sizes = masses(100).round()
    assert (spectra.fit(sizes).method, spectra.fit(sizes).ci) == ("MLE", spectra.fit(sizes, resolution=0).ci)


def test_each_group_has_its_own_resolution():
    sizes = np.concatenate([masses(0.5).round(), masses(0.5, seed=2)])
    result = spectra.fit_groups(sizes, np.repeat(["spring", "digital"], 5000))
    assert result.table.b.tolist() == pytest.approx([-2, -2], abs=0.05)
    assert "For spring: The sizes are in steps of 1" in str(result)


def test_limits_cover_if_small_animals_were_subsampled():
    rng = np.random.default_rng(0)
    covered = 0
    for _ in range(60):
        sizes = masses(1, 2000, seed=rng)
        sizes = sizes[(sizes > 3) | (rng.random(2000) < 0.1)]
        low, high = spectra.fit(sizes, counts=np.where(sizes > 3, 1, 10) / 0.093).ci
        covered += low < -2 < high
    assert stats.binomtest(covered, 60, 0.95).pvalue > 0.05


@pytest.mark.parametrize(
    ("sizes", "counts", "message"),
    [
        (masses(1, 400), np.full(400, 50), "multiple of 50.* 7.1 times too narrow"),
        (masses(1, 400), np.resize([11, 20, 33], 400), "may be densities"),
        (masses(0.5, 400).round(), np.full(400, 10.76), "too narrow"),
        (masses(1, 400), pd.Series(masses(1, 400), name="cpue_kg_km2"), "seems to hold biomass"),
        (masses(1, 400) * np.arange(1, 401), np.arange(1, 401), "total weight of its row"),
    ],
)
def test_counts_that_are_not_individuals_of_that_size_are_doubted(sizes, counts, message):
    with pytest.warns(DoubtWarning, match=message):
        assert spectra.fit(sizes, counts=counts).table.flag[0] == "doubtful"


@pytest.mark.parametrize(("stray", "bound"), [(0.5, "xmin"), (1e7, "xmax")])
def test_one_stray_that_moves_b_is_doubted(stray, bound):
    with pytest.warns(DoubtWarning, match=rf"b is -1\.(39|4\d), not .* Set {bound}="):
        spectra.fit([*masses(1, b=-1.4), stray])


@pytest.mark.parametrize("b", [-3, -2, -1, 0.5])
@pytest.mark.parametrize("n", [10, 100, 3000])
def test_true_power_laws_are_fitted_as_they_are(b, n):
    result = spectra.fit(masses(1, n, b))
    assert (result.method, result.notes) == ("MLE", ())
