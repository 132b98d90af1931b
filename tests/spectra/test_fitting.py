import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from geodelta import DoubtWarning, InputError, spectra
from geodelta.spectra.regression import pretty_edges

DATA = Path(__file__).parent / "data"
SIZES = pd.read_csv(DATA / "edwards_sample.csv")["mass_g"]
EXPECTED = json.loads((DATA / "edwards_sample_expected.json").read_text(encoding="utf-8"))
OFFSETS = {"Llin": np.nan, "LT": 0, "LTplus1": 0, "LBmiz": 1, "LBbiom": 2, "LBNbiom": 1, "LCD": 1, "MLE": 0}
# Two stored slopes rest on R's nlm, which stops up to 1e-6 short. These are from its uniroot on the same equations.
EXACT = {"MLE": -2.02969577757, "LBmiz": -1.10641517618}
DOUBLINGS = 2.0 ** np.arange(11)


@pytest.mark.parametrize(("method", "offset"), OFFSETS.items())
def test_the_eight_results_of_the_paper(method, offset):
    result, expected = spectra.fit(SIZES, method=method), EXPECTED[method]
    limits = np.array([expected["low"], expected["high"]])
    grid_step = 1e-5 if method == "MLE" else 1e-6  # R searches a grid for the profile limits
    slope = EXACT.get(method, expected["slope"])
    assert result.slope == pytest.approx(slope, abs=1e-7)
    assert result.slope_ci == pytest.approx(limits, abs=grid_step)
    assert result.b == pytest.approx(slope - offset, abs=1e-7, nan_ok=True)
    assert result.ci == pytest.approx(limits - offset, abs=grid_step, nan_ok=True)


def test_methods_side_by_side_say_what_their_slopes_estimate():
    table = spectra.compare_methods(SIZES)
    assert table["method"].tolist() == list(OFFSETS)
    assert table["slope_estimates"].tolist() == ["nothing", "b", "b", "b + 1", "b + 2", "b + 1", "b + 1", "b"]
    assert "needs 3 points" in spectra.compare_methods([1, 1.2, 1.5, 1.9]).set_index("method").loc["LBbiom", "problem"]


def test_linear_bins_are_pretty_unless_given():
    assert pretty_edges(SIZES.min(), SIZES.max(), 8).tolist() == EXPECTED["linear_bin_edges"]
    edges = np.arange(0, 401, 100)
    line = stats.linregress(np.log(edges[1:] - 50), np.log(np.histogram(SIZES, edges)[0] + 1))
    assert spectra.fit(SIZES, "LTplus1", bins=edges).slope == pytest.approx(line.slope)


@pytest.mark.parametrize(
    ("method", "bins", "message"),
    [
        ("LT", DOUBLINGS, "equal width"),
        ("LBbiom", [1, 100, 200, 400], "constant ratio"),
        ("LBmiz", [0, 100, 200, 400], "cannot start at 0"),
        ("LT", [0, 10, 20, 30], "Widen the bins"),
        ("LT", 2, "from 3"),
        ("MLE", 8, "uses no bins"),
        ("OLS", None, "Choose from Llin"),
    ],
)
def test_options_that_would_mislead_are_refused(method, bins, message):
    with pytest.raises(InputError, match=message):
        spectra.fit(SIZES, method, bins=bins)


