import numpy as np
import pytest

from geodelta.meta.verdict import WaldEstimate, detectable_slope, supported, verdict, wald


def interval(low, high):
    return WaldEstimate((low + high) / 2, np.nan, low, high, np.nan)


@pytest.mark.parametrize(
    ("low", "high", "model"),
    [
        (0.01, 0.2, "basin"),
        (-0.03, 0.04, "proportional_density"),
        (-0.05, 0.3, "undecided"),
        (-0.01, 0.11, "undecided"),
        (-0.09, 0.09, "undecided"),  # a slope of 0.1 would have been missed four times in ten
        (-0.2, -0.1, "neither"),
    ],
)
def test_verdict_needs_more_than_a_large_p_value(low, high, model):
    assert supported(interval(low, high)) == model


def test_the_detectable_slope_is_detected_four_times_in_five():
    slope = detectable_slope(WaldEstimate(*wald([0.03], [0.05]).iloc[0]))
    estimates = np.random.default_rng(0).normal(slope, 0.05, 20_000)
    assert (wald(estimates, np.full(20_000, 0.05))["low"] > 0).mean() == pytest.approx(0.8, abs=0.01)


def test_the_words_say_what_could_be_missed():
    assert "a mean slope of 0.25 or more (with 80% power), and could miss" in verdict(interval(-0.05, 0.3), 0.1)
    assert "could miss" not in verdict(interval(0.1, 0.3), 0.1)
    assert "the mean only" in verdict(interval(-0.03, 0.04), 0.3)
    assert "the mean only" not in verdict(interval(-0.03, 0.04), 0.02)
