import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geodelta import DoubtWarning, InputError
from geodelta import weight_length as wl


def simulate(n=200, a=0.008, b=3.1, seed=0, shortest=10):
    rng = np.random.default_rng(seed)
    length = np.exp(rng.uniform(np.log(shortest), np.log(80), n))
    return length, a * length**b * 10 ** rng.normal(0, 0.04, n)


def test_gulf_of_alaska_arrowtooth(reference_data):
    rows = pd.read_csv(reference_data / "weight_length" / "goa_arrowtooth.csv")
    result = wl.fit(rows.length_mm / 10, rows.weight_g)
    assert (result.n, result.growth) == (14_826, "positive allometric")
    assert result.a == pytest.approx(0.004970529, abs=5e-10)
    assert (result.b, *result.b_ci) == pytest.approx((3.149742, 3.145398, 3.154085), abs=5e-7)
    assert result.r_squared == pytest.approx(0.9927153, abs=5e-8)


def test_uncleaned_northeast_us_specimens(reference_data):
    rows = pd.read_csv(reference_data / "weight_length" / "northeast_us_specimens.csv.gz")
    with pytest.warns(DoubtWarning, match="narrow range") as caught:
        fits = wl.fit_groups(rows.length_cm, rows.weight_kg * 1000, rows.species, drop_flagged=True)
    table = fits.table
    assert "units" not in str(caught[0].message)  # though there are hagfish, congers and crabs
    assert not table.query("n >= 100").flag.any()
    assert table.n.sum() + table.excluded.sum() + fits.skipped["rows"].sum() == len(rows)
    assert table.query("n >= 100").b.between(2.5, 3.5).all()
    assert 0 < len(fits.flagged) < 0.005 * len(rows)
    herring = fits.flagged.query("species == 'Clupea harengus' and length_cm == 33 and weight_g < 30")
    assert herring.flag.tolist() == ["weight 10 times too low?"]


def test_estimates_and_isometry_match_scipy():
    length, weight = simulate(30, b=3.03)
    result, line = wl.fit(length, weight), stats.linregress(np.log10(length), np.log10(weight))
    margin = stats.t.ppf(0.975, 28) * np.array([-1, 1])
    assert result.b_ci == pytest.approx(line.slope + margin * line.stderr)
    assert result.a_ci == pytest.approx(10 ** (line.intercept + margin * line.intercept_stderr))
    assert result.isometry_p_value == pytest.approx(2 * stats.t.sf(abs(line.slope - 3) / line.stderr, 28))


@pytest.mark.parametrize(
    ("b", "growth"), [(2.8, "negative allometric"), (3, "isometric"), (3.2, "positive allometric")]
)
def test_growth_is_named_even_without_scatter(b, growth):
    length = np.arange(5.0, 50)
    result = wl.fit(length, 0.01 * length**b)
    assert (result.growth, len(result.flagged)) == (growth, 0)


def test_counts_act_as_repeated_rows():
    length, weight = simulate(20)
    counts = np.arange(20) % 4
    result, repeated = wl.fit(length, weight, counts=counts), wl.fit(length.repeat(counts), weight.repeat(counts))
    assert (result.n, *result.b_ci, result.cv) == pytest.approx((repeated.n, *repeated.b_ci, repeated.cv))


def test_prediction_covers_new_fish_and_their_total_weight():
    result, (length, weight) = wl.fit(*simulate(20_000)), simulate(20_000, seed=1)
    table = result.predict(length)
    assert np.mean((table.individual_low < weight) & (weight < table.individual_high)) == pytest.approx(0.95, abs=0.005)
    assert np.mean(weight / table.mean_weight_g) == pytest.approx(1, abs=0.002)
    assert result.predict([5, 40]).extrapolated.tolist() == [True, False]
    typical = np.exp(np.log(length).mean())
    exact = result.predict(typical).loc[0, ["individual_low", "individual_high"]].tolist()
    assert result.weight_limits(typical, cv=result.cv) == pytest.approx(exact, rel=0.003)


def test_entry_errors_are_named_and_can_be_dropped():
    length, weight = simulate(60)
    clean = wl.fit(length[5:], weight[5:])
    weight[:3] *= [10, 0.001, 2.5]
    length[3], (length[4], weight[4]) = 10 * length[3], (weight[4], length[4])
    names = ["weight 10 times too high?", "weight in kg?", "too heavy", "length in mm?", "length and weight swapped?"]
    with pytest.warns(DoubtWarning, match=rf"Without them, W = \S+ L\^{clean.b:.3f}"):
        kept = wl.fit(pd.Series(length, index=range(100, 160)), weight)
    assert kept.flagged.flag.to_dict() == dict(zip(range(100, 105), names, strict=True))
    assert (kept.n, "includes 5 rows flagged" in str(kept)) == (60, True)
    dropped = wl.fit(length, weight, drop_flagged=True)
    assert (dropped.b, dropped.excluded) == (pytest.approx(clean.b), {"flagged as a likely entry error": 5})