@pytest.mark.filterwarnings("ignore:.*their unit may make the limits too narrow")
@pytest.mark.parametrize("b", [-3, -1.0001, -1, 0.5])
def test_exact_proportions_in_overlapping_bins_give_b_back(b):
    edges = [np.geomspace(1, 1000, count) for count in (7, 12)]
    low, high = np.concatenate([e[:-1] for e in edges]), np.concatenate([e[1:] for e in edges])
    counts = np.log(high / low) if b == -1 else np.abs(high ** (b + 1) - low ** (b + 1))
    assert spectra.fit_bins(low, high, counts).b == pytest.approx(b, abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_estimate_and_profile_match_brute_force_with_fixed_bounds(seed):
    sizes = spectra.PowerLaw(-1.2 - 0.3 * seed, 2, 300).sample(40, seed=seed)
    result = spectra.fit(sizes, xmin=2, xmax=300, level=0.9)

    def deviance(b):
        return -2 * np.log((b + 1) * sizes**b / (300 ** (b + 1) - 2 ** (b + 1))).sum()

    best = optimize.minimize_scalar(deviance, bounds=(-6, 2), method="bounded", options={"xatol": 1e-9})
    assert result.b == pytest.approx(best.x, abs=1e-6)
    assert [deviance(limit) - best.fun for limit in result.ci] == pytest.approx([stats.chi2.ppf(0.9, 1)] * 2)


def test_b_depends_on_neither_unit_nor_order_nor_pooling():
    rounded = SIZES.round(1)
    tally = rounded.value_counts()
    for method in OFFSETS:
        pooled = spectra.fit(tally.index, method, counts=tally, resolution=0)
        assert pooled.slope == pytest.approx(spectra.fit(rounded, method, resolution=0).slope)
    assert spectra.fit(SIZES[::-1] * 1e-12).ci == pytest.approx(spectra.fit(SIZES).ci)


def test_allowing_for_rounding_removes_its_bias():
    rounded = spectra.PowerLaw(-2, 0.5, 1000.5).sample(50_000, seed=0).round()
    assert spectra.fit(rounded, resolution=1).b == pytest.approx(-2, abs=0.015)
    assert abs(spectra.fit(rounded, resolution=0).b + 2) > 0.3


def test_a_bound_inside_a_bin_moves_to_the_next_edge():
    result = spectra.fit_bins(DOUBLINGS[:-1], DOUBLINGS[1:], 1024 / DOUBLINGS[:-1], xmin=3, xmax=600)
    assert (result.xmin, result.xmax, result.b) == pytest.approx((4, 512, -2))
    assert result.excluded == {"below xmin = 3": 2, "above xmax = 600": 1}
    assert "xmin = 3 cuts a bin" in str(result)


def test_open_ended_bins_are_left_out_without_bias():
    result = spectra.fit_bins([0, 2, 4, 8, 16], [2, 4, 8, 16, np.inf], [5, 400, 200, 100, 100], xmin=1, xmax=99)
    assert (result.xmin, result.xmax, result.b) == pytest.approx((2, 16, -2))
    assert result.excluded == {"the lower edge is zero": 1, "the upper edge is infinite": 1}


def test_empty_end_bins_count_only_within_given_bounds():
    bins = [1, 2, 4, 8], [2, 4, 8, 16], [400, 200, 100, 0]
    assert spectra.fit_bins(*bins).b == pytest.approx(-2)
    with pytest.warns(DoubtWarning, match="b is -2.00, not -2.3"):
        assert spectra.fit_bins(*bins, xmax=16).b < -2.2


def test_unusable_sizes_are_counted_by_reason():
    result = spectra.fit([*SIZES, 0, 0, -9, None, np.nan, "", np.inf])
    assert result.b == spectra.fit(SIZES).b
    assert result.excluded == {"size is missing": 3, "size is negative": 1, "size is zero": 2, "size is infinite": 1}
    assert "Left out 2 rows: size is zero." in str(result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: spectra.fit([5, 5, 5]), "every size is 5"),
        (lambda: spectra.fit([]), "there are none"),
        (lambda: spectra.fit([0, -1]), "there are none.*Left out 1 row: size is negative"),
        (lambda: spectra.fit([1, "2 g", 3]), r"row 1 \('2 g'\)"),
        (lambda: spectra.fit([[1, 2], [3, 4]]), "one column"),
        (lambda: spectra.fit([1, 2, 3], counts=[1, 2]), "size has 3, count has 2"),
        (lambda: spectra.fit(SIZES, xmin=9, xmax=2), "xmin must be the smaller"),
        (lambda: spectra.fit(SIZES, xmin=0), "above zero"),
        (lambda: spectra.fit([1, 2, 3], "LCD", counts=[1, 2, 0.5]), "whole counts"),
        (lambda: spectra.fit_bins([1, 2], [2, 4], [9, 0]), "2 separate bins"),
        (lambda: spectra.fit_bins([1, 1], [2, 4], [9, 3]), "2 separate bins"),
        (lambda: spectra.fit_bins([], [], []), "2 separate bins"),
        (lambda: spectra.fit_bins([1, 4], [2, 3], [9, 3]), r"lower edge in row 1 \(4, 3\)"),
        (lambda: spectra.fit(SIZES, "Llin").distribution, "does not estimate b"),
        (lambda: spectra.fit([1, 2, 3, 9]).goodness_of_fit(), "needs 3 size classes"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_limits_cover_as_the_paper_found():
    rng, law = np.random.default_rng(0), spectra.PowerLaw(-2, 1, 1000)
    samples = [law.sample(1000, seed=rng) for _ in range(200)]
    for method, coverage in {"MLE": 0.95, "LBNbiom": 0.90, "LCD": 0.06}.items():
        covered = sum(low <= -2 <= high for low, high in (spectra.fit(sizes, method).ci for sizes in samples))
        assert stats.binomtest(covered, len(samples), coverage).pvalue > 0.01


def test_goodness_of_fit_is_scipys_g_test_with_williamss_correction():
    counts = np.array([500, 270, 110, 70, 30])
    test = spectra.fit_bins(DOUBLINGS[:5], DOUBLINGS[1:6], counts).goodness_of_fit()
    g = stats.power_divergence(counts, test.table["expected"], lambda_="log-likelihood").statistic
    assert test.table["observed"].tolist() == pytest.approx(counts)
    assert test.p_value == pytest.approx(stats.chi2.sf(g / (1 + 24 / (6 * 980 * 3)), 3))


def test_goodness_of_fit_holds_its_level_and_rejects_a_lognormal():
    rng, law = np.random.default_rng(1), spectra.PowerLaw(-1.6, 1, 1000)
    p_values = [spectra.fit(law.sample(300, seed=rng)).goodness_of_fit().p_value for _ in range(200)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    with pytest.warns(DoubtWarning, match="does not fit"):
        assert "depart from" in str(spectra.fit(rng.lognormal(2, 1, 300)))
