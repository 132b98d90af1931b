"""Specimens as people keep them: in other units, coarsely weighed, summed, pooled or coded."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geodelta import DoubtWarning, InputError
from geodelta import weight_length as wl

B = 3.05


def fish(n=200, shortest=15, longest=60, condition=1.0, seed=0):
    rng = np.random.default_rng(seed)
    length = np.exp(rng.uniform(np.log(shortest), np.log(longest), n))
    return length, condition / 100 * length**3 * (length / 25) ** (B - 3) * rng.lognormal(0, 0.08, n)


@pytest.mark.parametrize(
    ("cm", "g", "words"), [(2.54, 453.6, "inches and pounds"), (0.1, 1, "mm and g"), (0.1, 1000, "mm and kg")]
)
def test_other_units_are_named(cm, g, words):
    length, weight = fish()
    with pytest.warns(DoubtWarning, match=f"In {words} it would be 1"):
        result = wl.fit(pd.Series(length / cm, name="length_in"), pd.Series(weight / g, name="weight_lb"))
    assert result.table.flag[0] == "doubtful"


@pytest.mark.parametrize(("shortest", "longest", "condition"), [(20, 90, 0.15), (8, 40, 0.13), (40, 120, 0.06)])
def test_eels_and_hairtails_are_not_doubted(shortest, longest, condition):
    assert wl.fit(*fish(60, shortest, longest, condition)).notes == ()


def test_a_slim_species_is_trusted_but_not_a_slim_year():
    length, weight = np.hstack([fish(80), fish(40, 8, 25, 0.04)])
    groups = pd.Series([1] * 80 + [2] * 40)
    assert wl.fit_groups(length, weight, groups.rename("species")).notes == ()
    with pytest.warns(DoubtWarning, match="For 2: .* inches and pounds"):
        wl.fit_groups(length, weight, groups.rename("year"))


@pytest.mark.parametrize(("cm", "g", "rows"), [(0.1, 1, 50), (1, 1000, 70), (2.54, 453.6, 20)])
def test_rows_in_other_units_are_left_out_and_named(cm, g, rows):
    length, weight = fish(100)
    length[:rows] /= cm
    weight[:rows] /= g
    with pytest.warns(DoubtWarning, match=f"rows 0, 1, 2, 3, 4 and {rows - 5} more, which seem to be in other units"):
        assert wl.fit(length, weight).b == pytest.approx(wl.fit(length[rows:], weight[rows:]).b)


@pytest.mark.parametrize(("step", "least", "longest"), [(1, 1, 16), (1, 0, 16), (1, 10, 40), (28.349523125, 0, 50)])
def test_the_floor_of_a_scale_does_not_flatten_the_line(step, least, longest):
    length, weight = fish(400, longest / 8, longest)
    weight = np.maximum((weight / step).round() * step, least)
    assert stats.linregress(np.log(length[weight > 0]), np.log(weight[weight > 0])).slope < B - 0.1
    result = wl.fit(length, weight)
    assert result.b == pytest.approx(B, abs=0.06)
    assert result.excluded["too small for the scale"] == (~result.specimens.used).sum()


def test_a_scale_too_coarse_for_all_is_doubted():
    length, weight = fish(100, 3, 7)
    with pytest.warns(DoubtWarning, match="of the weights are the scale's lowest, 2 g or less"):
        wl.fit(length, np.maximum(weight.round(), 1))


def test_fry_on_the_floor_of_the_scale_are_no_stanza():
    length, weight = fish(300, 0.9, 18)
    result = wl.fit_stanzas(length.round(1), np.maximum(weight.round(1), 0.1))
    assert (result.overall.b, result.p_value > 0.05) == (pytest.approx(B, abs=0.04), True)


def test_a_stanza_with_no_line_is_explained():
    length, weight = fish()
    weight = np.where(length < 18, 60 - length / 10, weight)
    with pytest.raises(InputError, match="With a break at 18 cm, one stanza cannot be fitted"):
        wl.fit_stanzas(length, weight, break_cm=18)


@pytest.mark.parametrize(("shortest", "longest"), [(15, 60), (50, 90)])
def test_pooled_species_are_doubted(shortest, longest):
    with pytest.warns(DoubtWarning, match="two bands, one 2 times as heavy"):
        wl.fit(*np.hstack([fish(), fish(60, shortest, longest, 2, seed=1)]))
    assert wl.fit(*np.hstack([fish(), fish(60, shortest, longest, 1.15, seed=1)])).notes == ()


def test_many_pooled_species_are_doubted():
    with pytest.warns(DoubtWarning, match="a lot for one species"):
        wl.fit(*np.hstack([fish(10, condition=k, seed=seed) for seed, k in enumerate(np.geomspace(0.5, 2.5, 12))]))


@pytest.mark.parametrize(("code", "rows"), [(9999, 60), (999, 1), (99.9, 12)])
def test_codes_for_a_missing_weight_are_left_out(code, rows):
    length, weight = fish(100, 22, 36) if code < 100 else fish(100, 10, 30)
    weight[:rows] = code
    result = wl.fit(length, weight)
    assert (result.n, result.b) == (100 - rows, pytest.approx(wl.fit(length[rows:], weight[rows:]).b))


def test_a_fish_may_really_weigh_999_g():
    length, weight = fish()
    assert wl.fit([*length, 46, 46.5], [*weight, 999, 999]).n == 202


@pytest.mark.parametrize("kind", ["mean", "sum"])
def test_length_classes_have_the_limits_of_weighted_least_squares(kind):
    length, weight = fish(600)
    classes = pd.Series(weight).groupby(length.round()).agg(["mean", "sum", "size"])
    result = wl.fit(classes.index, classes[kind], counts=classes["size"])
    (b, _), covariance = np.polyfit(
        np.log(classes.index), np.log(classes["mean"]), 1, w=classes["size"] ** 0.5, cov=True
    )
    half = stats.t.ppf(0.975, len(classes) - 2) * covariance[0, 0] ** 0.5
    assert (result.n, *result.b_ci) == pytest.approx((600, b - half, b + half))


def test_equal_batches_are_divided_too():
    length, weight = fish(40)
    assert wl.fit(length, 10 * weight, counts=[10] * 40).a == pytest.approx(wl.fit(length, weight).a)


def test_a_tally_is_its_specimens():
    length, weight = np.round(fish(1000, 10, 20))
    tally = pd.DataFrame({"length": length, "weight": weight}).value_counts().reset_index()
    assert wl.fit(tally.length, tally.weight, counts=tally["count"]).b_ci == pytest.approx(wl.fit(length, weight).b_ci)


def test_published_relationships_as_rfishbase_gives_them():
    table = pd.DataFrame({"Species": "cod", "a": [0.01, 0.02, 0.03, 0.5], "b": 3.0, "Type": ["TL", "SL", "SL", "TL"]})
    table = table.assign(aTL=[None, 0.01, None, None], EsQ=[None, None, None, "yes"])
    assert wl.screen(table).means.set_index("length_type").a.to_dict() == pytest.approx({"SL": 0.03, "TL": 0.01})
    with pytest.warns(DoubtWarning, match="Check that a is for cm and g"):
        assert wl.screen(pd.DataFrame({"species": ["cod"], "alpha": 1e-5, "beta": 3.0})).means.flag[0] == "doubtful"