def test_rounding_and_small_samples_raise_no_false_flags():
    length, weight = simulate(3000, shortest=4)
    assert wl.fit(length.round(), np.maximum(weight.round(), 1)).flagged.empty
    assert sum(len(wl.fit(*simulate(8, seed=seed)).flagged) for seed in range(50)) <= 2


def test_the_report_states_what_the_paper_asks_for():
    text = str(wl.fit([10, 20, 40, 0, np.nan, 30], [10, 82, 640, 5, 5, -9], length_type="fork length"))
    for part in ["3 specimens", "10 to 40 cm (fork length)", "W in g", "95% limits", "r²", "1 row: weight is negative"]:
        assert part in text
    assert "Left out 1 row: length is missing.\nLeft out 1 row: length is zero." in text


def test_an_entry_error_that_hardly_moves_the_line_is_no_warning():
    length, weight = simulate(2000)
    weight[0] *= 3
    assert [note.level for note in wl.fit(length, weight).notes] == ["note"]


def test_groups_keep_each_caution_of_a_single_fit():
    length, weight = simulate(60)
    parts = {"sound": (length, weight), "steep": (length, weight * length**0.6 / 8), "kg": (length, weight / 1000)}
    parts |= {"narrow": simulate(60, shortest=60), "few": simulate(12)}
    rows = pd.concat(pd.DataFrame({"lake": name, "x": x, "y": y}) for name, (x, y) in parts.items())
    with pytest.warns(DoubtWarning) as caught:
        fits = wl.fit_groups(rows.x, rows.y, rows.lake)
    assert len(caught) == 1
    assert fits.table.query("flag == 'doubtful'").lake.tolist() == ["kg", "narrow", "steep"]
    assert sorted(fits.notes) == sorted(f"For {name}: {note}" for name in parts for note in fits[name].notes)
    assert len(fits.notes) == 4


@pytest.mark.parametrize(
    ("length", "weight", "message"),
    [
        ([10, 20], [10, 80], "needs 3 specimens"),
        ([], [], "needs 3 specimens"),
        ([10, 20, 30], [0, 0, 0], "Left out 3 rows: weight is zero"),
        ([10] * 6, [9, 10, 11] * 2, "Every specimen is 10 cm"),
        ([10, 20, 30], [5, 5, 5], "does not rise"),
        ([10, 20, 30], [5, 50], "length_cm has 3, weight_g has 2"),
        ([10, 20, 30], [5, "<1", 200], r"row 1 \('<1'\)"),
    ],
)
def test_bad_input_is_explained(length, weight, message):
    with pytest.raises(InputError, match=message):
        wl.fit(length, weight)


@pytest.mark.parametrize(
    ("a", "b", "differing"), [(0.008, 3.1, []), (0.009, 3.1, ["intercepts"]), (0.00574, 3.2, ["slopes"])]
)
def test_groups_are_told_apart_by_slope_or_intercept(a, b, differing):
    length, weight = np.hstack([simulate(), simulate(a=a, b=b, seed=1)])
    fits = wl.fit_groups(length, weight, pd.Series(["f"] * 200 + ["m"] * 200, name="sex"))
    assert fits.compare().query("p_value < 0.01").test.tolist() == differing
    assert fits.table.set_index("sex").b["f"] == wl.fit(*simulate()).b


def test_one_group_cannot_be_compared():
    with pytest.raises(InputError, match=r"needs 2 groups.*Skipped 1 group"):
        wl.fit_groups(*simulate(20), ["f"] * 19 + ["m"]).compare()


def test_stanzas_are_found_where_the_line_bends():
    length, weight = simulate(500, b=3.28, shortest=2)
    weight *= np.minimum(length / 8, 1) ** 0.41
    result = wl.fit_stanzas(length, weight)
    assert (result.break_cm, result.p_value < 0.001) == (pytest.approx(8, rel=0.1), True)
    assert (result.small.b, result.large.b) == pytest.approx((3.69, 3.28), abs=0.04)
    small = stats.linregress(np.log(length[length < 8]), np.log(weight[length < 8]))
    assert wl.fit_stanzas(length, weight, break_cm=8).small.b == pytest.approx(small.slope)
    with pytest.raises(InputError, match="A break at 99 cm does not leave 10 specimens"):
        wl.fit_stanzas(length, weight, break_cm=99)


def test_the_search_does_not_invent_stanzas():
    assert sum(wl.fit_stanzas(*simulate(60, seed=seed)).p_value < 0.05 for seed in range(40)) <= 2
